// Building elements, and writing figures. A string child always becomes a text node, which is how
// strangers' text stays text.

/** @typedef {Node | string | false | undefined} Child */
/** @typedef {Record<string, string | number | undefined>} Attributes */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) element.setAttribute(name, String(value));
  }
  return fill(element, ...children);
}

/**
 * Replaces an element's children.
 * @template {Element} E
 * @param {E} element
 * @param {Child[]} children
 */
export function fill(element, ...children) {
  element.replaceChildren(...children.filter((child) => child !== false && child !== undefined));
  return element;
}

/**
 * Is fill for a part that is drawn again and again. Nodes that are there are changed and not replaced, so they keep the focus,
 * the selection and a click that has begun. The children must have no listeners and no styles of their own.
 * @param {Element} element
 * @param {Child[]} children
 */
export function patch(element, ...children) {
  const wanted = [...fill(document.createElement("div"), ...children).childNodes];
  while (element.childNodes.length > wanted.length) element.lastChild?.remove();
  for (const [i, node] of wanted.entries()) {
    const old = element.childNodes[i];
    if (!old) element.append(node);
    else if (old instanceof Element && old.cloneNode().isEqualNode(node.cloneNode())) patch(old, ...node.childNodes);
    else if (!old.isEqualNode(node)) old.replaceWith(node);
  }
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Attributes} [attributes]
 * @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return build(document.createElement(tag), attributes, children);
}

/**
 * @template {keyof SVGElementTagNameMap} K
 * @param {K} tag
 * @param {Attributes} [attributes]
 * @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/**
 * @param {string | Child[]} label
 * @param {() => unknown} press
 * @param {string} [kind] a class of the style sheet
 */
export function button(label, press, kind = "button") {
  const element = html("button", { type: "button", class: kind }, ...[label].flat());
  element.addEventListener("click", () => press());
  return element;
}

/**
 * @template {Element} E
 * @param {string} id
 * @param {new () => E} kind
 */
export function byId(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`the page has no ${kind.name} with the id ${id}`);
  return element;
}

// Controls, and the marks that reorder or hide text. Joiners are left alone: emoji and many scripts need them.
const unseen = /(?![\t\n])[\p{Cc}\p{Cs}\p{Bidi_Control}\u200B\u2028\u2029\u2060\uFEFF]/gu;

/** @param {string} char */
export const escaped = (char) => `\\u${char.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}`;

/**
 * Cuts text at a length, and spells out the characters that would not show.
 * @param {string} text
 * @param {number} limit
 */
export function legible(text, limit) {
  const kept = text.length > limit ? `${text.slice(0, limit).replace(/\p{Cs}$/u, "")}…` : text;
  return kept.replace(unseen, escaped);
}

const wholeNumbers = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });

/** @param {number} n */
export const number = (n) => wholeNumbers.format(n);

/**
 * @param {number} n
 * @param {string} one
 * @param {string} [many]
 */
export const count = (n, one, many = `${one}s`) => `${number(n)} ${n === 1 ? one : many}`;

/** @param {number} ms */
export function duration(ms) {
  if (ms < 10) return `${ms.toFixed(1)} ms`;
  if (ms < 999.5) return `${number(ms)} ms`;
  if (ms < 10_000) return `${(ms / 1000).toFixed(1)} s`;
  if (ms < 120_000) return `${number(ms / 1000)} s`;
  if (ms < 7_200_000) return `${number(ms / 60_000)} min`;
  if (ms < 172_800_000) return `${number(ms / 3_600_000)} h`;
  return `${number(ms / 86_400_000)} days`;
}

/** @param {number} bytes */
export function size(bytes) {
  const units = ["KiB", "MiB", "GiB"];
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), units.length);
  return power === 0 ? count(bytes, "byte") : `${(bytes / 1024 ** power).toFixed(1)} ${units[power - 1]}`;
}

/**
 * The proxy's messages start in lower case and have no full stop.
 * @param {string} text
 */
export const asSentence = (text) => legible(text, 2000).replace(/^\p{Ll}/u, (letter) => letter.toUpperCase()).replace(/[^.]$/u, "$&.");

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));
