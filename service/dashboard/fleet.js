// The fleet: the counts, a page of streams, and their latest events.

import { get } from "./api.js";
import { counts } from "./counts.js";
import { el, fill } from "./dom.js";
import { count, counted } from "./format.js";
import { legends } from "./legends.js";
import { fleetLink, literally, streamLink, withQuery } from "./links.js";
import { keepFresh } from "./live.js";
import { plainly } from "./refusals.js";
import { matchOf } from "./search.js";
import { currentMode, lastHeard, episodeLength, strip } from "./summary.js";
import { ticker } from "./ticker.js";
import { currentToken } from "./token.js";
import { note, table } from "./widgets.js";

const PAGE = 50;
const HEADINGS = ["Stream", "Mode now", "For", "Recent modes", "Last heard"];
const RECOLOURING = ["renamed", "recolored", "merged", "settings", "reset", "restored", "deleted"];

const cursorBefore = new Map(); // the listing only leads forward

/** `place` has the address's search, name, trouble, cursor and page. Resolves once the streams are on the page. */
export function showFleet(view, place, signal) {
  const list = el("section.card.fleet", { "aria-label": "Streams" }, note("Loading…"));
  const tally = el("p.quiet", { role: "status" });
  const [filters, modes] = [counts(() => refreshNow(), signal), legends(signal)];
  const events = ticker(modes.colourFor);
  const { promise: drawn, resolve } = Promise.withResolvers();
  let shown = new Set();

  function draw(streams, next) {
    const isNarrowed = Object.values(place).some(Boolean);
    const lines = streams.map((row) => line(row, modes.colourFor(row)));
    if (streams.length) fill(list, table(HEADINGS, lines), (place.cursor || next) && pager(place, next));
    else fill(list, isNarrowed ? note("No stream matches.") : welcome());
  }

  const refresh = async () => {
    const asked = place;
    const { name, trouble, cursor } = asked;
    const match = matchOf(asked);
    const query = { match, cursor, name, ...(trouble && { [trouble]: true }), limit: PAGE };
    const [{ streams, next }, summary] = await Promise.all([
      get(withQuery("streams", query), signal), filters.update(match, asked),
    ]);
    if (asked !== place) return match;
    shown = new Set(streams.map((row) => row.stream));
    if (next) cursorBefore.set(next, cursor ?? "");
    fill(tally, position(asked, streams.length, next, summary));
    draw(streams, next);
    resolve();
    await modes.fetch(streams);
    if (asked === place) draw(streams, next);
    return (cursor || next) && streams.length ? `${literally(commonPrefix([...shown]))}*` : match;
  };
  function onEvent(event) {
    if (!shown.has(event.stream)) return false;
    if (RECOLOURING.includes(event.event)) modes.forget(event.stream);
    events.add(event);
    return true;
  }
  const onRefusal = (refusal) => fill(list, el("p.error", {}, plainly(refusal)));
  const refreshNow = keepFresh({ refresh, onEvent, onRefusal }, signal);

  addEventListener("restyle", () => events.draw(), { signal });

  const oninput = ({ target }) => {
    place = { ...place, search: target.value, cursor: "", page: "" };
    history.replaceState(null, "", fleetLink(place));
    refreshNow();
  };
  const box = el("input", {
    type: "search", value: place.search, placeholder: "Search by id", "aria-label": "Search by id", oninput,
  });
  view.append(
    el("div.heading", {}, el("div", {}, el("h1", {}, "Streams"), tally), box),
    filters.node,
    el("div.beside", {}, list, events.node),
  );
  return drawn;
}

/** Which of the streams that pass the filters these are. The service counts by one filter at a time. */
function position({ name, trouble, cursor, page }, shown, next, summary) {
  if (!cursor && !next) return counted(shown, "stream") + (shown < summary.streams ? ` of ${count(summary.streams)}` : "");
  const before = PAGE * (Number(page) || 0);
  const total = name && trouble ? null : name ? summary.names[name] : summary[trouble || "streams"];
  return `Streams ${count(before + 1)} to ${count(before + shown)}${total ? ` of ${count(total)}` : ""}`;
}

function commonPrefix(ids) {
  const letters = [...ids[0]];
  while (!ids.every((id) => id.startsWith(letters.join("")))) letters.pop();
  return letters.join("");
}

function line(row, colour) {
  return el("tr", { "data-key": row.stream },
    el("th", { scope: "row" }, el("a", { href: streamLink(row.stream) }, el("bdi", {}, row.stream))),
    [currentMode, episodeLength, strip, lastHeard].map((part) => el("td", {}, part(row, colour))));
}

function pager(place, next) {
  const before = cursorBefore.get(place.cursor);
  const page = Number(place.page) || 0;
  const link = (text, cursor, page) => el("a.button", { href: fleetLink({ ...place, cursor, page }) }, text);
  return el("nav.pager", { "aria-label": "Pages" },
    place.cursor && link("First", ""), before !== undefined && link("Previous", before, before && page - 1),
    next && link("Next", next, page + 1));
}

function welcome() {
  const url = new URL("streams/loop-7/observations", document.baseURI);
  const token = currentToken() ? ' -H "Authorization: Bearer $MODEWATCH_TOKEN"' : "";
  return el("div.welcome", {},
    el("h2", {}, token ? "No streams that this token may see" : "No streams yet"),
    note("A stream is one sensor. Its first reading makes it, and its modes are learnt from those that follow."),
    el("pre", {}, `curl ${url}${token} -d '{"flow": 14, "occupancy": 81.5}'`),
    note("Or drop a file of readings on this page."));
}
