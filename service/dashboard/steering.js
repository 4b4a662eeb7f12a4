// Lets a finger or the keyboard read a chart's points and zoom, which Plotly leaves to the mouse.

import { el } from "./dom.js";
import { hideTooltip, ownsTooltip, showTooltip } from "./tooltip.js";

export const KEYS = "Left and right read its points; plus, minus and zero zoom.";
const NEAR = 40; // px

/** `describe` takes a point's index. Call `follow` whenever the points have moved. */
export function steer(node, describe) {
  let held; // the point that was read last

  function show(point) {
    held = point;
    showTooltip(node, describe(point.index), point);
  }

  function follow() {
    if (!ownsTooltip(node)) return;
    const same = pointsIn(node).find(({ index, lane }) => index === held.index && lane === held.lane);
    if (same) show(same);
    else hideTooltip(node);
  }

  /** Stretches the axes about their middle, and moves the one across by a share of its width. */
  function zoom(stretch, move = 0) {
    if (!node.data) return;
    const changes = {};
    for (const name of ["xaxis", "yaxis"].filter((each) => node._fullLayout[each]?.visible)) {
      const axis = node._fullLayout[name];
      const [from, to] = axis.range.map((end) => axis.r2l(end));
      const middle = (from + to) / 2 + (name === "xaxis") * move * (to - from);
      if (!stretch) changes[`${name}.autorange`] = true;
      else changes[`${name}.range`] = [-1, 1].map((side) => axis.l2r(middle + (side * stretch * (to - from)) / 2));
    }
    window.Plotly.relayout(node, changes);
  }

  function step(move) {
    const seen = new Set();
    const points = pointsIn(node).filter((point) => !seen.has(point.index) && seen.add(point.index));
    points.sort((a, b) => a.clientX - b.clientX);
    const at = points.findIndex(({ index }) => index === held?.index);
    const next = at >= 0 ? at + move : move < 0 && !held ? Infinity : 0;
    if (points.length) show(points[Math.max(0, Math.min(next, points.length - 1))]);
  }

  const keys = {
    ArrowLeft: () => step(-1), ArrowRight: () => step(1), PageUp: () => step(-20), PageDown: () => step(20),
    "+": () => zoom(0.5), "=": () => zoom(0.5), "-": () => zoom(2), 0: () => zoom(0),
  };
  node.onkeydown = (event) => {
    if (!Object.hasOwn(keys, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  };
  node.onblur = () => hideTooltip(node);
  node.onpointerup = ({ pointerType, clientX, clientY }) => {
    if (pointerType === "mouse") return;
    const away = (point) => Math.hypot(point.clientX - clientX, point.clientY - clientY);
    const [nearest] = pointsIn(node).filter((point) => away(point) < NEAR).sort((a, b) => away(a) - away(b));
    if (nearest) setTimeout(show, 50, nearest); // after the mouse events that a tap brings
  };

  const button = (text, label, ...how) =>
    el("button", { type: "button", "aria-label": label, title: label, onclick: () => zoom(...how) }, text);
  const buttons = el("span.zoom", {},
    button("‹", "Move left", 1, -0.3), button("+", "Zoom in", 0.5), button("−", "Zoom out", 2),
    button("›", "Move right", 1, 0.3), button("↺", "Undo the zoom", 0));
  return { buttons, follow };
}

/** Those in sight that have a tooltip, with their places in the window. */
function pointsIn(node) {
  const { left, top } = node.getBoundingClientRect();
  return (node.data ?? []).filter((trace) => trace.customdata).flatMap((trace) => {
    const [across, up] = [node._fullLayout.xaxis, node._fullLayout[`yaxis${trace.yaxis?.slice(1) ?? ""}`]];
    return trace.customdata.flatMap((index, at) => {
      const [x, y] = [across.d2p(trace.x[at]), up.d2p(trace.y[at])];
      const isInSight = x >= 0 && x <= across._length && y >= 0 && y <= up._length;
      const [clientX, clientY] = [left + across._offset + x, top + up._offset + y];
      return isInSight ? [{ index, lane: trace.yaxis, clientX, clientY }] : [];
    });
  });
}
