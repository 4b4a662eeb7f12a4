// The readings of the chosen stretch. A zoom chooses another, which is fetched afresh.

import { el, fill } from "../dom.js";
import { iso } from "../format.js";
import { extentOf, laneChart } from "../lanes.js";
import { ofMany, mostTelling } from "../telling.js";
import { card, menu, note } from "../widgets.js";
import { stretchForm } from "./stretch.js";

const LANES = 4;

const isSeq = (text) => /^\d{1,9}$/.test(text);

/** `choose(model)` gives the features to show: the most telling, unless the user has picked others. */
export function laneMenus(reload) {
  const menus = Array.from({ length: LANES }, (_, lane) => menu(`Lane ${lane + 1}`, reload));
  const hint = note();

  function choose({ features, clusters }) {
    const best = mostTelling(features, clusters, LANES).slice(0, LANES);
    const shown = features.filter((each) => best.includes(each)).map((each, lane) => menus[lane].offer(features, each));
    for (const each of menus) each.node.hidden = features.length <= LANES;
    fill(hint, ofMany(LANES, features, shown.every((each) => best.includes(each)) ? "most telling" : "chosen"));
    return shown;
  }
  return { nodes: menus.map((each) => each.node), hint, choose };
}

export function readingsPanel(page) {
  const { place, lanes, go, signal } = page;
  const { node, tools, body } = card("Readings", ".wide");
  const plot = laneChart("Readings over time, coloured by mode", signal, onZoom);
  const stretch = stretchForm(page);
  tools.append(...lanes.nodes, plot.buttons);
  body.append(plot.node, el("div", {}, lanes.hint), stretch.node);
  let axis;

  function onZoom({ autorange, range: [from, to] }) {
    if (autorange) go({ since: "", until: "" });
    else if (axis === "time") go({ since: iso(Math.floor(from)), until: iso(Math.ceil(to)) });
    else go({ since: `${Math.max(0, Math.ceil(from) - 1)}`, until: `${Math.max(1, Math.floor(to))}` });
  }

  /** What the user has chosen, even if the readings for it are still on their way. */
  function rangeOf(chart) {
    const [first, last] = extentOf(chart);
    const [from, to] = [place.since, place.until].map((end) => {
      if (!end || isSeq(end) !== (axis === "seq")) return NaN;
      return isSeq(end) ? Number(end) + 0.5 : Date.parse(end);
    });
    const range = [Number.isNaN(from) ? first : from, Number.isNaN(to) ? last : to];
    return range[0] < range[1] ? range : [range[0] - (last - first), range[0]];
  }

  function update(state) {
    node.hidden = !state.now.seq;
    if (node.hidden) return;
    axis = state.chart.axis;
    stretch.update(state.isZoomed ? state.history : [], state);
    return plot.draw({ ...state, features: state.lanes, range: rangeOf(state.chart) });
  }
  return { node, update };
}
