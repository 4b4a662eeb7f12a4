// What the dialog for a file says.

import { el } from "../dom.js";
import { count, counted, moment, number, zoneName } from "../format.js";
import { plainly } from "../refusals.js";
import { note, table } from "../widgets.js";

const LISTED = 12;
const COLUMNS = 5;
// Where the service names a flag of the command, the dialog has a control.
const FLAGS = [
  [/; say which with --.*/, ". Say which, above"],
  [/; --(timezone|sheet) names another/, "; choose another above"],
  [/; name it with --timezone/, "; choose it above"],
  [/; (--stream-column parts them|name the streams with --.*)/, "; choose a stream for each, above"],
  [/, or --ignore (the column|them)/, ", or leave $1 out, above"],
  [/; see --features/, ""],
  [/; [^;']*(?<!\w)--[a-z].*/, ""],
];

const withoutFlags = (text) => FLAGS.reduce((done, [theirs, ours]) => done.replace(theirs, ours), text);

export const listed = (names) =>
  names.slice(0, LISTED).join(", ") + (names.length > LISTED ? ` and ${names.length - LISTED} more` : "");

export function trouble({ status, isAway, message }) {
  if (status === 413) {
    return "The file is too large for one request. Split it, or send it with the command “modewatch replay”.";
  }
  if (isAway) return `The service is away, or a proxy has cut the file off: ${message}. To try again stores nothing twice.`;
  const text = plainly({ message: withoutFlags(message) });
  const isTheFiles = status === 400 || /^(line|row) /.test(message);
  return isTheFiles && !/mend it|above\.$/.test(text) ? `${text} Mend the file, and choose it again.` : text;
}

export function preview({ rows, empty, streams, features, time_from: time, timezone, ignored, notes, sample }) {
  const unused = Object.entries(ignored).map(([field, reason]) => `${field} (${reason})`);
  const shown = features.slice(0, COLUMNS);
  const row = (reading, at) =>
    [reading.time ? moment(reading.time) : at + 1, ...shown.map((feature) => number(reading.values[feature], 0))];
  return [
    el("p", {}, counted(rows, "row"), streams.length > 1 && ` of ${count(streams.length)} sensors`,
      empty > 0 && `, ${count(empty)} with no value`, ". To be clustered: ", el("b", {}, listed(features)), "."),
    table([time ? `Time (${zoneName()})` : "Row", ...shown.map((feature) => el("bdi", {}, feature))], sample.map(row)),
    note(time ? `The time is in ${time}. If the file names no zone, it is taken as ${timezone}.`
      : "There is no time, so the rows get that of their arrival."),
    unused.length > 0 && note(`Not used: ${listed(unused)}.`),
    notes.map((text) => note(`Note: ${withoutFlags(text)}.`)),
  ];
}

export function outcome({ name }, { accepted, duplicates, skipped_by_time: byTime, empty, streams }) {
  const skipped = [duplicates > byTime && `${count(duplicates - byTime)} sent before`,
    byTime > 0 && `${count(byTime)} for times that older readings cover`,
    empty > 0 && `${count(empty)} with no value`].filter(Boolean);
  const target = streams.length === 1 ? streams[0] : counted(streams.length, "stream");
  return `${name}: ${counted(accepted, "row")} added to ${target}; ${skipped.join(" and ") || "none"} skipped.`;
}
