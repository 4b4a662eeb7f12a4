// The outliers among the readings on show, newest first.

import { el, fill } from "../dom.js";
import { count, moment, number, zoneName } from "../format.js";
import { valueOf, valueText } from "../rows.js";
import { distance, ofMany, ranked } from "../telling.js";
import { card, note, table } from "../widgets.js";

const ROWS = 50;
const COLUMNS = 8;

export function outliersPanel() {
  const { node, tools, body } = card("Outliers", ".log");

  function update({ now, chart, history, model, modes }) {
    const outliers = history.filter((row) => row.outlier).slice(-ROWS).reverse();
    const isShape = model.model === "shape";
    const farthest = (feature) => Math.max(...outliers.map((row) => {
      const mode = model.clusters.find(({ id }) => id === modes.today(row.cluster));
      return mode ? distance(valueOf(row, feature, model.features), mode, feature) : 0;
    }));
    const features = isShape ? [] : ranked(model.features, COLUMNS, farthest).slice(0, COLUMNS);
    const row = (reading) => [
      moment(reading.time),
      isShape ? el("bdi", {}, reading.track) : count(reading.seq),
      number(reading.outlier_score),
      ...features.map((feature) => valueText(reading, feature, model)),
    ];
    node.hidden = now.cluster == null;
    fill(tools, el("span.quiet", {}, `${count(now.outliers)} in all`));
    fill(body, outliers.length
      ? table([`Time (${zoneName()})`, isShape ? "Track" : "Reading", "Score",
        ...features.map((feature) => el("bdi", {}, feature))], outliers.map(row))
      : note("None among the readings on show."),
    chart.readings > history.length && note("Only those that the chart of readings shows; zoom in to see them all."),
    outliers.length > 0 && !isShape && note(ofMany(COLUMNS, model.features, "farthest out")));
  }
  return { node, update };
}
