// The fleet over time: a row for each stream, coloured by the name of its mode.

import { get, LONG_PATIENCE } from "./api.js";
import { cellGrid } from "./cells.js";
import { el, fill } from "./dom.js";
import { counted, duration, iso, moment, zoneName } from "./format.js";
import { move, viewLink, withQuery } from "./links.js";
import { loader } from "./loading.js";
import { rangeFields } from "./range.js";
import { matchOf, streamChoice, streamName } from "./search.js";
import { timeTicks } from "./ticks.js";
import { button, note } from "./widgets.js";

const SPANS = { Hour: 36e5, Day: 864e5, Week: 7 * 864e5, Month: 30 * 864e5 };
const CELLS = 720;
const AGAIN = 15_000; // ms, while it reaches to the present
const BY_ID = new Intl.Collator("en", { numeric: true }); // so that loop-2 lies between loop-1 and loop-3

/** `place` has the choice of streams, `since`, `until`, and the id that this page comes `after`. */
export function showTimeline(view, place, signal) {
  const grid = cellGrid("The streams' modes over time", (...shares) => go(...shares.map(timeAt)));
  const [hint, pager] = [note("Loading…"), el("nav.pager", { "aria-label": "Pages" })];
  const card = el("section.card", { "aria-label": "Timeline" }, grid.node, hint, pager);
  const range = rangeFields((ends) => (move(place, ends), load()));
  let found, from, to, timer;

  const timeAt = (share) => from + share * (to - from);
  function go(since, until) {
    if (!found?.latest) return;
    move(place, { since: since != null && iso(since), until: until != null && iso(until) });
    load();
  }

  const { alert, load } = loader(card, async (mine) => {
    clearTimeout(timer);
    const { since, until, after } = place;
    found = await get(withQuery("timeline", { match: matchOf(place), since, until, after, cells: CELLS }), mine,
      LONG_PATIENCE);
    [from, to] = [found.since, found.until].map(Date.parse);
    draw();
    if (!until) timer = setTimeout(again, AGAIN);
  }, signal);
  const again = () => (document.hidden && !signal.aborted ? (timer = setTimeout(again, AGAIN)) : load());

  function draw() {
    if (!found) return;
    const { names, rows, next, latest } = found;
    const page = (text, after) => el("a.button", { href: viewLink("timeline", { ...place, after }) }, text);
    fill(pager, place.after && page("First", ""), next && page("Next", next));
    range.show(...(latest ? [from, to] : []));
    grid.node.hidden = !names.length;
    if (!names.length) return fill(hint, rows.length ? "These streams have no modes in this time." : "No stream matches.");
    const ticks = timeTicks(from, to, grid.field.offsetWidth * 0.8);
    grid.draw({
      names,
      rows: rows.toSorted((a, b) => BY_ID.compare(a.label, b.label)),
      heading: ({ label }) => streamName(label, { since: place.since, until: place.until }),
      ticks: ticks.map((tick) => ({ ...tick, share: (tick.time - from) / (to - from) })),
      when: (...cells) => cells.map((cell) => moment(timeAt(cell / CELLS))).join(" to "),
    });
    fill(hint, `${counted(rows.length, "stream")}${next ? ", and more on the next page" : ""} · Times are ${zoneName()}`,
      ` · A colour is the name that held longest in ${duration(Math.max(1, (to - from) / CELLS / 1000))}`,
      " · Drag across a stretch to zoom in");
  }

  const shift = (text, label, start, end) => button(text, () => go(timeAt(start), timeAt(end)), { "aria-label": label });
  view.append(
    el("div.heading", {}, el("h1", {}, "Timeline"), streamChoice(place, load)),
    el("div.tools.bar-of-tools", {},
      el("span.zoom", { role: "group", "aria-label": "The latest" },
        Object.entries(SPANS).map(([text, span]) => button(text, () => go(Date.parse(found?.latest) - span))),
        button("All", () => go())),
      range.node,
      el("span.zoom", {}, shift("‹", "Earlier", -0.5, 0.5), shift("+", "Zoom in", 0.25, 0.75),
        shift("−", "Zoom out", -0.5, 1.5), shift("›", "Later", 0.5, 1.5))),
    alert, card,
  );
  for (const event of ["restyle", "resize"]) addEventListener(event, draw, { signal });
  grid.node.hidden = true;
  load();
}
