// One stream: fetches what is known of it, and hands that to each panel.

import { get, getIfAny } from "./api.js";
import { change } from "./changes.js";
import { el, fill } from "./dom.js";
import { downloadButton } from "./download.js";
import { moment } from "./format.js";
import { extentOf } from "./lanes.js";
import { literally, move, streamPath, viewLink, withQuery } from "./links.js";
import { keepFresh } from "./live.js";
import { modesOf, useColours } from "./modes.js";
import { analysisPanel } from "./panels/analysis.js";
import { baselinePanel } from "./panels/baseline.js";
import { clustersPanel } from "./panels/clusters.js";
import { episodesPanel, EPISODES } from "./panels/episodes.js";
import { hoursPanel } from "./panels/hours.js";
import { nowPanel } from "./panels/now.js";
import { outliersPanel } from "./panels/outliers.js";
import { outlookPanel } from "./panels/outlook.js";
import { pathsPanel } from "./panels/paths.js";
import { laneMenus, readingsPanel } from "./panels/readings.js";
import { saliencyPanel } from "./panels/saliency.js";
import { scatterPanel } from "./panels/scatter.js";
import { settingsPanel } from "./panels/settings.js";
import { spectrumPanel } from "./panels/spectrum.js";
import { transitionsPanel } from "./panels/transitions.js";
import { rangeFields } from "./range.js";
import { plainly } from "./refusals.js";
import { menu, note } from "./widgets.js";

const SPANS = ["200", "600", "2000", "10000", "all"];
const SPAN = "600";
const MOST_TRACKS = 10_000;
const RECHECK = 60_000; // ms; in case a proxy holds the events back
const ROUTINE = ["changed", "named", "outlier"]; // events that leave the past as it is
const OF_READINGS = [
  readingsPanel, spectrumPanel, scatterPanel, clustersPanel, outlookPanel, hoursPanel, baselinePanel, saliencyPanel,
];
const OF_TRACKS = [pathsPanel, clustersPanel];
const OF_BOTH = [transitionsPanel, episodesPanel, outliersPanel, settingsPanel, analysisPanel];

/** `place` has the `stream`, its `last` readings or `since` and `until`, and an `analysis`. `fleet` is the link back. */
export function showStream(view, place, fleet, signal) {
  const { stream } = place;
  const path = streamPath(stream);
  const problem = el("p.error", { role: "alert" });
  const grid = el("div.panels");
  const span = menu("Last readings", (last) => go({ last, since: "", until: "" }));
  const [range, origin, lanes] = [rangeFields(go), note(), laneMenus(reload)];
  let panels, drawn, state, replaced, past;

  async function refresh() {
    const listing = withQuery("streams", { match: literally(stream), limit: 1 });
    const [current, { streams }] = await Promise.all([get(`${path}/cluster`, signal), get(listing, signal)]);
    const now = { ...current, silent: streams[0]?.silent };
    const version = `${now.seq} ${now.arrived} ${now.name} ${Math.floor(Date.now() / RECHECK)}`;
    if (version === drawn) {
      await panels[0].update({ ...state, now }); // only the time since it was last heard has moved
    } else {
      drawn = panels && version; // what happens during the first drawing raises no event here
      try {
        await redraw(now);
      } catch (error) {
        drawn = null;
        throw error;
      }
    }
    return literally(stream);
  }

  function stretch() {
    const { since, until } = place;
    if (since || until) {
      span.offer([["", "–"], ...SPANS], "", "");
      return { since, until };
    }
    const last = span.offer(SPANS, SPAN, place.last ?? SPAN);
    return last === "all" ? {} : { limit: last };
  }

  /** A stretch that lies behind the present is fetched again only when something has changed the past. */
  async function readings(model, features, now) {
    if (model.model === "shape") {
      const query = { limit: MOST_TRACKS, ...stretch() };
      return { axis: "time", rows: await get(withQuery(`${path}/history`, query), signal), hours: [] };
    }
    const address = withQuery(`${path}/chart`, { ...stretch(), features });
    const key = `${address} ${Math.floor(Date.now() / RECHECK)}`;
    if (past?.key === key) return past.chart;
    const mine = (past = {});
    const isOver = Date.parse(place.until) < Date.parse(now.time) && place.until.includes("T");
    const chart = await get(address, signal);
    if (isOver) Object.assign(mine, { key, chart });
    return chart;
  }

  async function redraw(now) {
    const [settings, model, episodes, baseline] = await Promise.all([
      ...["", "/model", withQuery("/episodes", { until: place.until, limit: EPISODES })].map((part) =>
        get(path + part, signal)),
      now.unusual != null && getIfAny(`${path}/baseline`, signal),
    ]);
    const features = model.model === "shape" ? [] : lanes.choose(model);
    const isZoomed = Boolean(place.since || place.until);
    const chart = await readings(model, features, now);
    const isNew = model.model !== state?.model.model; // a reset can change the kind of model
    state = {
      now, settings, model, chart, isZoomed, episodes, baseline, history: chart.rows, lanes: features, modes: modesOf(model),
    };
    signal.throwIfAborted();
    useColours(model);
    if (isNew) {
      replaced?.abort();
      replaced = new AbortController();
      const page = {
        stream, path, place, fleet, lanes, go, reload, change: changeIt, signal: AbortSignal.any([signal, replaced.signal]),
      };
      panels = [nowPanel, ...(model.model === "shape" ? OF_TRACKS : OF_READINGS), ...OF_BOTH].map((make) => make(page));
      grid.replaceChildren(...panels.map((panel) => panel.node));
    }
    showRange(chart);
    fill(problem);
    grid.hidden = false;
    await Promise.all(panels.map((panel) => panel.update(state)));
  }

  function showRange(chart) {
    const extent = chart.rows.length + chart.hours.length ? extentOf(chart) : [];
    range.node.hidden = chart.axis !== "time";
    fill(origin, chart.first && chart.axis === "time" && `The record begins on ${moment(chart.first).slice(0, 10)}`);
    range.show(...[place.since, place.until].map((end, at) => (end?.includes?.("T") ? Date.parse(end) : extent[at])));
  }

  function onRefusal(refusal) {
    drawn = null;
    grid.hidden = true;
    fill(problem, plainly(refusal));
  }

  function onEvent({ event }) {
    drawn = null;
    if (!ROUTINE.includes(event)) past = null;
    return true;
  }

  const refreshNow = keepFresh({ refresh, onEvent, onRefusal }, signal);
  function reload() {
    drawn = past = null;
    refreshNow();
  }
  function go(changes) {
    move(place, changes);
    reload();
  }
  addEventListener("restyle", reload, { signal });

  /** As `change`, at a `part` of the stream's path. */
  async function changeIt(alert, { part = "", ...request }) {
    const reply = await change(alert, { ...request, path: path + part });
    reload();
    return reply;
  }

  const link = (name, text) => el("a.button", { href: viewLink(name, { stream }) }, text);
  const history = () =>
    [withQuery(`${path}/history`, { since: place.since, until: place.until, format: "csv" }), `${stream}.csv`];
  stretch();
  view.append(
    el("div.heading", {},
      el("div.trail", {}, el("a", { href: fleet }, "Streams"), el("h1", {}, el("bdi", {}, stream))),
      el("div.tools", {}, link("reports", "Report"), link("incidents", "Its incidents"), link("names", "Naming rules"),
        downloadButton("Download history", history))),
    el("div.tools.bar-of-tools", {}, span.node, range.node, origin),
    problem, grid,
  );
}
