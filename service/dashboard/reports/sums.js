// The figures of `GET /report` as text and as a table.

import { coloursOfNames, NO_MODE } from "../colours.js";
import { el } from "../dom.js";
import { counted, hours, number } from "../format.js";
import { nameChip } from "../modes.js";
import { note, table } from "../widgets.js";

const NAMES = 8;
const LENGTHS = { hour: 16, day: 10, week: 10, month: 7, year: 4 };

export const shownNames = ({ names }) => names.slice(0, NAMES);
export const periodName = (start, every) => start.slice(0, LENGTHS[every]);
export const sumOf = (line, name) => (Object.hasOwn(line.names, name) ? line.names[name] : null);
export const amountName = ({ feature }) => `${feature} × hours`;

/** Power in watts gives watt-hours. */
export const amount = (integral, { feature, unit }) =>
  `${number(integral)} ${unit?.endsWith("W") ? `${unit}h` : `${unit ?? feature}·h`}`;

/** A row for each of the report's `lines`, which `label` heads. */
export function sumsTable(report, heading, lines, label, colours = coloursOfNames(report.names)) {
  const names = shownNames(report);
  const cell = (sum) =>
    (sum ? [hours(sum.seconds), sum.integral != null && el("small", {}, amount(sum.integral, report))] : "–");
  const shares = (line) =>
    el("div.strip", { "aria-hidden": "true" }, report.names.filter((name) => sumOf(line, name)).map((name) =>
      el("span", {
        style: `flex-grow: ${(100 * line.names[name].seconds) / line.total.seconds};`
          + ` background: ${names.includes(name) ? colours.get(name) : NO_MODE}`,
      })));
  const row = (line) => [label(line), shares(line), ...names.map((name) => cell(sumOf(line, name))), cell(line.total)];
  return el("div.sums", {},
    table([heading, "", ...names.map((name) => nameChip(name, colours.get(name))), "In all"], lines.map(row)),
    report.names.length > NAMES
      && note(`“In all” and the download also have ${counted(report.names.length - NAMES, "rarer name")}.`));
}
