// The time in each mode, on each of the last days.

import { get } from "../api.js";
import { fill } from "../dom.js";
import { duration, zoneName } from "../format.js";
import { withQuery } from "../links.js";
import { card, note, table } from "../widgets.js";

const DAYS = 14;
const DAY = 86_400_000; // ms

export function hoursPanel({ path, signal }) {
  const { node, tools, body } = card("Hours by day", ".log");
  tools.append(note(`Days are ${zoneName()}`));

  async function update({ now, modes }) {
    node.hidden = now.cluster == null;
    if (node.hidden) return;
    // Two days more, so that the oldest that is shown is whole.
    const since = new Date(Date.parse(now.time) - (DAYS + 2) * DAY);
    const query = withQuery(`${path}/totals`, { every: "day", timezone: zoneName(), since: since.toISOString() });
    const totals = await get(query, signal).catch((error) => (error.isAway ? Promise.reject(error) : error));
    if (!Array.isArray(totals)) return fill(body, note(totals.message));
    const whole = totals.filter(({ start, seconds }) => seconds >= 1 && Date.parse(start) >= since);
    const days = [...Map.groupBy(whole, ({ start }) => start.slice(0, 10))].slice(-DAYS).reverse();
    const ids = [...new Set(days.flatMap(([, its]) => its.map(({ cluster }) => cluster)))].sort((a, b) => a - b);
    const cell = (its, id) =>
      its.filter(({ cluster }) => cluster === id).map(({ seconds }) => duration(seconds))[0] ?? "–";
    node.hidden = !days.length;
    fill(body,
      table(["Day", ...ids.map(modes.chip)], days.map(([day, its]) => [day, ...ids.map((id) => cell(its, id))])));
  }
  return { node, update };
}
