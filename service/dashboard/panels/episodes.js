// The latest stays, newest first.

import { fill } from "../dom.js";
import { count, duration, moment } from "../format.js";
import { card, note, table } from "../widgets.js";

export const EPISODES = 50;

export function episodesPanel() {
  const { node, body } = card("Episodes", ".log");

  function update({ episodes, modes }) {
    const row = ({ cluster, start, seconds, readings, ongoing }) =>
      [modes.chip(cluster), moment(start), duration(seconds) + (ongoing ? " so far" : ""), count(readings)];
    const headings = ["Mode", "Began (UTC)", "Lasted", "Readings"];
    fill(body, episodes.length ? table(headings, episodes.toReversed().map(row)) : note("None yet."));
  }
  return { node, update };
}
