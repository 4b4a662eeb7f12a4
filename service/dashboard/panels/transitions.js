// The chance of going from each mode to each other, for each value of the context.

import { el, fill } from "../dom.js";
import { badge } from "../modes.js";
import { card, heat, menu, note, table } from "../widgets.js";

export function transitionsPanel({ reload }) {
  const { node, tools, body } = card("Transitions");
  const contexts = menu("Context", reload);
  tools.append(contexts.node);

  function update({ model: { clusters, transitions }, modes }) {
    node.hidden = !transitions.length;
    if (node.hidden) return;
    const byContext = Map.groupBy(transitions, ({ context }) => context ?? "(none)");
    contexts.node.hidden = transitions.every(({ context }) => context === null);
    const steps = byContext.get(contexts.offer([...byContext.keys()]));
    const chances = new Map(steps.map(({ from, to, probability }) => [`${from} ${to}`, probability]));
    const row = (from) => [modes.chip(from.id), ...clusters.map((to) => heat(chances.get(`${from.id} ${to.id}`)))];
    fill(body,
      note("The chance of each mode at the next reading."),
      el("div.matrix", {}, table(["From", ...clusters.map(({ id, name }) => badge(id, name))], clusters.map(row))));
  }
  return { node, update };
}
