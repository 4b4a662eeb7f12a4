// The pieces that several views are made of.

import { el, fill } from "./dom.js";
import { percent } from "./format.js";

/** A titled section. `tools` sit beside the title. */
export function card(title, kind = "") {
  const tools = el("div.tools");
  const body = el("div.body");
  const node = el(`section.card${kind}`, { "aria-label": title }, el("header", {}, el("h2", {}, title), tools), body);
  return { node, tools, body };
}

export const note = (...text) => el("p.quiet", {}, text);

/** `rows` are lists of cells, or finished rows. The first cell of a list heads its row. */
export function table(headings, rows) {
  const cell = (content, column) =>
    content?.nodeName === "TD" ? content : el(column ? "td" : "th", { scope: !column && "row" }, content);
  const head = el("thead", {}, el("tr", {}, headings.map((text) => el("th", { scope: "col" }, text))));
  const body = el("tbody", {}, rows.map((row) => (Array.isArray(row) ? el("tr", {}, row.map(cell)) : row)));
  return el("div.scroll", { tabindex: 0 }, el("table", {}, head, body));
}

/** A table's cell, shaded by a share from 0 to 1. */
export function heat(share) {
  return el("td.heat", { style: `--share: ${share ?? 0}` }, percent(share));
}

export function bar(share, colour) {
  return el("span.bar", {}, el("span", { style: `width: ${100 * share}%; background: ${colour}` }));
}

/** A labelled menu. `offer` keeps the user's choice while it is on offer, and returns what is chosen. */
export function menu(label, onchange) {
  const select = el("select", { "aria-label": label, onchange: () => ((picked = select.value), onchange()) });
  let picked = null;
  return {
    node: el("label.menu", {}, el("span", {}, label), select),
    offer(values, fallback = values[0]) {
      fill(select, values.map((value) => el("option", { value }, value)));
      select.value = values.includes(picked) ? picked : fallback;
      return select.value;
    },
  };
}
