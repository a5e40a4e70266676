// The console of `sparqlgate demo`, as a newcomer uses it.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { cells, look, pageTest, runExample, runQuery, setting, settled, textOf } from "./browser.js";

/** @import { Page } from "playwright-core" */

const home = setting("CONSOLE");
const prefix = "PREFIX : <http://example.org/>\n";

/** @param {Page} page */
const column = async (page, i = 0) => (await cells(page)).map((row) => row[i]);

/**
 * What each example must show, in the order of the buttons.
 * @type {Record<string, (page: Page) => Promise<void>>}
 */
const examples = {
  async "A query"(page) {
    assert.equal(await textOf(page, "#summary"), "8 rows");
    assert.ok((await cells(page)).some((row) => row.join(" ") === ":Italy :Rome :Tiber :TyrrhenianSea"));
    assert.match(await textOf(page, ".verdict"), /^Miss\s+[\d.,]+ m?s/);
    assert.match(await textOf(page, "#report"), /Forwarded[^]*Canonical form[^]*SELECT/);
  },
  async Respelled(page) {
    assert.match(await textOf(page, ".verdict"), /^Hit[^]*another spelling/);
    assert.deepEqual(await page.getByRole("columnheader").allInnerTexts(), ["#", "seat", "state", "stream", "mouth"]);
    assert.ok((await cells(page)).some((row) => row.join(" ") === "geo:Rome geo:Italy geo:Tiber geo:TyrrhenianSea"));
  },
  async "Nested view"(page) {
    assert.deepEqual((await cells(page)).slice(0, 2), [[":Germany", "4"], [":Austria", "3"]]);
    const unfolded = await textOf(page, "details:has-text('Unfolded SPARQL') pre");
    assert.match(unfolded, /SELECT/);
    assert.doesNotMatch(unfolded, /CONSTRUCT/);
  },
  async Recursion(page) {
    const countries = await column(page);
    assert.equal(countries.length, 12);
    // Lithuania has the euro too, but Poland lies between.
    assert.ok(countries.includes(":Croatia") && !countries.includes(":Lithuania"));
    const form = { query: await page.locator("#text").inputValue() };
    const again = await page.request.post(`${home}sparql`, { form, headers: { Accept: "application/sparql-results+json" } });
    assert.match(again.headers()["cache-status"], /; hit/);
    for (const kind of ["triples", "requests"]) {
      const sent = [...again.headers()["sparqlgate-rounds"].matchAll(new RegExp(`${kind}=(\\d+)`, "g"))].map((match) => Number(match[1]));
      assert.deepEqual((await page.locator(`figure.${kind} .stack`).allInnerTexts()).map(Number), sent);
      const heights = await page.locator(`figure.${kind} .part`).evaluateAll((parts) => parts.map((part) => part.clientHeight));
      const scale = Math.max(...heights) / Math.max(...sent);
      assert.ok(sent.length > 4 && heights.every((height, i) => Math.abs(height - sent[i] * scale) <= 1), `${heights} for ${sent}`);
    }
  },
  async Rules(page) {
    assert.ok(await page.getByLabel("Rules").isChecked());
    assert.equal(await textOf(page, "#summary"), "17 rows");
    assert.ok((await cells(page)).some((row) => row.join(" ") === ":Prague :NorthSea"));
    assert.match(await textOf(page, "details:has-text('As SPARQL') pre"), /WITH RECURSIVE/);
  },
  async "A graph"(page) {
    assert.equal(await textOf(page, "#summary"), "18 triples");
    assert.deepEqual([await page.locator(".edge").count(), await page.locator(".vertex").count()], [18, 19]);
    await page.getByLabel("Table", { exact: true }).check();
    assert.ok((await cells(page)).some((row) => row.join(" ") === ":Spree :flowsInto :Havel"));
  },
  async "100,000 rows"(page) {
    assert.equal(await textOf(page, "#summary"), "100,000 rows");
    await page.getByRole("grid").press("End");
    // Both are measured at once, since scrolling replaces the rows.
    const [row, grid] = await page.getByRole("grid").evaluate((grid) => {
      const last = [...grid.querySelectorAll("[role=rowheader]")].find((header) => header.textContent === "100,000");
      return [last, grid].map((element) => element?.getBoundingClientRect().toJSON());
    });
    assert.ok(row && grid && row.y > grid.y && row.y + row.height <= grid.y + grid.height + 1, "the last row is in view");
    assert.ok((await cells(page)).length < 60, "only the rows in view are drawn");
  },
};

pageTest("every example", home, async (page) => {
  await page.locator("#examples button").first().waitFor();
  assert.deepEqual(await page.locator("#examples button").allInnerTexts(), Object.keys(examples));
  for (const [title, check] of Object.entries(examples)) {
    await runExample(page, title);
    await look(page, title);
    await check(page);
    assert.match(await textOf(page, "#problems"), title === "100,000 rows" ? /cross product/ : /^$/, title);
  }
});

pageTest("narrow and dark", home, async (page) => {
  for (const title of ["A query", "Recursion", "A graph"]) {
    await runExample(page, title);
    await look(page, title);
    assert.match(await textOf(page, "#badge"), /Hit|Miss/);
    assert.ok(await page.locator(".line").evaluateAll((lines) => lines.every((line) => line.clientHeight === lines[0].clientHeight)), "no line wraps");
    // Were the coloured copy to wrap otherwise than the textarea, the caret would be off its letters.
    assert.ok(await page.locator("#text").evaluate((text) => text.scrollHeight === text.previousElementSibling?.clientHeight && text.scrollWidth === text.clientWidth));
  }
  assert.equal(await page.evaluate(() => getComputedStyle(document.body).backgroundColor), "rgb(16, 21, 22)");
}, { viewport: { width: 360, height: 740 }, colorScheme: "dark" });

pageTest("errors and warnings are shown at their place", home, async (page) => {
  const text = `${prefix}SELECT * {\n  ?s :name "🙂" ; ] }`;
  await runQuery(page, text);
  assert.equal(await textOf(page, "#summary"), "Error 400");
  assert.match(await textOf(page, "#problems"), /^Line 3, column 18/);
  assert.equal(await textOf(page, "mark.error"), "]");
  assert.equal(await page.locator("#text").evaluate((/** @type {HTMLTextAreaElement} */ text) => text.selectionStart), text.indexOf("]"));
  await page.keyboard.press("Delete");
  assert.equal(await page.locator("mark").count(), 0);

  await runQuery(page, `${prefix}SELECT ?nmae { ?s :name ?name }`);
  assert.match(await textOf(page, "#problems .warning"), /nmae/);
  assert.equal(await page.locator(".line.warning").count(), 1);

  await page.getByLabel("Rules").check();
  await runQuery(page, `${prefix}near(?a) :- [?a, :borders ?b] .`);
  assert.equal(await textOf(page, "mark.error"), "?b");
}, { expected: /status of 400/ });

pageTest("a link brings back the query, and does not run it", home, async (page) => {
  const text = `${prefix}# 100% of a+b & "ü"\n?- [?river, :flowsInto, :Rhine] .`;
  await page.getByLabel("Rules").check();
  await runQuery(page, text);
  await page.getByRole("button", { name: "Copy link" }).click();
  await page.getByText("Link copied").waitFor();
  const link = await page.evaluate(() => navigator.clipboard.readText());

  await runExample(page, "A query");
  await page.goBack();
  await page.getByText("Run the query to see").waitFor();
  assert.equal(await page.locator("#text").inputValue(), text);

  await page.goto("about:blank");
  await page.goto(link);
  await page.getByText("Run the query to see").waitFor();
  assert.equal(await page.locator("#text").inputValue(), text);
  assert.equal(await page.locator("body").getAttribute("aria-busy"), null);
  await page.keyboard.press("Control+Enter");
  await settled(page);
  assert.deepEqual((await column(page)).sort(), [":Aare", ":Moselle"]);
}, { permissions: ["clipboard-read", "clipboard-write"] });

pageTest("the keyboard reaches everything", home, async (page) => {
  await runQuery(page, `${prefix}SELECT ?area ?c { VALUES ?c { :Spain :Luxembourg :Austria } ?c :area ?area }`);
  const stops = [];
  for (let i = 0; i < 9; i++) {
    await page.keyboard.press("Tab");
    stops.push(await page.evaluate(() => document.activeElement?.id || document.activeElement?.role || document.activeElement?.textContent));
  }
  assert.deepEqual(stops, ["run", "sparql", "recent", "share", "CSV", "TSV", "JSON", "grid", "area"]);
  await page.keyboard.press("Enter");
  assert.deepEqual(await column(page), ["2600", "84000", "506000"]);
  for (const key of ["Enter", "Shift+Tab", "ArrowDown", "ArrowRight"]) await page.keyboard.press(key);
  assert.equal(await textOf(page, ".detail p"), "<http://example.org/Spain>");

  const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("JSON").press("Enter")]);
  assert.equal(JSON.parse(await readFile(await download.path(), "utf8")).results.bindings.length, 3);
});

pageTest("other kinds of answer", home, async (page) => {
  await runQuery(page, "ASK { FILTER (RAND() > 1) }");
  assert.equal(await textOf(page, "#content"), "false");
  assert.match(await textOf(page, ".verdict"), /^Bypass[^]*RAND/);
  await runQuery(page, "SELECT * { ?s ?s ?s }");
  assert.equal(await textOf(page, "#summary"), "0 rows");
  await runQuery(page, `${prefix}WITH RECURSIVE :n AS { CONSTRUCT { :n :is ?j } WHERE {
    { BIND (1 AS ?j) } UNION { GRAPH :n { :n :is ?i } FILTER (?i < 200) BIND (?i + 1 AS ?j) } } } ASK { GRAPH :n { :n :is 200 } }`);
  assert.match(await textOf(page, "figure.triples"), /201 in all/);
  assert.ok((await page.locator("figure.triples li[title^='Rounds']").count()) > 0);
  await runQuery(page, `SELECT (1 AS ?one) {} #${"long ".repeat(20_000)}`);
  assert.deepEqual(await cells(page), [["1"]]);
  await page.getByRole("button", { name: "Copy link" }).click();
  assert.match(await textOf(page, "#progress"), /too long/);
});
