// The outliers among the readings on show, newest first.

import { el, fill } from "../dom.js";
import { count, counted, moment, number } from "../format.js";
import { valueOf } from "../rows.js";
import { card, note, table } from "../widgets.js";

const ROWS = 50;
const COLUMNS = 8;

export function outliersPanel() {
  const { node, tools, body } = card("Outliers", ".log");

  function update({ now, history, model }) {
    const outliers = history.filter((row) => row.outlier).slice(-ROWS).reverse();
    const features = model.model === "shape" ? [] : model.features.slice(0, COLUMNS);
    const row = (reading) => [
      moment(reading.time),
      number(reading.outlier_score),
      ...features.map((feature) => number(valueOf(reading, feature, model.features))),
    ];
    node.hidden = now.cluster == null;
    fill(tools, el("span.quiet", {}, `${count(now.outliers)} in all`));
    fill(body, outliers.length
      ? table(["Time (UTC)", "Score", ...features.map((feature) => el("bdi", {}, feature))], outliers.map(row))
      : note(`None in the last ${counted(history.length, "reading")}.`));
  }
  return { node, update };
}
