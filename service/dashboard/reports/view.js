// Hours and energy by name, for any streams and dates.

import { get, LONG_PATIENCE } from "../api.js";
import { coloursOfNames } from "../colours.js";
import { el, fill } from "../dom.js";
import { downloadButton } from "../download.js";
import { count, counted, hours, percent } from "../format.js";
import { move, viewLink, withQuery } from "../links.js";
import { loader } from "../loading.js";
import { nameChip } from "../modes.js";
import { matchOf, streamChoice } from "../search.js";
import { button, card, menu, note } from "../widgets.js";
import { barChart } from "./bars.js";
import { calendarCard } from "./calendar.js";
import { dateFields, stretchOf } from "./dates.js";
import { amount, amountName, periodName, shownNames, sumsTable } from "./sums.js";

const PERIODS = ["hour", "day", "week", "month", "year"];
const ROWS = 50; // of streams, until more are asked for

/** `place` has the choice of streams, the days `from` and `to`, and the report's `every`, `feature` and `worst`. */
export function showReports(view, place, signal) {
  const choose = (changes) => (move(place, changes), load());
  const periods = menu("By", (every) => choose({ every }));
  const features = menu("Energy or amount of", (feature) => choose({ feature }));
  const worst = menu("Worst is most time in", (name) => choose({ worst: name }));
  const [tiles, hint, content] = [el("div.tiles"), note(), el("div.panels")];
  const charts = [barChart("seconds", signal), barChart("integral", signal)];
  const [byStream, byPeriod] = [card("By stream", ".wide"), card("By period", ".wide.log")];
  const calendar = calendarCard();
  let report, asked, rows;

  const download = (csv) =>
    downloadButton("Download", () => [withQuery("report", { ...asked, csv }), `report-by-${csv.slice(0, -1)}.csv`]);
  byStream.tools.append(worst.node, download("streams"));
  byPeriod.tools.append(download("periods"));
  const cards = [charts[0].node, charts[1].node, calendar.node, byStream.node, byPeriod.node];
  for (const each of [...cards, features.node]) each.hidden = true;
  content.append(el("div.wide", {}, tiles, hint), ...cards);

  const { alert, load } = loader(content, async (mine) => {
    const every = periods.offer(PERIODS, "day", place.every);
    const query = { match: matchOf(place), ...stretchOf(place), every, feature: place.feature, worst: place.worst };
    if (!report) fill(hint, "Adding up…");
    report = await get(withQuery("report", query), mine, LONG_PATIENCE);
    [asked, rows] = [query, ROWS];
    const only = report.streams.length === 1 && report.streams[0].label;
    await Promise.all([draw(), calendar.update(only, stretchOf(place), mine)]);
  }, signal);

  function draw() {
    if (!report) return;
    const { names, whole, streams, timezones } = report;
    const colours = coloursOfNames(names);
    features.node.hidden = !report.features.length;
    features.offer([...(report.feature && !place.feature ? [] : [["", "–"]]), ...report.features], "", report.feature);
    worst.offer([["", names.length > 1 ? `anything but ${names[0]}` : "any mode"], ...names], "", place.worst);
    fill(tiles, shownNames(report).map((name) => tile(name, whole.names[name], colours.get(name))));
    fill(hint, streams.length ? counted(streams.length, "stream") : "No stream matches.",
      names.length ? ` · Days are ${timezones.length > 1 ? "in each stream's own zone" : timezones[0]}`
        : streams.length > 0 && ", with no time in any mode on these days. Hours need readings that are apart in time.");
    byStream.node.hidden = byPeriod.node.hidden = !names.length;
    const link = ({ label }) =>
      el("a", { href: viewLink("reports", { ...place, stream: label }) }, el("bdi", {}, label));
    fill(byStream.body,
      sumsTable(report, "Stream", streams.slice(0, rows), link),
      streams.length > rows && el("p.pager", {},
        el("span.quiet", {}, `The worst ${count(rows)} of ${count(streams.length)}`),
        button("Show more", () => ((rows *= 4), draw()))));
    fill(byPeriod.body, sumsTable(report, "From", report.periods, ({ label }) => periodName(label, asked.every)));
    return Promise.all(charts.map((chart) => chart.draw(report, asked.every)));
  }

  function tile(name, { seconds, integral }, colour) {
    return el("div.card", {},
      nameChip(name, colour),
      el("p", {}, el("b", {}, hours(seconds)), el("span.quiet", {}, percent(seconds / report.whole.total.seconds))),
      integral != null && el("p.quiet", { title: amountName(report) }, amount(integral, report)));
  }

  view.append(
    el("div.heading", {}, el("h1", {}, "Reports"), streamChoice(place, () => choose({ worst: "", feature: "" }))),
    el("div.tools.bar-of-tools", {}, dateFields(place, choose), periods.node, features.node),
    alert, content,
  );
  addEventListener("restyle", draw, { signal });
  load();
}
