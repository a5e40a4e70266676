// The panel that says what the proxy did for a query.

import { asSentence, button, byId, duration, fill, html, legible } from "./dom.js";
import { membersOf } from "./headers.js";
import { chartRounds } from "./rounds.js";
import { code, isUpdate, spread } from "./syntax.js";
import { prefixesFor, shorten } from "./terms.js";

/** @import { Child } from "./dom.js" */
/** @import { Plan, Reply } from "./client.js" */
/** @import { Query } from "./syntax.js" */
/** @import { Prefixes } from "./terms.js" */

const panel = byId("report", HTMLElement);
const badge = byId("badge", HTMLElement);
const introduction = [...panel.childNodes];

const maxCode = 200_000;

/** @type {Record<string, string | undefined>} */
const details = {
  off: "The cache is turned off.",
  impure: "The query uses a function whose value can change, such as RAND or NOW, or one that is not known to be pure.",
  unparsed: "The proxy cannot parse this text, and so cannot tell that it is safe to store.",
  jsonp: "The request has a parameter named callback.",
  digest: "A Digest login is good for one request only.",
  "no-cache": "The request says no-cache, as a browser's does after a forced reload, or with its cache turned off.",
  vary: "The answer varies by a header that is not part of the key.",
  unframed: "Only the close of the connection ended the answer, so it may not be whole.",
  encoded: "The answer came in a content coding that was not asked for.",
  redis: "Redis is not answering, so the cache cannot be trusted.",
  unsettled: "An update may still be running.",
  "no-store": "The answer is marked no-store.",
  private: "The endpoint marked the answer as private.",
  partial: "The endpoint cut the answer short.",
  unaccepted: "The answer is not of a type that was asked for.",
  unconfirmed: "This format does not show its end, and the endpoint did not confirm the answer's length.",
  "too-large": "The answer is too large to store (--cache-max-entry).",
};

const ways = {
  forward: "Forwarded to the endpoint",
  unfold: "Unfolded for the endpoint",
  compute: "Computed by the proxy",
};

/** The sections that the reader has opened or closed stay so from one query to the next. */
const opened = new Map([["Canonical form", true], ["Unfolded SPARQL", true], ["As SPARQL", true], ["What it touches", true]]);

export function clearReport() {
  fill(panel, ...introduction);
  fill(badge);
}

/**
 * Shows what the reply's headers say, and the plan once that has come.
 * @param {Query} query
 * @param {Reply} reply
 * @param {Plan} plan
 * @param {{ costs: () => void, why: () => void }} inquire
 */
export function showReport(query, reply, plan, inquire) {
  const { word, sentence } = verdict(query, reply, plan);
  const fromCache = word === "Hit" || word === "Stale";
  const pill = () => html("span", { class: `pill ${word.toLowerCase()}` }, word);
  const way = word === "Refused" || plan.way === "refuse" ? undefined : plan.way;
  // An error has been given its words, and the proxy's own reading of the text would be a second message for it.
  const reason = reply.ok || plan.canonical ? plan.reason?.split("\n")[0] : undefined;
  const computed = reply.ok && (way === "compute" || way === "unfold");
  const rounds = chartRounds(reply.headers);
  document.body.classList.toggle("computed", computed);
  fill(badge, pill(), duration(reply.ms));
  fill(
    panel,
    html("div", { class: "verdict" }, pill(), html("strong", {}, duration(reply.ms)), html("p", {}, sentence)),
    way && section(
      fromCache ? `On a miss: ${ways[way].toLowerCase()}` : ways[way],
      reason !== undefined && html("p", {}, asSentence(reason)),
      computed && html("div", { class: "choice" }, button("Cost of each rule", inquire.costs), button("Derivations", inquire.why)),
    ),
    !plan.way && reason !== undefined && section("No plan", html("p", {}, asSentence(reason))),
    rounds && section(rounds.title + (fromCache ? ", when it was computed" : ""), ...rounds.parts),
    ...(way ? planSections(plan, prefixesFor(query.text), reply.ok) : []),
  );
}

/**
 * Puts Cache-Status (RFC 9211) into words, with what the plan adds to it. Other caches on the way add members of their own.
 * @param {Query} query
 * @param {Reply} reply
 * @param {Plan} plan
 */
function verdict(query, { ok, headers }, { cache }) {
  const status = membersOf(headers.get("Cache-Status")).find(({ value }) => value === "sparqlgate")?.parameters;
  if (!status) return { word: "Unknown", sentence: "The reply has no Cache-Status, so it has not come from a dataset." };
  if (status.has("hit")) {
    const ttl = Number(status.get("ttl"));
    if (ttl < 0) return { word: "Stale", sentence: `From the cache, though it expired ${seconds(-ttl)} ago.` };
    const source = cache?.stored ? `, which was filled under ${cache.respelled ? "another spelling" : "this very text"}` : "";
    const before = cache?.seconds ? ` The miss took ${duration(cache.seconds * 1000)}.` : "";
    return { word: "Hit", sentence: `From the cache${source}.${before} The endpoint was not asked, and the answer is good for another ${seconds(ttl)}.` };
  }
  const detail = status.get("detail") ?? cache?.detail;
  if (detail === "refused") return { word: "Refused", sentence: "The proxy has not sent it to the endpoint." };
  if (isUpdate(query)) return { word: "Update", sentence: "An update is never cached. Unless it is refused, it ends the stored answers that it may change." };
  const why = detail && (details[detail] ?? `The reason given is “${legible(detail, 100)}”.`);
  if (status.get("fwd") === "bypass") return { word: "Bypass", sentence: why || "The cache was not used." };
  const source = status.has("collapsed") ? "Shared with another request that was already waiting for it." : "Not in the cache.";
  const stored = status.has("stored") || cache?.stored ? "The answer is stored now: run it again for a hit." : "";
  return { word: "Miss", sentence: `${source} ${ok ? why || stored : "Errors are never stored."}` };
}

/** @param {number} n */
const seconds = (n) => (n < 10 ? `${n} s` : duration(n * 1000));

/**
 * @param {Plan} plan
 * @param {Prefixes} prefixes
 * @param {boolean} ok
 */
function planSections({ way, sparql, queries, canonical, fragments, touches }, prefixes, ok) {
  return [
    ok && touches && folded("What it touches", "subject, predicate, object, graph", block(touches.join("\n"))),
    sparql !== undefined && folded(way === "unfold" ? "Unfolded SPARQL" : "As SPARQL", "", block(sparql)),
    way === "compute" && queries && folded(
      "Queries for the endpoint",
      String(queries.length),
      ...queries.flatMap(({ purpose, text }) => [html("p", {}, asSentence(purpose)), block(text)]),
    ),
    canonical && folded(
      "Canonical form",
      `level ${canonical.level}`,
      html("p", {}, "All spellings with this form share the key ", html("code", { title: canonical.key }, canonical.key.slice(0, 8)), "."),
      canonical.held !== undefined && html("p", {}, asSentence(`it stays at this level: ${canonical.held}`)),
      block(spread(canonical.text, (iri) => shorten(iri, prefixes))),
    ),
    fragments && folded(
      "Fragments",
      String(fragments.length),
      html("dl", {}, ...fragments.flatMap(({ name, consequence }) => [html("dt", {}, name), html("dd", {}, asSentence(consequence))])),
    ),
  ];
}

/** @param {string} text */
const block = (text) => code(legible(text.trimEnd(), maxCode));

/**
 * @param {string} title
 * @param {Child[]} children
 */
const section = (title, ...children) => html("section", {}, html("h3", {}, title), ...children);

/**
 * @param {string} title
 * @param {string} note
 * @param {Child[]} children
 */
function folded(title, note, ...children) {
  const element = html("details", {}, html("summary", {}, title, html("span", { class: "quiet" }, note)), ...children);
  element.open = opened.get(title) ?? false;
  element.addEventListener("toggle", () => opened.set(title, element.open));
  return element;
}
