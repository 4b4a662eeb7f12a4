// Reads the rows of `GET /history`.

import { el } from "./dom.js";
import { count, moment, number } from "./format.js";

const ANSWER = ["seq", "time", "cluster", "name", "probability", "outlier", "outlier_score"];

/** A feature that is named like a column of the answer has a prefix. */
export function valueOf(row, feature, features) {
  let column = feature;
  while (ANSWER.includes(column) || (column !== feature && features.includes(column))) column = `reading.${column}`;
  return row[column];
}

/** These columns come after the features, and give way to one of the same name. */
export const noteOf = (row, column) => (`answer.${column}` in row ? row[`answer.${column}`] : row[column]);

/** The rows as points for a chart. `x` and `y` each take a row. */
export function pointsOf({ history, modes }, x, y) {
  return history.map((row, index) => ({
    index, x: x(row), y: y(row), mode: modes.today(noteOf(row, "counted_as")), outlier: row.outlier,
  }));
}

/** A row's tooltip. */
export function describeRow({ history, model, modes }, index, features) {
  const row = history[index];
  const value = (feature) =>
    el("p", {}, el("bdi", {}, feature), el("b", {}, number(valueOf(row, feature, model.features))));
  return [
    el("p", {}, modes.chip(noteOf(row, "counted_as"), row.name),
      ["outlier", "unusual"].map((sign) => noteOf(row, sign) && el("span.flag", {}, sign))),
    features.map(value),
    el("p.quiet", {}, `${moment(row.time)}, reading ${count(row.seq)}`),
  ];
}
