// The time under each name, on each of the last days.

import { get } from "../api.js";
import { coloursOfNames } from "../colours.js";
import { el, fill } from "../dom.js";
import { downloadButton } from "../download.js";
import { literally, viewLink, withQuery } from "../links.js";
import { colourOf } from "../modes.js";
import { plainly } from "../refusals.js";
import { daysAfter } from "../reports/dates.js";
import { periodName, sumsTable } from "../reports/sums.js";
import { card, note } from "../widgets.js";

const DAYS = 31;

export function hoursPanel({ stream, signal }) {
  const { node, tools, body } = card("Hours by day", ".log");
  let query;
  tools.append(
    el("a", { href: viewLink("reports", { stream }) }, "All days"),
    downloadButton("Download", () => [withQuery("report", { ...query, csv: "periods" }), `${stream}-by-day.csv`]));

  async function update({ now, model }) {
    node.hidden = !now.time;
    if (node.hidden) return;
    query = { match: literally(stream), since: daysAfter(now.time, -DAYS) };
    try {
      const report = await get(withQuery("report", query), signal);
      node.hidden = !report.periods.length;
      const own = model.clusters.map(({ id, name }) => [name, colourOf(id)]);
      const colours = new Map([...coloursOfNames(report.names), ...own]);
      fill(body,
        sumsTable(report, "Day", report.periods.toReversed(), ({ label }) => periodName(label, "day"), colours),
        note(`The days since ${query.since} that have readings, in ${report.timezones[0]}`));
    } catch (error) {
      if (error.isAway !== false) throw error;
      fill(body, note(plainly(error)));
    }
  }
  return { node, update };
}
