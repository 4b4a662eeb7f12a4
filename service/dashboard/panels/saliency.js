// How much each feature matters to each mode.

import { el, fill } from "../dom.js";
import { badge } from "../modes.js";
import { card, heat, note, table } from "../widgets.js";

export function saliencyPanel() {
  const { node, body } = card("Saliency");

  function update({ model: { clusters, features } }) {
    node.hidden = !clusters[0]?.saliency;
    if (node.hidden) return;
    fill(body, note("How far each feature sets a mode apart from the rest."), saliencyTable(clusters, features));
  }
  return { node, update };
}

export function saliencyTable(clusters, features) {
  const row = (feature) => [el("bdi", {}, feature), ...clusters.map(({ saliency }) => heat(saliency[feature]))];
  const headings = ["Feature", ...clusters.map(({ id, name }) => badge(id, name))];
  return el("div.matrix", {}, table(headings, features.map(row)));
}
