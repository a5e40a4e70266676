// The status page of the admin listener.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { look, pageTest, post, press, screensTest, setting, textOf } from "./browser.js";

/** @import { AddressInfo } from "node:net" */
/** @import { Page } from "playwright-core" */

/**
 * Each screen has a proxy of its own in front of a real engine, with a real Redis. The parameter fault sets how the gateway
 * between them fails, and the comment "slow" makes it wait.
 * @type {Record<string, { endpoint: string, admin: string, gateway: string }>}
 */
const rigs = JSON.parse(setting("RIGS"));
const prefix = "PREFIX : <http://example.org/> ";
const query = `${prefix}SELECT ?to { :Vltava :flowsInto ?to }`;

/**
 * @param {string} name
 * @param {(page: Page, ask: (query: string) => Promise<string>, rig: typeof rigs[string]) => Promise<void>} steps
 */
const rigTest = (name, steps) => screensTest(name, (screen) => rigs[screen].admin, async (page, screen) => {
  await page.locator("#redis", { hasText: "Answering" }).waitFor();
  await steps(page, (query) => post(rigs[screen].endpoint, { query }), rigs[screen]);
});

rigTest("requests are counted and ranked", async (page, ask, { endpoint }) => {
  const other = `${prefix}SELECT ?x { :Elbe :flowsInto ?x }`;
  for (const text of [query, query, query, query.replaceAll("?to", "?r"), other, "WITH RECURSIVE ?", "SELECT (RAND() AS ?r) {} # slow"]) await ask(text);
  await post(endpoint.replace(/sparql$/, "explain"), { query });
  await page.locator("#rate-note", { hasText: "3 hits in 7 queries" }).waitFor();
  assert.deepEqual([await textOf(page, "#rate"), await textOf(page, "#owed")], ["42.9%", "33.3%"]);
  for (const kind of ["exact", "respelled", "missed"]) assert.ok(await page.locator(`.part.${kind}:visible`).count(), kind);
  assert.match(await textOf(page, "#unstored"), /1 answer\s+impure[^]*--pure-function/);

  const first = page.locator("#ranking li").first();
  assert.match(await first.innerText(), /^4 requests\s+3 from the cache[^]*:Vltava/);
  await look(page, "status");
  const [opened] = await Promise.all([page.waitForEvent("popup"), first.getByText("Open in console").click()]);
  await opened.waitForFunction((text) => document.querySelector("textarea")?.value === text, query);
  await opened.close();
  await first.getByText("Purge").click();
  await page.locator("#purged", { hasText: "purged the query" }).waitFor();
  assert.deepEqual([/fwd=miss/.test(await ask(query)), /; hit/.test(await ask(other))], [true, true]);

  for (const order of ["Slowest", "Dearest"]) {
    await page.getByLabel("Most frequent").check();
    await first.getByText(":Vltava").waitFor();
    await page.getByLabel(order).check();
    await first.getByText("# slow").waitFor();
  }
  await page.getByLabel("Most frequent").check();
  await page.getByLabel("Shapes").check();
  await first.getByText("7 requests").waitFor();
  assert.doesNotMatch(await first.innerText(), /Vltava|Elbe/);
  await look(page, "shapes");
  await ask("ASK { ?s ?p ?o }");
  await Promise.all([page.waitForResponse(/purge/), first.getByText("Purge").click()]);
  assert.deepEqual(await Promise.all([query, other, "ASK { ?s ?p ?o }"].map(async (text) => /; hit/.test(await ask(text)))), [false, false, true]);
});

rigTest("a purge frees memory", async (page, ask) => {
  const large = `SELECT * { VALUES ?a { ${"1 ".repeat(100)} } VALUES ?b { ${"2 ".repeat(100)} } }`;
  await ask(large);
  await page.locator("#memory", { hasText: "MiB" }).waitFor();
  page.once("dialog", (dialog) => dialog.dismiss());
  await press(page, "Purge all");
  assert.match(await ask(large), /; hit/);
  page.once("dialog", (dialog) => dialog.accept());
  await press(page, "Purge all");
  await page.locator("#memory", { hasText: "KiB" }).waitFor();
  assert.match(await ask(query), /fwd=miss/);
});

rigTest("writes, the audit, limits and views", async (page, ask, { endpoint, gateway }) => {
  await post(endpoint, { update: `${prefix}INSERT DATA { :Elbe :length 1094 }` });
  const mark = `<urn:${new URL(endpoint).port}>`;
  await ask(`ASK { ${mark} ?p ?o }`);
  await post(gateway, { update: `INSERT DATA { ${mark} <urn:p> 1 }` });
  await ask(`ASK { ${mark} ?p ?o }`);
  await Promise.all([1, 2, 3].map((n) => post(endpoint, { query: `ASK { FILTER (${n}) } # slow` }, { "X-User": "<b>eager</b>" })));
  await ask("SELECT (COUNT(*) AS ?n) FROM <urn:sparqlgate:rdfs> { ?s ?p ?o }");
  await page.locator("#audit", { hasText: mark }).waitFor();
  await page.locator("#views li", { hasText: "urn:sparqlgate:rdfs" }).getByText(/triples, /).waitFor();
  assert.match(await textOf(page, "#writes"), /An update[^]*<http:\/\/example.org\/Elbe> <http:\/\/example.org\/length> LITERAL/);
  assert.match(await textOf(page, "#limited"), /^<b>eager<\/b>[^]*its own earlier requests/);
  await look(page, "events");
});

rigTest("the endpoint's faults show without any traffic", async (page, _, { gateway }) => {
  const faults = { 401: /Refuses our login[^]*401/, 404: /Misconfigured[^]*404/, page: /Misconfigured[^]*text\/html/, 500: /Failing/, stop: /Down/, none: /Answering/ };
  for (const [fault, shown] of Object.entries(faults)) {
    await post(`${gateway}?fault=${fault}`, {});
    if (fault !== "stop") await Promise.all([page.waitForResponse(/check$/), press(page, "Check now")]);
    await page.locator("#endpoint", { hasText: shown }).waitFor({ timeout: 20_000 });
    if (fault === "401") await look(page, "login refused");
  }
});

// To a browser, another port is another origin.
const { admin, endpoint } = rigs.desktop;
const elsewhere = createServer((_, response) => {
  response.setHeader("Content-Type", "text/html");
  response.end(`<form method="post" action="${admin}/purge"><button>Win a prize</button></form>`);
}).listen(0, "127.0.0.1").unref();
await once(elsewhere, "listening");

pageTest("another site cannot purge", admin, async (page) => {
  await post(endpoint, { query });
  page.removeAllListeners("request");
  await page.goto(`http://127.0.0.1:${/** @type {AddressInfo} */ (elsewhere.address()).port}`);
  const [response] = await Promise.all([page.waitForResponse(`${admin}/purge`), page.getByRole("button").click()]);
  await page.waitForURL(`${admin}/purge`);
  assert.equal(response.status(), 403);
  assert.match(await post(endpoint, { query }), /; hit/);
}, { expected: /status of 40[34]/ });

pageTest("the token, and Redis down", setting("GUARDED"), async (page) => {
  const token = page.getByLabel("Admin token");
  await token.fill("wrong");
  await token.press("Enter");
  await page.getByText("That is not the admin token").waitFor();
  assert.equal(await page.locator("#figures").isVisible(), false);
  await token.fill("sésame");
  await token.press("Enter");
  await page.locator("#redis", { hasText: "Failing" }).waitFor();
  page.once("dialog", (dialog) => dialog.accept());
  await press(page, "Purge all");
  await page.locator("#purged", { hasText: /: purged here/ }).waitFor();
}, { expected: /status of 401/ });
