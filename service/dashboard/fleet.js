// The fleet: a page of streams, and their latest events.

import { get } from "./api.js";
import { el, fill } from "./dom.js";
import { counted } from "./format.js";
import { fleetLink, literally, streamLink, withQuery } from "./links.js";
import { keepFresh } from "./live.js";
import { currentMode, lastHeard, episodeLength, strip } from "./summary.js";
import { ticker } from "./ticker.js";
import { currentToken } from "./token.js";
import { note, table } from "./widgets.js";

const PAGE = 50;
const HEADINGS = ["Stream", "Mode now", "For", "Recent modes", "Last heard"];

const cursorBefore = new Map(); // the listing only leads forward

export function showFleet(view, search, cursor, signal) {
  const list = el("section.card.fleet", { "aria-label": "Streams" }, note("Loading…"));
  const tally = el("p.quiet", { role: "status" });
  const events = ticker();
  let shown = new Set();

  const refresh = async () => {
    const asked = search;
    const match = patternFor(asked);
    const { streams, next } = await get(withQuery("streams", { match, cursor, limit: PAGE }), signal);
    if (asked !== search) return match;
    shown = new Set(streams.map((row) => row.stream));
    if (next) cursorBefore.set(fleetLink(search, next), cursor);
    const isPaged = Boolean(cursor || next);
    fill(tally, counted(streams.length, "stream"), isPaged && " on this page");
    if (streams.length) fill(list, table(HEADINGS, streams.map(line)), isPaged && pager(search, cursor, next));
    else fill(list, search || cursor ? note("No stream matches.") : welcome());
    return isPaged && streams.length ? `${literally(commonPrefix([...shown]))}*` : match;
  };
  const onEvent = (event) => shown.has(event.stream) && (events.add(event), true);
  const onRefusal = (refusal) => fill(list, el("p.error", {}, refusal.message));
  const refreshNow = keepFresh({ refresh, onEvent, onRefusal }, signal);

  const oninput = ({ target }) => {
    [search, cursor] = [target.value, ""];
    history.replaceState(null, "", fleetLink(search));
    refreshNow();
  };
  const box = el("input", {
    type: "search", value: search, maxlength: 50, placeholder: "Search by id", "aria-label": "Search by id", oninput,
  });
  view.append(
    el("div.heading", {}, el("div", {}, el("h1", {}, "Streams"), tally), box),
    el("div.beside", {}, list, events.node),
  );
}

/** Text with a `*` is a pattern. Any other is looked for anywhere in an id, in either case. */
function patternFor(search) {
  if (search.includes("*")) return search;
  const eitherCase = (letter) => `[${letter.toLowerCase()}${letter.toUpperCase()}]`;
  return search ? `*${literally(search).replace(/\p{L}/gu, eitherCase)}*` : "*";
}

function commonPrefix(ids) {
  const letters = [...ids[0]];
  while (!ids.every((id) => id.startsWith(letters.join("")))) letters.pop();
  return letters.join("");
}

function line(row) {
  return el("tr", { "data-key": row.stream },
    el("th", { scope: "row" }, el("a", { href: streamLink(row.stream) }, el("bdi", {}, row.stream))),
    [currentMode, episodeLength, strip, lastHeard].map((part) => el("td", {}, part(row))));
}

function pager(search, cursor, next) {
  const before = cursorBefore.get(fleetLink(search, cursor));
  const link = (text, to) => el("a.button", { href: fleetLink(search, to) }, text);
  return el("nav.pager", { "aria-label": "Pages" },
    cursor && link("First", ""), before !== undefined && link("Previous", before), next && link("Next", next));
}

function welcome() {
  const url = new URL("streams/loop-7/observations", document.baseURI);
  const token = currentToken() ? ' -H "Authorization: Bearer $MODEWATCH_TOKEN"' : "";
  return el("div.welcome", {},
    el("h2", {}, "No streams yet"),
    note("A stream is one sensor. Its first reading makes it, and its modes are learnt from those that follow."),
    el("pre", {}, `curl ${url}${token} -d '{"flow": 14, "occupancy": 81.5}'`),
    note("Or drop a CSV file on this page."));
}
