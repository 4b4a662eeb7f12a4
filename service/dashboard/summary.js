// A stream at a glance, from its row in the listing or from `GET /cluster`. `colour` takes a mode's id.

import { serverTime } from "./api.js";
import { paint } from "./colours.js";
import { el } from "./dom.js";
import { count, counted, duration, secondsBetween } from "./format.js";
import { chip } from "./modes.js";

export const episodesOf = (row) =>
  row.recent ? row.recent.split(" ").map((episode) => episode.split(":").map(Number)) : [];

export function currentMode(row, colour) {
  if (row.status === "unreadable") return el("span.error", {}, "Unreadable: restore, reset or delete it");
  if (row.cluster != null) return [chip(row.cluster, row.name, colour(row.cluster)), flags(row)];
  const progress = el("progress", { value: row.seq, max: row.warmup, "aria-label": "Warm-up" });
  return el("span.warmup", {}, progress, `Warming up, ${count(row.seq)} of ${count(row.warmup)}`);
}

function flags({ outlier, novel, unusual, unusual_features: blamed, health }) {
  const problems = Object.entries(health ?? {}).map(([feature, problem]) => `${feature}: ${problem}`);
  return [
    unusual && el("span.flag.bad", {}, blamed?.length ? `unusual ${blamed.slice(0, 3).join(", ")}` : "unusual"),
    problems.length > 0 && el("span.flag", { title: problems.join("\n") },
      problems[0], problems.length > 1 && ` and ${problems.length - 1} more`),
    novel && el("span.flag", {}, "new mode"),
    outlier && el("span.flag", {}, "outlier"),
  ];
}

/** By the readings' own clock; in readings where no time has passed, as in a file that has no times. */
export function episodeLength(row) {
  if (!row.since) return "";
  const seconds = secondsBetween(row.since, row.time);
  return seconds >= 1 ? duration(seconds) : counted(episodesOf(row).at(-1)?.[1] ?? 1, "reading");
}

export function lastHeard(row) {
  if (!row.arrived) return row.status === "unreadable" ? "" : "no readings yet";
  const seconds = (serverTime() - Date.parse(row.arrived)) / 1000;
  if (row.silent) return el("span.flag", {}, `silent for ${duration(seconds)}`);
  return seconds < 5 ? "just now" : `${duration(seconds)} ago`;
}

/** The recent episodes, oldest first, each as wide as it was long. */
export function strip(row, colour) {
  const episodes = episodesOf(row);
  const episode = ([id, readings]) =>
    el("span",
      { style: `flex-grow: ${readings}; ${paint(colour(id))}`, title: `Mode ${id}, ${counted(readings, "reading")}` },
      el("i", {}, id));
  const label = `Recent modes: ${episodes.map(([id]) => id).join(", ") || "none"}`;
  return el("div.strip", { role: "img", "aria-label": label }, episodes.map(episode));
}
