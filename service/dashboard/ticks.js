// The marks of an axis of time. Its positions are true times, so an hour that the clocks repeat is there twice.

import { fromWall, wall } from "./format.js";

const [SECOND, MINUTE, HOUR, DAY, MONTH] = [1e3, 6e4, 36e5, 864e5, 2.63e9];
const STEPS = [
  [1, [1, 10, 50, 200]], [SECOND, [1, 2, 5, 15, 30]], [MINUTE, [1, 2, 5, 10, 15, 30]], [HOUR, [1, 2, 3, 6, 12]],
  [DAY, [1, 2, 4, 7, 14]], [MONTH, [1, 2, 3, 6, 12, 24, 60, 120, 600, 1200]],
].flatMap(([unit, counts]) => counts.map((count) => unit * count));
const ROOM = 85; // px for each

const words = (time, parts) => new Date(wall(time)).toLocaleDateString("en-GB", { timeZone: "UTC", ...parts });

/** For an axis that is `width` pixels long. Each has its `time`, a `text`, and `under` it what has changed. */
export function timeTicks(from, to, width) {
  const step = STEPS.find((each) => (to - from) / each <= Math.max(2, width / ROOM)) ?? STEPS.at(-1);
  const ticks = roundTimes(from, to, step).filter((time) => from <= time && time <= to).map((time) => {
    const year = { year: "numeric" };
    const day = { day: "numeric", month: "short" };
    if (step >= DAY) return { time, text: words(time, step >= MONTH ? { month: "short" } : day), under: words(time, year) };
    const text = new Date(wall(time)).toISOString().slice(11, step >= MINUTE ? 16 : step >= SECOND ? 19 : 23);
    return { time, text, under: words(time, { ...day, ...year }) };
  });
  return ticks.map((tick, at) => ({ ...tick, under: tick.under === ticks[at - 1]?.under ? "" : tick.under }));
}

function roundTimes(from, to, step) {
  const counts = Array.from({ length: Math.ceil((to - from) / step) + 3 }, (_, count) => count);
  if (step >= MONTH) {
    const [start, months] = [new Date(wall(from)), Math.round(step / MONTH)];
    const first = Math.floor((12 * start.getUTCFullYear() + start.getUTCMonth()) / months) * months;
    return counts.map((count) => fromWall(Date.UTC(2000, first - 12 * 2000 + count * months)));
  }
  const first = Math.floor(wall(from) / step) * step;
  return counts.map((count) =>
    (step > HOUR ? fromWall(first + count * step) : first + count * step - (wall(from) - from)));
}
