// The editor is a real textarea with clear letters, over a coloured copy of its text. Selection, undo,
// input methods and screen readers are therefore the browser's own.

import { html } from "./dom.js";
import { maxColoured, paint, tokens } from "./syntax.js";

/**
 * Lines and columns count from 1, and columns count characters, as in the proxy's errors.
 * @typedef {{ line: number, column: number }} Place
 */
/** @typedef {Place & { severity: "error" | "warning" }} Mark */

export class Editor {
  #input;
  #copy = html("div", { class: "copy", "aria-hidden": "true" });
  /** @type {Mark[]} */
  #marks = [];

  /** @param {HTMLTextAreaElement} input */
  constructor(input) {
    this.#input = input;
    input.before(this.#copy);
    input.addEventListener("keydown", (event) => this.#keepIndent(event));
    this.#draw();
  }

  get text() {
    return this.#input.value;
  }

  set text(text) {
    if (text !== this.text) this.#input.value = text; // That ends the history of Undo.
    this.mark([]);
  }

  /**
   * Draws the text anew, and underlines places in it.
   * @param {Mark[]} marks
   */
  mark(marks) {
    this.#marks = marks;
    this.#input.ariaInvalid = String(marks.some((mark) => mark.severity === "error"));
    this.#draw();
  }

  /**
   * Puts the caret at a place.
   * @param {Place} place
   */
  goTo(place) {
    const offset = this.#offsetOf(place);
    this.#input.setSelectionRange(offset, offset);
    this.#input.focus();
    this.#copy.children[place.line - 1]?.scrollIntoView({ block: "nearest" });
  }

  /** @param {Place} place */
  #offsetOf({ line, column }) {
    const lines = this.text.split("\n", line);
    const before = [...(lines.pop() ?? "")].slice(0, column - 1).join("");
    return lines.reduce((sum, text) => sum + text.length + 1, before.length);
  }

  /** @param {KeyboardEvent} event */
  #keepIndent(event) {
    if (event.key !== "Enter" || event.ctrlKey || event.metaKey || event.isComposing) return;
    const before = this.text.slice(0, this.#input.selectionStart);
    const indent = /^[ \t]+/.exec(before.slice(before.lastIndexOf("\n") + 1))?.[0];
    // Only execCommand keeps the textarea's undo history.
    if (indent && document.execCommand("insertText", false, `\n${indent}`)) event.preventDefault();
  }

  #draw() {
    const coloured = this.text.length <= maxColoured;
    this.#input.classList.toggle("uncoloured", !coloured);
    this.#copy.replaceChildren();
    if (!coloured) return;

    const marks = this.#marks.map((mark) => ({ ...mark, offset: this.#offsetOf(mark) }));
    const newLine = () => this.#copy.appendChild(html("div", { class: "line" }));
    let line = newLine();
    let offset = 0;
    for (const { kind, text } of tokens(this.text)) {
      for (const [i, part] of text.split("\n").entries()) {
        if (i > 0) [line, offset] = [newLine(), offset + 1];
        const mark = marks.find((mark) => mark.offset >= offset && mark.offset < offset + part.length);
        const piece = paint({ kind, text: part });
        if (part) line.append(mark ? html("mark", { class: mark.severity }, piece) : piece);
        offset += part.length;
      }
    }
    // A place at the end of a line has no token to underline, but its line is still tinted.
    for (const mark of marks) this.#copy.children[mark.line - 1]?.classList.add(mark.severity);
  }
}
