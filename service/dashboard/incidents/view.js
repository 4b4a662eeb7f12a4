// The fleet's inbox of incidents: the open ones first, and then the newest.

import { get, LONG_PATIENCE } from "../api.js";
import { el, fill } from "../dom.js";
import { count, moment, zoneName } from "../format.js";
import { move, withQuery } from "../links.js";
import { keepFresh } from "../live.js";
import { plainly } from "../refusals.js";
import { matchOf, streamChoice } from "../search.js";
import { button, menu, note } from "../widgets.js";
import { alertCards } from "./alerts.js";
import { incidentDetail } from "./detail.js";

const KINDS = { unusual: "unusual", unhealthy: "unhealthy", silent: "silent", novel: "new mode" };
const PAGE = 50; // of the open ones, and of the rest
const RECHECK = 60_000; // ms; in case a proxy holds the events back
const NEWS = ["incident", "amended", "muted", "gap", "baseline", "deleted", "reset", "restored", "missed"];

const keyOf = ({ id, stream }) => `${id} ${stream}`;

/** `place` has the choice of streams, a `kind`, whether to `show` only the new ones, and the `incident` that is open. */
export function showIncidents(view, place, signal) {
  const choose = (changes) => (move(place, changes), refreshNow());
  const kinds = menu("Kind", (kind) => choose({ kind }));
  const shows = menu("Show", (show) => choose({ show }));
  kinds.offer([["", "all"], ...Object.entries(KINDS)], "", place.kind);
  shows.offer([["", "all"], ["new", "not acknowledged"]], "", place.show);
  const [list, footer, tally] = [el("ol"), el("div.pager", {}, note("Loading…")), el("p.quiet", { role: "status" })];
  const alerts = alertCards(() => refreshNow(), signal);
  let [incidents, limit, detail] = [[], PAGE, null];
  let past; // the ended ones, which are dear to list, and change only with some news
  let news = 0;

  async function refresh() {
    const match = matchOf(place);
    const query = { match, kind: place.kind, acknowledged: place.show === "new" && "false", limit };
    const ask = (open) => get(withQuery("incidents", { ...query, open }), signal, LONG_PATIENCE);
    const key = `${JSON.stringify(query)} ${news} ${Math.floor(Date.now() / RECHECK)}`;
    const [open, ended] = await Promise.all([
      ask("true"), past?.key === key ? past.ended : ask("false"), alerts.update(match),
    ]);
    past = { key, ended };
    const over = new Set(ended.map(keyOf)); // one may have ended between the two replies
    incidents = [...open.filter((each) => !over.has(keyOf(each))).reverse(), ...ended.toReversed()];
    const some = ({ length }) => `${count(length)}${length === query.limit ? " or more" : ""}`;
    fill(tally, `${some(open)} open, ${some(ended)} ended · Times are ${zoneName()}`);
    fill(footer,
      !incidents.length && note("No incidents. A stream has one when it is unusual, unhealthy, silent or in a new mode."),
      [open, ended].some(({ length }) => length === limit) && button("Show more", () => ((limit *= 3), refreshNow())));
    await draw();
    return match;
  }

  function draw() {
    const chosen = incidents.find((each) => keyOf(each) === place.incident);
    if (detail && (!chosen || detail.key !== place.incident)) detail = void detail.stop.abort();
    if (chosen && !detail) {
      const stop = new AbortController();
      const { node, update } = incidentDetail(chosen, reload, AbortSignal.any([signal, stop.signal]));
      detail = { key: place.incident, stop, update, node: el("li", { "data-key": `detail ${place.incident}` }, node) };
    }
    fill(list, incidents.map((each) => [line(each, each === chosen), each === chosen && detail.node]));
    return detail?.update(chosen);
  }

  function line(incident, isChosen) {
    const { stream, kind, start, end, text, acknowledged, normal, note } = incident;
    const onclick = () => (move(place, { incident: !isChosen && keyOf(incident) }), draw());
    return el("li", { "data-key": keyOf(incident) },
      el(`button.incident${acknowledged ? ".seen" : ""}`, { type: "button", "aria-expanded": `${isChosen}`, onclick },
        el("span.tools", {},
          el("b", {}, el("bdi", {}, stream)),
          el(`span.flag${end ? "" : ".bad"}`, {}, KINDS[kind], !end && ", open"),
          acknowledged && el("span.quiet", {}, normal ? "✓ normal" : "✓ acknowledged")),
        el("time.quiet", { datetime: start }, moment(start)),
        el("span", {}, text, note && el("q", {}, note))));
  }

  const onRefusal = (refusal) => (fill(list), fill(footer, el("p.error", {}, plainly(refusal))));
  const refreshNow = keepFresh({ refresh, onEvent: ({ event }) => NEWS.includes(event) && ++news, onRefusal }, signal);
  const reload = () => (++news, refreshNow());
  addEventListener("restyle", refreshNow, { signal });
  view.append(
    el("div.heading", {}, el("div", {}, el("h1", {}, "Incidents"), tally), streamChoice(place, refreshNow)),
    el("div.tools.bar-of-tools", {}, kinds.node, shows.node),
    el("div.beside", {}, el("section.card.inbox", { "aria-label": "Inbox" }, list, footer), alerts.node),
  );
}
