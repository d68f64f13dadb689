// Services to test, and pages in headless Chromium.
// CERNE and CHROMIUM name the programs; SCREENSHOTS names a folder for a picture of each page.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createInterface } from "node:readline";
import { after, before } from "node:test";
import { chromium } from "playwright-core";

const binary = process.env.CERNE ?? "../../target/debug/cerne";
const stops = [];
let browser;

before(async () => {
  const executablePath = process.env.CHROMIUM ?? execFileSync("sh", ["-c", "command -v chromium"]).toString().trim();
  browser = await chromium.launch({ executablePath, args: ["--disable-background-networking", "--disable-quic"] });
});

after(async () => {
  await browser?.close();
  await Promise.all(stops.map((stop) => stop()));
});

/** Starts `serve` or `demo` on a database of its own. */
export async function start(command) {
  const folder = mkdtempSync("/tmp/cerne-browser-");
  const env = { ...process.env, DATABASE_URL: "", CERNE_DATA_DIR: folder };
  const service = spawn(binary, [command, "--listen", "127.0.0.1:0"], { env, stdio: ["ignore", "pipe", "ignore"] });
  stops.push(async () => {
    service.kill();
    await once(service, "exit");
    rmSync(folder, { recursive: true });
  });
  const run = (...words) => execFileSync(binary, words, { env }).toString().trim();
  for await (const line of createInterface(service.stdout)) {
    const url = line.match(/listening on (\S+)/)?.[1];
    if (url) return { url, run };
  }
  throw new Error(`cerne ${command} did not start`);
}

export async function open(url, locale) {
  const page = await browser.newPage({ locale, viewport: { width: 1280, height: 800 } });
  const faults = [];
  page.on(
    "console",
    (message) => message.type() === "error" && faults.push(`${message.text()} ${message.location().url}`),
  );
  page.on("pageerror", (fault) => faults.push(fault.message));
  page.on(
    "request",
    (request) => request.url().includes(url) || request.url().startsWith("file:") || faults.push(request.url()),
  );
  await page.goto(url);
  return {
    page,
    faults,
    t: (english, portuguese) => (locale === "en" ? english : portuguese),
    press: (name) => page.getByRole("button", { name }).first().press("Enter"),
    follow: (name) => page.getByRole("link", { name, exact: true }).first().press("Enter"),
    card: (name) => page.locator("section", { has: page.getByRole("heading", { name, exact: true }) }),
  };
}

/** Waits for the page to be whole, and checks that it fits a phone. */
export async function settle(page, title, name) {
  await page.getByRole("heading", { level: 1, name: title }).waitFor();
  await page.waitForFunction(() => !document.querySelector(".loading"));
  for (const width of [390, 1280]) {
    await page.setViewportSize({ width, height: 800 });
    await page.evaluate(() => new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn))));
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), `${name} at ${width}`);
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}-${width}.png`, fullPage: true });
  }
}

export async function assertShows(part, ...texts) {
  const shown = await part.innerText();
  for (const text of texts) assert.ok(shown.includes(text), `${text} is not in: ${shown}`);
}
