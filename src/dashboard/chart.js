// One kind of chart: bars, lines and marks over a row of labels. It is drawn at its real size, so text stays legible.

import { fill, h } from "./ui.js";

/**
 * @typedef {object} Layer
 * @property {string} name
 * @property {string} style `bar`, `line` or `cross`, and a variant from the style sheet
 * @property {(number | null | undefined)[]} values one for each label
 *
 * @typedef {object} Chart
 * @property {string} title what it shows, for a screen reader
 * @property {string[]} labels
 * @property {Layer[]} layers
 * @property {(value: number) => string} axis
 * @property {(value: number) => string} exact
 * @property {{at: number, text: string}[]} [marks] upright lines, placed in labels from the left edge
 */

const [HEIGHT, LEFT, TOP, BOTTOM] = [250, 62, 12, 226];

/** @type {(tag: string, attributes: Record<string, string | number>, ...children: (Node | string)[]) => SVGElement} */
function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return fill(element, ...children);
}

/**
 * Round values that take in zero and all the data.
 * @param {number[]} values
 */
function ticks(values) {
  const [low, high] = values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [0, 0]);
  const rough = (high - low || 1) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((multiple) => multiple * power >= rough) ?? 10);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.max(2, Math.ceil(high / step) - first + 1) }, (_, at) => (first + at) * step);
}

/** @type {(x: number, y: number) => string} */
const diamond = (x, y) => `M${x},${y - 5}l5,5l-5,5l-5,-5z`;

/** @type {(chart: Chart, width: number) => SVGElement[]} */
function draw({ labels, layers, axis, exact, marks = [] }, width) {
  const levels = ticks(layers.flatMap(({ values }) => values.flatMap((value) => value ?? [])));
  const slot = (width - LEFT - 8) / labels.length;
  const x = (/** @type {number} */ at) => LEFT + (at + 0.5) * slot;
  const y = (/** @type {number} */ value) =>
    BOTTOM - ((value - levels[0]) / (levels[levels.length - 1] - levels[0])) * (BOTTOM - TOP);
  const path = (/** @type {Layer} */ { style, values }) => {
    const thick = Math.min(48, Math.max(1, 0.8 * slot));
    const part = (/** @type {number} */ value, /** @type {number} */ at) => {
      if (style.startsWith("bar")) return `M${x(at) - thick / 2},${y(0)}V${y(value)}h${thick}V${y(0)}z`;
      return style === "cross" ? diamond(x(at), y(value)) : `${values[at - 1] == null ? "M" : "L"}${x(at)},${y(value)}`;
    };
    return svg("path", { class: style, d: values.map((value, at) => (value == null ? "" : part(value, at))).join("") });
  };
  const room = 7 * labels.reduce((longest, label) => Math.max(longest, label.length), 0) + 16;
  const every = Math.ceil(room / slot);
  const tip = (/** @type {number} */ at) =>
    [
      labels[at],
      ...layers.flatMap(({ name, values }) => (values[at] == null ? [] : `${name}: ${exact(values[at])}`)),
    ].join("\n");
  return [
    ...levels.flatMap((level) => [
      svg("path", { class: "grid", d: `M${LEFT},${y(level)}H${width}` }),
      svg("text", { x: LEFT - 6, y: y(level) + 4, "text-anchor": "end" }, axis(level)),
    ]),
    ...labels.flatMap((label, at) =>
      at % every === 0 && x(at) + room / 2 - 8 <= width
        ? svg("text", { x: x(at), y: HEIGHT - 6, "text-anchor": "middle" }, label)
        : [],
    ),
    ...layers.map(path),
    ...marks.flatMap(({ at, text }, row) => [
      svg("path", { class: "line mark", d: `M${x(at - 0.5)},${TOP + 18 * row}V${BOTTOM}` }),
      svg("text", { class: "note", x: x(at - 0.5) + 5, y: TOP + 10 + 18 * row }, text),
    ]),
    ...labels.map((_, at) =>
      svg("rect", { x: x(at - 0.5), width: slot, height: BOTTOM, fill: "transparent" }, svg("title", {}, tip(at))),
    ),
  ];
}

/** @param {Chart} wanted */
export function chart(wanted) {
  const picture = svg("svg", { role: "img", "aria-label": wanted.title });
  const key = (/** @type {Layer} */ { name, style }) => {
    const shape = style === "cross" ? diamond(13, 5) : style.startsWith("bar") ? "M6,0h14v10h-14z" : "M0,5h26";
    return h("span", {}, svg("svg", { "aria-hidden": "true" }, svg("path", { class: style, d: shape })), name);
  };
  const box = h("figure", {}, picture, h("figcaption", {}, ...wanted.layers.map(key)));
  new ResizeObserver(() => box.clientWidth > LEFT + 8 && fill(picture, ...draw(wanted, box.clientWidth))).observe(box);
  return box;
}
