// Charts, drawn by Plotly, which is loaded when the first is needed.
// Plotly reads markup in labels, so it is given numbers and times only: all names are ours to show.

import { Refusal } from "./api.js";
import { el } from "./dom.js";
import { colourOf, markerOf } from "./modes.js";
import { KEYS, steer } from "./steering.js";
import { hideTooltip, showTooltip } from "./tooltip.js";

const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "autosize", showAxisRangeEntryBoxes: false };
let loading;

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

/**
 * `draw(traces, layout, describe)`, where `describe(index)` gives a point's tooltip. A point keeps its index from one
 * drawing to the next. `onZoom` gets the x axis. `onResize` is for a chart whose layout depends on its width.
 */
export function chart(label, signal, onZoom, onResize) {
  const node = el("div.chart", { role: "application", "aria-label": `${label}. ${KEYS}`, tabindex: 0 });
  const plotted = {}; // owns the tooltips that the mouse brings up
  let describePoint, width;
  const { buttons, follow } = steer(node, (index) => describePoint(index));
  const resizing = new ResizeObserver(() => {
    if (!node.data || !node.offsetWidth || node.offsetWidth === width) return;
    width = node.offsetWidth;
    window.Plotly.relayout(node, { width }).then(() => signal.aborted || onResize?.());
  });
  resizing.observe(node);
  signal.addEventListener("abort", () => {
    resizing.disconnect();
    window.Plotly?.purge(node);
    hideTooltip();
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
    width = node.offsetWidth;
    await window.Plotly.react(node, traces, { ...look(), width, height: node.clientHeight, ...layout }, CONFIG);
    if (signal.aborted) return;
    follow();
    if (!isNew) return;
    node.on("plotly_hover", ({ points, event }) => {
      if (matchMedia("(hover: hover)").matches) showTooltip(plotted, describePoint(points[0].customdata), event);
    });
    node.on("plotly_relayout", (changes) => {
      follow();
      if (Object.keys(changes).some((key) => key.startsWith("xaxis."))) onZoom?.(node.layout.xaxis);
    });
    node.on("plotly_unhover", () => hideTooltip(plotted));
    node.onpointerleave = () => hideTooltip(plotted);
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

function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const script = el("script", { src: "static/plotly.js" });
    script.onload = resolve;
    script.onerror = () => ((loading = null), script.remove(), reject(new Refusal(0, "the charts did not load")));
    document.head.append(script);
  });
  return loading;
}
