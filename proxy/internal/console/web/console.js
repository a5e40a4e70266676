// The console: it ties the editor, the examples and the drafts to the running of a query.

import { showAnswer, showFailure, showNothing } from "./answer.js";
import { explain, read, send } from "./client.js";
import * as datasets from "./datasets.js";
import { button, byId, duration, fill, html, messageOf } from "./dom.js";
import * as drafts from "./drafts.js";
import { Editor } from "./editor.js";
import { describe, surveys } from "./explore.js";
import { showCosts, showDerivations } from "./inquiry.js";
import { closeInspector, inspect } from "./inspector.js";
import { problemsOf, showProblems } from "./problems.js";
import { clearReport, showReport } from "./report.js";
import { isUpdate, withoutPrefixes } from "./syntax.js";
import { oneLine, prefixesFor } from "./terms.js";

/** @import { Query } from "./syntax.js" */
/** @typedef {Omit<Query, "path"> & { title: string, about: string }} Example */

const input = byId("text", HTMLTextAreaElement);
const editor = new Editor(input);
const rules = byId("rules", HTMLInputElement);
const stop = byId("stop", HTMLButtonElement);
const about = byId("about", HTMLElement);
const progress = byId("progress", HTMLElement);

/** @type {Map<HTMLButtonElement, Example>} */
const examples = new Map();
/** @type {{ controller: AbortController, writes: boolean } | undefined} */
let running;

/** @returns {Query} */
const current = () => ({ language: rules.checked ? "rules" : "sparql", text: editor.text, path: datasets.path() });

/** @param {Partial<Query>} query */
function load({ language = "sparql", text = "", path }) {
  running?.controller.abort();
  byId(language, HTMLInputElement).checked = true;
  editor.text = text;
  if (path !== undefined) datasets.choose(path);
  fill(about);
  changed();
  clearReport();
  showNothing("Answer", "Run the query to see its answer here.");
}

/**
 * Replaces the editor's text, which stays in the history, and runs the new one.
 * @param {Partial<Query>} query
 */
function open(query) {
  drafts.close();
  load(query);
  void run();
}

function changed() {
  showProblems(editor, []);
  fill(progress);
  const shown = [...examples.values()].find(({ text }) => text === editor.text);
  for (const [button, example] of examples) button.ariaCurrent = String(example === shown);
  if (shown) fill(about, shown.about);
  about.classList.toggle("past", !shown);
}

function edited() {
  drafts.edit(current());
  changed();
}

/** Loads what the address stands for. A link is never run unasked: it is a stranger's, and would go with the reader's credentials. */
function follow() {
  const [first] = examples.values();
  load(drafts.recall() ?? first ?? {});
  drafts.adopt(current());
}

async function share() {
  if (!drafts.publish(current())) return fill(progress, "The query is too long for a link.");
  try {
    await navigator.clipboard.writeText(location.href);
    return fill(progress, "Link copied.");
  } catch {
    // Browsers keep the clipboard from pages that are not on HTTPS or loopback.
    return fill(progress, "Copy the link from the address bar.");
  }
}

function showRecent() {
  const texts = new Set([...examples.values()].map(({ text }) => text));
  const items = drafts.recent().filter(({ text }) => text.trim() !== "" && !texts.has(text) && texts.add(text)).map((draft) => {
    const gist = withoutPrefixes(draft.text.slice(0, 10_000)).replace(/\s+/g, " ");
    const choose = () => {
      drafts.close();
      load(draft);
      drafts.publish(current());
      closeInspector();
    };
    return html("li", {}, button([html("code", {}, oneLine(gist, 120)), html("small", {}, new Date(draft.time).toLocaleString())], choose, ""));
  });
  const forget = () => {
    drafts.forget();
    showRecent();
  };
  void inspect("Recent texts", async () => items.length === 0
    ? [html("p", { class: "empty" }, "What you type is kept here, in this browser only.")]
    : [html("ul", { class: "recent" }, ...items), html("div", { class: "bar" }, button("Forget them all", forget))]);
}

async function run() {
  const query = current();
  const writes = isUpdate(query);
  if (query.text.trim() === "") return input.focus();
  if (writes && !confirm(`Run this update? It changes the data at ${datasets.address(query.path)}, and cannot be undone.`)) return;
  running?.controller.abort();
  const { signal } = (running = { controller: new AbortController(), writes }).controller;
  drafts.publish(query);
  fill(about);
  changed();
  closeInspector();
  document.body.ariaBusy = "true";
  const start = performance.now();
  const clock = setInterval(() => {
    stop.hidden = false;
    fill(byId("clock", HTMLElement), duration(performance.now() - start));
  }, 200);
  try {
    await answer(query, signal);
  } catch (error) {
    if (signal.aborted) return;
    clearReport();
    showFailure("No answer", messageOf(error) + (writes ? " The update may have run all the same." : ""));
  } finally {
    clearInterval(clock);
    if (running.controller.signal === signal) {
      if (document.activeElement === stop) input.focus();
      stop.hidden = true;
      document.body.ariaBusy = "false";
    }
  }
}

/**
 * @param {Query} query
 * @param {AbortSignal} signal
 */
async function answer(query, signal) {
  const reply = await send(query, signal);
  const content = reply.ok ? await read(query, reply) : await reply.body.text();
  signal.throwIfAborted();
  const prefixes = prefixesFor(query.text);
  const inquire = { costs: () => showCosts(query), why: showDerivations.bind(undefined, query) };
  if (typeof content === "string") showFailure(`Error ${reply.status}`, content || "The reply has no text.");
  else showAnswer(content, reply, { prefixes, describe: (iri) => describe(iri, query.path, prefixes, open), why: inquire.why });
  showReport(query, reply, {}, inquire);

  // The plan is asked for afterwards, so that it adds nothing to the time that is shown.
  const plan = await explain(query, signal).catch((error) => ({ reason: messageOf(error) }));
  signal.throwIfAborted();
  showReport(query, reply, plan, inquire);
  if (editor.text !== query.text) return;
  showProblems(editor, problemsOf(query, reply.status, typeof content === "string" ? content : "", plan, (language) => open({ ...query, language })));
}

function cancel() {
  if (stop.hidden) return closeInspector();
  running?.controller.abort();
  clearReport();
  showNothing("Stopped", running?.writes ? "You stopped waiting. The endpoint may still run the update." : "You stopped the query.");
}

async function listExamples() {
  /** @type {Example[]} */
  const list = await (await fetch("console/examples.json")).json();
  for (const example of list) examples.set(button(example.title, () => open(example), "chip"), example);
  fill(byId("examples", HTMLElement), ...examples.keys());
}

input.addEventListener("input", edited);
byId("language", HTMLElement).addEventListener("change", edited);
stop.addEventListener("click", cancel);
byId("run", HTMLButtonElement).addEventListener("click", run);
byId("share", HTMLButtonElement).addEventListener("click", share);
byId("recent", HTMLButtonElement).addEventListener("click", showRecent);
byId("explore", HTMLElement).append(...Object.entries(surveys()).map(([title, text]) => button(title, () => open({ text }), "chip")));
addEventListener("keydown", (event) => {
  if (event.key === "Escape") cancel();
  if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  void run();
});
if (/Mac|iPhone|iPad/.test(navigator.userAgent)) fill(byId("keys", HTMLElement), "⌘ Enter");
await Promise.all([
  listExamples(),
  datasets.list(() => {
    load({ ...current(), path: undefined }); // The answer on the page is another dataset's.
    closeInspector();
    edited();
  }),
]);
addEventListener("popstate", follow);
if (editor.text === "") follow();
