// Calls to the public API, with the key that this tab was given and in its language.

import { locale } from "./locale.js";

/** @typedef {import("../../tests/browser/schema.js").components["schemas"]} Api */

export class Problem extends Error {
  /** @param {{code: string, detail: string}} problem */
  constructor({ code, detail }) {
    super(detail);
    this.code = code;
  }
}

let page = new AbortController();

/** Stops the requests and the polling of the page that is being left. */
export function leavePage() {
  page.abort();
  page = new AbortController();
}

/**
 * Paths are relative, so the dashboard also works under a proxy's prefix.
 * @param {string} path
 * @param {{method?: string, body?: BodyInit, headers?: Record<string, string>}} [options]
 */
export async function call(path, options = {}) {
  const key = sessionStorage.getItem("key");
  const signal = page.signal;
  const headers = new Headers(options.headers);
  // The language chosen here may not be the browser's own.
  headers.set("accept-language", locale);
  if (key) headers.set("authorization", `Bearer ${key}`);
  const reply = await fetch(path, { ...options, headers, signal, cache: "no-store" }).catch((fault) => {
    throw signal.aborted ? fault : new Problem({ code: "unreachable", detail: "" });
  });
  if (reply.status === 401) dispatchEvent(new Event("unauthenticated"));
  if (reply.status < 400) return reply;
  throw new Problem(await reply.json().catch(() => ({ code: "unreachable", detail: `HTTP ${reply.status}` })));
}

/** @param {string} path */
export const get = async (path) => (await call(path)).json();

/**
 * @param {string} path
 * @param {object} request
 * @param {Record<string, string>} [headers]
 */
export async function post(path, request, headers) {
  const options = { method: "POST", body: JSON.stringify(request) };
  return (await call(path, { ...options, headers: { "content-type": "application/json", ...headers } })).json();
}

/**
 * A route with its parameters. Those without a value are left out.
 * @param {string} path
 * @param {Record<string, unknown>} parameters
 */
export function withQuery(path, parameters) {
  const given = Object.entries(parameters).filter(([, value]) => value != null && value !== "");
  return `${path}?${new URLSearchParams(given.map(([name, value]) => [name, String(value)]))}`;
}

const ROLES = ["reader", "analyst", "admin"];
let role = "reader";

/** Asks what the key may do, so that the pages offer no more than that. */
export async function identify() {
  role = (await get("caller")).role;
}

/** @param {Api["Role"]} least */
export const isAtLeast = (least) => ROLES.indexOf(role) >= ROLES.indexOf(least);

/**
 * Every page of a list.
 * @param {string} path
 * @param {string} list
 */
export async function getAll(path, list) {
  const all = [];
  for (let after = ""; ;) {
    const reply = await get(`${path}?after=${encodeURIComponent(after)}`);
    all.push(...reply[list]);
    if (!reply.next) return all;
    after = reply.next;
  }
}

/**
 * Reads a route until the page is left. While nothing changes, each turn is a 304.
 * @template T
 * @param {string} path
 * @param {number} milliseconds
 * @param {(reply: T) => void} changed
 * @param {(fault?: unknown) => void} checked after every turn
 * @param {AbortSignal} stop ends it before the page is left
 */
export async function poll(path, milliseconds, changed, checked, stop = new AbortController().signal) {
  const signal = AbortSignal.any([page.signal, stop]);
  for (let tag = ""; !signal.aborted; await new Promise((wake) => setTimeout(wake, milliseconds))) {
    try {
      const reply = await call(path, { headers: tag ? { "if-none-match": tag } : {} });
      const body = reply.ok && (await reply.json());
      if (signal.aborted) return;
      if (body) changed(body);
      tag = reply.headers.get("etag") ?? "";
      checked();
    } catch (fault) {
      checked(fault);
    }
  }
}

/**
 * A link could not carry the key, so a report is fetched and then saved.
 * @param {string} run
 * @param {string} format
 */
export async function download(run, format) {
  const reply = await call(`runs/${run}/${format}?locale=${locale}`);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await reply.blob());
  link.download = reply.headers.get("content-disposition")?.match(/"(.+)"/)?.[1] ?? `report.${format}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
