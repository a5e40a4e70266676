// Asks the proxy, and reads what it sends.

import { size } from "./dom.js";
import { makesGraph } from "./syntax.js";

/** @import { Query } from "./syntax.js" */
/** @import { Term } from "./terms.js" */
/** @import { Place } from "./editor.js" */

/** @typedef {{ ok: boolean, status: number, headers: Headers, body: Blob, ms: number }} Reply */
/** @typedef {(Term | undefined)[]} Row */
/**
 * @typedef {{ kind: "rows", columns: string[], rows: Row[] } | { kind: "graph", triples: Term[][] }
 *   | { kind: "boolean", value: boolean } | { kind: "text", text: string }} Answer
 */
/**
 * What /explain says. Empty members are left out.
 * @typedef {object} Plan
 * @property {"forward" | "unfold" | "compute"} [way]
 * @property {string} [reason]
 * @property {{ level: string, key: string, text: string, held?: string }} [canonical]
 * @property {{ name: string, consequence: string }[]} [fragments]
 * @property {({ message: string } & Partial<Place>)[]} [warnings]
 * @property {string} [sparql]
 * @property {{ purpose: string, text: string }[]} [queries]
 */
/** @typedef {{ message: string, place?: Place }} Fault */

/** A larger answer would endanger the tab. */
const maxAnswerBytes = 128 << 20;

/** The proxy's root, which may lie below the prefix of another proxy. */
const root = new URL(location.pathname.endsWith("/_sparqlgate/") ? ".." : ".", location.href);

let path = "/sparql";

/**
 * Chooses where queries go, and returns that URL.
 * @param {string} chosen a path of the proxy's
 */
export function useEndpoint(chosen) {
  path = chosen.replace(/^\/*/, "/");
  return new URL(`.${path}`, root).href;
}

/**
 * @param {string} route
 * @param {Query} query
 * @param {AbortSignal} signal
 */
function post(route, query, signal) {
  const accept = makesGraph(query) ? "application/n-triples, text/plain;q=0.9" : "application/sparql-results+json";
  const [type, body] =
    query.language === "rules"
      ? ["application/x-datalog", query.text]
      : ["application/x-www-form-urlencoded", new URLSearchParams({ query: query.text })];
  return fetch(new URL(`.${route}`, root), { method: "POST", headers: { Accept: accept, "Content-Type": type }, body, signal });
}

/**
 * Runs a query. It fails rather than return part of an answer.
 * @param {Query} query
 * @param {AbortSignal} signal
 * @returns {Promise<Reply>}
 */
export async function send(query, signal) {
  const start = performance.now();
  const response = await post(path, query, signal).catch(() => {
    throw new Error("The proxy cannot be reached, or broke off before it had sent an answer.");
  });
  const reader = response.body?.getReader();
  const chunks = [];
  for (let bytes = 0; reader; ) {
    const { done, value } = await reader.read().catch(() => {
      throw new Error(`The answer broke off after ${size(bytes)}, so none of it is shown.`);
    });
    if (done) break;
    chunks.push(value);
    bytes += value.length;
    if (bytes > maxAnswerBytes) {
      await reader.cancel();
      throw new Error(`The answer is over the console's limit of ${size(maxAnswerBytes)}. Add a LIMIT, or use another client.`);
    }
  }
  const { ok, status, headers } = response;
  return { ok, status, headers, ms: performance.now() - start, body: new Blob(chunks) };
}

/**
 * Asks for a query's plan. The fault is what the proxy finds wrong with the query.
 * @param {Query} query
 * @param {AbortSignal} signal
 * @returns {Promise<{ plan: Plan, fault?: Fault }>}
 */
export async function explain(query, signal) {
  try {
    const response = await post(`/_sparqlgate/explain?${new URLSearchParams({ dataset: path })}`, query, signal);
    if (!response.ok) return { plan: {}, fault: faultOf(await response.text()) };
    /** @type {Plan} */
    const plan = await response.json();
    // Text that the proxy cannot parse has a plan, which is to forward it. The reason ends with the syntax error.
    const unparsed = plan.canonical ? undefined : /line \d+, column \d+: .*/.exec(plan.reason ?? "")?.[0];
    return { plan, fault: unparsed === undefined ? undefined : faultOf(unparsed) };
  } catch {
    return { plan: {}, fault: { message: "the proxy did not answer" } };
  }
}

/**
 * Finds the place in one of the proxy's errors. An error in a stored view starts with its file's name,
 * and has no place in the editor.
 * @param {string} text
 * @returns {Fault}
 */
export function faultOf(text) {
  const match = /^line (\d+), column (\d+): (.*)/.exec(text);
  return match ? { message: match[3], place: { line: Number(match[1]), column: Number(match[2]) } } : { message: text.trim() };
}

/**
 * Reads a successful reply. What is in neither format that we ask for is handed on as text.
 * @param {Reply} reply
 * @returns {Promise<Answer>}
 */
export async function read({ headers, body }) {
  const text = await body.text();
  const type = headers.get("Content-Type") ?? "";
  try {
    if (/json/i.test(type)) return readResults(text);
    if (/n-?triples|turtle|text\/plain/i.test(type)) return { kind: "graph", triples: readTriples(text) };
  } catch {
    // The text is then the best that can be shown.
  }
  return { kind: "text", text };
}

/**
 * @param {string} text
 * @returns {Answer}
 */
function readResults(text) {
  /** @type {{ head: { vars: string[] }, boolean?: boolean, results: { bindings: Record<string, Term>[] } }} */
  const { head, boolean, results } = JSON.parse(text);
  if (typeof boolean === "boolean") return { kind: "boolean", value: boolean };
  const columns = head.vars.map(String);
  // A variable may be called ?constructor.
  const rows = results.bindings.map((row) => columns.map((name) => (Object.hasOwn(row, name) ? checked(row[name]) : undefined)));
  return { kind: "rows", columns, rows };
}

/**
 * Checks a term now, since the table will not look at it until it is scrolled to.
 * @param {Term} term
 */
function checked(term) {
  if (term.type === "triple") [term.value.subject, term.value.predicate, term.value.object].forEach(checked);
  else if (typeof term.value !== "string" || typeof (term.datatype ?? "") !== "string") throw new SyntaxError("not a term");
  return term;
}

const termPattern = String.raw`(?:<([^>]*)>|_:(\S*[^\s.])|"([^"\\]*(?:\\.[^"\\]*)*)"(?:@([\w-]+)|\^\^<([^>]*)>)?)\s*`;
const groupsOfTerm = 5;
const triplePattern = new RegExp(String.raw`^\s*${termPattern.repeat(3)}\.\s*(?:#.*)?$`, "s");

/**
 * Reads N-Triples. A graph is a set, though some engines repeat a triple.
 * @param {string} text
 */
function readTriples(text) {
  const lines = [...new Set(text.split(/[\r\n]+/))].filter((line) => !/^\s*(?:#|$)/.test(line));
  return lines.map((line) => {
    const match = triplePattern.exec(line);
    if (!match) throw new SyntaxError("not a triple");
    return [0, 1, 2].map((i) => termOf(match.slice(1 + i * groupsOfTerm)));
  });
}

/**
 * @param {(string | undefined)[]} groups
 * @returns {Term}
 */
function termOf([iri, blank, value = "", language, datatype]) {
  if (iri !== undefined) return { type: "uri", value: unescaped(iri) };
  if (blank !== undefined) return { type: "bnode", value: blank };
  return { type: "literal", value: unescaped(value), "xml:lang": language, datatype: datatype && unescaped(datatype) };
}

/** @type {Record<string, string>} */
const escapes = { t: "\t", b: "\b", n: "\n", r: "\r", f: "\f" };

/** @param {string} text */
function unescaped(text) {
  return text.replace(/\\(u.{4}|U.{8}|.)/g, (_, rest) =>
    rest.length > 1 ? String.fromCodePoint(parseInt(rest.slice(1), 16)) : (escapes[rest] ?? rest),
  );
}
