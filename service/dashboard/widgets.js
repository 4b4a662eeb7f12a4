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

export const button = (text, onclick, more) => el("button", { type: "button", onclick, ...more }, text);

/** `rows` are lists of cells, or finished rows. The first cell of a list heads its row. */
export function table(headings, rows) {
  const labels = headings.map((heading) => heading.textContent ?? heading); // which a phone puts beside each cell
  const cell = (content, column) => {
    if (content?.nodeName === "TD") return content;
    return column ? el("td", { "data-label": labels[column] }, content) : el("th", { scope: "row" }, content);
  };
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

/**
 * A labelled menu. `offer` takes values, or pairs of a value and its text, and returns what is chosen:
 * the `wanted` one, which by default is the user's last choice, or the `fallback` if that is not on offer.
 */
export function menu(label, onChange) {
  const select = el("select", { "aria-label": label, onchange: () => onChange((picked = select.value)) });
  let picked = null;
  return {
    node: el("label.menu", {}, el("span", {}, label), select),
    offer(choices, fallback = choices[0], wanted = picked) {
      const pairs = choices.map((choice) => (Array.isArray(choice) ? choice : [choice, choice]));
      fill(select, pairs.map(([value, text]) => el("option", { value }, text)));
      select.value = pairs.some(([value]) => value === wanted) ? wanted : fallback;
      return select.value;
    },
  };
}
