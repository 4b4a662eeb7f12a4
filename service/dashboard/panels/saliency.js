// How much each feature matters to each mode.

import { el, fill } from "../dom.js";
import { badge, colourOf } from "../modes.js";
import { ranked } from "../telling.js";
import { card, heat, note, table } from "../widgets.js";

const ROWS = 8; // that are in sight

export function saliencyPanel() {
  const { node, body } = card("Saliency");

  function update({ model: { clusters, features } }) {
    node.hidden = !clusters[0]?.saliency;
    if (node.hidden) return;
    const sorted = ranked(features, ROWS, (feature) => Math.max(...clusters.map(({ saliency }) => saliency[feature])));
    fill(body, note("How far each feature sets a mode apart from the rest."), saliencyTable(clusters, sorted));
  }
  return { node, update };
}

export function saliencyTable(clusters, features, colour = colourOf) {
  const row = (feature) => [el("bdi", {}, feature), ...clusters.map(({ saliency }) => heat(saliency[feature]))];
  const headings = ["Feature", ...clusters.map(({ id, name }) => badge(id, name, colour(id)))];
  return el("div.matrix", {}, table(headings, features.map(row)));
}
