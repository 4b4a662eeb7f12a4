// What the stream takes for normal.

import { el, fill } from "../dom.js";
import { count, number } from "../format.js";
import { normalRange } from "../lanes.js";
import { ofMany, mostTelling } from "../telling.js";
import { button, card, note, table } from "../widgets.js";

const COLUMNS = 4;

export function baselinePanel({ change }) {
  const { node, tools, body } = card("Baseline", ".log");
  const [list, alert] = [el("div"), el("p.error", { role: "alert" })];
  const question = "Drop the baseline? This cannot be undone.";
  tools.append(button("Drop the baseline", () => change(alert, { method: "DELETE", part: "/baseline", question })));
  body.append(list, alert);

  function update({ baseline, model, modes }) {
    node.hidden = !baseline;
    if (node.hidden) return;
    const features = mostTelling(baseline.features, model.clusters, COLUMNS).slice(0, COLUMNS);
    const range = (mode, feature) =>
      normalRange(mode, feature)?.map((end) => number(end, mode.spread[feature])).join(" to ") ?? "–";
    const row = (mode) => [modes.chip(mode.id, mode.name), ...features.map((feature) => range(mode, feature))];
    const source = baseline.stretch
      ? `Taken from readings ${baseline.stretch.map((seq) => count(seq)).join(" to ")}`
      : `Taken from all that was learnt up to reading ${count(baseline.seq)}`;
    fill(list,
      table(["Normal mode", ...features.map((feature) => el("bdi", {}, feature))], baseline.clusters.map(row)),
      note(`${source}. A range reaches two standard deviations from its centre.`),
      note(ofMany(COLUMNS, baseline.features)));
  }
  return { node, update };
}
