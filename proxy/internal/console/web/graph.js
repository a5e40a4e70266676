// Draws a small graph.

import { count, html, legible, svg } from "./dom.js";
import { layOut } from "./layout.js";
import { labelOf, oneLine, spell } from "./terms.js";

/** @import { Box, Link } from "./layout.js" */
/** @import { Context } from "./table.js" */
/** @import { Prefixes, Term } from "./terms.js" */
/** @typedef {Box & { term: Term, kind: string, text: string }} Vertex */
/** @typedef {Box & Link & { lines: string[] }} Edge an edge's box is that of its label, which has a line for each property */

// Beyond these, a drawing says less than the table.
export const maxTriples = 100;
export const maxVertices = 60;

const maxInLabel = 24;
const [letterWidth, lineHeight, vertexHeight] = [7.3, 14, 26];
const margin = 14;
/** A drawing shrinks to fit only as far as it stays readable, and then scrolls. */
const leastScale = 0.9;

/**
 * Returns a drawing, or nothing if the graph is too large for one.
 * @param {Term[][]} triples
 * @param {Context} context
 * @param {number} room the width that it has
 * @param {number} mostRoom the width that it has with the class "wide"
 */
export function draw(triples, { prefixes, describe }, room, mostRoom) {
  if (triples.length > maxTriples) return undefined;
  const { vertices, edges } = collect(triples, prefixes);
  if (vertices.length > maxVertices) return undefined;
  const inner = layOut(vertices, edges, [room, mostRoom].map((width) => (width - 4) / leastScale - 2 * margin));
  const [width, height] = [inner.width + 2 * margin, inner.height + 2 * margin];
  const arrow = svg(
    "marker",
    { id: "arrow", viewBox: "0 0 8 8", refX: 7, refY: 4, markerWidth: 6, markerHeight: 6, orient: "auto-start-reverse" },
    svg("path", { d: "M0 0 8 4 0 8z" }),
  );
  const about = `A drawing of ${count(triples.length, "triple")}. The table lists them.`;
  const picture = svg(
    "svg",
    { viewBox: `${-margin} ${-margin} ${width} ${height}`, role: "img", "aria-label": about },
    arrow,
    ...edges.map(drawEdge),
    ...vertices.map((vertex) => drawVertex(vertex, describe)),
  );
  picture.style.maxWidth = `${width}px`;
  picture.style.minWidth = `${width * leastScale}px`;
  return html("div", { class: width * leastScale > room ? "drawing wide" : "drawing", tabindex: 0 }, picture);
}

/**
 * Makes one vertex of each term, and one edge of all the triples from one term to another. Two that differ only in direction are one.
 * @param {Term[][]} triples
 * @param {Prefixes} prefixes
 */
function collect(triples, prefixes) {
  /** @type {Map<string, Vertex>} */
  const vertices = new Map();
  /** @param {Term} term */
  const vertexOf = (term) => {
    const { kind, text } = caption(term, prefixes);
    const vertex = vertices.get(spell(term)) ?? { term, kind, text, x: 0, y: 0, width: widthOf(text) + 20, height: vertexHeight };
    vertices.set(spell(term), vertex);
    return vertex;
  };
  /** @type {Edge[]} */
  const edges = [];
  for (const [subject, predicate, object] of triples) {
    const [from, to, { text }] = [vertexOf(subject), vertexOf(object), caption(predicate, prefixes)];
    let edge = edges.find((edge) => edge.from === from && edge.to === to);
    if (!edge) edges.push((edge = { from, to, lines: [], x: 0, y: 0, width: 0, height: 4, curves: [] }));
    edge.lines.push(text);
    edge.width = Math.max(edge.width, widthOf(text) + 6);
    edge.height += lineHeight;
  }
  for (const edge of edges) {
    const back = edges.findIndex((other) => other !== edge && other.from === edge.to && other.to === edge.from && `${other.lines}` === `${edge.lines}`);
    if (back >= 0) edge.mutual = edges.splice(back, 1).length > 0;
  }
  return { vertices: [...vertices.values()], edges };
}

/**
 * The font has one width, but for the scripts of East Asia and for emoji, which have two.
 * @param {string} text
 */
const widthOf = (text) => text.replace(/[\u2E80-\uD7FF\uF900-\uFF60]/g, "xx").length * letterWidth;

/**
 * @param {Term} term
 * @param {Prefixes} prefixes
 */
function caption(term, prefixes) {
  const { kind, text } = labelOf(term, prefixes);
  // It is the end of a long IRI that tells it from the others.
  const start = kind === "iri" && text.startsWith("<") ? Math.max(text.lastIndexOf("#"), text.lastIndexOf("/", text.length - 3)) : -1;
  return { kind, text: oneLine(start < 0 ? text : `…${text.slice(start, -1)}`, maxInLabel) };
}

/**
 * @param {Vertex} vertex
 * @param {Context["describe"]} describe
 */
function drawVertex({ x, y, width, height, term, kind, text }, describe) {
  const rx = kind === "iri" || kind === "blank" ? height / 2 : 3;
  const group = svg(
    "g",
    { class: `vertex ${kind}` },
    svg("title", {}, legible(spell(term), 1000)),
    svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx }),
    svg("text", { x, y }, text),
  );
  if (term.type === "uri") group.addEventListener("click", () => describe(term.value));
  return group;
}

/** @param {Edge} edge */
function drawEdge({ x, y, lines, curves, mutual }) {
  const d = curves.map(([start, ...rest]) => `M${start}C${rest.join(" ")}`).join("");
  const labels = lines.map((line, i) => svg("text", { x, y: y + (i - (lines.length - 1) / 2) * lineHeight }, line));
  return svg("g", { class: "edge" }, svg("path", { d, "marker-start": mutual ? "url(#arrow)" : undefined, "marker-end": "url(#arrow)" }), ...labels);
}
