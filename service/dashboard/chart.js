// Charts, drawn by Plotly, which is loaded when the first is needed.
// Plotly reads markup in labels, so it is given numbers and times only: all names are ours to show.

import { Refusal } from "./api.js";
import { el, fill } from "./dom.js";
import { colourOf, markerOf } from "./modes.js";
import { KEYS, steer } from "./steering.js";

const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "autosize", showAxisRangeEntryBoxes: false };
const tooltip = document.getElementById("tooltip");
let loading;

addEventListener("scroll", () => (tooltip.hidden = true));

export const themed = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export function axis(more) {
  const [gridcolor, fixedrange] = [themed("grid"), matchMedia("(pointer: coarse)").matches]; // a finger scrolls
  return { gridcolor, fixedrange, zeroline: false, ticklabelstandoff: 6, automargin: true, exponentformat: "SI",
    ...more };
}

/** Traces of `points`, each { x, y, mode, outlier }: one for each mode, and rings around the outliers. */
export function markers(points, size, more, colour = colourOf) {
  const trace = (some, marker) => ({
    x: some.map((point) => point.x), y: some.map((point) => point.y), customdata: some.map((point) => point.index),
    type: "scatter", mode: "markers", hoverinfo: "none", marker, ...more,
  });
  const known = points.filter(({ x, y }) => x != null && y != null);
  const byMode = [...Map.groupBy(known, (point) => point.mode)].map(([id, its]) =>
    trace(its, { color: colour(id), symbol: markerOf(id), size, opacity: 0.8 }));
  const ring = { color: themed("text"), symbol: "circle-open", size: size + 6 };
  return [...byMode, trace(known.filter((point) => point.outlier), ring)];
}

/** `draw(traces, layout, describe)`, where `describe(index)` gives a point's tooltip. `onZoom` gets the x axis. */
export function chart(label, signal, onZoom) {
  const node = el("div.chart", { role: "application", "aria-label": `${label}. ${KEYS}`, tabindex: 0 });
  let describePoint;
  const buttons = steer(node, (point) => showTooltip(describePoint(point.index), point));
  node.onblur = () => (tooltip.hidden = true);
  const resizing = new ResizeObserver(() => node.data && node.offsetWidth && window.Plotly.Plots.resize(node));
  resizing.observe(node);
  signal.addEventListener("abort", () => {
    resizing.disconnect();
    window.Plotly?.purge(node);
    tooltip.hidden = true;
  });

  async function draw(traces, layout, describe) {
    await loadPlotly();
    if (signal.aborted) return;
    const isNew = !node.data;
    describePoint = describe;
    // Plotly itself keeps only a zoom that the mouse has made.
    for (const name of layout.uirevision && layout.uirevision === node.layout?.uirevision ? ["xaxis", "yaxis"] : []) {
      const { autorange, range } = node.layout[name];
      if (autorange === false) Object.assign(layout[name], { autorange, range });
    }
    await window.Plotly.react(node, traces, { ...look(), height: node.clientHeight, ...layout }, CONFIG);
    if (!isNew || signal.aborted) return;
    node.on("plotly_hover", ({ points, event }) => showTooltip(describePoint(points[0].customdata), event));
    node.on("plotly_relayout", (changes) => {
      if (Object.keys(changes).some((key) => key.startsWith("xaxis."))) onZoom?.(node.layout.xaxis);
    });
    node.on("plotly_unhover", () => (tooltip.hidden = true));
    node.onpointerleave = ({ pointerType }) => (tooltip.hidden ||= pointerType === "mouse");
  }
  return { node, buttons, draw };
}

function look() {
  return {
    font: { family: getComputedStyle(document.body).fontFamily, size: 11, color: themed("quiet") },
    margin: { l: 64, r: 8, t: 6, b: 26 },
    paper_bgcolor: "rgba(0,0,0,0)", plot_bgcolor: "rgba(0,0,0,0)", showlegend: false, hovermode: "closest",
  };
}

function showTooltip(content, { clientX, clientY }) {
  fill(tooltip, content);
  tooltip.hidden = false;
  tooltip.style.left = `${Math.max(0, Math.min(clientX + 14, innerWidth - tooltip.offsetWidth - 24))}px`;
  tooltip.style.top = `${Math.max(0, Math.min(clientY + 14, innerHeight - tooltip.offsetHeight - 8))}px`;
}

function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const script = el("script", { src: "static/plotly.js" });
    script.onload = resolve;
    script.onerror = () => ((loading = null), script.remove(), reject(new Refusal(0, "the charts did not load")));
    document.head.append(script);
  });
  return loading;
}
