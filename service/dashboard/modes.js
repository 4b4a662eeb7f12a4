// How a mode looks. That follows from its id, unless the user has given it a colour.
// Colour is never the only sign: a mode also has its number in text, and a marker in charts.

import { el } from "./dom.js";

// Okabe and Ito's colours for colour-blind eyes, then three of Paul Tol's.
const COLOURS = [
  ["#0072b2", "#fff"], ["#e69f00", "#000"], ["#009e73", "#000"], ["#cc79a7", "#000"], ["#56b4e9", "#000"],
  ["#d55e00", "#000"], ["#d9c92e", "#000"], ["#aa4499", "#fff"], ["#999933", "#000"], ["#44aa99", "#000"],
];
const NO_MODE = ["#8b95a3", "#000"];
// Seven, against ten colours: a pair comes round again only after seventy ids.
const MARKERS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "pentagon", "star"];

const chosen = new Map(); // by id, for the one stream that is shown

const pairOf = (id) => chosen.get(id) ?? (id ? COLOURS[(id - 1) % COLOURS.length] : NO_MODE);

function withInk(colour) {
  const digits = colour.length === 4 ? colour.slice(1).replace(/./g, "$&$&") : colour.slice(1);
  const [r, g, b] = digits.match(/../g).map((pair) => (parseInt(pair, 16) / 255) ** 2.2);
  return [`#${digits}`, 0.2126 * r + 0.7152 * g + 0.0722 * b > 0.18 ? "#000" : "#fff"];
}

export function useColours(clusters) {
  chosen.clear();
  for (const { id, color } of clusters) if (color) chosen.set(id, withInk(color));
}

export const colourOf = (id) => pairOf(id)[0];
export const markerOf = (id) => (id ? MARKERS[(id - 1) % MARKERS.length] : "circle-open");
export const paint = (id) => `background: ${pairOf(id)[0]}; color: ${pairOf(id)[1]}`;

export const badge = (id, title) => el("span.badge", { style: paint(id), title }, id ?? "·");
export const chip = (id, name) => el("span.chip", {}, badge(id), el("bdi", { title: name }, name));

/** A stream's modes by id. An id that was merged away leads to its survivor. */
export function modesOf(model) {
  const names = new Map(model.clusters.map(({ id, name }) => [id, name]));
  const today = (id) => model.merged[id] ?? id;
  const name = (id) => (id ? (names.get(today(id)) ?? `cluster ${id}`) : "warm-up");
  return { today, name, chip: (id) => chip(today(id), name(id)) };
}
