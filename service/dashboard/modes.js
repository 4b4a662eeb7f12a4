// How a mode looks. Colour is never the only sign: a mode also has its number in text, and a marker in charts.

import { coloursOf, NO_MODE, paint, PALETTE } from "./colours.js";
import { el } from "./dom.js";

const MARKERS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "pentagon", "star"];

let shown = new Map(); // the colours of the one stream that is shown, by id

export const useColours = (model) => (shown = coloursOf(model));
export const colourOf = (id) => shown.get(id) ?? NO_MODE;
/** For the groups of an analysis, which have no names. */
export const groupColour = (id) => (id ? PALETTE[(id - 1) % PALETTE.length] : NO_MODE);
export const markerOf = (id) => (id ? MARKERS[(id - 1) % MARKERS.length] : "circle-open");

export const badge = (id, title, colour = colourOf(id)) => el("span.badge", { style: paint(colour), title }, id ?? "·");
export const chip = (id, name, colour) =>
  el("span.chip", {}, badge(id, null, colour), el("bdi", { title: name }, name));

/** For a name that may stand for many streams' modes. */
export const nameChip = (name, colour = NO_MODE) =>
  el("span.chip", {}, el("span.swatch", { style: `background: ${colour}` }), el("bdi", { title: name }, name));

/** A stream's modes by id. An id that was merged away leads to its survivor. */
export function modesOf(model) {
  const names = new Map(model.clusters.map(({ id, name }) => [id, name]));
  const today = (id) => model.merged[id] ?? id;
  const name = (id) => (id ? (names.get(today(id)) ?? `former mode ${id}`) : "warm-up");
  // A row of the past has a name of its own, which a rule may have given it.
  return { today, name, chip: (id, own) => chip(today(id), own ?? name(id)) };
}
