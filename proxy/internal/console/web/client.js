// Asks the proxy, and reads what it sends.

import { address } from "./datasets.js";
import { size } from "./dom.js";
import { isUpdate, makesGraph } from "./syntax.js";
import { spell } from "./terms.js";

/** @import { Query } from "./syntax.js" */
/** @import { Term } from "./terms.js" */
/** @import { Place } from "./editor.js" */

/** @typedef {{ ok: boolean, status: number, headers: Headers, body: Blob, ms: number }} Reply */
/** @typedef {(Term | undefined)[]} Row */
/**
 * @typedef {{ kind: "rows", columns: string[], rows: Row[] } | { kind: "graph", columns: string[], rows: Term[][] }
 *   | { kind: "boolean", value: boolean } | { kind: "text" | "updated", text: string }} Answer
 */
/** @typedef {{ rule?: string, file?: string, line?: number }} Statement */
/** @typedef {Statement & { seconds: number, rows: number, requests: number, merged?: boolean }} Cost */
/** @typedef {Statement & { fact: string, premises: Derivation[], repeated?: boolean }} Derivation */
/**
 * What /explain says. Empty members are left out.
 * @typedef {object} Plan
 * @property {"forward" | "unfold" | "compute" | "refuse"} [way]
 * @property {string} [reason]
 * @property {{ level: string, key: string, text: string, held?: string }} [canonical]
 * @property {{ stored: boolean, respelled?: boolean, seconds?: number, detail?: string }} [cache]
 * @property {{ name: string, consequence: string }[]} [fragments]
 * @property {({ message: string } & Partial<Place>)[]} [warnings]
 * @property {string[]} [touches]
 * @property {string} [sparql]
 * @property {{ purpose: string, text: string }[]} [queries]
 * @property {Cost & { rules: Cost[] }} [analysis]
 * @property {Derivation[]} [derivations]
 */

/** A larger answer would endanger the tab. */
const maxAnswerBytes = 128 << 20;

/**
 * Whatever format the endpoint answers in, the proxy turns it into JSON results.
 * @param {string} route
 * @param {Query} query
 * @param {AbortSignal} signal
 */
async function post(route, query, signal) {
  const graph = "application/n-triples, text/plain;q=0.9, text/turtle;q=0.8, application/rdf+xml;q=0.7, application/ld+json;q=0.6";
  const [type, body] =
    query.language === "rules"
      ? ["application/x-datalog", query.text]
      : ["application/x-www-form-urlencoded", new URLSearchParams({ [isUpdate(query) ? "update" : "query"]: query.text })];
  const accept = isUpdate(query) ? "text/plain, */*;q=0.9" : makesGraph(query) ? graph : "application/sparql-results+json";
  const headers = { Accept: accept, "Content-Type": type, "Sparqlgate-As-Json": "?1" };
  return fetch(address(route), { method: "POST", headers, body, signal }).catch(() => {
    throw new Error("The proxy cannot be reached, or broke off before it had sent an answer.");
  });
}

/**
 * Runs a query or an update. It fails rather than return part of an answer.
 * @param {Query} query
 * @param {AbortSignal} signal
 * @returns {Promise<Reply>}
 */
export async function send(query, signal) {
  const start = performance.now();
  const response = await post(query.path, query, signal);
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
 * Asks for a query's plan. It fails with what the proxy finds wrong with the query.
 * @param {Query} query
 * @param {AbortSignal} signal
 * @param {Record<string, string>} [inquiry] the parameters that make the proxy run the query
 * @returns {Promise<Plan>}
 */
export async function explain(query, signal, inquiry = {}) {
  const response = await post(`/_sparqlgate/explain?${new URLSearchParams({ dataset: query.path, ...inquiry })}`, query, signal);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/**
 * Reads a successful reply. What is no result is handed on as text.
 * @param {Query} query
 * @param {Reply} reply
 * @returns {Promise<Answer>}
 */
export async function read(query, { headers, body }) {
  const text = await body.text();
  if (isUpdate(query)) return { kind: "updated", text };
  try {
    if (/json/i.test(headers.get("Content-Type") ?? "")) return readResults(text, makesGraph(query));
  } catch {
    // The text is then the best that can be shown.
  }
  return { kind: "text", text };
}

/**
 * @param {string} text
 * @param {boolean} isGraph
 * @returns {Answer}
 */
function readResults(text, isGraph) {
  /** @type {{ head: { vars: string[] }, boolean?: boolean, results: { bindings: Record<string, Term>[] } }} */
  const { head, boolean, results } = JSON.parse(text);
  if (typeof boolean === "boolean") return { kind: "boolean", value: boolean };
  const columns = head.vars.map(String);
  // A variable may be called ?constructor.
  const rows = results.bindings.map((row) => columns.map((name) => (Object.hasOwn(row, name) ? checked(row[name]) : undefined)));
  if (!isGraph || columns.length !== 3 || !rows.every((row) => row.every((term) => term !== undefined))) return { kind: "rows", columns, rows };
  // A graph is a set, though some engines repeat a triple.
  const triples = new Map(rows.map((row) => [row.map((term) => spell(term)).join(" "), row]));
  return { kind: "graph", columns, rows: [...triples.values()] };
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
