// Just enough of the tokens of SPARQL and rules to colour a text, to find its prefixes and to tell what
// kind of request it is. Whether the text is right is for the proxy to say.

import { html } from "./dom.js";

/** @typedef {"sparql" | "rules"} Language */
/** @typedef {{ language: Language, text: string, path: string }} Query */
/** @typedef {{ kind: string, text: string }} Token */

/** Longer texts are not coloured, since that is done again at each key. */
export const maxColoured = 50_000;

const letter = String.raw`[\p{L}\p{N}_]`;
const name = String.raw`[\p{L}\p{N}_%\-]+(?:\.[\p{L}\p{N}_%\-]+)*`;
const kinds = {
  comment: "#.*",
  string: String.raw`"""[^]*?(?:"""|$)|'''[^]*?(?:'''|$)|"(?:[^"\\\n]|\\.)*"?|'(?:[^'\\\n]|\\.)*'?|@[a-zA-Z][\w\-]*`,
  iri: String.raw`<[^<>"\{\}\|^\s]*>`,
  variable: `[?$]${letter}+`,
  sign: String.raw`:-|\?-`,
  number: String.raw`\d+(?:\.\d+)?(?:[eE][+\-]?\d+)?`,
  name: String.raw`(?:${name})?:(?:${name}|:|\\.)*`,
  keyword: name,
  plain: String.raw`\s+|[^]`,
};
const kindNames = Object.keys(kinds);
const anyToken = new RegExp(Object.values(kinds).map((pattern) => `(${pattern})`).join("|"), "gu");

/**
 * Yields tokens that together are the whole text.
 * @param {string} text
 * @returns {Generator<Token>}
 */
export function* tokens(text) {
  for (const match of text.matchAll(anyToken)) {
    yield { kind: kindNames[match.indexOf(match[0], 1) - 1], text: match[0] };
  }
}

/** @param {Token} token */
export const paint = ({ kind, text }) => (kind === "plain" ? text : html("span", { class: kind }, text));

/**
 * Returns a block of coloured code.
 * @param {string} text
 */
export function code(text) {
  const block = html("pre", { class: "code", tabindex: 0 });
  if (text.length > maxColoured) block.append(text);
  else for (const token of tokens(text)) block.append(paint(token));
  return block;
}

/**
 * Breaks a query that is on one line after its braces and triples, and respells its IRIs.
 * @param {string} text
 * @param {(iri: string) => string} respell
 */
export function spread(text, respell) {
  const lines = [];
  let [line, depth] = ["", 0];
  const endLine = () => {
    if (line.trim() !== "") lines.push("  ".repeat(Math.min(Math.max(depth, 0), 20)) + line.trim());
    line = "";
  };
  for (const token of tokens(text)) {
    if (token.text === "}") {
      endLine();
      depth--;
    }
    line += token.kind === "iri" ? respell(token.text.slice(1, -1)) : token.text;
    if (["{", "}", "."].includes(token.text)) endLine();
    if (token.text === "{") depth++;
  }
  lines.push(line.trim());
  return lines.join("\n");
}

/**
 * Maps each prefix that a text declares, with its colon, to its namespace.
 * @param {string} text
 */
export function prefixesOf(text) {
  /** @type {Map<string, string>} */
  const prefixes = new Map();
  let [keyword, prefix] = ["", ""];
  for (const token of tokens(text)) {
    if (token.kind === "comment" || token.text.trim() === "") continue;
    if (token.kind === "iri" && keyword.toUpperCase() === "PREFIX") prefixes.set(prefix, token.text.slice(1, -1));
    [keyword, prefix] = [prefix, token.text];
  }
  return prefixes;
}

/**
 * Leaves out the declarations at the start, for a list in which they would hide the rest.
 * @param {string} text
 */
export const withoutPrefixes = (text) => text.replace(/^(?:\s*PREFIX\s+[^\s:]*:\s*<[^>]*>)+/i, "").trim();

/**
 * Returns the first word outside braces that says what kind of text it is, in upper case.
 * @param {string} text
 * @param {RegExp} words
 */
function firstOf(text, words) {
  let depth = 0;
  for (const token of tokens(text)) {
    if (token.text === "{" || token.text === "}") depth += token.text === "{" ? 1 : -1;
    else if (depth === 0 && words.test(token.text)) return token.text.toUpperCase();
  }
  return "";
}

const verbs = /^(?:select|ask|construct|describe|insert|delete|load|clear|drop|create|add|move|copy)$/i;

/** @param {Query} query */
export const isUpdate = ({ language, text }) => language === "sparql" && !/^(?:SELECT|ASK|CONSTRUCT|DESCRIBE|)$/.test(firstOf(text, verbs));

/**
 * Reports whether the answer will be a graph. One Accept header will not do for both kinds of answer:
 * Virtuoso turns a graph into rows if the header lets it.
 * @param {Query} query
 */
export const makesGraph = ({ language, text }) =>
  language === "rules" ? firstOf(text, /^\?-$/) === "" : /^(?:CONSTRUCT|DESCRIBE)$/.test(firstOf(text, verbs));

/**
 * Guesses a text's language.
 * @param {string} text
 * @returns {Language | undefined}
 */
export const languageOf = (text) => (firstOf(text, /^[:?]-$/) ? "rules" : firstOf(text, verbs) ? "sparql" : undefined);
