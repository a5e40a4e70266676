// A table that holds elements only for the rows in view, so its cost does not grow with the answer.

import { button, fill, html, number } from "./dom.js";
import { separated } from "./export.js";
import { compare, keyOf } from "./order.js";
import { inFull, labelOf, oneLine } from "./terms.js";

/** @import { Row } from "./client.js" */
/** @import { Prefixes } from "./terms.js" */
/**
 * How to spell an answer's terms, and how to find out more about an IRI or a row.
 * @typedef {{ prefixes: Prefixes, describe: (iri: string) => void, why: (row: Row) => void }} Context
 */
/** @typedef {{ row: number, column: number }} Cell */

const narrow = matchMedia("(width < 900px)").matches;
const rowHeight = narrow ? 44 : 30;
/** Browsers cap an element's height, the strictest at 17 million pixels. */
export const maxRows = narrow ? 350_000 : 500_000;

const spareRows = 8;
const maxInCell = 200;

export class Table {
  #columns;
  #rows;
  /** How many of the rows can be scrolled to. */
  #shown;
  #context;
  #headers;
  #body = html("div", { role: "rowgroup", class: "rows" });
  #detail = html("div", { class: "detail" });
  #grid;
  /**
   * The selection is the rectangle between two cells.
   * @type {{ anchor: Cell, focus: Cell } | undefined}
   */
  #selected;
  element;

  /**
   * @param {string[]} columns
   * @param {Row[]} rows are sorted in place, so that a download has the table's order
   * @param {Context} context
   */
  constructor(columns, rows, context) {
    this.#columns = columns;
    this.#rows = rows;
    this.#shown = Math.min(rows.length, maxRows);
    this.#context = context;
    this.#headers = columns.map((name, column) => {
      const sorter = button(oneLine(name, maxInCell), () => this.#sort(column), "");
      return html("div", { role: "columnheader", title: "Sort by this column" }, sorter);
    });
    const head = html("div", { role: "row", class: "head", "aria-rowindex": 1 }, html("div", { role: "columnheader" }, "#"), ...this.#headers);
    const attributes = { role: "grid", tabindex: 0, "aria-label": "Answer", "aria-multiselectable": "true", "aria-rowcount": this.#shown + 1 };
    this.#grid = html("div", attributes, head, this.#body);
    this.#grid.style.setProperty("--row", `${rowHeight}px`);
    this.#grid.style.setProperty("--columns", this.#template(columns));
    this.#body.style.height = `${this.#shown * rowHeight}px`;
    this.#grid.addEventListener("scroll", () => this.#draw());
    this.#grid.addEventListener("keydown", (event) => this.#move(event));
    // The event goes to where the page's own selection is. There is one table at a time.
    document.oncopy = (event) => {
      if (document.activeElement !== this.#grid) return;
      event.clipboardData?.setData("text/plain", this.#selectedText());
      event.preventDefault();
    };
    this.#body.addEventListener("mousedown", (event) => this.#point(event, event.shiftKey));
    this.#body.addEventListener("mouseover", (event) => event.buttons === 1 && this.#point(event, true));
    this.#body.addEventListener("mouseup", (event) => event.button === 0 && this.#describe());
    new ResizeObserver(() => this.#draw()).observe(this.#grid);
    this.#select(undefined);
    this.element = html("div", { class: "table" }, this.#grid, this.#detail);
  }

  /**
   * Sizes the columns from a sample, since widths that followed the rows in view would jump about.
   * @param {string[]} columns
   */
  #template(columns) {
    const step = Math.ceil(this.#rows.length / 200);
    const sample = this.#rows.filter((_, i) => i % step === 0);
    const widths = columns.map((name, column) => {
      const lengths = sample.map((row) => {
        const label = row[column] && labelOf(row[column], this.#context.prefixes);
        return label ? oneLine(label.text, maxInCell).length + (label.kind === "number" ? 0 : label.note.length + 1) : 0;
      });
      const width = Math.min(Math.max(name.length + 2, ...lengths), 60) + 4;
      return `minmax(${width}ch, ${width}fr)`;
    });
    return [`${number(this.#rows.length).length + 3}ch`, ...widths].join(" ");
  }

  #draw() {
    // A hidden table has no height, and must have its rows ready when it is shown.
    const [scrollTop, clientHeight] = [this.#grid.scrollTop, this.#grid.clientHeight || innerHeight];
    const first = Math.max(0, Math.floor(scrollTop / rowHeight) - spareRows);
    const rows = this.#rows.slice(first, Math.min(Math.ceil((scrollTop + clientHeight) / rowHeight) + spareRows, this.#shown));
    this.#body.style.paddingTop = `${first * rowHeight}px`;
    fill(this.#body, ...rows.map((terms, i) => this.#row(terms, first + i)));
    this.#showSelection();
  }

  /**
   * @param {Row} terms
   * @param {number} row
   */
  #row(terms, row) {
    const cells = terms.map((term, column) => {
      const cell = html("div", { role: "gridcell", id: `cell-${row}-${column}` });
      if (!term) return cell;
      const { kind, text, note } = labelOf(term, this.#context.prefixes);
      cell.className = kind;
      return fill(cell, oneLine(text, maxInCell), note !== "" && kind !== "number" && html("small", {}, oneLine(note, maxInCell)));
    });
    return html("div", { role: "row", "aria-rowindex": row + 2 }, html("div", { role: "rowheader" }, number(row + 1)), ...cells);
  }

  /** Returns the bounds of the selection, or else of the table. The second of each pair lies beyond it. */
  #bounds() {
    const { anchor, focus } = this.#selected ?? { anchor: { row: 0, column: 0 }, focus: { row: this.#rows.length - 1, column: this.#columns.length - 1 } };
    /** @param {keyof Cell} axis */
    const span = (axis) => [Math.min(anchor[axis], focus[axis]), Math.max(anchor[axis], focus[axis]) + 1];
    const [[top, bottom], [left, right]] = [span("row"), span("column")];
    return { top, bottom, left, right, single: this.#selected !== undefined && bottom - top === 1 && right - left === 1 };
  }

  /** The whole table comes with the names of its columns. */
  #selectedText() {
    const { top, bottom, left, right, single } = this.#bounds();
    const whole = !single && (bottom - top) * (right - left) === this.#rows.length * this.#columns.length;
    return separated([...(whole ? [this.#columns] : []), ...this.#rows.slice(top, bottom).map((row) => row.slice(left, right))], "\t");
  }

  #showSelection() {
    const { top, bottom, left, right } = this.#bounds();
    for (const element of this.#body.querySelectorAll("[role=gridcell]")) {
      const { row, column } = cellOf(element);
      element.ariaSelected = this.#selected && row >= top && row < bottom && column >= left && column < right ? "true" : null;
    }
    const focus = this.#selected && document.getElementById(`cell-${this.#selected.focus.row}-${this.#selected.focus.column}`);
    this.#grid.setAttribute("aria-activedescendant", focus?.id ?? "");
    return focus;
  }

  /**
   * @param {Cell | undefined} focus
   * @param {Cell} [anchor]
   */
  #select(focus, anchor) {
    this.#selected = focus && { focus, anchor: anchor ?? focus };
    const { top, bottom, left, right, single } = this.#bounds();
    const term = this.#rows[top][left];
    const hint = !focus ? "Select cells to see a whole term, or to copy them." : single ? "Unbound" : `${number((bottom - top) * (right - left))} cells`;
    const copy = button(focus ? "Copy" : "Copy all", () => {
      this.#grid.focus();
      document.execCommand("copy"); // Unlike navigator.clipboard, it works on pages that are not on HTTPS.
    });
    const why = focus && bottom - top === 1 && button("Why this row?", () => this.#context.why(this.#rows[top]), "button why");
    fill(this.#detail, html("p", {}, single && term ? inFull(term) : html("span", { class: "quiet" }, hint)), why, copy);
    return this.#showSelection();
  }

  /**
   * @param {MouseEvent} event
   * @param {boolean} extend
   */
  #point({ target }, extend) {
    const cell = target instanceof Element && target.closest("[role=gridcell]");
    if (cell) this.#select(cellOf(cell), extend ? this.#selected?.anchor : undefined);
  }

  #describe() {
    const { top, left, single } = this.#bounds();
    const term = this.#rows[top][left];
    if (single && term?.type === "uri") this.#context.describe(term.value);
  }

  /** @param {KeyboardEvent} event */
  #move(event) {
    if (event.target !== this.#grid || event.altKey || this.#headers.length === 0) return;
    const last = this.#headers.length - 1;
    if (event.key === "Enter" && !event.ctrlKey && !event.metaKey) return this.#describe();
    if (event.key === "a" && (event.ctrlKey || event.metaKey)) {
      event.preventDefault();
      return void this.#select({ row: 0, column: 0 }, { row: this.#rows.length - 1, column: last });
    }
    const page = Math.floor(this.#grid.clientHeight / rowHeight) - 1;
    /** @type {Record<string, number[] | undefined>} */
    const steps = {
      ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1],
      PageUp: [-page, 0], PageDown: [page, 0], Home: [-Infinity, 0], End: [Infinity, 0],
    };
    const step = steps[event.key];
    if (!step) return;
    event.preventDefault();
    const from = this.#selected?.focus ?? { row: -1, column: 0 };
    const row = clamp(from.row + step[0], 0, this.#shown - 1);
    // The header covers one row of the view.
    this.#grid.scrollTop = clamp(this.#grid.scrollTop, (row + 2) * rowHeight - this.#grid.clientHeight, row * rowHeight);
    this.#draw();
    const cell = this.#select({ row, column: clamp(from.column + step[1], 0, last) }, event.shiftKey ? this.#selected?.anchor : undefined);
    cell?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  /** @param {number} column */
  #sort(column) {
    const sign = this.#headers[column].ariaSort === "ascending" ? -1 : 1;
    for (const header of this.#headers) header.ariaSort = null;
    this.#headers[column].ariaSort = sign > 0 ? "ascending" : "descending";
    const keyed = this.#rows.map((row) => ({ row, key: keyOf(row[column], this.#context.prefixes) }));
    for (const [i, { row }] of keyed.sort((a, b) => sign * compare(a.key, b.key)).entries()) this.#rows[i] = row;
    this.#select(undefined);
    this.#draw();
  }
}

/** @param {Element} element */
function cellOf({ id }) {
  const [, row, column] = id.split("-").map(Number);
  return { row, column };
}

/**
 * @param {number} value
 * @param {number} least
 * @param {number} most
 */
const clamp = (value, least, most) => Math.max(least, Math.min(value, most));
