// Terms, errors and links come from strangers. They must be shown, never run, and never half shown.

import assert from "node:assert/strict";
import { cells, look, pageTest, runQuery, setting, start, textOf } from "./browser.js";

/** @import { Page } from "playwright-core" */

const home = setting("CONSOLE");
const faulty = setting("FAULTY");
const prefix = "PREFIX : <http://example.org/>\n";

const shown = {
  ":script": "<script>window.ran = 1</script>",
  ":image": "<img src=x onerror='window.ran = 1'>",
  ":drawing": "</text><svg onload='window.ran = 1'>",
  ":html": "<b>bold</b>^^rdf:HTML",
  ":scheme": "<javascript:window.ran=1>",
  ":shouted": "<JAVASCRIPT:window.ran=2//http://example.org/>",
  ":data": "<data:text/html,%3Cscript%3Ewindow.ran=1%3C/script%3E>",
  ":escape": String.raw`\u001B[2J\u001B]0;title\u0007`,
  ":reversed": String.raw`safe\u202Eexe.txt`,
  ":lines": String.raw`one\ntwo\u2028three`,
  ":type": "1^^<javascript:window.ran=1>",
  ":web": "<https://example.org/page?a='b'&c>",
  ":self": ":s",
};

/** @param {Page} page */
async function assertNoMarkup(page) {
  assert.equal(await page.locator("main :is(script, img, b, iframe, svg svg, [onload], [onerror])").count(), 0);
}

pageTest("terms in a table", home, async (page) => {
  await runQuery(page, `${prefix}SELECT ?p ?o { :s ?p ?o }`);
  const rows = await cells(page);
  assert.deepEqual(Object.fromEntries(rows), shown);
  const links = [];
  await page.getByRole("grid").press("ArrowRight");
  for (const _ of rows) {
    links.push(...(await page.locator("#content a").evaluateAll((all) => all.map((a) => a.getAttribute("href")))));
    await assertNoMarkup(page);
    await page.keyboard.press("ArrowDown");
  }
  assert.deepEqual(links.sort(), ["http://example.org/s", "https://example.org/page?a='b'&c"]);
});

pageTest("terms in a graph", home, async (page) => {
  await runQuery(page, `${prefix}CONSTRUCT WHERE { ?s ?p ?o }`);
  assert.equal(await page.locator(".vertex").count(), Object.keys(shown).length);
  assert.ok((await page.locator(".vertex text").allTextContents()).includes(shown[":reversed"]));
  await assertNoMarkup(page);
  await page.getByLabel("Table", { exact: true }).check();
  assert.deepEqual(Object.fromEntries((await cells(page)).map((row) => row.slice(1))), shown);
});

pageTest("odd names and a huge literal", home, async (page) => {
  await runQuery(page, `SELECT ?constructor ?__proto__ { BIND ("${"<b>".repeat(10_000)}" AS ?__proto__) }`);
  assert.deepEqual(await cells(page), [["", `${"<b>".repeat(10_000).slice(0, 200)}…`]]);
  await page.getByRole("gridcell").last().click();
  assert.equal((await textOf(page, ".detail p")).length, 30_002);
  await look(page, "huge literal");
  await assertNoMarkup(page);
});

const markup = "<img src=x onerror='window.ran = 1'>";

pageTest("a query in a link", `${home}#query=${encodeURIComponent(`</textarea>${markup}`)}`, async (page) => {
  await page.locator(".copy", { hasText: markup }).waitFor();
  await page.getByRole("button", { name: "Run" }).click();
  await page.locator("mark.error").waitFor();
  assert.ok((await textOf(page, "#content")).includes(markup));
  await assertNoMarkup(page);
}, { expected: /status of 400/ });

pageTest("the policy would stop a slip", home, async (page) => {
  await assert.rejects(page.evaluate((markup) => (document.body.innerHTML = markup), markup), /TrustedHTML/);
}, { expected: /TrustedHTML/ });

pageTest("an endpoint that misbehaves", faulty, async (page) => {
  for (const fault of ["error", "page"]) {
    await runQuery(page, `SELECT ?s { ?s ?p ?o } # ${fault}`);
    assert.ok((await textOf(page, "#content")).includes(markup), fault);
    await assertNoMarkup(page);
  }
  await runQuery(page, "SELECT ?s { ?s ?p 1 } # capped");
  assert.match(await textOf(page, "#content"), /ends at the endpoint's row cap of 1,/);

  await runQuery(page, "SELECT ?s { ?s ?p 2 } # cut");
  assert.match(await textOf(page, "#content"), /broke off/);
  assert.equal(await page.getByRole("grid").count(), 0);

  await start(page, "SELECT ?s { ?s ?p 3 } # slow");
  await page.getByRole("button", { name: "Stop" }).waitFor();
  await page.keyboard.press("Escape");
  assert.equal(await textOf(page, "#summary"), "Stopped");
}, { expected: /Failed to load resource/ });
