// One incident: the readings around it against what is normal, and what can be said of it.

import { get, getIfAny } from "../api.js";
import { change } from "../changes.js";
import { el, fill } from "../dom.js";
import { iso } from "../format.js";
import { extentOf, laneChart } from "../lanes.js";
import { streamLink, streamPath, withQuery } from "../links.js";
import { loader } from "../loading.js";
import { modesOf, useColours } from "../modes.js";
import { mostTelling } from "../telling.js";
import { button } from "../widgets.js";
import { muteButtons } from "./mute.js";

const LANES = 3;
const AROUND = 100; // readings on each side, at least
const HOURS_AROUND = 12 * 36e5; // ms, once its readings have left the history
const NORMAL = {
  unusual: "Its readings will be added to the baseline.",
  unhealthy: "A problem of this length will count as the sensor's habit. This cannot be undone.",
  novel: "The mode will count as a known one. This cannot be undone.",
  silent: "Silences of this length will be excused.",
};

export function incidentDetail(incident, reload, signal) {
  const path = streamPath(incident.stream);
  const plot = laneChart("The readings around the incident", signal);
  const [actions, failure, link] = [el("div.tools"), el("p.error", { role: "alert" }), el("a", {}, "Open in the stream")];
  let drawn;

  const { alert, load } = loader(plot.node, async (mine) => {
    const { first_seq: first, last_seq: last, features: blamed, normal_values: normals } = incident;
    const [model, baseline] = await Promise.all([get(`${path}/model`, mine), getIfAny(`${path}/baseline`, mine)]);
    const others = model.model === "shape" ? [] : mostTelling(model.features, model.clusters, LANES);
    const features = [...new Set([...blamed.filter((each) => others.includes(each)), ...others])].slice(0, LANES);
    const ask = (since, until) => get(withQuery(`${path}/chart`, { since, until, features }), mine);
    const around = Math.max(AROUND, last - first);
    const [start, end] = [incident.start, incident.end ?? incident.start].map(Date.parse);
    let chart = await ask(`${Math.max(0, first - 1 - around)}`, `${last + around}`);
    if (chart.axis === "time" && !(chart.rows[0]?.seq <= first)) {
      chart = await ask(iso(start - HOURS_AROUND), iso(end + HOURS_AROUND));
    }
    const [from, to] = extentOf(chart);
    const byTime = chart.axis === "time";
    const marked = byTime ? [start, incident.end ? end : to] : [first, last];
    const expected = new Map(blamed.map((feature, at) => [feature, normals[at]]).filter(([, value]) => value != null));
    link.href = streamLink(incident.stream,
      byTime ? { since: iso(from), until: iso(to + 1) } : { since: `${Math.max(0, from - 1)}`, until: `${to}` });
    useColours(model);
    await plot.draw({ chart, model, modes: modesOf(model), baseline, features, marked, expected });
  }, signal);

  async function say(body, question) {
    await change(failure, { method: "PATCH", path: `${path}/incidents/${incident.id}`, body, question });
    reload();
  }

  function update(latest) {
    const { kind, acknowledged, normal, note, last_seq: last, end } = (incident = latest);
    const canUndo = ["unusual", "silent"].includes(kind);
    fill(actions,
      button(acknowledged ? "Mark as not seen" : "Acknowledge", () => say({ acknowledged: !acknowledged }),
        { class: !acknowledged && "primary" }),
      normal
        ? canUndo && button("It was not normal", () => say({ normal: false }))
        : button("Call it normal", () => say({ normal: true }, `Call this normal? ${NORMAL[kind]}`)),
      el("input", {
        value: note ?? "", placeholder: "Write a note", "aria-label": "Note", maxlength: 2000, "data-key": "note",
        onchange: ({ target }) => say({ note: target.value.trim() || null }),
      }));
    const version = `${last} ${end} ${normal}`;
    if (version !== drawn) load();
    drawn = version;
  }

  addEventListener("restyle", load, { signal });
  const mute = muteButtons(incident.stream, failure, reload);
  const node = el("div.detail", {}, alert, plot.node, actions, el("div.tools", {}, mute, link), failure);
  return { node, update };
}
