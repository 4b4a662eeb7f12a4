// One stream's days against the time of day.

import { get, LONG_PATIENCE } from "../api.js";
import { cellGrid } from "../cells.js";
import { fill } from "../dom.js";
import { count } from "../format.js";
import { streamPath, withQuery } from "../links.js";
import { card, note } from "../widgets.js";

const TICKS = [0, 6, 12, 18].map((hour) => ({ share: hour / 24, text: timeOfDay(4 * hour) }));

function timeOfDay(quarter) {
  return [Math.floor(quarter / 4), 15 * (quarter % 4)].map((part) => `${part}`.padStart(2, "0")).join(":");
}

export function calendarCard() {
  const { node, body } = card("Calendar", ".wide");
  const [grid, hint] = [cellGrid("The stream's modes by day and time of day"), note()];
  body.append(grid.node, hint);

  /** With no `stream`, it is hidden. */
  async function update(stream, stretch, signal) {
    const found = stream && await get(withQuery(`${streamPath(stream)}/calendar`, stretch), signal, LONG_PATIENCE);
    node.hidden = !found?.names?.length;
    if (node.hidden) return;
    const { names, rows, days, timezone } = found;
    grid.draw({
      names, rows, ticks: TICKS,
      heading: ({ label }) => `${new Date(label).toLocaleDateString("en", { weekday: "short", timeZone: "UTC" })} ${label}`,
      when: (...quarters) => quarters.map(timeOfDay).join(" to "),
    });
    fill(hint, days > rows.length && `The last ${rows.length} of ${count(days)} days · `,
      `Times are ${timezone} · A colour is the name that held longest in 15 min`);
  }
  return { node, update };
}
