// Starts Chromium, and has what the test files share.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { chromium } from "playwright-core";

/** @import { BrowserContextOptions, Page } from "playwright-core" */

/** @param {string} name */
export function setting(name) {
  return process.env[name] ?? assert.fail(`${name} is not set; run these tests with go test`);
}

const browser = await chromium.launch({
  executablePath: setting("CHROMIUM"),
  args: ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"],
});
after(() => browser.close());

const screens = { desktop: { width: 1280, height: 720 }, phone: { width: 360, height: 740 } };

/** @typedef {keyof typeof screens} Screen */
/** @typedef {BrowserContextOptions & { expected?: RegExp }} Options */

/**
 * Defines a test once for each screen. Both runs meet the same servers, so steps that need a miss put the screen in their query.
 * @param {string} name
 * @param {string | ((screen: Screen) => string)} url
 * @param {(page: Page, screen: Screen) => Promise<void>} steps
 * @param {Options} [options]
 */
export function screensTest(name, url, steps, options = {}) {
  for (const screen of /** @type {Screen[]} */ (Object.keys(screens))) {
    pageTest(`${name}, ${screen}`, typeof url === "string" ? url : url(screen), (page) => steps(page, screen), { viewport: screens[screen], ...options });
  }
}

/**
 * Checks what must hold of a page at any time, and saves a picture if SCREENSHOTS names a folder.
 * @param {Page} page
 * @param {string} name
 */
export async function look(page, name) {
  const narrow = (page.viewportSize()?.width ?? 0) < 900;
  if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}-${narrow ? "phone" : "desktop"}.png`, fullPage: true });
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth > innerWidth), false, `${name} is wider than the screen`);
  const small = await page.locator(":is(button, .button, select, summary, .switch label):visible").evaluateAll((all) =>
    all.filter((control) => control.getBoundingClientRect().height < 44).map((control) => control.textContent));
  assert.deepEqual(narrow ? small : [], [], `${name} has controls that are too small for a finger`);
}

/**
 * Defines a test on a new page. It fails on any error in the browser's console, which includes a breach of
 * the content security policy, and on any request to another origin. Chromium logs each request that
 * fails, so a test that provokes one says which with `expected`.
 * @param {string} name
 * @param {string} url
 * @param {(page: Page) => Promise<void>} steps
 * @param {Options} [options]
 */
export function pageTest(name, url, steps, { expected, ...options } = {}) {
  test(name, async (t) => {
    const page = await browser.newPage({ viewport: screens.desktop, ...options });
    page.setDefaultTimeout(Number(process.env.PATIENCE_MS ?? 90_000));
    /** @type {string[]} */
    const faults = [];
    page.on("pageerror", (error) => faults.push(String(error.stack)));
    page.on("console", (message) => {
      if (["error", "warning"].includes(message.type()) && !expected?.test(message.text())) faults.push(message.text());
    });
    page.on("request", (request) => {
      if (new URL(request.url()).origin !== new URL(url).origin) faults.push(`a request to ${request.url()}`);
    });
    try {
      await page.goto(url);
      await steps(page);
      assert.equal(await page.evaluate(() => "ran" in window), false, "a stranger's script ran");
    } finally {
      await page.close();
      for (const fault of faults) t.diagnostic(fault);
    }
    assert.deepEqual(faults, []);
  });
}

/** @param {Page} page */
export const settled = (page) => page.locator("body[aria-busy=false]").waitFor();

/**
 * @param {Page} page
 * @param {string} title
 */
export async function runExample(page, title) {
  await page.getByRole("navigation").getByRole("button", { name: title, exact: true }).click();
  await settled(page);
}

/**
 * Types a query and starts it from the keyboard.
 * @param {Page} page
 * @param {string} text
 */
export async function start(page, text) {
  await page.locator("#examples button").first().waitFor();
  await page.locator("#text").fill(text);
  await page.keyboard.press("Control+Enter");
}

/**
 * @param {Page} page
 * @param {string} text
 */
export async function runQuery(page, text) {
  await start(page, text);
  await settled(page);
}

/**
 * Returns the texts of the cells that the table has drawn, row by row.
 * @param {Page} page
 */
export async function cells(page) {
  await page.getByRole("gridcell").first().waitFor();
  return page.locator(".rows [role=row]").evaluateAll((rows) =>
    rows.map((row) => [...row.querySelectorAll("[role=gridcell]")].map((cell) => cell.textContent)),
  );
}

/**
 * @param {Page} page
 * @param {string} selector
 */
export const textOf = (page, selector) => page.locator(selector).innerText();

/**
 * @param {Page} page
 * @param {string} name
 */
export const press = (page, name) => page.getByRole("button", { name, exact: true }).click();

/**
 * Waits for the inspector, and returns what it has found.
 * @param {Page} page
 */
export const findings = (page) => textOf(page, "#inspector[aria-busy=false] #findings");

/**
 * Returns the Cache-Status of a request's reply.
 * @param {string} endpoint
 * @param {Record<string, string>} form
 * @param {Record<string, string>} [headers]
 */
export async function post(endpoint, form, headers) {
  const response = await fetch(endpoint, { method: "POST", body: new URLSearchParams(form), headers });
  await response.text();
  return response.headers.get("Cache-Status") ?? "";
}
