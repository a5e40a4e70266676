// The console: it ties the editor, the examples and the address bar to the running of a query.

import { showAnswer, showFailure, showNothing } from "./answer.js";
import { explain, faultOf, read, send, useEndpoint } from "./client.js";
import { byId, duration, fill, html, legible, messageOf } from "./dom.js";
import { Editor } from "./editor.js";
import { clearReport, showReport } from "./report.js";
import { prefixesFor } from "./terms.js";

/** @import { Fault } from "./client.js" */
/** @import { Query } from "./syntax.js" */
/** @typedef {Query & { title: string, about: string }} Example */
/** @typedef {Fault & { severity: "error" | "warning" }} Problem */

/** Longer addresses are cut or refused by some browsers, and by most that carry a link. */
const maxLink = 64_000;
const maxProblems = 20;

const input = byId("text", HTMLTextAreaElement);
const editor = new Editor(input);
const rules = byId("rules", HTMLInputElement);
const stop = byId("stop", HTMLButtonElement);
const about = byId("about", HTMLElement);
const progress = byId("progress", HTMLElement);

/** @type {Map<HTMLButtonElement, Example>} */
const examples = new Map();
/** @type {AbortController | undefined} */
let running;

/** @returns {Query} */
const current = () => ({ language: rules.checked ? "rules" : "sparql", text: editor.text });

/** @param {Query} query */
function load({ language, text }) {
  running?.abort();
  byId(language, HTMLInputElement).checked = true;
  editor.text = text;
  fill(about);
  edited();
  clearReport();
  showNothing("Answer", "Run the query to see its answer here.");
}

function edited() {
  fill(byId("problems", HTMLElement));
  fill(progress);
  const shown = [...examples.values()].find(({ text }) => text === editor.text);
  for (const [button, example] of examples) button.ariaCurrent = String(example === shown);
  if (shown) fill(about, shown.about);
  about.classList.toggle("past", !shown);
}

/**
 * Puts the query in the address, after the #, which browsers send to no server. Back then returns to it.
 * @returns {boolean} whether it fitted
 */
function remember() {
  const hash = `#${new URLSearchParams({ [rules.checked ? "rules" : "query"]: editor.text })}`;
  const fits = hash.length <= maxLink;
  if (location.hash !== (fits ? hash : "")) history.pushState(null, "", fits ? hash : location.pathname);
  return fits;
}

/** Loads the query of a link. It is never run unasked: it is a stranger's, and would go with the reader's credentials. */
function follow() {
  const link = new URLSearchParams(location.hash.slice(1));
  const [first] = examples.values();
  const text = link.get("rules") ?? link.get("query");
  if (text !== null) load({ language: link.has("rules") ? "rules" : "sparql", text });
  else if (first) load(first);
}

async function share() {
  if (!remember()) return fill(progress, "The query is too long for a link.");
  try {
    await navigator.clipboard.writeText(location.href);
    return fill(progress, "Link copied.");
  } catch {
    // Browsers keep the clipboard from pages that are not on HTTPS or loopback.
    return fill(progress, "Copy the link from the address bar.");
  }
}

async function run() {
  if (editor.text.trim() === "") return input.focus();
  running?.abort();
  const { signal } = (running = new AbortController());
  remember();
  fill(about);
  edited();
  editor.mark([]);
  document.body.ariaBusy = "true";
  const start = performance.now();
  const clock = setInterval(() => {
    stop.hidden = false;
    fill(byId("clock", HTMLElement), duration(performance.now() - start));
  }, 200);
  try {
    await answer(current(), signal);
  } catch (error) {
    if (signal.aborted) return;
    clearReport();
    showFailure("No answer", messageOf(error));
  } finally {
    clearInterval(clock);
    if (running.signal === signal) {
      if (document.activeElement === stop) input.focus();
      stop.hidden = true;
      document.body.ariaBusy = "false";
    }
  }
}

/**
 * @param {Query} query
 * @param {AbortSignal} signal
 */
async function answer(query, signal) {
  const reply = await send(query, signal);
  const content = reply.ok ? await read(reply) : await reply.body.text();
  signal.throwIfAborted();
  if (typeof content === "string") showFailure(`Error ${reply.status}`, content || "The reply has no text.");
  else showAnswer(content, reply, prefixesFor(query.text));
  showReport(query.text, reply);

  // The plan is asked for afterwards, so that it adds nothing to the time that is shown.
  const { plan, fault } = await explain(query, signal);
  signal.throwIfAborted();
  showReport(query.text, reply, plan, fault);
  if (editor.text !== query.text) return;
  // Text that the proxy cannot parse gets the endpoint's error, in any wording, so /explain is the better source.
  const error = typeof content === "string" && (fault?.place ? fault : faultOf(content));
  /** @type {Problem[]} */
  const problems = (plan.warnings ?? []).map(({ message, line, column = 1 }) => ({
    severity: "warning", message, place: line ? { line, column } : undefined,
  }));
  if (error && error.place) problems.unshift({ ...error, severity: "error" });
  showProblems(problems.slice(0, maxProblems));
}

/** @param {Problem[]} problems */
function showProblems(problems) {
  editor.mark(problems.flatMap(({ place, severity }) => (place ? [{ ...place, severity }] : [])));
  const notices = problems.map(({ place, severity, message }) => {
    const button = place && html("button", { type: "button" }, `Line ${place.line}, column ${place.column}`);
    if (place) button?.addEventListener("click", () => editor.goTo(place));
    return html("p", { class: `notice ${severity}` }, button, legible(message, 2000));
  });
  fill(byId("problems", HTMLElement), ...notices);
  const [first] = problems;
  if (first?.severity === "error" && first.place && document.activeElement === input) editor.goTo(first.place);
}

function cancel() {
  if (stop.hidden) return;
  running?.abort();
  clearReport();
  showNothing("Stopped", "You stopped the query.");
}

/** Offers a path for each dataset. Under a mount it is a guess, so it can be edited. */
async function listEndpoints() {
  /** @type {string[]} */
  const paths = await (await fetch("console/endpoints.json")).json();
  const field = byId("path", HTMLInputElement);
  const choose = () => fill(byId("endpoint", HTMLElement), useEndpoint(field.value));
  fill(byId("paths", HTMLElement), ...paths.map((path) => html("option", {}, path)));
  field.value = paths[0] ?? "";
  byId("choice", HTMLElement).hidden = paths.join() === "/sparql";
  field.addEventListener("input", choose);
  choose();
}

async function listExamples() {
  /** @type {Example[]} */
  const list = await (await fetch("console/examples.json")).json();
  for (const example of list) {
    const button = html("button", { type: "button" }, example.title);
    button.addEventListener("click", () => {
      if (editor.text.trim() !== "") remember();
      load(example);
      void run();
    });
    examples.set(button, example);
  }
  fill(byId("examples", HTMLElement), ...examples.keys());
}

input.addEventListener("input", edited);
stop.addEventListener("click", cancel);
byId("run", HTMLButtonElement).addEventListener("click", run);
byId("share", HTMLButtonElement).addEventListener("click", share);
addEventListener("popstate", follow);
addEventListener("keydown", (event) => {
  if (event.key === "Escape") cancel();
  if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  void run();
});
if (/Mac|iPhone|iPad/.test(navigator.userAgent)) fill(byId("keys", HTMLElement), "⌘ Enter");
await Promise.all([listEndpoints(), listExamples()]);
if (editor.text === "" || location.hash !== "") follow();
