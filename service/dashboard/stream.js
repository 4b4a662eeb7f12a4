// One stream: fetches what is known of it, and hands that to each panel.

import { get, request, send } from "./api.js";
import { el, fill } from "./dom.js";
import { literally, streamPath, withQuery } from "./links.js";
import { keepFresh } from "./live.js";
import { modesOf, useColours } from "./modes.js";
import { analysisPanel } from "./panels/analysis.js";
import { clustersPanel } from "./panels/clusters.js";
import { episodesPanel, EPISODES } from "./panels/episodes.js";
import { hoursPanel } from "./panels/hours.js";
import { nowPanel } from "./panels/now.js";
import { outliersPanel } from "./panels/outliers.js";
import { outlookPanel } from "./panels/outlook.js";
import { pathsPanel } from "./panels/paths.js";
import { readingsPanel } from "./panels/readings.js";
import { saliencyPanel } from "./panels/saliency.js";
import { scatterPanel } from "./panels/scatter.js";
import { settingsPanel } from "./panels/settings.js";
import { transitionsPanel } from "./panels/transitions.js";
import { menu } from "./widgets.js";

const SPANS = ["200", "600", "2000", "10000"];
const SPAN = "600";
const RECHECK = 60_000; // ms; in case a proxy holds the events back
const OF_READINGS = [readingsPanel, scatterPanel, clustersPanel, outlookPanel, hoursPanel, saliencyPanel];
const OF_TRACKS = [pathsPanel, clustersPanel];
const OF_BOTH = [transitionsPanel, episodesPanel, outliersPanel, settingsPanel, analysisPanel];

/** `fleet` is the link back. */
export function showStream(view, stream, fleet, signal) {
  const path = streamPath(stream);
  const problem = el("p.error", { role: "alert" });
  const failure = el("p.error", { role: "alert" });
  const grid = el("div.panels");
  const span = menu("Last readings", () => reload());
  let panels, drawn, state, replaced;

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

  async function redraw(now) {
    const parts = ["", "/model", `/history?limit=${span.offer(SPANS, SPAN)}`, `/episodes?limit=${EPISODES}`];
    const [settings, model, history, episodes] = await Promise.all(parts.map((part) => get(path + part, signal)));
    const isNew = model.model !== state?.model.model; // a reset can change the kind of model
    state = { now, settings, model, history, episodes, modes: modesOf(model) };
    signal.throwIfAborted();
    useColours(model);
    if (isNew) {
      replaced?.abort();
      replaced = new AbortController();
      const page = { stream, path, fleet, reload, change, signal: AbortSignal.any([signal, replaced.signal]) };
      panels = [nowPanel, ...(model.model === "shape" ? OF_TRACKS : OF_READINGS), ...OF_BOTH].map((make) => make(page));
      grid.replaceChildren(...panels.map((panel) => panel.node));
    }
    fill(problem);
    grid.hidden = false;
    await Promise.all(panels.map((panel) => panel.update(state)));
  }

  function onRefusal(refusal) {
    drawn = null;
    grid.hidden = true;
    fill(problem, refusal.message);
  }

  const refreshNow = keepFresh({ refresh, onEvent: () => ((drawn = null), true), onRefusal }, signal);
  function reload() {
    drawn = null;
    refreshNow();
  }
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", reload, { signal });

  /** Asks `question` first, if there is one. A refusal is shown in `alert`. Gives whether it was done. */
  async function change(alert, { method, part = "", body, question }) {
    if (question && !confirm(question)) return false;
    const refusal = await send(method, path + part, body).then(() => null, (error) => error);
    fill(alert, refusal && `Not done: ${refusal.message}`);
    reload();
    return !refusal;
  }

  const onclick = () => download(stream).then(() => fill(failure), (error) => fill(failure, error.message));
  span.offer(SPANS, SPAN);
  view.append(
    el("div.heading", {},
      el("div.trail", {}, el("a", { href: fleet }, "Streams"), el("h1", {}, el("bdi", {}, stream))),
      el("div.tools", {}, span.node, el("button", { type: "button", onclick }, "Download history"))),
    problem, failure, grid,
  );
}

/** Through a blob, since a plain link cannot carry the token. */
async function download(stream) {
  const response = await request(`${streamPath(stream)}/history?format=csv`);
  const href = URL.createObjectURL(await response.blob());
  el("a", { href, download: `${stream}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
