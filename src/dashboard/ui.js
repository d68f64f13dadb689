// The parts that pages are made of. Text only ever becomes text nodes, so a name cannot become markup.

import { Problem, download } from "./api.js";
import { t, whole } from "./locale.js";
import { forScreen } from "./names.js";
import { headline } from "./words.js";

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {NoInfer<Partial<HTMLElementTagNameMap[Tag]>>} properties
 * @param {...Child} children
 */
export function h(tag, properties, ...children) {
  const element = document.createElement(tag);
  Object.assign(element, properties);
  return fill(element, ...children);
}

/**
 * @template {Element} Box
 * @param {Box} box
 * @param {...Child} children
 */
export function fill(box, ...children) {
  box.replaceChildren(...children.flatMap((child) => child || []));
  return box;
}

/** @type {(className: string, ...children: Child[]) => HTMLElement} */
export const div = (className, ...children) => h("div", { className }, ...children);

/** @type {(...children: Child[]) => HTMLElement} */
export const note = (...children) => h("p", { className: "soft" }, ...children);

/** @type {(href: string, text: string) => HTMLElement} */
export const link = (href, text) => h("a", { href }, text);

/** @type {(title: string, ...children: Child[]) => HTMLElement} */
export const card = (title, ...children) => h("section", {}, h("h2", {}, title), ...children);

/** @type {(label: string, value: Child, ...more: Child[]) => HTMLElement} */
export const figure = (label, value, ...more) => div("figure", h("small", {}, label), h("b", {}, value), ...more);

/** Each mood has a sign and an outline of its own, so none depends on colour. */
const SIGNS = { good: "✓", bad: "✕", wary: "!", plain: "○" };

/** @type {(mood: keyof typeof SIGNS, text: string) => HTMLElement} */
export const tag = (mood, text) => h("span", { className: `tag ${mood}` }, `${SIGNS[mood]} ${text}`);

/** @type {(...children: Child[]) => HTMLElement} A caption under a value. */
export const caption = (...children) => div("", h("small", {}, ...children));

/** Draws the page again, after a write. */
export const redraw = () => dispatchEvent(new Event("hashchange"));

export const loading = () => h("p", { className: "soft loading", role: "status" }, t("Loading…", "Carregando…"));

/** @param {unknown} fault an API's error, or anything thrown */
export function problem(fault) {
  const isBug = fault instanceof Error && !(fault instanceof Problem) && fault.name !== "AbortError";
  if (isBug) console.error(fault);
  const error = /** @type {{code?: unknown, detail?: string, message?: string}} */ (fault);
  const title = h("strong", {}, headline(String(error.code ?? "error")));
  const sentence = h("small", {}, forScreen(error.detail ?? error.message));
  return h("p", { className: "problem", role: "alert" }, title, " ", sentence);
}

/**
 * The first two titles, which open onto the service's sentences.
 * @param {{code: string, detail: string}[]} list
 */
export function warnings(list) {
  if (list.length === 0) return null;
  const titles = [...new Set(list.map(({ code }) => headline(code)))];
  let summary = titles.slice(0, 2).join("; ");
  if (titles.length > 2) summary += ` (+${titles.length - 2})`;
  const once = new Map(list.map((warning) => [warning.detail, warning])).values();
  const items = [...once].map(({ code, detail }) =>
    h("li", {}, h("strong", {}, `${headline(code)}: `), forScreen(detail)),
  );
  return h("details", {}, h("summary", {}, `⚠ ${summary}`), h("ul", {}, ...items));
}

/**
 * Shows that it is loading, and then the content or what went wrong. An answer that a later one overtook is dropped.
 * @param {HTMLElement} box
 * @param {() => Promise<Child[]>} make
 */
export function load(box, make) {
  const waiting = loading();
  make()
    .catch((fault) => [problem(fault)])
    .then((children) => waiting.parentNode === box && fill(box, ...children));
  return fill(box, waiting);
}

/**
 * A card that loads by itself, and is gone if it has nothing to show.
 * @param {string} title
 * @param {() => Promise<Child[]>} make
 */
export function panel(title, make) {
  const content = async () => {
    const children = await make();
    if (!children.some(Boolean)) made.remove();
    return children;
  };
  const made = card(title, load(div(""), content));
  return made;
}

const PAGE = 200;

/**
 * @template Row
 * @param {Row[]} rows
 * @param {[title: string, cell: (row: Row, at: number) => Child, kind?: "text"][]} columns
 */
export function table(rows, columns) {
  const body = h("tbody", {});
  const line = (/** @type {Row} */ row, /** @type {number} */ at) =>
    h(
      "tr",
      {},
      ...columns.map(([title, cell, kind]) => {
        // On a narrow screen a row becomes a card, and each cell shows its own title.
        const made = h("td", { className: kind ?? "" }, cell(row, at));
        made.dataset.title = title;
        return made;
      }),
    );
  const more = h("button", { type: "button", onclick: grow });
  function grow() {
    const shown = body.rows.length;
    body.append(...rows.slice(shown, shown + PAGE).map((row, at) => line(row, shown + at)));
    const left = rows.length - body.rows.length;
    Object.assign(more, {
      hidden: left === 0,
      textContent: t(`Show more (${whole(left)} left)`, `Mostrar mais (faltam ${whole(left)})`),
    });
  }
  grow();
  const head = h(
    "tr",
    {},
    ...columns.map(([title, , kind]) => h("th", { className: kind ?? "", scope: "col" }, title)),
  );
  return div("scroll", h("table", {}, h("thead", {}, head), body), more);
}

/** @type {(label: string, name: string, properties?: {type?: string, required?: boolean, value?: string, min?: string, pattern?: string, placeholder?: string}) => HTMLElement} */
export const field = (label, name, properties) =>
  h("label", {}, label, h("input", { name, type: "text", ...properties }));

/** @type {(label: string, name: string, options: string[][], chosen?: string) => HTMLElement} */
export const choice = (label, name, options, chosen) =>
  h(
    "label",
    {},
    label,
    h("select", { name }, ...options.map(([value, text]) => h("option", { value, selected: value === chosen }, text))),
  );

/**
 * @param {string} action the button's words
 * @param {(value: (name: string) => string, all: FormData) => void} submit
 * @param {...Child} fields
 */
export function form(action, submit, ...fields) {
  const made = h("form", {}, ...fields, h("button", { className: "main" }, action));
  made.onsubmit = (event) => {
    event.preventDefault();
    const all = new FormData(made);
    submit((name) => String(all.get(name) ?? "").trim(), all);
  };
  return made;
}

/**
 * A page's title, with the downloads of the run that it shows.
 * @param {string} title
 * @param {Child} subtitle
 * @param {string | null | (() => Promise<string>)} [run] its id, or what stores it when a download is asked for
 */
export function heading(title, subtitle, run) {
  document.title = `${title} · Cerne`;
  const row = div("row", div("", h("h1", {}, title), note(subtitle)));
  if (!run) return row;
  /** @type {(format: string, text: string) => HTMLElement} */
  const button = (format, text) => {
    const save = async () => download(typeof run === "string" ? run : await run(), format);
    const onclick = () => save().catch((fault) => row.after(problem(fault)));
    return h("button", { onclick }, `↓ ${text}`);
  };
  row.append(button("html", t("Printable report", "Relatório para imprimir")), button("csv", "CSV"));
  return row;
}
