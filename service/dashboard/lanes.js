// Draws the reply of `GET /chart`: readings over time, with a lane for each feature, coloured by mode.

import { axis, chart, markers, themed } from "./chart.js";
import { el, fill } from "./dom.js";
import { count, moment, number, zoneName } from "./format.js";
import { colourOf } from "./modes.js";
import { describeRow, noteOf, pointsOf, valueOf } from "./rows.js";
import { spreadAmong } from "./telling.js";
import { timeTicks } from "./ticks.js";

const LANE_HEIGHT = 96; // px
const MARGIN = { l: 64, r: 8, t: 0, b: 36 };
const REACH = 2; // of a normal range, in spreads

/** A row's place along the axis. */
const placeOn = ({ axis }) => (row) => (axis === "time" ? Date.parse(row.time) : row.seq);

export function laneChart(label, signal, onZoom) {
  const plot = chart(label, signal, onZoom, () => draw(last));
  const labels = el("div.lanes", { style: `bottom: ${MARGIN.b}px` });
  const key = el("p.quiet");
  let last;

  /**
   * `shown` has the `chart`, the stream's `model`, `modes` and `baseline`, and the `features` of the lanes.
   * It may have the axis's `range`, a stretch that is `marked`, and by feature a value that is `expected`.
   */
  function draw(shown) {
    const { chart, model, baseline, features, marked, expected = new Map() } = (last = shown);
    const { rows, hours } = chart;
    const [x, state] = [placeOn(chart), { ...shown, history: rows }];
    const isWhole = rows.length === chart.readings;
    const range = shown.range ?? extentOf(chart);
    const gaps = new Set(chart.gaps);
    const signs = marks(rows, x);
    const traces = [...(isWhole && !marked ? bands(pointsOf(state, x, () => 0), gaps) : []), ...signs.map((each) => each.trace)];
    const layout = {
      margin: MARGIN,
      shapes: marked ? [box("x", marked, "paper", [0, 1], "#d1242f14")] : [],
      xaxis: axis({
        type: "linear", range, showgrid: false, tickangle: 0, anchor: "free", position: 0, automargin: false,
        ...(chart.axis === "time" ? ticksOf(range, plot.node.offsetWidth - MARGIN.l) : { exponentformat: "none" }),
      }),
      yaxis: { range: [0, 1], visible: false, fixedrange: true },
    };
    features.forEach((feature, lane) => {
      const yaxis = `y${lane + 2}`;
      const points = pointsOf(state, x, (row) => valueOf(row, feature, model.features));
      const normal = expected.get(feature);
      traces.push(
        ...ranges(hours, feature, shown.modes, yaxis),
        { ...line(points, gaps), yaxis },
        ...markers(points, rows.length > 1000 ? 3 : 4, { yaxis }),
      );
      layout.shapes.push(
        ...normalRanges(baseline, feature).map((ends) => box("paper", [0, 1], yaxis, ends, themed("grid"))),
        ...(normal == null ? [] : [level(yaxis, normal)]),
      );
      const values = [normal, ...points.map(({ y }) => y), ...hours.flatMap(({ min, max }) => [min[feature], max[feature]])];
      const domain = [1 - (lane + 1) / features.length, 1 - (lane + 0.2) / features.length];
      layout[`yaxis${lane + 2}`] = axis({ domain, nticks: 4, fixedrange: true, range: around(values) });
    });
    fill(labels, features.map((feature) => el("div", {}, el("bdi", {}, feature))));
    fill(key, [
      !rows.length && !hours.length && "No readings in this stretch",
      chart.axis === "time" ? `Times are ${zoneName()}` : "By reading number",
      !isWhole && `The peaks of ${count(chart.readings)} readings`,
      hours.length > 0 && "bars: the range in each hour, for readings that have left the history",
      rows.some((row) => row.outlier) && "○ outlier",
      ...signs.map((each) => each.key),
      gaps.size > 0 && "a break in the line: a gap",
      marked && "shaded: the incident",
      baseline && "grey bands: the baseline's normal ranges",
      expected.size > 0 && "dashed line: normal",
    ].filter(Boolean).join(" · "));
    plot.node.style.height = `${Math.max(2, features.length) * LANE_HEIGHT + MARGIN.b}px`;
    const describe = (index) =>
      (typeof index === "number" ? describeRow(state, index, features) : describeHour(shown, index));
    return plot.draw(traces, layout, describe);
  }
  return { node: el("div", {}, el("div.body", {}, plot.node, labels), key), buttons: plot.buttons, draw };
}

export function extentOf(chart) {
  const ends = [...chart.rows.map(placeOn(chart)), ...chart.hours.flatMap(({ start, end }) => [start, end].map(Date.parse))];
  const [from, to] = ends.length ? lowAndHigh(ends) : [0, 0];
  const room = chart.axis === "time" ? 1000 : 1;
  return from < to ? [from, to] : [from - room, to + room];
}

const lowAndHigh = (values) => [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];

function around(values) {
  const known = values.filter((value) => value != null);
  const [low, high] = known.length ? lowAndHigh(known) : [0, 0];
  const room = 0.08 * (high - low) || 0.01 * Math.abs(low) || 1;
  return [low - room, high + room];
}

function ticksOf(range, width) {
  const ticks = timeTicks(...range, width);
  return { tickvals: ticks.map(({ time }) => time), ticktext: ticks.map(({ text, under }) => `${text}<br>${under}`) };
}

function line(points, gaps) {
  const broken = points.flatMap((point) => (gaps.has(point.index) ? [{ x: null, y: null }, point] : [point]));
  return {
    x: broken.map(({ x }) => x), y: broken.map(({ y }) => y),
    name: "line", mode: "lines", line: { color: themed("faint"), width: 1 }, hoverinfo: "skip",
  };
}

const box = (xref, [x0, x1], yref, [y0, y1], fillcolor) =>
  ({ type: "rect", xref, x0, x1, yref, y0, y1, fillcolor, line: { width: 0 }, layer: "below" });

const level = (yref, y) =>
  ({ type: "line", xref: "paper", x0: 0, x1: 1, yref, y0: y, y1: y, line: { color: themed("text"), width: 1, dash: "dash" } });

/** Of one of the baseline's modes; or null, if it has no values of the feature. */
export const normalRange = ({ center, spread }, feature) =>
  (center[feature] == null ? null : [-REACH, REACH].map((reach) => center[feature] + reach * spread[feature]));

const normalRanges = (baseline, feature) =>
  (baseline?.clusters ?? []).map((mode) => normalRange(mode, feature)).filter(Boolean);

const keyOf = ({ start, cluster, name }) => `${start} ${cluster} ${name}`;

/** A bar from the lowest value to the highest, for each of the hours. */
function ranges(hours, feature, modes, yaxis) {
  const known = hours.filter(({ min, max }) => min[feature] != null && max[feature] != null);
  return [...Map.groupBy(known, (hour) => modes.today(hour.cluster))].flatMap(([id, its]) => {
    const middles = its.map(({ start, end }) => (Date.parse(start) + Date.parse(end)) / 2);
    const color = colourOf(id);
    return [{
      x: its.flatMap(({ start, end }) => [start, start, end, end, start].map(Date.parse).concat(null)),
      y: its.flatMap(({ min, max }) => [min, max, max, min, min].map((each) => each[feature]).concat(null)),
      yaxis, mode: "lines", fill: "toself", fillcolor: `${color}66`, line: { color, width: 0.5 }, hoverinfo: "skip",
    }, {
      x: middles, y: its.map(({ max }) => max[feature]), customdata: its.map(keyOf),
      yaxis, mode: "markers", marker: { color, size: 1 }, hoverinfo: "none",
    }];
  });
}

function describeHour({ chart, model, modes, features }, key) {
  const { start, end, cluster, name, min, max } = chart.hours.find((hour) => keyOf(hour) === key);
  const ends = (feature) => [min, max].map((each) => number(each[feature], spreadAmong(model.clusters, feature)));
  return [
    el("p", {}, modes.chip(cluster, name)),
    features.map((feature) => el("p", {}, el("bdi", {}, feature), el("b", {}, ends(feature).join(" to ")))),
    el("p.quiet", {}, `${moment(start)} to ${moment(end)}`),
  ];
}

/** Bars along the top where readings were unusual or a sensor unwell. */
function marks(rows, x) {
  const bar = (name, holds, height, color) => ({
    name, x: rows.map(x), y: rows.map((row) => (holds(row) ? height : null)), hoverinfo: "skip",
    mode: "lines+markers", line: { color, width: 4 }, marker: { color, size: 4, symbol: "square" },
  });
  return [
    ["red bar: unusual", bar("unusual", (row) => noteOf(row, "unusual"), 0.99, "#d1242f")],
    ["amber bar: unhealthy sensor",
      bar("unhealthy", (row) => Object.keys(noteOf(row, "health")).length, 0.97, "#e09f00")],
  ].filter(([, { y }]) => y.some(Boolean)).map(([key, trace]) => ({ key, trace }));
}

/** A pale band behind each episode. It lasts until the next, unless a gap follows it. */
function bands(points, gaps) {
  const episodes = [];
  for (const { mode, x, index } of points) {
    const before = gaps.has(index) ? null : episodes.at(-1);
    if (before) before.to = x;
    if (!before || before.mode !== mode) episodes.push({ mode, from: x, to: x });
  }
  return [...Map.groupBy(episodes.filter((episode) => episode.mode), (episode) => episode.mode)].map(([id, its]) => ({
    x: its.flatMap(({ from, to }) => [from, from, to, to, null]),
    y: its.flatMap(() => [0, 1, 1, 0, null]),
    mode: "none", fill: "toself", fillcolor: `${colourOf(id)}1f`, hoverinfo: "skip",
  }));
}
