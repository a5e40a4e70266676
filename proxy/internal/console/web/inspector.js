// The panel that lies over the page, for a closer look that leaves the query and its answer alone.

import { byId, fill, html, legible, messageOf } from "./dom.js";

/** @import { Child } from "./dom.js" */

const panel = byId("inspector", HTMLElement);
const findings = byId("findings", HTMLElement);

let asking = new AbortController();

/**
 * Shows what find comes up with, or its error.
 * @param {string} title
 * @param {(signal: AbortSignal) => Promise<Child[]>} find
 */
export async function inspect(title, find) {
  asking.abort();
  const { signal } = (asking = new AbortController());
  fill(byId("inspected", HTMLElement), legible(title, 200));
  fill(findings, html("p", { class: "empty" }, "Asking…"));
  panel.hidden = false;
  panel.ariaBusy = "true";
  const found = await find(signal).catch((error) => [html("pre", { class: "text failure" }, legible(messageOf(error), 5000))]);
  if (signal.aborted) return;
  fill(findings, ...found);
  panel.ariaBusy = "false";
}

export function closeInspector() {
  asking.abort();
  panel.hidden = true;
}

byId("close", HTMLButtonElement).addEventListener("click", closeInspector);
