// What the user can say about how a file is read.

import { el } from "../dom.js";
import { listed } from "./words.js";

const ZONES = ["UTC", ...Intl.supportedValuesOf("timeZone")];

/** `query` goes to the service. `open` has what its messages have asked about, and `kept` the codes that are values. */
export const noAnswers = () => ({ query: {}, open: new Map(), kept: new Set(), agreed: false });

/** Notes the questions that a refusal or a note raises, each with the user's own text that it quotes. */
export function noteQuestions(asked, message) {
  const quoted = [...message.matchAll(/'([^']*)'/g)].map(([, text]) => text);
  for (const [, flag] of message.matchAll(/ --([a-z-]+)/g)) asked.open.set(flag, quoted);
}

function dateOrders(quoted) {
  const [first, second] = quoted.find((text) => /^\d+\D+\d+/.test(text))?.match(/\d+/g) ?? quoted.slice(-2);
  return [["dmy", `Day first: ${first} is the day`], ["mdy", `Month first: ${second} is the day`], ["ymd", "Year first"]];
}

function decimalMarks(quoted) {
  const text = quoted.findLast((each) => /\d[.,]\d/.test(each)) ?? "";
  const [point, comma] = [text.replaceAll(",", ""), text.replaceAll(".", "").replace(",", ".")];
  return [["point", `Point: ${text} is ${parseFloat(point)}`], ["comma", `Comma: ${text} is ${parseFloat(comma)}`]];
}

/** The controls change `asked`. Then they call `look`, or `redraw` if the file is read as before. */
export function choices(asked, found, look, redraw) {
  const { query, open } = asked;
  const set = (key, value) => ((query[key] = value), look());
  const labelled = (key, label, control) => el("label", { "data-key": key }, label, control);
  const select = (key, label, unsaid, options) =>
    labelled(key, label, el("select", { "aria-label": label, onchange: ({ target }) => set(key, target.value) },
      [["", unsaid], ...options].map(([value, text]) => el("option", { value, selected: value === query[key] }, text))));
  const typed = (key, label) =>
    labelled(key, label, el("input", { value: query[key] ?? "", onchange: ({ target }) => set(key, target.value) }));
  const tick = (key, label, checked, onchange) =>
    el("label.tick", { "data-key": key }, el("input", { type: "checkbox", checked, onchange }), el("bdi", {}, label));
  const toggled = (list, item) => (list.includes(item) ? list.filter((each) => each !== item) : [...list, item]);
  const plain = (names) => names.map((name) => [name, name]);

  const { stream_columns: sensors = [], missing_columns: codes = {}, existing = [], columns, numeric = [] } = found ?? {};
  const isNew = !existing.length || ["time", "timezone", "features", "ignore"].some((key) => query[key]?.length);
  const features = query.features?.length ? query.features : found?.features;
  return [
    open.has("date-order") && select("date_order", "Dates", "Choose…", dateOrders(open.get("date-order"))),
    open.has("decimal") && select("decimal", "Decimal mark", "Choose…", decimalMarks(open.get("decimal"))),
    open.has("sheet") && typed("sheet", "Sheet"),
    sensors.length > 0
      ? select("stream_column", "Sensors", "All rows are of one sensor",
        sensors.map((name) => [name, `A stream for each value of ${name}`]))
      : open.has("stream-column") && typed("stream_column", "The column that names the sensors"),
    isNew && columns && select("time", "Time column", "As it is found", plain(columns)),
    isNew && (columns || open.has("timezone")) && select("timezone", "Time zone", "As it is found, or UTC", plain(ZONES)),
    isNew && numeric.length > 0 && el("fieldset.tools", { "data-key": "features" },
      el("legend", {}, "Features"),
      numeric.map((name) => tick(name, name, features.includes(name), () => set("features", toggled(features, name))))),
    (open.get("ignore") ?? []).slice(0, 1).concat(query.ignore ?? []).filter(isFirst).map((name) =>
      tick(`ignore ${name}`, `Leave out ${name}`, query.ignore?.includes(name), () =>
        set("ignore", toggled(query.ignore ?? [], name)))),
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

const isFirst = (item, at, all) => all.indexOf(item) === at;
