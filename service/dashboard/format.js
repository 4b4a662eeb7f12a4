// Numbers and times as short text. Times are in UTC, unless the user has asked for local ones.

import { memory } from "./memory.js";

const NONE = "–";
const UNITS = [["d", 86400], ["h", 3600], ["min", 60], ["s", 1]];

export const count = (value) => value.toLocaleString("en");
export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
export const secondsBetween = (start, end) => (Date.parse(end) - Date.parse(start)) / 1000;

const zone = memory("localStorage", "times");
let local = Boolean(zone.read());

export const isLocal = () => local;
export const chooseZone = (wanted) => zone.write((local = wanted) && "local");
export const zoneName = () => (local ? Intl.DateTimeFormat().resolvedOptions().timeZone : "UTC");

/** "2026-03-02 07:45:00.000", as the chosen zone's clocks show it. */
export function clock(time) {
  const date = new Date(time);
  const shift = local ? date.getTimezoneOffset() * 60_000 : 0;
  return new Date(date - shift).toISOString().slice(0, 23).replace("T", " ");
}

export const moment = (time) => clock(time).slice(0, 19);

export function number(value) {
  if (value == null) return NONE;
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e12)) return value.toExponential(2);
  const digits = size < 1000 ? { maximumSignificantDigits: size < 10 ? 3 : 4 } : { maximumFractionDigits: 0 };
  return value.toLocaleString("en", digits);
}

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
