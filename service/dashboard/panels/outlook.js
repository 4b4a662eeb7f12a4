// How long the present stay is likely to last, and how common its mode is at this time of day.

import { get } from "../api.js";
import { el, fill } from "../dom.js";
import { counted, duration, percent } from "../format.js";
import { card, note } from "../widgets.js";

export function outlookPanel({ path, signal }) {
  const { node, body } = card("Outlook", ".outlook");

  async function update({ now, modes }) {
    node.hidden = now.cluster == null;
    if (node.hidden) return;
    const { cluster, remaining: left, time_of_day: usual, notes } = await get(`${path}/outlook`, signal);
    fill(body,
      left && [
        el("p", {}, modes.chip(cluster, now.name), " is likely to last another ", el("b", {}, duration(left.median_seconds)),
          "."),
        note(`${percent(left.coverage)} of the time it ends in`
          + ` ${duration(left.low_seconds)} to ${duration(left.high_seconds)}.`,
          ` That rests on ${counted(left.stays, "earlier stay")}.`),
      ],
      usual && el("p", {},
        `At this time of day, the stream was in this mode ${percent(usual.share)} of the time on `,
        `${counted(usual.days, "earlier day")}; over the whole day, ${percent(usual.overall_share)}.`),
      notes.map((text) => note(`Note: ${text}.`)));
  }
  return { node, update };
}
