// The status page: it polls the admin listener, and checks or purges on request.

import { chart } from "./chart.js";
import { byId, count, duration, fill, html, legible, messageOf, number, patch, size } from "./dom.js";
import * as traffic from "./traffic.js";

/** @import { Child } from "./dom.js" */
/** @import { Counts, Dataset } from "./traffic.js" */
/** @typedef {Counts & { time: string }} Sample */
/**
 * What /status says; status.go describes the members.
 * @typedef {Sample & {
 *   started: string, history: Sample[], running: number, queued: number, memoryBytes: number,
 *   hasRedis: boolean, redisUp: boolean, redisErrors: number, console?: string, datasets: Dataset[],
 * }} Status
 */

const pollEvery = 1500;
const patience = 10_000;
const barCount = 60;

const login = byId("login", HTMLFormElement);
const trouble = byId("trouble", HTMLElement);
const figures = byId("figures", HTMLElement);

/** The token is kept nowhere else, and goes in a header, which no other site can make the browser add. */
let token = "";

/**
 * @param {string} id
 * @param {Child[]} children
 */
const put = (id, ...children) => patch(byId(id, HTMLElement), ...children);

/** @param {string} name of a group of radio buttons */
const chosen = (name) => document.querySelector(`[name=${name}]:checked`)?.getAttribute("value") ?? "";

/**
 * @param {string} method
 * @param {string} route
 */
function ask(method, route) {
  // A header holds bytes, and the proxy compares them with the token's UTF-8.
  const bytes = String.fromCharCode(...new TextEncoder().encode(token));
  return fetch(route, { method, headers: token ? { Authorization: `Bearer ${bytes}` } : {}, signal: AbortSignal.timeout(patience) });
}

/** @param {string} text */
function complain(text) {
  trouble.hidden = text === "";
  if (trouble.textContent !== text) fill(trouble, text);
}

async function refresh() {
  try {
    const response = await ask("GET", "status");
    login.hidden = response.status !== 401;
    if (response.status === 401) {
      figures.hidden = true;
      complain(token ? "That is not the admin token." : "");
      byId("token", HTMLInputElement).select();
      return;
    }
    if (!response.ok) throw new Error(await response.text());
    show(await response.json());
    figures.hidden = false;
    complain("");
  } catch (error) {
    complain(`The proxy is not answering, so these figures are old (${legible(messageOf(error), 500)}).`);
  }
}

/** @param {Counts} counts */
const requests = ({ hits, misses, bypasses }) => hits + misses + bypasses;

/**
 * @param {number} part
 * @param {number} whole
 */
const percent = (part, whole) => (whole === 0 ? "–" : `${((100 * part) / whole).toFixed(1)}%`);

/** @param {Counts} counts */
const summary = (counts) =>
  `${count(counts.hits, "hit")} in ${count(requests(counts), "query", "queries")}${counts.updates > 0 ? `, and ${count(counts.updates, "update")}` : ""}`;

/** @param {Status} status */
function show(status) {
  put("uptime", `This replica has been up for ${since(status.started, status)}`);
  put("rate", percent(status.hits, requests(status)));
  put("rate-note", summary(status));
  put("owed", percent(status.respelled, status.hits));
  put("owed-note", `${count(status.respelled, "hit")} that a cache keyed by text would miss`);
  put("running", number(status.running));
  put("queued", number(status.queued));
  put("memory", `${size(status.memoryBytes)} in memory. A purge ends every stored answer${status.hasRedis ? ", on all replicas" : ""}.`);
  showHistory(status);
  showRedis(status);
  showDatasets(status);
}

/** @param {Status} status */
function showDatasets(status) {
  /** @param {string} time */
  const ago = (time) => `${since(time, status)} ago`;
  put("endpoint", ...status.datasets.map((dataset) => traffic.health(dataset, ago)));
  put("dataset", ...status.datasets.map(({ dataset }) => html("option", {}, dataset)));
  const shown = status.datasets[Math.max(0, byId("dataset", HTMLSelectElement).selectedIndex)];
  const [what, { dataset }] = [chosen("what") === "shapes" ? shown.shapes : shown.queries, shown];
  const own = { type: "button", class: "button danger", "data-purge": String(new URLSearchParams({ dataset })), "data-ask": `Purge all answers of ${dataset}?` };
  put("summary", summary(shown));
  put("own", status.datasets.length > 1 && html("button", own, "Purge this dataset"));
  put("ranking", ...traffic.ranking(shown, what[chosen("order")], what === shown.shapes, consoleOf(status)));
  for (const part of /** @type {const} */ (["unstored", "writes", "audit", "limited", "views"])) put(part, ...traffic[part](shown, ago));
}

/**
 * A listener on all addresses is taken to be on the host of this page.
 * @param {Status} status
 */
function consoleOf(status) {
  const url = status.console ? new URL(status.console) : undefined;
  if (url && ["0.0.0.0", "[::]"].includes(url.hostname)) url.hostname = location.hostname;
  return url;
}

/**
 * Goes by the proxy's clock, which the browser's may differ from.
 * @param {string} time
 * @param {Status} status
 */
function since(time, status) {
  const ms = Math.max(0, Date.parse(status.time) - Date.parse(time));
  return ms < 10_000 ? `${Math.floor(ms / 1000)} s` : duration(ms);
}

/** @param {Status} status */
function showHistory({ history, started, time }) {
  const step = (Number(chosen("span")) * 60_000) / barCount;
  // Bars are counted from the start, as the samples are, so that a past bar never changes.
  const origin = Date.parse(started);
  const first = Math.floor((Date.parse(time) - origin) / step) - barCount + 1;
  const sums = Array.from({ length: barCount }, () => ({ all: 0, hits: 0, respelled: 0 }));
  for (const [i, sample] of history.slice(1).entries()) {
    const before = history[i];
    const middle = (Date.parse(before.time) + Date.parse(sample.time)) / 2;
    const sum = sums[Math.floor((middle - origin) / step) - first];
    if (!sum) continue;
    sum.all += requests(sample) - requests(before);
    sum.hits += sample.hits - before.hits;
    sum.respelled += sample.respelled - before.respelled;
  }
  const bars = sums.map(({ all, hits, respelled }, i) => ({
    parts: Object.entries({ exact: hits - respelled, respelled, missed: all - hits }).map(([kind, n]) => ({ kind, value: n / (all || 1) })),
    text: `${new Date(origin + (first + i) * step).toLocaleTimeString()}: ${count(hits, "hit")} in ${count(all, "query", "queries")}`,
  }));
  fill(byId("history", HTMLElement), chart("Hit rate over time", bars, 1));
  put("since", `${chosen("span")} minutes ago`);
}

/** @param {Status} status */
function showRedis({ hasRedis, redisUp, redisErrors }) {
  if (!hasRedis) {
    put("redis", traffic.pill("", "Not used"));
    put("redis-note", "The cache is in this replica's memory only.");
    return;
  }
  put("redis", redisUp ? traffic.pill("up", "Answering") : traffic.pill("down", "Failing"));
  put("redis-note", redisUp ? "Replicas share their answers. " : "Queries bypass the cache until it is back. ", `${count(redisErrors, "error")} so far.`);
}

/** @param {DOMStringMap} button its purge has the parameters, and its ask a question to put first */
async function purge({ purge: parameters, ask: question }) {
  if (parameters === undefined || (question && !confirm(question))) return;
  try {
    const response = await ask("POST", `purge?${parameters}`);
    const text = legible((await response.text()).trim(), 500);
    put("purged", `${new Date().toLocaleTimeString()}: ${response.ok ? text : `not purged: ${text}`}.`);
  } catch (error) {
    put("purged", `The purge may not have happened (${messageOf(error)}).`);
  }
  await refresh();
}

async function check() {
  const button = byId("check", HTMLButtonElement);
  fill(button, "Checking…");
  await ask("POST", "check").catch(() => undefined); // The refresh meets the same fault, and reports it.
  await refresh();
  fill(button, "Check now");
}

login.addEventListener("submit", (event) => {
  event.preventDefault();
  token = byId("token", HTMLInputElement).value.trim();
  void refresh();
});
figures.addEventListener("change", refresh);
figures.addEventListener("click", ({ target }) => target instanceof HTMLElement && purge(target.dataset));
byId("check", HTMLButtonElement).addEventListener("click", check);

async function poll() {
  if (login.hidden && !document.hidden) await refresh();
  setTimeout(poll, pollEvery);
}

await poll();
