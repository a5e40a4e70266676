// The editor keeps its text, and says once what is wrong with it.

import assert from "node:assert/strict";
import { cells, findings, look, press, runExample, runQuery, screensTest, setting, settled, textOf } from "./browser.js";

/** @import { Page } from "playwright-core" */

const home = setting("CONSOLE");
const prefix = "PREFIX : <http://example.org/>\n";

/**
 * @param {Page} page
 * @param {string} text
 */
const holds = (page, text) => page.waitForFunction((text) => document.querySelector("textarea")?.value === text, text);

screensTest("text is never lost", home, async (page) => {
  await runQuery(page, "ASK {} # run");
  await page.keyboard.type(" and typed");
  const typed = "ASK {} # run and typed";
  await page.goBack();
  await holds(page, "ASK {} # run");
  await page.goForward();
  await holds(page, typed);
  await page.reload();
  await holds(page, typed);
  await page.goto("about:blank");
  await page.goBack();
  await holds(page, typed);

  const long = `ASK {} #${"x".repeat(66_000)}`;
  await runQuery(page, long);
  await page.reload();
  await holds(page, long);

  // An example replaces the text, and an edit after Back ends the entries that lay ahead.
  await page.locator("#text").fill("ASK {} # replaced");
  await runExample(page, "A query");
  await page.goBack();
  await holds(page, "ASK {} # replaced");
  await page.goBack();
  await page.getByLabel("Rules").check();
  await page.locator("#text").fill("?- last .");
  await page.goto(`${home}?anew`);
  await holds(page, "?- last .");
  assert.ok(await page.getByLabel("Rules").isChecked());
  await press(page, "Recent");
  await findings(page);
  await look(page, "recent");
  await page.getByRole("button", { name: "# replaced" }).click();
  await holds(page, "ASK {} # replaced");

  await page.locator("#text").evaluate((/** @type {HTMLTextAreaElement} */ input) => {
    input.hidden = true; // Laying out so much text takes seconds.
    input.value = "# too much\n".repeat(200_000);
    input.dispatchEvent(new Event("input"));
  });
  await page.getByText("This browser cannot store the text").waitFor();
});

screensTest("the wrong language gets a hint", home, async (page) => {
  await runQuery(page, `${prefix}near(?b) :- [:Portugal, :borders, ?b] .\n?- near(?b) .`);
  assert.match(await textOf(page, "#problems"), /This looks like rules/);
  await look(page, "hint");
  await press(page, "Switch to Rules");
  await settled(page);
  assert.deepEqual(await cells(page), [[":Spain"]]);
  await runQuery(page, `${prefix}SELECT ?b { :Spain :capital ?b }`);
  await press(page, "Switch to SPARQL");
  await settled(page);
  assert.deepEqual(await cells(page), [[":Madrid"]]);
}, { expected: /status of 400/ });

screensTest("an update under --read-only is refused", setting("READ_ONLY"), async (page) => {
  page.once("dialog", (dialog) => dialog.accept());
  await runQuery(page, `${prefix}INSERT DATA { :a :b :c }`);
  assert.match(await textOf(page, "#content"), /read-only/);
  assert.match(await textOf(page, ".verdict"), /^Refused/);
  assert.doesNotMatch(await textOf(page, "main"), /Forwarded/);
  await look(page, "refused");
}, { expected: /status of 403/ });
