// What the proxy finds out by running a query again: the cost of each rule, and how a row follows.

import { explain } from "./client.js";
import { count, duration, html, legible, number } from "./dom.js";
import { inspect } from "./inspector.js";
import { tokens } from "./syntax.js";
import { prefixesFor, shorten, spell } from "./terms.js";

/** @import { Derivation, Row, Statement } from "./client.js" */
/** @import { Query } from "./syntax.js" */
/** @import { Prefixes } from "./terms.js" */

/** A tree is unfolded this deep at first. */
const openLevels = 6;

/** @param {Statement} statement */
function cite({ rule = "", file, line }) {
  const place = line ? `${file ? `${file.replace(/.*[/\\]/, "")}, line` : "Line"} ${line}: ` : "";
  return legible(place + rule, 1000);
}

/** @param {Query} query */
export function showCosts(query) {
  void inspect("What each rule costs", async (signal) => {
    const { analysis } = await explain(query, signal, { analyze: "true" });
    if (!analysis) return [];
    const rows = analysis.rules.map((cost) => html("tr", {},
      html("td", {}, cite(cost)),
      ...(cost.merged
        ? [html("td", { colspan: 3, class: "quiet" }, "counted with others")]
        : [duration(cost.seconds * 1000), number(cost.rows), number(cost.requests)].map((figure) => html("td", { class: "figure" }, figure)))));
    const total = `${duration(analysis.seconds * 1000)} and ${count(analysis.requests, "request")}, for ${count(analysis.rows, "row")}`;
    return [html("table", { class: "terms costs" },
      html("caption", {}, `Without the cache, it took ${total}`),
      html("tr", {}, html("th", {}, "Rule"), ...["Time", "Rows", "Requests"].map((name) => html("th", { class: "figure" }, name))),
      ...rows)];
  });
}

/**
 * @param {Query} query
 * @param {Row} [row] without one, the first rows are shown
 */
export function showDerivations(query, row) {
  void inspect(row ? "How this row follows" : "How the first rows follow", async (signal) => {
    const line = row?.map((term) => (!term ? "" : term.type === "bnode" ? "_:b" : spell(term))).join("\t");
    const { derivations = [] } = await explain(query, signal, line ? { row: line } : { why: "true" });
    const prefixes = prefixesFor(query.text);
    return derivations.length === 0
      ? [html("p", { class: "empty" }, row ? "The answer no longer has this row." : "The answer has no rows.")]
      : [html("ul", { class: "tree" }, ...derivations.map((derivation) => branch(derivation, prefixes, openLevels)))];
  });
}

/**
 * Premises are made when they are first opened, since a tree may be thousands deep.
 * @param {Derivation} derivation
 * @param {Prefixes} prefixes
 * @param {number} levels how many to open
 * @returns {HTMLElement}
 */
function branch(derivation, prefixes, levels) {
  const { fact, rule, premises, repeated } = derivation;
  const short = [...tokens(fact)].map(({ kind, text }) => (kind === "iri" ? shorten(text.slice(1, -1), prefixes) : text)).join("");
  const label = [legible(short, 1000), html("small", {}, repeated ? "as above" : rule ? cite(derivation) : "in the data")];
  if (premises.length === 0) return html("li", {}, ...label);
  const details = html("details", {}, html("summary", {}, ...label));
  /** @param {number} below */
  const grow = (below) => details.childElementCount === 1 && details.append(html("ul", {}, ...premises.map((premise) => branch(premise, prefixes, below))));
  if ((details.open = levels > 0)) grow(levels - 1);
  details.addEventListener("toggle", () => grow(1));
  return html("li", {}, details);
}
