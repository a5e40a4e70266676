// The console in front of real engines that are mounted side by side: Oxigraph at /books, and Virtuoso, with a row cap of
// 20, at /capped. /formats leads to Oxigraph through a gateway that asks for the format in the query's closing comment.

import assert from "node:assert/strict";
import { cells, findings, look, press, runQuery, screensTest, setting, settled, textOf } from "./browser.js";

const home = setting("CONSOLE");
const prefix = "PREFIX : <http://example.org/>\n";

screensTest("an update runs after asking", home, async (page, screen) => {
  const [ask, update] = [`${prefix}ASK { GRAPH :g { :${screen} :p 1 } }`, `${prefix}# SELECT\nINSERT DATA { GRAPH :g { :${screen} :p 1 } }`];
  for (const accepted of [false, true]) {
    page.once("dialog", (dialog) => (accepted ? dialog.accept() : dialog.dismiss()));
    await page.locator("#examples button").first().waitFor();
    await page.locator("#text").fill(update);
    await page.locator("#run").click();
    if (accepted) {
      await page.locator("#summary", { hasText: "Updated" }).waitFor();
      await settled(page);
      assert.match(await textOf(page, "#report"), /^Update[^]*What it touches[^]*example.org\/p/);
      await look(page, "update");
    }
    await runQuery(page, ask);
    assert.equal(await textOf(page, "#content"), String(accepted));
  }
});

screensTest("one syntax error has one message", home, async (page) => {
  await runQuery(page, "SELECT * {\n  ?s ?p ] }");
  assert.equal(await textOf(page, "mark.error"), "]");
  assert.equal((await textOf(page, "main")).match(/expected/gi)?.length, 1);
  await look(page, "syntax error");
}, { expected: /status of 400/ });

screensTest("another dataset, whose answer is capped", home, async (page) => {
  const thirty = `SELECT * { VALUES ?a { 1 2 3 4 5 6 } VALUES ?b { 1 2 3 4 5 } }`;
  await runQuery(page, thirty);
  assert.equal(await textOf(page, "#summary"), "30 rows");
  await page.getByLabel("Dataset").selectOption("/capped");
  await page.reload();
  await page.locator("#endpoint", { hasText: "/capped" }).waitFor();
  await runQuery(page, thirty);
  assert.equal(await textOf(page, "#summary"), "20 rows");
  assert.match(await textOf(page, "#content"), /^The answer ends at the endpoint's row cap/);
  await look(page, "capped");
});

for (const dataset of ["/books", "/capped"]) {
  screensTest(`unknown data at ${dataset}`, home, async (page) => {
    await page.locator("#examples button").first().waitFor();
    await page.getByLabel("Dataset").selectOption(dataset);
    for (const survey of ["Graphs", "Properties", "Classes"]) {
      await press(page, survey);
      await settled(page);
      assert.ok((await cells(page)).every(([, count]) => /^\d+$/.test(count ?? "")), survey);
    }
    // Virtuoso has data of its own, which fills its cap.
    if (dataset === "/books") assert.deepEqual(await cells(page), [["<http://example.org/River>", "1"]]);
    await runQuery(page, `${prefix}SELECT ?class { :Vltava a ?class }`);
    await page.getByRole("gridcell").click();
    assert.match(await findings(page), /rdfs:label\s+Fließgewässer@de[^]*Links to it\s+:Vltava\s+rdf:type/);
    await press(page, ":Vltava");
    assert.match(await findings(page), /:length\s+430/);
    await look(page, "description");
    await press(page, "Open as a query");
    await settled(page);
    assert.equal(await textOf(page, "#summary"), "4 triples");
  });
}

/**
 * The proxy does not know that the comment matters, so this keeps the formats from sharing an entry.
 * @param {string} format
 */
const apart = (format) => `FILTER NOT EXISTS { :no :format "${format}" }`;

screensTest("every format is read", `${home}#path=/formats&query=`, async (page) => {
  const graphs = ["text/turtle", "application/n-triples", "application/n-quads", "application/trig", "application/rdf+xml", "application/ld+json"];
  for (const format of graphs) {
    await runQuery(page, `${prefix}CONSTRUCT { :Vltava :name ?name } WHERE { :Vltava :source/:name ?name ${apart(format)} } # ${format}`);
    assert.deepEqual(await page.locator(".drawing text").allTextContents(), [":name", ":Vltava", 'Černý "potok"'], format);
  }
  // The second spelling is a hit, whose column is renamed first.
  for (const format of ["application/sparql-results+xml", "text/tab-separated-values", "text/csv"]) {
    for (const name of ["a", "b"]) {
      await runQuery(page, `${prefix}SELECT ?${name} { :Vltava :source/:name ?${name} ${apart(format)} } # ${format}`);
      assert.deepEqual([await textOf(page, ".head button"), await cells(page)], [name, [['Černý "potok"']]], format);
    }
  }
  await runQuery(page, `${prefix}CONSTRUCT { :a :says <<( :b :c "d"@ar--rtl )>> } WHERE {} # text/turtle`);
  assert.match((await page.locator(".vertex title").last().textContent()) ?? "", /^<<\( .* "d"@ar--rtl \)>>$/);
});
