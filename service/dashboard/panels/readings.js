// Readings over time, a lane for each feature, coloured by mode.

import { axis, chart, markers, themed } from "../chart.js";
import { el, fill } from "../dom.js";
import { clock, moment, zoneName } from "../format.js";
import { colourOf } from "../modes.js";
import { describeRow, noteOf, pointsOf, valueOf } from "../rows.js";
import { ofMany, telling } from "../telling.js";
import { card, menu, note } from "../widgets.js";
import { stretchForm } from "./stretch.js";

const LANES = 4;
const LANE_HEIGHT = 96; // px
const MARGIN = { l: 64, r: 8, t: 0, b: 36 };

export function readingsPanel(page) {
  const { node, tools, body } = card("Readings", ".wide");
  let state, zoom; // a zoom holds on to its readings, or they would move out from under it
  const plot = chart("Readings over time, coloured by mode", page.signal, ({ autorange, type, range }) => {
    zoom = autorange ? null : { type, range: [...range], history: zoom?.history ?? state.history };
    draw(state);
  });
  const labels = el("div.lanes", { style: `bottom: ${MARGIN.b}px` });
  const [hint, stretch] = [note(), stretchForm(page)];
  const menus = Array.from({ length: LANES }, (_, lane) => menu(`Lane ${lane + 1}`, page.reload));
  tools.append(...menus.map((each) => each.node), plot.buttons);
  body.append(el("div.body", {}, plot.node, labels), hint, stretch.node);

  function draw(latest) {
    const history = zoom?.history ?? latest.history;
    const { features } = latest.model;
    const state = { ...latest, history };
    node.hidden = !history.length;
    if (node.hidden) return;
    for (const each of menus) each.node.hidden = features.length <= LANES;
    const best = telling(features, state.model.clusters, LANES).slice(0, LANES);
    const shown = features.filter((each) => best.includes(each)).map((each, lane) => menus[lane].offer(features, each));
    const byTime = hasTimeline(history);
    const type = byTime ? "date" : "linear";
    const x = (row) => (byTime ? clock(row.time) : row.seq);
    const range = zoom?.range ?? [x(history[0]), x(history.at(-1))];
    const inSight = history.filter((row) => range[0] <= x(row) && x(row) <= range[1]);
    const signs = marks(state, x);
    fill(hint, [
      zoom && "Held still; “All” goes back to the latest",
      ofMany(LANES, features, shown.every((each) => best.includes(each)) ? "most telling" : "chosen"),
      byTime || state.model.time
        ? `${byTime ? "Times" : "Evenly spaced; times"} are ${zoneName()}` : "By reading number",
      history.some((row) => row.outlier) && "○ outlier",
      ...signs.map((each) => each.key),
    ].filter(Boolean).join(" · "));
    stretch.update(zoom ? inSight : [], state);
    fill(labels, shown.map((feature) => el("div", {}, el("bdi", {}, feature))));
    plot.node.style.height = `${Math.max(2, shown.length) * LANE_HEIGHT + MARGIN.b}px`;

    const traces = [...bands(pointsOf(state, x, () => 0)), ...signs.map((each) => each.trace)];
    const layout = {
      margin: MARGIN,
      xaxis: axis({
        ...(history.length > 1 && { range }),
        type, showgrid: false, tickangle: 0, anchor: "free", position: 0, automargin: false,
        ...(!byTime && state.model.time && timeTicks(inSight, Math.ceil(node.offsetWidth / 170))),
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
  return { node, update: (latest) => draw((state = latest)) };
}

/** Not if readings would pile up: when they came in one request with no times, or long silences part them. */
function hasTimeline(history) {
  const times = history.map((row) => Date.parse(row.time));
  const gaps = times.slice(1).map((time, index) => time - times[index]).sort((a, b) => a - b);
  return gaps[0] >= 0 && gaps[gaps.length >> 1] * gaps.length > 0.5 * (times.at(-1) - times[0]);
}

function timeTicks(history, most) {
  const count = Math.min(most, history.length);
  const rows = Array.from({ length: count }, (_, tick) => history[Math.floor(((tick + 0.5) / count) * history.length)]);
  const ticktext = rows.map((row) => moment(row.time).split(" ").reverse().join("<br>"));
  return { tickvals: rows.map((row) => row.seq), ticktext };
}

/** Bars along the top where readings were unusual or a sensor unwell, and a line at each gap. */
function marks({ history, episodes }, x) {
  const bar = (name, holds, height, color) => ({
    name, x: history.map(x), y: history.map((row) => (holds(row) ? height : null)),
    mode: "lines+markers", line: { color, width: 4 }, marker: { color, size: 4, symbol: "square" },
  });
  const resumed = new Set(episodes.filter((each, index) =>
    index && each.start !== episodes[index - 1].end).map((each) => each.first_seq));
  const gaps = history.filter((row) => resumed.has(row.seq));
  const lines = {
    name: "gap", x: gaps.flatMap((row) => [x(row), x(row), null]), y: gaps.flatMap(() => [0, 1, null]),
    mode: "lines", line: { color: themed("quiet"), width: 1, dash: "dash" },
  };
  return [
    ["red bar: unusual", bar("unusual", (row) => noteOf(row, "unusual"), 0.99, "#d1242f")],
    ["amber bar: unhealthy sensor",
      bar("unhealthy", (row) => Object.keys(noteOf(row, "health")).length, 0.97, "#e09f00")],
    ["dashed line: after a gap", lines],
  ].filter(([, { y }]) => y.some(Boolean)).map(([key, trace]) => ({ key, trace: { ...trace, hoverinfo: "skip" } }));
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
