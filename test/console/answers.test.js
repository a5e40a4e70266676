// What can be done with an answer.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { cells, findings, look, press, runExample, runQuery, screensTest, setting, settled, textOf } from "./browser.js";

/** @import { Page } from "playwright-core" */

const home = setting("CONSOLE");
const prefix = "PREFIX : <http://example.org/>\nPREFIX xsd: <http://www.w3.org/2001/XMLSchema#>\n";

/**
 * @param {Page} page
 * @param {string} format
 */
async function download(page, format) {
  const [file] = await Promise.all([page.waitForEvent("download"), press(page, format)]);
  return readFile(await file.path(), "utf8");
}

/** @param {Page} page */
const clipboard = async (page) => (await page.evaluate(() => navigator.clipboard.readText())).replaceAll("\r\n", "\n");

screensTest("an answer goes to a spreadsheet", home, async (page) => {
  await runExample(page, "100,000 rows");
  for (const format of ["CSV", "TSV"]) assert.equal((await download(page, format)).trimEnd().split("\r\n").length, 100_001);

  await runQuery(page, String.raw`${prefix}SELECT * { VALUES (?a ?b) {
    ("=1+1" -5) (" @SUM(A1)" "-5") ("a,\"b\"\tç\n" :x) ("=cmd"^^xsd:integer UNDEF) } }`);
  assert.equal(await download(page, "CSV"), `\uFEFFa,b\r\n'=1+1,-5\r\n' @SUM(A1),'-5\r\n"a,""b""\tç\n",http://example.org/x\r\n'=cmd,\r\n`);
  await page.locator("#cell-0-0").click();
  await page.locator("#cell-1-1").click({ modifiers: ["Shift"] });
  await look(page, "selection");
  await page.keyboard.press("Control+c");
  assert.equal(await clipboard(page), "'=1+1\t-5\n' @SUM(A1)\t'-5");
  await page.keyboard.press("Control+a");
  await press(page, "Copy");
  assert.equal(`\uFEFF${await clipboard(page)}\n`, (await download(page, "TSV")).replaceAll("\r\n", "\n"));
}, { permissions: ["clipboard-read", "clipboard-write"] });

screensTest("columns are sorted by value", home, async (page) => {
  const sorted = {
    dateTime: [
      "-0044-03-15T12:00:00Z", "0800-12-25T00:00:00Z", "2020-01-01T12:00:00+09:00", "2020-01-01T06:00:00Z", "2020-01-01T06:00:00.0001Z",
      "2020-01-01T06:00:00.02Z", "2019-12-31T23:00:00-08:00", "12020-01-01T00:00:00Z",
    ],
    integer: ["-9007199254740993", "-9007199254740992", "9", "9007199254740992", "9007199254740993", "100000000000000000000"],
    decimal: ["0.1", "0.10000000000000000001", "0.10000000000000000002", "1.5"],
  };
  for (const [type, values] of Object.entries(sorted)) {
    await runQuery(page, `${prefix}SELECT * { VALUES ?v { ${values.toReversed().map((value) => `"${value}"^^xsd:${type}`).join(" ")} } }`);
    await page.locator("#cell-0-0").click();
    assert.ok((await textOf(page, ".detail")).includes(values[values.length - 1]));
    await press(page, "v");
    assert.deepEqual((await cells(page)).map(([text]) => text?.replace(/\^\^.*/, "")), values);
    assert.match(await textOf(page, ".detail"), /^Select cells/);
  }
});

/**
 * Returns what cannot be read in the drawing: texts that are small or overlap, and lines and arrows that lie under a box.
 * @param {Page} page
 */
const flaws = (page) => page.locator(".drawing svg").evaluate((picture) => {
  const boxes = [...picture.querySelectorAll(".vertex rect, .edge text")].map((element) => ({ element, box: element.getBoundingClientRect() }));
  /** @type {(box: DOMRect, x: number, y: number) => boolean} */
  const within = (box, x, y) => x > box.left + 1 && x < box.right - 1 && y > box.top + 1 && y < box.bottom - 1;
  const found = boxes.flatMap((a, i) => boxes.slice(i + 1)
    .filter(({ box }) => a.box.left < box.right && box.left < a.box.right && a.box.top + 1 < box.bottom && box.top + 1 < a.box.bottom)
    .map(() => `${a.element.parentElement?.textContent} is overlapped`));
  for (const text of picture.querySelectorAll("text")) {
    const [box, frame] = [text.getBoundingClientRect(), text.previousElementSibling?.getBoundingClientRect()];
    if (box.height < 12 || (text.closest(".vertex") && box.width > (frame?.width ?? 0))) found.push(`${text.textContent} does not fit`);
  }
  for (const path of /** @type {NodeListOf<SVGPathElement>} */ (picture.querySelectorAll(".edge path"))) {
    for (let at = path.getTotalLength(); at > 0; at -= 6) {
      const { x, y } = path.getPointAtLength(at).matrixTransform(path.getScreenCTM() ?? undefined);
      if (boxes.some(({ box }) => within(box, x, y))) found.push(`the line of ${path.parentElement?.textContent} is hidden`);
    }
  }
  if (innerWidth > 900 && picture.clientWidth > (picture.parentElement?.clientWidth ?? 0)) found.push("it is wider than the screen");
  return [...new Set(found)];
});

screensTest("drawings can be read", home, async (page) => {
  const graphs = {
    rivers: "?s ?p ?o } WHERE { VALUES ?p { :onRiver :flowsInto } ?s ?p ?o . ?o :flowsInto* :NorthSea",
    star: ":Austria ?p ?o . ?o ?q :Austria } WHERE { { :Austria ?p ?o } UNION { ?o ?q :Austria }",
    cycles: "?a :borders ?b } WHERE { :Austria :borders? ?a, ?b . ?a :borders ?b",
    parts: "?s :capital ?o . ?o :is ?o } WHERE { { SELECT * { ?s :capital ?o } ORDER BY ?s LIMIT 12 }",
    long: ':a :hasAVeryLongPropertyName <http://example.com/a/long/path/to/something>, "日本語のテキスト" ; :p :b ; :q :b . :b :r :a } WHERE {',
  };
  for (const [name, graph] of Object.entries(graphs)) {
    await runQuery(page, `${prefix}CONSTRUCT { ${graph} }`);
    await look(page, `drawing-${name}`);
    assert.deepEqual(await flaws(page), [], name);
  }
  await runQuery(page, "CONSTRUCT WHERE { ?s ?p ?o }");
  assert.match(await textOf(page, "#content"), /^The graph is too large to draw/);
  assert.equal((await download(page, "N-Triples")).trimEnd().split("\n").length, 360);
});

screensTest("the report gives reasons", home, async (page, screen) => {
  await runQuery(page, `SELECT ?a { BIND ("${screen}" AS ?a) }`);
  await runQuery(page, `SELECT ?b { BIND ("${screen}" AS ?b) }`);
  await page.reload();
  await page.getByText("Run the query to see").waitFor();
  await page.locator("#run").click();
  await settled(page);
  assert.match(await textOf(page, ".verdict"), /^Hit[^]*another spelling\. The miss took/);

  // Its header has been sent before its size is known.
  await runQuery(page, `SELECT * { ?s ?p ?o . ?a ?b ?c BIND ("${screen}" AS ?screen) } LIMIT 8000`);
  assert.match(await textOf(page, ".verdict"), /^Miss[^]*too large to store/);

  await runQuery(page, `${prefix}WITH RECURSIVE :n AS { CONSTRUCT { :n :is ?j } WHERE {
    { BIND (1 AS ?j) } UNION { GRAPH :n { :n :is ?i } BIND (?i + 1 AS ?j) } } } MAXRECURSION 3 SELECT * { GRAPH :n { :n :is ?i } }`);
  assert.match(await textOf(page, "#content"), /^MAXRECURSION stopped/);
});

screensTest("strata, costs and derivations", home, async (page) => {
  await page.getByLabel("Rules").check();
  await runQuery(page, `${prefix}
below(?a, ?b) :- [?a, :flowsInto, ?b] .
below(?a, ?c) :- below(?a, ?b), [?b, :flowsInto, ?c] .
größer(?b) :- [:Portugal, :borders, ?b] .
größer(?c) :- größer(?b), [?b, :borders, ?c], NOT below(?c, ?c) .
?- größer(?country) ORDER BY ?country .`);
  assert.match(await textOf(page, ".legend"), /^Rounds? 1[^]*below[^]*Rounds \d+ to \d+: größer/);
  await press(page, "Cost of each rule");
  assert.match(await findings(page), /Line 7: größer\(\?c\) :-.*\t[\d.]+ ms\t\d+\t\d+/);
  await look(page, "costs");
  await press(page, "Close");

  await page.getByRole("grid").press("End");
  const last = (await cells(page)).at(-1)?.[0];
  await press(page, "Why this row?");
  const tree = await findings(page);
  assert.ok(tree.startsWith(`größer(${last})`), tree);
  assert.match(await textOf(page, ".tree ul ul li:not(:has(details)) >> nth=0"), /\[:Portugal, :borders, :Spain\]\s+in the data/);
  await look(page, "derivation");
});
