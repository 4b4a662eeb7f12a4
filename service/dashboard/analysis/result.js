// Draws a finished analysis: for each kind, its figures beside the rows in the colours of their labels.

import { el } from "../dom.js";
import { count, counted, number } from "../format.js";
import { badge, groupColour } from "../modes.js";
import { saliencyTable } from "../panels/saliency.js";
import { mostTelling } from "../telling.js";
import { sketch } from "../tracks.js";
import { bar, note } from "../widgets.js";
import { figures } from "./figures.js";

const FEATURES = 4; // in a group's line
const CHARTS = 6;

export async function drawResult(output, source) {
  const { result, report } = source.job;
  const drawn = figures(source);
  output.replaceChildren(
    el("div.result", {}, KINDS[result.kind](result, drawn)),
    ...result.notes.map((text) => note(`Note: ${text}.`)),
    note("These groups are the analysis's own. Their numbers and colours are not those of the stream's modes."),
    el("details", {}, el("summary", {}, "The report"), el("pre", {}, report)),
  );
  await drawn.finish();
}

const KINDS = {
  saliency({ clusters, features, saliency, labels, anomalies }, drawn) {
    const ranked = features.toSorted((a, b) => saliency[b] - saliency[a]);
    return [
      el("div", {}, saliencyTable(clusters, ranked, groupColour), groups(clusters, ranked)),
      drawn.scatter(ranked, labels, anomalies),
      drawn.anomalies(ranked, labels, anomalies),
    ];
  },

  hierarchy({ nodes, features: all, labels }, drawn) {
    const features = mostTelling(all, nodes.filter((node) => node.own).map((node) => ({ ...node, weight: node.own })), 2);
    const under = (parent) =>
      el("ol.groups", {}, nodes.filter((node) => node.parent === parent).map((node) =>
        el("li", {}, line(node, features), under(node.id))));
    return [el("div.tree", {}, under(null)), drawn.scatter(features, labels)];
  },

  views: ({ views }, drawn) => views.map((view, index) => grouping(view, index, drawn)),

  subspaces: ({ subspaces }, drawn) =>
    subspaces.length
      ? subspaces.map((subspace, index) => grouping(subspace, index, drawn))
      : note("No group of features shows clusters."),

  shapes: ({ clusters, labels, outliers }, drawn) => [
    drawn.paths(clusters, labels, outliers),
    el("div", {}, groups(clusters, []), note(`Dotted: ${counted(outliers.length, "track")} of no common shape.`)),
  ],
};

function grouping({ features: all, clusters, profiles, labels, settings }, index, drawn) {
  const features = mostTelling(all, profiles, 2);
  return el("div", {},
    el("h3", {}, `${features.join(", ")}: ${counted(clusters, "cluster")}`),
    index < CHARTS && drawn.scatter(features, labels),
    groups(profiles, features),
    settings && el("details", {},
      el("summary", {}, "Settings for a stream on this view"), el("pre", {}, JSON.stringify(settings))));
}

const groups = (some, features) => el("ol.groups", {}, some.map((group) => el("li", {}, line(group, features))));

function line({ id, size, weight, center, spread, angles }, features) {
  const centre = features.slice(0, FEATURES).map((feature) => `${feature} ${number(center[feature], spread[feature])}`);
  return el("div", {}, badge(id, null, groupColour(id)), bar(weight, groupColour(id)), count(size),
    angles ? sketch({ id, angles }, groupColour) : el("span.quiet", {}, centre.join(" · "),
      features.length > FEATURES && ` · ${features.length - FEATURES} less telling`));
}
