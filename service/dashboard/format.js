// Numbers and times as short text. Times are in UTC, unless the user has asked for local ones.

import { memory } from "./memory.js";

const NONE = "–";
const MOST_DIGITS = 10;
const UNITS = [["d", 86400], ["h", 3600], ["min", 60], ["s", 1]];

export const count = (value) => value.toLocaleString("en");
export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
export const secondsBetween = (start, end) => (Date.parse(end) - Date.parse(start)) / 1000;

const zone = memory("localStorage", "times");
let local = Boolean(zone.read());

export const isLocal = () => local;
export const chooseZone = (wanted) => zone.write((local = wanted) && "local");
export const zoneName = () => (local ? Intl.DateTimeFormat().resolvedOptions().timeZone : "UTC");

/** What the chosen zone's clocks show at a time, as the time at which those of UTC show the same. */
export function wall(time) {
  const date = new Date(time);
  return date - (local ? date.getTimezoneOffset() * 60_000 : 0);
}

export const fromWall = (time) => (local ? Date.parse(iso(time).slice(0, -1)) : time);

/** As the service takes it, and within the years that it knows. */
export const iso = (time) => new Date(Math.max(-9e12, Math.min(time, 9e12))).toISOString();

/** "2026-03-02 07:45:00.000", as the chosen zone's clocks show it. */
export const clock = (time) => new Date(wall(time)).toISOString().slice(0, 23).replace("T", " ");

export const moment = (time) => clock(time).slice(0, 19);

/** With three or four digits, or as many as show a tenth of the `spread`. A spread of 0 asks for all that it has. */
export function number(value, spread) {
  if (value == null) return NONE;
  const size = Math.abs(value);
  const order = (each) => Math.floor(Math.log10(each));
  const usual = size < 10 ? 3 : size < 1e12 ? Math.max(4, order(size) + 1) : 3;
  const needed = Number.isFinite(spread) && size ? Math.min(order(size) - order(spread) + 2, MOST_DIGITS) : 0;
  const notation = size && (size < 1e-4 || size >= 1e12) ? "scientific" : "standard";
  return value.toLocaleString("en", { notation, maximumSignificantDigits: Math.max(usual, needed) }).toLowerCase();
}

/** "1,204.5 h", or "20 min" */
export const hours = (seconds) =>
  (seconds < 3600 ? duration(seconds) : `${(seconds / 3600).toLocaleString("en", { maximumFractionDigits: 1 })} h`);

export function percent(share) {
  if (share == null) return NONE;
  if (share > 0 && share < 0.005) return "<1%";
  return `${Math.round(100 * share)}%`;
}

/** In its two largest units: "3 h 20 min". */
export function duration(seconds) {
  const index = UNITS.findIndex(([, size]) => seconds >= size);
  if (index < 0) return "0 s";
  const [[unit, size], [lesser, part] = []] = UNITS.slice(index);
  const rest = part ? Math.floor((seconds % size) / part) : 0;
  return `${count(Math.floor(seconds / size))} ${unit}${rest ? ` ${rest} ${lesser}` : ""}`;
}
