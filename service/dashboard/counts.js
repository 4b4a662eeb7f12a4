// The counts above the fleet, each of which is a filter.

import { get } from "./api.js";
import { chooseColour, colourOfName } from "./colours.js";
import { el, fill } from "./dom.js";
import { count } from "./format.js";
import { fleetLink, withQuery } from "./links.js";

const TROUBLES = { unusual: "unusual", unhealthy: "unhealthy", silent: "silent", novel: "in a new mode" };
const NAMES = 8;
const REST = 10; // times as long as a count took: it reads every stream

export function counts(onColour, signal) {
  const node = el("nav.counts", { "aria-label": "Counts" });
  const kept = new Set(); // the names on show, which hold their places as the counts change
  let summary, counted, due;
  let most = 0;

  function draw(place) {
    const filter = (key, value, total, text, kind = "") => {
      const isOn = place[key] === value;
      const href = fleetLink({ ...place, cursor: "", page: "", [key]: !isOn && value });
      return el(`a.count${kind}`, { href, "aria-current": isOn && "true" }, el("b", {}, count(total)), " ",
        el("bdi", {}, text));
    };
    const mode = (name) =>
      el("span.named", { "data-key": name },
        el("input", {
          type: "color", value: colourOfName(name), "aria-label": `Colour of ${name}`,
          onchange: ({ target }) => (chooseColour(name, target.value), onColour()),
        }),
        filter("name", name, totals.get(name) ?? 0, name));
    const totals = new Map(Object.entries(summary.names).sort((a, b) => b[1] - a[1]));
    for (const name of [...totals.keys()].slice(0, NAMES).sort()) {
      if (kept.size === NAMES && !kept.has(name)) kept.delete([...kept].find((each) => !totals.has(each)));
      if (kept.size < NAMES) kept.add(name);
    }
    const names = [...new Set([...kept, place.name].filter(Boolean))];
    most = Math.max(most, summary.streams);
    node.style.setProperty("--digits", count(most).length);
    const others = [...totals].reduce((sum, [name, total]) => sum + (names.includes(name) ? 0 : total), 0);
    const trouble = ([key, text]) => filter("trouble", key, summary[key], text, summary[key] ? ".some" : "");
    fill(node, (most > 0 || place.search) && [
      el("div", {}, names.map(mode),
        others > 0 && el("span.quiet", {}, `${count(others)} in other modes`),
        summary.warming_up > 0 && el("span.quiet", {}, `${count(summary.warming_up)} warming up`),
        summary.unreadable > 0 && el("span.error", {}, `${count(summary.unreadable)} unreadable`)),
      el("div", {}, Object.entries(TROUBLES).map(trouble)),
    ]);
  }

  /** Gives the counts of the streams that match. */
  async function update(match, place) {
    const began = performance.now();
    if (match !== counted || began >= due) {
      summary = await get(withQuery("summary", { match }), signal);
      [counted, due] = [match, began + REST * (performance.now() - began)];
    }
    draw(place);
    return summary;
  }
  return { node, update };
}
