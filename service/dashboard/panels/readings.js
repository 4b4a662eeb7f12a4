// Readings over time, a lane for each feature, coloured by mode.

import { axis, chart, markers, themed } from "../chart.js";
import { el, fill } from "../dom.js";
import { moment } from "../format.js";
import { colourOf } from "../modes.js";
import { describeRow, pointsOf, valueOf } from "../rows.js";
import { card, menu } from "../widgets.js";

const LANES = 4;
const LANE_HEIGHT = 96; // px
const MARGIN = { l: 48, r: 8, t: 0, b: 36 };

export function readingsPanel({ signal, reload }) {
  const { node, tools, body } = card("Readings", ".wide");
  let zoom; // kept here: Plotly would keep only an end that the new readings did not move
  const plot = chart("Readings over time, coloured by mode", signal, ({ autorange, type, range }) => {
    zoom = autorange ? null : { type, range: [...range] };
    if (autorange) reload();
  });
  const labels = el("div.lanes", { style: `bottom: ${MARGIN.b}px` });
  const hint = el("span.quiet");
  const menus = Array.from({ length: LANES }, (_, lane) => menu(`Lane ${lane + 1}`, reload));
  tools.append(hint, ...menus.map((each) => each.node));
  body.append(plot.node, labels);

  function update(state) {
    const { model: { features }, history } = state;
    node.hidden = !history.length;
    if (node.hidden) return;
    for (const each of menus) each.node.hidden = features.length <= LANES;
    const shown = features.slice(0, LANES).map((feature, lane) => menus[lane].offer(features, feature));
    const byTime = hasTimeline(history);
    const type = byTime ? "date" : "linear";
    const x = (row) => (byTime ? row.time : row.seq);
    const key = history.some((row) => row.outlier) && " · ○ outlier";
    fill(hint, byTime ? "Times are UTC" : "Evenly spaced; times are UTC", key);
    fill(labels, shown.map((feature) => el("div", {}, el("bdi", {}, feature))));
    plot.node.style.height = `${Math.max(2, shown.length) * LANE_HEIGHT + MARGIN.b}px`;

    const traces = bands(pointsOf(state, x, () => 0));
    const layout = {
      margin: MARGIN,
      xaxis: axis({
        ...(history.length > 1 && { range: zoom?.type === type ? zoom.range : [x(history[0]), x(history.at(-1))] }),
        type, showgrid: false, tickangle: 0,
        ...(!byTime && timeTicks(history, Math.ceil(node.offsetWidth / 170))),
      }),
      yaxis: { range: [0, 1], visible: false, fixedrange: true },
    };
    shown.forEach((feature, lane) => {
      const yaxis = `y${lane + 2}`;
      const points = pointsOf(state, x, (row) => valueOf(row, feature, features));
      const line = { color: themed("faint"), width: 1 };
      traces.push(
        { x: points.map((p) => p.x), y: points.map((p) => p.y), yaxis, mode: "lines", line, hoverinfo: "skip" },
        ...markers(points, history.length > 1000 ? 3 : 4, { yaxis }),
      );
      const domain = [1 - (lane + 1) / shown.length, 1 - (lane + 0.2) / shown.length];
      layout[`yaxis${lane + 2}`] = axis({ domain, nticks: 4, fixedrange: true });
    });
    return plot.draw(traces, layout, (index) => describeRow(state, index, shown));
  }
  return { node, update };
}

/** Not if readings would pile up: when they came in one request with no times, or long silences part them. */
function hasTimeline(history) {
  const times = history.map((row) => Date.parse(row.time));
  const gaps = times.slice(1).map((time, index) => time - times[index]).sort((a, b) => a - b);
  return gaps[0] >= 0 && gaps[gaps.length >> 1] * gaps.length > 0.5 * (times.at(-1) - times[0]);
}

function timeTicks(history, count) {
  const rows = Array.from({ length: count }, (_, tick) => history[Math.floor(((tick + 0.5) / count) * history.length)]);
  const ticktext = rows.map((row) => moment(row.time).split(" ").reverse().join("<br>"));
  return { tickvals: rows.map((row) => row.seq), ticktext };
}

/** A pale band behind each episode. */
function bands(points) {
  const starts = points.filter((point, index) => point.mode !== points[index - 1]?.mode);
  const episodes = starts.map(({ mode, x }, index) => ({ mode, from: x, to: (starts[index + 1] ?? points.at(-1)).x }));
  return [...Map.groupBy(episodes.filter((episode) => episode.mode), (episode) => episode.mode)].map(([id, its]) => ({
    x: its.flatMap(({ from, to }) => [from, from, to, to, null]),
    y: its.flatMap(() => [0, 1, 1, 0, null]),
    mode: "none", fill: "toself", fillcolor: `${colourOf(id)}1f`, hoverinfo: "skip",
  }));
}
