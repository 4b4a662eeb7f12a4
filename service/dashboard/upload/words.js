// What the dialog for a file says and asks.

import { el } from "../dom.js";
import { count, counted } from "../format.js";
import { note } from "../widgets.js";

const QUESTIONS = {
  date_order: ["Dates", { "": "Choose…", dmy: "Day first: 31/12", mdy: "Month first: 12/31", ymd: "Year first" }],
  decimal: ["Decimal mark",
    { "": "Choose…", point: "Point: 1,250 is over a thousand", comma: "Comma: 1,250 is under two" }],
};
// How the service ends a refusal that one of those would settle.
const SETTLING = /\W*say which with .*\?(date_order|decimal)=.*/;
const LISTED = 12;

const listed = (names) =>
  names.slice(0, LISTED).join(", ") + (names.length > LISTED ? ` and ${names.length - LISTED} more` : "");

/** It notes in `asked.open` any question that the refusal raises. */
export function trouble({ status, isAway, message }, asked) {
  const [, question] = message.match(SETTLING) ?? [];
  if (question) return asked.open.add(question), `${message.replace(SETTLING, "")}. Say which, above.`;
  if (status === 413) {
    return "The file is too large for one request. Send it with `modewatch replay`, which sends it in parts.";
  }
  if (isAway) return `The service is away, or a proxy has cut the file off: ${message}.`;
  return status === 400 || /^(line|row) /.test(message) ? `${message}. Mend the file, and choose it again.` : message;
}

/** The controls change `asked`. Then they call `look`, or `redraw` if the file is read as before. */
export function choices(asked, found, look, redraw) {
  const select = (key, label, options) =>
    el("label", { "data-key": key }, label,
      el("select", { "aria-label": label, onchange: ({ target }) => ((asked[key] = target.value), look()) },
        options.map(([value, text]) => el("option", { value, selected: value === asked[key] }, text))));
  const tick = (key, label, checked, onchange) =>
    el("label.tick", { "data-key": key }, el("input", { type: "checkbox", checked, onchange }), label);
  const { stream_columns: columns = [], missing_columns: codes = {}, existing = [] } = found ?? {};
  return [
    [...asked.open].map((key) => select(key, QUESTIONS[key][0], Object.entries(QUESTIONS[key][1]))),
    columns.length > 0 && select("column", "Sensors",
      [["", "All rows are of one sensor"], ...columns.map((name) => [name, `A stream for each value of ${name}`])]),
    Object.entries(codes).map(([code, names]) =>
      tick(`code ${code}`, `${code} means no reading in ${listed(names)}`, !asked.kept.has(+code), () => {
        if (!asked.kept.delete(+code)) asked.kept.add(+code);
        look();
      })),
    existing.length > 0 && tick("agreed",
      `${listed(existing)} ${existing.length > 1 ? "exist" : "exists"} already.`
        + ` Add these readings to ${existing.length > 1 ? "them" : "it"}.`,
      asked.agreed, ({ target }) => ((asked.agreed = target.checked), redraw())),
  ];
}

export function preview({ rows, empty, streams, features, time_from: time, ignored, notes }) {
  const unused = Object.entries(ignored).map(([field, reason]) => `${field} (${reason})`);
  return [
    el("p", {}, counted(rows, "row"), streams.length > 1 && ` of ${count(streams.length)} sensors`,
      empty > 0 && `, ${count(empty)} with no value`, ". To be clustered: ", el("b", {}, listed(features)), "."),
    note(time ? `The time is in ${time}.` : "There is no time, so the rows get that of their arrival."),
    unused.length > 0 && note(`Not used: ${listed(unused)}.`),
    notes.map((text) => note(`Note: ${text}.`)),
  ];
}

export function outcome({ name }, { accepted, duplicates, skipped_by_time: byTime, empty, streams }) {
  const skipped = [duplicates > byTime && `${count(duplicates - byTime)} sent before`,
    byTime > 0 && `${count(byTime)} for times that older readings cover`,
    empty > 0 && `${count(empty)} with no value`].filter(Boolean);
  const target = streams.length === 1 ? streams[0] : counted(streams.length, "stream");
  return `${name}: ${counted(accepted, "row")} added to ${target}; ${skipped.join(" and ") || "none"} skipped.`;
}
