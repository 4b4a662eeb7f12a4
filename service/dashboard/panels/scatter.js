// Any two features against each other, with each cluster's boxes or ellipses.

import { axis, chart, markers } from "../chart.js";
import { fill } from "../dom.js";
import { colourOf } from "../modes.js";
import { describeRow, pointsOf, valueOf } from "../rows.js";
import { ofMany, mostTelling } from "../telling.js";
import { card, menu, note } from "../widgets.js";

const REACH = 2; // of an ellipse, in spreads
const ANGLES = Array.from({ length: 49 }, (_, step) => (step / 48) * 2 * Math.PI);

export function scatterPanel({ signal, reload }) {
  const { node, tools, body } = card("Where the modes lie", ".scatter");
  const plot = chart("Two features against each other, with an outline of each mode", signal);
  const [up, across] = [menu("Up", reload), menu("Across", reload)];
  tools.append(up.node, across.node, plot.buttons);
  const hint = note();
  body.append(plot.node, hint);

  function update(state) {
    const { features, clusters } = state.model;
    node.hidden = features.length < 2 || !state.history.length;
    if (node.hidden) return;
    const best = mostTelling(features, clusters, 2).slice(0, 2);
    const [first, second] = features.filter((each) => best.includes(each));
    const [x, y] = [across.offer(features, second), up.offer(features, first)];
    fill(hint, [
      ofMany(2, features, best.includes(x) && best.includes(y) ? "most telling" : "chosen"),
      state.chart.readings > state.history.length && "Only the peaks are drawn; zoom in on the readings to see them all",
    ].filter(Boolean).join(" · "));
    const points = pointsOf(state, (row) => valueOf(row, x, features), (row) => valueOf(row, y, features));
    const outlines = clusters.flatMap((cluster) =>
      (cluster.parts.length ? cluster.parts : [cluster]).map((part) => ({
        ...(part.lower ? box(part, x, y) : ellipse(part, x, y)),
        mode: "lines", fill: "toself", hoverinfo: "skip",
        line: { color: colourOf(cluster.id), width: 1.5 }, fillcolor: `${colourOf(cluster.id)}14`,
      })));
    const layout = { xaxis: axis({ nticks: 7 }), yaxis: axis({ nticks: 7 }), uirevision: JSON.stringify([x, y]) };
    return plot.draw([...outlines, ...markers(points, 5)], layout, (index) => describeRow(state, index, [y, x]));
  }
  return { node, update };
}

function box({ lower, upper }, x, y) {
  return {
    x: [lower[x], lower[x], upper[x], upper[x], lower[x]],
    y: [lower[y], upper[y], upper[y], lower[y], lower[y]],
  };
}

function ellipse({ center, spread, covariance }, x, y) {
  if ([center[x], center[y], spread[x], spread[y]].includes(null)) return { x: [], y: [] };
  const scale = covariance && Math.sqrt(covariance[x][x]) * Math.sqrt(covariance[y][y]);
  const correlation = scale ? Math.max(-1, Math.min(1, covariance[x][y] / scale)) : 0;
  const lag = Math.acos(correlation);
  return {
    x: ANGLES.map((angle) => center[x] + REACH * spread[x] * Math.cos(angle)),
    y: ANGLES.map((angle) => center[y] + REACH * spread[y] * Math.cos(angle - lag)),
  };
}
