// The panel that shows an answer, or why there is none.

import { button, byId, count, fill, html, legible, number, size } from "./dom.js";
import { nTriples, save, spreadsheet } from "./export.js";
import { draw, maxTriples, maxVertices } from "./graph.js";
import { maxRows, Table } from "./table.js";

/** @import { Child } from "./dom.js" */
/** @import { Answer, Reply } from "./client.js" */
/** @import { Context } from "./table.js" */
/** @import { Term } from "./terms.js" */

const maxText = 100_000;

const summary = byId("summary", HTMLElement);
const tools = byId("tools", HTMLElement);
const content = byId("content", HTMLElement);

/** @type {Record<string, string | undefined>} */
const warnings = {
  bound: "MAXRECURSION stopped a recursion that had more to find.",
  cut: "The answer ends at the endpoint's row cap, so it may lack rows.",
  "type-error": "An expression failed on the values that it was given, so rows may be missing or variables unbound.",
  "unknown-view": "The dataset names a graph under urn:sparqlgate: that no view defines, so it is probably empty.",
};

/**
 * @param {string} heading
 * @param {Child[]} children
 */
function show(heading, ...children) {
  fill(summary, heading);
  fill(tools);
  fill(content, ...children);
}

/**
 * @param {string} heading
 * @param {string} text
 */
export function showNothing(heading, text) {
  show(heading, html("p", { class: "empty" }, text));
}

/**
 * @param {string} heading
 * @param {string} text
 */
export function showFailure(heading, text) {
  show(heading, html("pre", { class: "text failure", tabindex: 0 }, legible(text.replaceAll("\r\n", "\n").trimEnd(), maxText)));
}

/**
 * @param {Answer} answer
 * @param {Reply} reply
 * @param {Context} context
 */
export function showAnswer(answer, reply, context) {
  switch (answer.kind) {
    case "boolean":
      show("Yes or no", html("p", { class: "boolean" }, String(answer.value)));
      break;
    case "updated": {
      const said = !/html/i.test(reply.headers.get("Content-Type") ?? "") && answer.text.trim();
      show("Updated", html("p", { class: "empty" }, "The endpoint has accepted the update."), said && html("pre", { class: "text" }, legible(said, 2000)));
      break;
    }
    case "text":
      show(`${size(reply.body.size)} that is no SPARQL result`, html("pre", { class: "text", tabindex: 0 }, legible(answer.text, maxText)));
      tools.append(button("Download", () => save("answer.txt", reply.body)));
      break;
    default:
      showRows(answer, reply, context);
  }
  content.prepend(...warningsOf(reply).map((text) => html("p", { class: "notice warning", role: "status" }, legible(text, 500))));
}

/**
 * Puts the proxy's warnings into words, with the signs that an endpoint gives of having left rows out.
 * @param {Reply} reply
 */
function warningsOf({ status, headers }) {
  const cap = headers.get("X-SPARQL-MaxRows");
  const tokens = new Set(headers.get("Sparqlgate-Warning")?.split(",").map((token) => token.trim()));
  const partial = status === 206 || headers.has("X-SQL-State");
  if (partial || cap) tokens.delete("cut");
  return [
    ...(cap ? [`The answer ends at the endpoint's row cap of ${cap}, so it may lack rows.`] : []),
    ...(partial ? [`The endpoint has marked the answer as partial. ${headers.get("X-SQL-Message") ?? ""}`] : []),
    ...[...tokens].map((token) => warnings[token] ?? `Warning: ${token}`),
  ];
}

/**
 * @param {Extract<Answer, { kind: "rows" | "graph" }>} answer
 * @param {Reply} reply
 * @param {Context} context
 */
function showRows(answer, reply, context) {
  const { kind, columns, rows } = answer;
  const all = count(rows.length, kind === "graph" ? "triple" : "row");
  if (rows.length === 0) return showNothing(all, "Nothing matches.");
  const table = new Table(columns, rows, context).element;
  show(rows.length > maxRows ? `The first ${number(maxRows)} of ${all}` : all, table);
  if (answer.kind === "graph") addDrawing(answer.rows, table, context);
  const own = answer.kind === "graph"
    ? button("N-Triples", () => save("answer.nt", nTriples(answer.rows)))
    : button("JSON", () => save("answer.json", reply.body));
  tools.append(html("div", { role: "group", "aria-label": "Download" },
    html("span", { class: "quiet" }, "Download"),
    button("CSV", () => save("answer.csv", spreadsheet([columns, ...rows], ","))),
    button("TSV", () => save("answer.tsv", spreadsheet([columns, ...rows], "\t"))),
    own));
}

/**
 * @param {Term[][]} triples
 * @param {HTMLElement} table
 * @param {Context} context
 */
function addDrawing(triples, table, context) {
  const drawing = draw(triples, context, content.clientWidth, content.closest("main")?.clientWidth ?? 0);
  if (!drawing) {
    const note = `The graph is too large to draw. A drawing has at most ${maxTriples} triples and ${maxVertices} nodes.`;
    return content.prepend(html("p", { class: "notice" }, note));
  }
  content.prepend(drawing);
  table.hidden = true;
  const choices = Object.entries({ Drawing: drawing, Table: table }).map(([name, view]) => {
    const input = html("input", { type: "radio", name: "view", checked: view.hidden ? undefined : "" });
    input.addEventListener("change", () => {
      for (const other of [drawing, table]) other.hidden = other !== view;
    });
    return html("label", {}, input, name);
  });
  tools.append(html("div", { class: "switch", role: "radiogroup", "aria-label": "View" }, ...choices));
}
