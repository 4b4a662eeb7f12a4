// Reads the rows of `GET /history`.

import { el } from "./dom.js";
import { count, moment, number } from "./format.js";
import { spreadAmong } from "./telling.js";

const ANSWER = ["seq", "time", "cluster", "name", "probability", "outlier", "outlier_score"];

/** A feature that is named like a column of the answer has a prefix. */
export function valueOf(row, feature, features) {
  let column = feature;
  while (ANSWER.includes(column) || (column !== feature && features.includes(column))) column = `reading.${column}`;
  return row[column];
}

/** These columns come after the features, and give way to one of the same name. */
export const noteOf = (row, column) => (`answer.${column}` in row ? row[`answer.${column}`] : row[column]);

/** The rows as points for a chart, each known by its `seq`. `x` and `y` each take a row. */
export function pointsOf({ history, modes }, x, y) {
  return history.map((row) => ({
    index: row.seq, x: x(row), y: y(row), mode: modes.today(noteOf(row, "counted_as")), outlier: row.outlier,
  }));
}

/** A feature's value in a row, as text. */
export const valueText = (row, feature, { features, clusters }) =>
  number(valueOf(row, feature, features), spreadAmong(clusters, feature));

/** A row's tooltip. It has those features, and any that are to blame. */
export function describeRow({ history, model, modes }, seq, features) {
  const row = history.find((each) => each.seq === seq);
  const [blamed, health] = [noteOf(row, "unusual_features") ?? [], noteOf(row, "health")];
  const shown = new Set([...features, ...blamed, ...Object.keys(health)]);
  const value = (feature) =>
    el("p", {},
      el("span", {}, el("bdi", {}, feature), " ", blamed.includes(feature) && el("span.flag.bad", {}, "unusual"),
        Object.hasOwn(health, feature) && el("span.flag", {}, health[feature])),
      el("b", {}, valueText(row, feature, model)));
  return [
    el("p", {}, modes.chip(noteOf(row, "counted_as"), row.name), row.outlier && el("span.flag", {}, "outlier"),
      noteOf(row, "unusual") && !blamed.length && el("span.flag.bad", {}, "unusual")),
    [...shown].map(value),
    el("p.quiet", {}, `${moment(row.time)}, reading ${count(row.seq)}`),
  ];
}
