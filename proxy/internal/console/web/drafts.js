// Keeps what is typed. Each entry of the tab's history names a draft in the browser's storage, which is saved at each key.
// A draft that has been run or left is never changed again: the next edit starts a new one, so Back returns to it, and no
// two tabs write to the same.

import { byId } from "./dom.js";

/** @import { Query } from "./syntax.js" */
/** @typedef {Query & { time: number }} Draft */

const prefix = "sparqlgate draft ";
const maxDrafts = 100;
/** Browsers store about five million characters for a site. A larger text does not get to push out all the others. */
const maxStored = 2_000_000;
/** Longer addresses are cut or refused by some browsers, and by most that carry a link. */
const maxLink = 64_000;

const warning = byId("unsaved", HTMLElement);

/**
 * The drafts that the storage has refused, by key.
 * @type {Map<string, Draft>}
 */
const unsaved = new Map();
/** Whether edits go to the draft of the current entry. */
let editing = false;

/** @returns {string[]} the keys in the storage, the latest first */
function keys() {
  try {
    return Object.keys(localStorage).filter((key) => key.startsWith(prefix)).sort().reverse();
  } catch {
    return []; // The user has turned storage off.
  }
}

const newKey = () => `${prefix}${Date.now()} ${Math.random().toString(36).slice(2)}`;

/**
 * @param {string} key
 * @returns {Draft | undefined}
 */
function get(key) {
  try {
    return unsaved.get(key) ?? JSON.parse(localStorage.getItem(key) ?? "");
  } catch {
    return undefined;
  }
}

/**
 * Stores a draft, and makes room by dropping the oldest.
 * @param {string} key
 * @param {Query} query
 */
function put(key, query) {
  const draft = { ...query, time: Date.now() };
  const others = keys().filter((other) => other !== key);
  unsaved.set(key, draft);
  for (const old of others.splice(maxDrafts - 1)) localStorage.removeItem(old);
  while (unsaved.has(key) && query.text.length <= maxStored) {
    try {
      localStorage.setItem(key, JSON.stringify(draft));
      unsaved.delete(key);
    } catch {
      if (others.length === 0) break;
      localStorage.removeItem(others.pop() ?? "");
    }
  }
  warning.hidden = !unsaved.has(key);
}

/**
 * Saves the editor's state.
 * @param {Query} query
 */
export function edit(query) {
  if (!editing) history.pushState(newKey(), "", location.pathname + location.search);
  editing = true;
  put(history.state, query);
}

/** Ends the current draft, before the editor gets another text. */
export function close() {
  editing = false;
}

/**
 * Ends the current draft, and puts it in the address, after the #, which browsers send to no server.
 * @param {Query} query
 * @returns {boolean} whether it fitted
 */
export function publish(query) {
  const { language, text, path } = query;
  const saved = get(history.state);
  if (saved?.text !== text || saved.language !== language || saved.path !== path) edit(query);
  close();
  const hash = `#${new URLSearchParams({ [language === "rules" ? "rules" : "query"]: text, path })}`;
  if (hash.length <= maxLink) history.replaceState(history.state, "", hash);
  return hash.length <= maxLink;
}

/**
 * Returns the text of the current entry, or else that of its link, or else the latest draft.
 * @returns {Partial<Query> | undefined}
 */
export function recall() {
  close();
  warning.hidden = !unsaved.has(history.state);
  const link = new URLSearchParams(location.hash.slice(1));
  const text = link.get("rules") ?? link.get("query");
  const language = link.has("rules") ? "rules" : "sparql";
  return get(history.state) ?? (text === null ? recent()[0] : { language, text, path: link.get("path") ?? undefined });
}

/**
 * Ties an entry that has no draft to the text that it is showing.
 * @param {Query} query
 */
export function adopt(query) {
  if (get(history.state)) return;
  const same = keys().find((key) => JSON.stringify({ ...get(key), time: undefined }) === JSON.stringify(query));
  history.replaceState(same ?? newKey(), "");
  if (!same) put(history.state, query);
}

/** @returns {Draft[]} the latest first */
export const recent = () => [...new Set([...keys(), ...unsaved.keys()])].flatMap((key) => get(key) ?? []).sort((a, b) => b.time - a.time);

export function forget() {
  for (const key of keys()) localStorage.removeItem(key);
  unsaved.clear();
}

addEventListener("beforeunload", (event) => {
  if (!warning.hidden) event.preventDefault();
});
