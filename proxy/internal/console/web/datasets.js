// The choice of where queries go.

import { byId, fill, html } from "./dom.js";

/** @typedef {{ dataset: string, path: string, mounted?: boolean }} Endpoint */

/** The proxy's root, which may lie below the prefix of another proxy. */
const root = new URL(location.pathname.endsWith("/_sparqlgate/") ? ".." : ".", location.href);

const menu = byId("dataset", HTMLSelectElement);
const field = byId("path", HTMLInputElement);

/** @type {Endpoint[]} */
let endpoints = [];

/**
 * Returns the URL of one of the proxy's paths.
 * @param {string} path
 */
export const address = (path) => new URL(`.${path}`, root).href;

export const path = () => field.value.replace(/^\/*/, "/");

/**
 * Finds the dataset with the longest prefix.
 * @param {string} path
 */
function owner(path) {
  const within = endpoints.filter(({ dataset, mounted }) => path === dataset || (mounted && path.startsWith(dataset.replace(/\/?$/, "/"))));
  return within.sort((a, b) => b.dataset.length - a.dataset.length)[0];
}

/** @param {string} path */
export const isMounted = (path) => owner(path)?.mounted === true;

/**
 * Chooses a path. One that no dataset has stays in view, so that a query never goes to other data than it was meant for.
 * @param {string} chosen
 */
export function choose(chosen) {
  field.value = chosen;
  show();
}

function show() {
  const endpoint = owner(path());
  menu.value = endpoint?.dataset ?? "";
  menu.labels[0].hidden = endpoints.length < 2 && endpoint !== undefined;
  // Under a mount, the path for queries is a guess.
  if (field.labels && document.activeElement !== field) field.labels[0].hidden = endpoint !== undefined && !endpoint.mounted;
  fill(byId("endpoint", HTMLElement), address(path()));
}

/**
 * Fetches the datasets, and chooses the first.
 * @param {() => void} changed is called when the user has chosen
 */
export async function list(changed) {
  endpoints = await (await fetch("console/endpoints.json")).json();
  fill(menu, ...endpoints.map(({ dataset }) => html("option", {}, dataset)));
  choose(endpoints[0].path);
  menu.addEventListener("change", () => {
    choose(endpoints[menu.selectedIndex].path);
    changed();
  });
  field.addEventListener("input", () => {
    show();
    changed();
  });
}
