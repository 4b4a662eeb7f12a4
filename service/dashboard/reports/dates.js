// The days of a report. They name no zone, so each stream takes them in its own.

import { serverTime } from "../api.js";
import { el } from "../dom.js";
import { wall } from "../format.js";
import { button } from "../widgets.js";

const text = (...parts) => new Date(Date.UTC(...parts)).toISOString().slice(0, 10);
const partsOf = (date) => [date.getUTCFullYear(), date.getUTCMonth(), date.getUTCDate()];
const PRESETS = {
  "7 days": (year, month, day) => [text(year, month, day - 6), ""],
  "This month": (year, month) => [text(year, month, 1), ""],
  "Last month": (year, month) => [text(year, month - 1, 1), text(year, month, 0)],
  All: () => ["", ""],
};

/** Or as it is, if it is no date, for the service to refuse. */
export function daysAfter(date, days) {
  const [year, month, day] = partsOf(new Date(date));
  return Number.isNaN(year) ? date : text(year, month, day + days);
}

/** As the service takes it. The day `to` is included. */
export const stretchOf = ({ from, to }) => ({ since: from, until: to && daysAfter(to, 1) });

export function dateFields(place, choose) {
  const onchange = () => fields.every((field) => field.validity.valid) && choose({ from: from.value, to: to.value });
  const fields = [place.from, place.to].map((value) =>
    el("input", { type: "date", value, min: "1700-01-01", max: "2200-01-01", onchange }));
  const [from, to] = fields;
  const preset = ([name, days]) =>
    button(name, () => {
      [from.value, to.value] = days(...partsOf(new Date(wall(serverTime()))));
      onchange();
    });
  return [
    el("span.zoom", {}, Object.entries(PRESETS).map(preset)),
    el("span.tools.range", {},
      el("label.menu", {}, el("span", {}, "From"), from), el("label.menu", {}, el("span", {}, "To"), to)),
  ];
}
