// The parts of the status page that are about one dataset. Each function returns the items of a list.

import { asSentence, count, duration, html, legible, number, size } from "./dom.js";
import { code, withoutPrefixes } from "./syntax.js";

/** @import { Child } from "./dom.js" */
/** @typedef {{ hits: number, respelled: number, misses: number, bypasses: number, updates: number }} Counts */
/**
 * @typedef {{
 *   key: string, text: string, cut?: boolean, rules?: boolean, path?: string, shape?: string,
 *   requests: number, hits: number, seconds: number, slowestSeconds: number, endpointSeconds: number,
 * }} Ranked
 * @typedef {{ subject: string, detail: string, count: number, last: string }} Event
 * @typedef {{ name: string, file: string, state: string, dropped?: string, triples: number, bytes: number, ageSeconds: number }} View
 * @typedef {Counts & {
 *   dataset: string, path: string, endpoint: string, engine?: string, failed?: string,
 *   health: { state: string, detail?: string, checked?: string },
 *   queries: Record<string, Ranked[]>, shapes: Record<string, Ranked[]>,
 *   ttlSeconds: number, notStored: { detail: string, advice: string, count: number }[],
 *   invalidations: number, touches: number, writes: Event[], limited: Event[], views: View[] | null,
 *   audit: { share: number, compared: number, skipped: number, mismatches: number, latest: Event[] },
 * }} Dataset
 */
/** @typedef {(time: string) => string} Ago */

const maxShown = 4000;

/** @type {Record<string, [kind: string, text: string] | undefined>} */
const states = {
  answering: ["up", "Answering"],
  reachable: ["", "Reachable"],
  unchecked: ["", "Being checked"],
  busy: ["stale", "Busy"],
  "login-needed": ["stale", "Needs a login"],
  "login-refused": ["down", "Refuses our login"],
  misconfigured: ["down", "Misconfigured"],
  failing: ["down", "Failing"],
  down: ["down", "Down"],
};

/**
 * @param {string} kind
 * @param {string} text
 */
export const pill = (kind, text) => html("span", { class: `pill ${kind}` }, text);

/**
 * @param {Child[]} head
 * @param {Child[]} rest
 */
const item = (head, ...rest) => html("li", {}, html("div", { class: "choice" }, ...head), ...rest);

/** @param {string} text */
const remark = (text) => html("p", {}, text);

/** @type {(items: HTMLElement[], otherwise: string) => HTMLElement[]} */
const orElse = (items, otherwise) => (items.length > 0 ? items : [html("li", {}, remark(otherwise))]);

/**
 * @param {Dataset} dataset
 * @param {Ago} ago
 */
export function health({ dataset, endpoint, engine, failed, health: { state, detail, checked } }, ago) {
  const notes = [checked && `Checked ${ago(checked)}.`, failed && `A request last failed ${ago(failed)}.`, engine && `Profile: ${engine}.`];
  return item(
    [pill(...(states[state] ?? ["", state])), html("strong", {}, legible(dataset, 200)), html("code", {}, legible(endpoint, 500))],
    detail !== undefined && html("p", { class: "cause" }, asSentence(detail)),
    remark(notes.filter(Boolean).join(" ")),
  );
}

/**
 * @param {Dataset} dataset
 * @param {Ranked[]} rows
 * @param {boolean} asShapes
 * @param {URL} [console]
 */
export function ranking({ dataset }, rows, asShapes, console) {
  const items = rows.map(({ key, text, cut, rules, path = "", shape = "", requests, hits, seconds, slowestSeconds, endpointSeconds }) => {
    const link = new URLSearchParams({ [rules ? "rules" : "query"]: text, path: (dataset + path).replace("//", "/") });
    const figures = [
      `${number(hits)} from the cache`, `slowest ${duration(slowestSeconds * 1000)}`, `mean ${duration((seconds * 1000) / requests)}`,
      `${duration(endpointSeconds * 1000)} at the endpoint`,
    ];
    return item(
      [
        html("strong", {}, count(requests, "request")),
        remark(figures.join(" · ")),
        console && !cut && html("a", { class: "button", href: `${console}#${link}`, target: "_blank", rel: "noopener" }, asShapes ? "Open an example" : "Open in console"),
        html("button", { type: "button", class: "button", "data-purge": String(new URLSearchParams({ dataset, key })) }, "Purge"),
      ],
      code(legible(asShapes ? shape : withoutPrefixes(text).replaceAll("\r\n", "\n"), maxShown)),
    );
  });
  return orElse(items, "There are none yet.");
}

/** @param {Dataset} dataset */
export const unstored = ({ notStored, ttlSeconds }) => orElse(
  notStored.map(({ detail, advice, count: n }) => item([html("strong", {}, count(n, "answer")), pill("", detail)], remark(asSentence(advice)))),
  ttlSeconds > 0 ? "Every answer that could be stored has been." : "The cache is turned off (--cache-ttl 0).",
);

/**
 * @param {Event[]} list
 * @param {Ago} ago
 * @param {(detail: string) => HTMLElement} show
 * @param {(subject: string) => string} name
 */
const events = (list, ago, show, name = (subject) => asSentence(subject).slice(0, -1)) => list.map(({ subject, detail, count: n, last }) =>
  item([html("strong", {}, legible(name(subject), 300)), remark(`${n > 1 ? `${count(n, "time")}, last ` : ""}${ago(last)}`)], show(detail)));

/** @type {(dataset: Dataset, ago: Ago) => HTMLElement[]} */
export const writes = ({ invalidations, touches, writes }, ago) => [
  html("li", {}, remark(`Through this replica, ${number(invalidations)} emptied the cache, and ${number(touches)} dropped a part of it.`)),
  // A write set is patterns, which start with an IRI or a wildcard.
  ...events(writes, ago, (what) => (/^[a-z]/.test(what) ? remark(asSentence(`dropped ${what}`)) : code(legible(what, maxShown)))),
];

/** @type {(dataset: Dataset, ago: Ago) => HTMLElement[]} */
export const audit = ({ audit: { share, compared, skipped, mismatches, latest } }, ago) => [
  html("li", {}, remark(share > 0
    ? `${count(compared, "hit")} compared with the endpoint's answer, of which ${number(mismatches)} differed. ${number(skipped)} could not be compared.`
    : "The audit is off. With --audit, a share of the hits is compared with the endpoint's answer.")),
  ...events(latest, ago, (query) => code(legible(query, maxShown))),
];

/** @type {(dataset: Dataset, ago: Ago) => HTMLElement[]} */
export const limited = ({ limited }, ago) => orElse(events(limited, ago, (why) => remark(asSentence(why)), String), "No client has been limited.");

/** @param {Dataset} dataset */
export const views = ({ views }) => orElse(
  (views ?? []).map(({ name, file, state, dropped, triples, bytes, ageSeconds }) => item(
    [pill(state === "kept" ? "up" : "", state), html("code", {}, legible(name, 500)), remark(legible(file, 500))],
    bytes > 0 && remark(`${count(triples, "triple")}, ${size(bytes)}, built ${duration(ageSeconds * 1000)} ago.`),
    dropped !== undefined && remark(asSentence(dropped)),
  )),
  "There are none.",
);
