// What is wrong with the text in the editor, or probably not what its writer meant.

import { isMounted } from "./datasets.js";
import { button, byId, fill, html, legible } from "./dom.js";
import { isUpdate, languageOf } from "./syntax.js";

/** @import { Plan } from "./client.js" */
/** @import { Editor, Place } from "./editor.js" */
/** @import { Language, Query } from "./syntax.js" */
/** @typedef {{ severity: "error" | "warning", message: string, place?: Place, remedy?: HTMLElement }} Problem */

const maxProblems = 20;

/**
 * An error's own message stands in the place of the answer, and is not repeated here.
 * @param {Query} query
 * @param {number} status of the reply
 * @param {string} error its text, if it is one
 * @param {Plan} plan
 * @param {(language: Language) => void} switchTo
 * @returns {Problem[]}
 */
export function problemsOf(query, status, error, plan, switchTo) {
  const language = languageOf(query.text);
  if (status >= 400 && !plan.canonical && language !== undefined && language !== query.language) {
    const [name, what] = language === "rules" ? ["Rules", "rules"] : ["SPARQL", "SPARQL"];
    return [{ severity: "error", message: `This looks like ${what}.`, remedy: button(`Switch to ${name}`, () => switchTo(language), "") }];
  }
  /** @type {Problem[]} */
  const problems = (plan.warnings ?? []).map(({ message, line, column = 1 }) => ({
    severity: "warning", message, place: line ? { line, column } : undefined,
  }));
  // An error in a stored view starts with its file's name, and has no place in the editor. Text that the proxy cannot
  // parse gets the endpoint's error, in any wording, so its place comes from the plan.
  const forwarded = status === 400 ? /SPARQL 1\.1: line (\d+), column (\d+):/.exec(plan.reason ?? "") : null;
  const [, line, column] = /^line (\d+), column (\d+):/.exec(error) ?? forwarded ?? [];
  if (line) {
    problems.unshift({ severity: "error", message: "The text cannot be read from here on.", place: { line: Number(line), column: Number(column) } });
  } else if (isUpdate(query) && [400, 404, 405, 415].includes(status)) {
    const cure = isMounted(query.path) ? "Change the path at the top of this page." : "The operator can name it with --upstream-update.";
    problems.push({ severity: "warning", message: `The server may take updates at another URL than queries. ${cure}` });
  }
  return problems.slice(0, maxProblems);
}

/**
 * @param {Editor} editor
 * @param {Problem[]} problems
 */
export function showProblems(editor, problems) {
  editor.mark(problems.flatMap(({ place, severity }) => (place ? [{ ...place, severity }] : [])));
  const notices = problems.map(({ place, severity, message, remedy }) =>
    html("p", { class: `notice ${severity}` },
      place && button(`Line ${place.line}, column ${place.column}`, () => editor.goTo(place), "place"), legible(message, 2000), remedy));
  fill(byId("problems", HTMLElement), ...notices);
  const [first] = problems;
  if (first?.severity === "error" && first.place && document.activeElement?.id === "text") editor.goTo(first.place);
}
