// The latest episodes, newest first.

import { fill } from "../dom.js";
import { count, duration, moment, zoneName } from "../format.js";
import { card, table } from "../widgets.js";

export const EPISODES = 50;

export function episodesPanel() {
  const { node, body } = card("Episodes", ".log");

  function update({ episodes, modes }) {
    const row = ({ cluster, name, start, seconds, readings, ongoing }) =>
      [modes.chip(cluster, name), moment(start), duration(seconds) + (ongoing ? " so far" : ""), count(readings)];
    const headings = ["Mode", `Began (${zoneName()})`, "Lasted", "Readings"];
    node.hidden = !episodes.length;
    fill(body, table(headings, episodes.toReversed().map(row)));
  }
  return { node, update };
}
