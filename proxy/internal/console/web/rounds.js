// The charts of a recursion's rounds.

import { chart } from "./chart.js";
import { count, html, legible, number } from "./dom.js";
import { membersOf } from "./headers.js";

/** The style sheet has so many colours for strata. */
const colours = 4;
const brief = new Intl.NumberFormat("en", { notation: "compact" });

/** @param {Headers} headers */
function readStrata(headers) {
  let last = 0;
  return membersOf(headers.get("Sparqlgate-Strata")).map(({ value, parameters }, i) => ({
    name: legible(decodeURIComponent(value.slice(2, -1)), 100),
    kind: `stratum-${i % colours}`,
    first: last + 1,
    last: (last += Number(parameters.get("rounds"))),
  }));
}

/** @type {(first: number, last: number) => string} */
const span = (first, last) => (first === last ? `Round ${last}` : `Rounds ${first} to ${last}`);

/**
 * Returns nothing for an answer that had no rounds.
 * @param {Headers} headers
 */
export function chartRounds(headers) {
  // In a long recursion, an item sums the rounds since the one before.
  const items = membersOf(headers.get("Sparqlgate-Rounds")).filter(({ value }) => Number(value) > 0);
  if (items.length === 0) return undefined;
  const strata = readStrata(headers);
  const labelEvery = Math.ceil(items.length / 12);
  /**
   * @param {"triples" | "requests"} kind
   * @param {string} name
   */
  const figure = (kind, name) => {
    const values = items.map(({ parameters }) => Number(parameters.get(kind) ?? 0));
    const bars = items.map(({ value }, i) => {
      const [first, last] = [Number(items[i - 1]?.value ?? 0) + 1, Number(value)];
      const stratum = strata.find((stratum) => stratum.last >= last);
      return {
        parts: [{ kind: `${kind} ${stratum?.kind ?? ""}`, value: values[i] }],
        text: `${span(first, last)}${stratum ? `, of ${stratum.name}` : ""}: ${count(values[i], kind.slice(0, -1))}`,
        figure: labelEvery === 1 ? brief.format(values[i]) : undefined,
        label: kind === "requests" ? ((items.length - 1 - i) % labelEvery === 0 ? value : "") : undefined,
      };
    });
    const peak = labelEvery === 1 ? "" : `, at most ${number(Math.max(...values))}`;
    const total = `${number(values.reduce((sum, value) => sum + value))} in all${peak}`;
    const caption = html("figcaption", {}, name, html("span", { class: "quiet" }, total));
    return html("figure", { class: kind }, caption, chart(`${name} in each round`, bars, Math.max(...values)));
  };
  const legend = strata.map(({ name, kind, first, last }) => html("li", { class: kind }, `${span(first, last)}: `, html("code", {}, name)));
  return {
    title: count(Number(items[items.length - 1].value), "round") + (strata.length > 0 ? ", one stratum after another" : ""),
    parts: [
      strata.length > 0 && html("ul", { class: "legend", "aria-label": "Strata" }, ...legend),
      figure("triples", "New triples"),
      figure("requests", "Requests to the endpoint"),
    ],
  };
}
