// The time under each name, on each of the last days.

import { get } from "../api.js";
import { colourOfName } from "../colours.js";
import { fill } from "../dom.js";
import { duration, zoneName } from "../format.js";
import { withQuery } from "../links.js";
import { chip, colourOf } from "../modes.js";
import { card, note, table } from "../widgets.js";

const DAYS = 14;
const HOUR = 3_600_000; // ms

export function hoursPanel({ path, signal }) {
  const { node, tools, body } = card("Hours by day", ".log");
  tools.append(note(`Days are ${zoneName()}`));

  async function update({ now, model }) {
    node.hidden = now.cluster == null;
    if (node.hidden) return;
    // Two days more, so that the oldest that is shown is whole.
    const since = new Date((Math.floor(Date.parse(now.time) / HOUR) - (DAYS + 2) * 24) * HOUR);
    const query = withQuery(`${path}/totals`, { by: "name", timezone: zoneName(), since: since.toISOString() });
    const totals = await get(query, signal).catch((error) => (error.isAway ? Promise.reject(error) : error));
    if (!Array.isArray(totals)) return fill(body, note(totals.message));
    const whole = totals.filter(({ start, seconds }) => seconds >= 1 && Date.parse(start) >= since);
    const days = [...Map.groupBy(whole, ({ start }) => start.slice(0, 10))].slice(-DAYS).reverse();
    const names = [...new Set(days.flatMap(([, its]) => its.map(({ name }) => name)))].sort();
    const heading = (name) => {
      const id = model.clusters.find((cluster) => cluster.name === name)?.id;
      return chip(id, name, id ? colourOf(id) : colourOfName(name));
    };
    const cell = (its, name) => its.filter((row) => row.name === name).map(({ seconds }) => duration(seconds))[0] ?? "–";
    node.hidden = !days.length;
    fill(body,
      table(["Day", ...names.map(heading)], days.map(([day, its]) => [day, ...names.map((name) => cell(its, name))])));
  }
  return { node, update };
}
