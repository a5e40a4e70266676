// An answer as text for other programs.

import { isNumber, spell } from "./terms.js";

/** @import { Row } from "./client.js" */
/** @import { Term } from "./terms.js" */

/** A spreadsheet takes a cell for a formula if it starts like this, even in quotes. */
const formula = /^[\s\p{Cc}\p{Cf}]*[=+\-@＝＋－＠]/u;
const plainNumber = /^[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/i;

/**
 * Writes a term's bare value. An apostrophe in front keeps a formula from being run.
 * @param {Term | string | undefined} term
 */
function cell(term = "") {
  const isLiteral = typeof term === "object" && term.type !== "triple";
  let text = typeof term === "string" ? term : term.type === "triple" || term.type === "bnode" ? spell(term) : term.value;
  if (formula.test(text) && !(isLiteral && isNumber(term) && plainNumber.test(text))) text = `'${text}`;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/**
 * @param {(Row | string[])[]} rows
 * @param {"," | "\t"} separator
 */
export const separated = (rows, separator) => rows.map((row) => row.map(cell).join(separator)).join("\r\n");

/**
 * Excel reads a file as UTF-8 only if it has a byte-order mark.
 * @param {(Row | string[])[]} rows
 * @param {"," | "\t"} separator
 */
export function spreadsheet(rows, separator) {
  const text = separated(rows, separator);
  return `${/[^\0-\x7F]/.test(text) ? "\uFEFF" : ""}${text}\r\n`;
}

/** @param {Term[][]} triples */
export const nTriples = (triples) => triples.map((triple) => `${triple.map((term) => spell(term)).join(" ")} .\n`).join("");

/**
 * @param {string} name of the file
 * @param {BlobPart} content
 */
export function save(name, content) {
  // With this type, a browser that opens the address saves the bytes, and never renders them.
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
