// RDF terms, and how they are written for people.

import { escaped, html, legible } from "./dom.js";
import { prefixesOf } from "./syntax.js";

/**
 * A term as the JSON results format has it.
 * @typedef {{ type: "uri" | "bnode" | "literal" | "typed-literal", value: string, datatype?: string, "xml:lang"?: string, "its:dir"?: string }
 *   | { type: "triple", value: { subject: Term, predicate: Term, object: Term } }} Term
 */
/** @typedef {Map<string, string>} Prefixes */
/**
 * The kind is also a class of the style sheet. The note is a literal's language or datatype.
 * @typedef {{ kind: "iri" | "blank" | "number" | "literal", text: string, note: string }} Label
 */

export const xsd = "http://www.w3.org/2001/XMLSchema#";
const numeric = /^(?:decimal|float|double|(?:unsigned)?(?:int|long|short|byte)|(?:non)?(?:positive|negative)?integer)$/i;

/** @type {[string, string][]} */
const wellKnown = [
  ["rdf:", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"],
  ["rdfs:", "http://www.w3.org/2000/01/rdf-schema#"],
  ["owl:", "http://www.w3.org/2002/07/owl#"],
  ["xsd:", xsd],
];

/**
 * Returns a query's prefixes, and the usual ones unless it has given their names another meaning.
 * @param {string} query
 * @returns {Prefixes}
 */
export const prefixesFor = (query) => new Map([...wellKnown, ...prefixesOf(query)]);

/**
 * @param {string} iri
 * @param {Prefixes} prefixes
 */
export function shorten(iri, prefixes) {
  let best = `<${iri.replace(/[\0- <>"{}|^`\\]/g, escaped)}>`;
  for (const [prefix, namespace] of prefixes) {
    const short = prefix + iri.slice(namespace.length);
    if (iri.startsWith(namespace) && short.length < best.length && !/[/#?\s]/.test(short)) best = short;
  }
  return best;
}

/**
 * @param {Term} term
 * @param {Prefixes} prefixes
 * @returns {Label}
 */
export function labelOf(term, prefixes) {
  switch (term.type) {
    case "uri":
      return { kind: "iri", text: shorten(term.value, prefixes), note: "" };
    case "bnode":
      return { kind: "blank", text: `_:${term.value}`, note: "" };
    case "triple": {
      const { subject, predicate, object } = term.value;
      const parts = [subject, predicate, object].map((part) => spell(part, prefixes));
      return { kind: "blank", text: `<<( ${parts.join(" ")} )>>`, note: "" };
    }
  }
  const { value: text, datatype = `${xsd}string`, "xml:lang": tag, "its:dir": direction } = term;
  const language = direction ? `${tag}--${direction}` : tag;
  if (language) return { kind: "literal", text, note: `@${language}` };
  const note = datatype === `${xsd}string` ? "" : `^^${shorten(datatype, prefixes)}`;
  return { kind: isNumber(term) ? "number" : "literal", text, note };
}

/** @param {{ datatype?: string }} literal */
export const isNumber = ({ datatype = "" }) => datatype.startsWith(xsd) && numeric.test(datatype.slice(xsd.length));

/**
 * Writes a term so that no two terms look alike. Without prefixes, that is as in N-Triples.
 * @param {Term} term
 * @param {Prefixes} [prefixes]
 * @returns {string}
 */
export function spell(term, prefixes = new Map()) {
  const { kind, text, note } = labelOf(term, prefixes);
  return kind === "iri" || kind === "blank" ? text : JSON.stringify(text) + note;
}

/**
 * Fits a text on one line.
 * @param {string} text
 * @param {number} limit
 */
export const oneLine = (text, limit) => legible(text, limit).replaceAll("\n", "\\n").replaceAll("\t", "\\t");

const maxInFull = 100_000;

/**
 * Shows a whole term. Only a web address becomes a link, since other schemes can run code or programs.
 * @param {Term} term
 */
export function inFull(term) {
  const text = legible(spell(term), maxInFull);
  return term.type === "uri" && /^https?:\/\//i.test(term.value)
    ? html("a", { href: term.value, target: "_blank", rel: "noopener noreferrer" }, text)
    : text;
}
