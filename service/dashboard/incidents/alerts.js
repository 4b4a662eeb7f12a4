// The alerts that are firing, any receiver that is in trouble, and the streams that are muted.

import { get, LONG_PATIENCE } from "../api.js";
import { el, fill } from "../dom.js";
import { count, counted, moment } from "../format.js";
import { withQuery } from "../links.js";
import { streamName } from "../search.js";
import { card, note } from "../widgets.js";
import { unmuteButton } from "./mute.js";

const SHOWN = 30;

export function alertCards(reload, signal) {
  const [fired, muted] = [card("Firing", ".ticker"), card("Muted", ".ticker")];
  const failure = el("p.error", { role: "alert" });
  muted.node.append(failure);

  const listed = (all, item) => [
    el("ol", {}, all.slice(0, SHOWN).map(item)),
    all.length > SHOWN && note(`and ${count(all.length - SHOWN)} more`),
  ];
  const alert = ({ stream, since, text }) =>
    el("li", {}, streamName(stream), el("time.quiet", { datetime: since }, moment(since).slice(5, 16)),
      el("span.whole", {}, text));
  const mute = ({ stream, until }) =>
    el("li", { "data-key": stream },
      el("span", {}, streamName(stream), note(`until ${moment(until).slice(0, 16)}`)),
      el("span", {}, unmuteButton(stream, failure, reload)));
  const trouble = ({ rules, waiting, cause }) =>
    el("p.error", {}, `The receiver of rule ${rules.join(", ")} fails: ${cause}. Waiting: ${counted(waiting, "message")}.`);

  async function update(match) {
    const [{ firing, receivers }, mutes] = await Promise.all(
      ["alerts", withQuery("mutes", { match })].map((path) => get(path, signal, LONG_PATIENCE)));
    fill(fired.body,
      receivers.filter(({ state }) => ["failing", "gone"].includes(state)).map(trouble),
      firing.length ? listed(firing.toReversed(), alert)
        : note(receivers.length ? "No alert is firing." : "The config file has no alert rules."));
    fill(muted.body, mutes.length ? listed(mutes, mute) : note("No stream is muted."));
  }
  return { node: el("div.stack", {}, fired.node, muted.node), update };
}
