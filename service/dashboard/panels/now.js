// The present mode, and the forecast.

import { get } from "../api.js";
import { el, fill } from "../dom.js";
import { count, counted, moment, percent } from "../format.js";
import { colourOf } from "../modes.js";
import { currentMode, lastHeard, episodeLength, strip } from "../summary.js";
import { bar, card, menu, note } from "../widgets.js";

const STEPS = ["1", "10", "30", "100"];
const LIKELIEST = 4;

// A lone mode has all the probability, which says nothing about it.
const certainty = (now) =>
  Object.keys(now.probabilities).length > 1 ? `${percent(now.probability)} sure` : "no other mode found yet";

export function nowPanel({ path, signal, reload }) {
  const present = card("Now", ".now");
  const forecast = card("Forecast", ".forecast");
  const steps = menu("Readings ahead", reload);
  forecast.tools.append(steps.node);
  let foreseen;

  async function update({ now, settings, model, modes }) {
    const isReady = now.cluster != null;
    const learnt = model.model === "shape"
      ? `${counted(now.seq, "track")}, ${count(model.open_tracks)} unfinished`
      : `${counted(now.seq, "reading")} · ${model.model} model`;
    fill(present.tools,
      el("span.quiet", {}, learnt, " · ", lastHeard(now)),
      !settings.learning && el("span.flag", {}, "learning paused"));
    fill(present.body,
      el("div.headline", {}, currentMode(now, colourOf),
        isReady && el("span.quiet", {}, `for ${episodeLength(now)}, since ${moment(now.since)} · ${certainty(now)}`)),
      strip(now, colourOf));
    const ahead = steps.offer(STEPS, "10");
    if (foreseen === model) return;
    const { next } = await get(`${path}/cluster?steps=${ahead}`, signal);
    const line = ([id, chance]) =>
      el("li", {}, modes.chip(Number(id)), bar(chance, colourOf(Number(id))), el("span", {}, percent(chance)));
    const likeliest = Object.entries(next).sort((a, b) => b[1] - a[1]).slice(0, LIKELIEST);
    fill(forecast.body, isReady ? el("ol", {}, likeliest.map(line)) : note("There is none until warm-up is over."));
    foreseen = model;
  }
  return { node: el("div.pair", {}, present.node, forecast.node), update };
}
