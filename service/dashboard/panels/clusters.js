// The modes: each one's name, colour, share and centre, and the corrections that can be made to it.

import { chooseColour } from "../colours.js";
import { el, fill } from "../dom.js";
import { counted, number, percent } from "../format.js";
import { badge, colourOf } from "../modes.js";
import { ofMany, spreadOf, mostTelling } from "../telling.js";
import { sketch } from "../tracks.js";
import { bar, button, card, note } from "../widgets.js";

const FIGURES = 8;

export function clustersPanel({ change }) {
  const { node, tools, body } = card("Modes", ".clusters");
  const list = el("div");
  const problem = el("p.error", { role: "alert" });
  body.append(list, problem);

  async function rename(id, input) {
    await null; // a browser also reports a change when the field is taken away under the user's hands
    if (!input.isConnected) return;
    const typed = input.value;
    const reply = await change(problem, { method: "PATCH", part: `/clusters/${id}`, body: { name: typed.trim() || null } });
    if (input.value === typed) input.value = input.defaultValue = reply?.name ?? input.defaultValue;
  }

  function corrections({ id, name, normal }, clusters) {
    const [part, forGood] = [`/clusters/${id}`, "This cannot be undone."];
    const amend = (body, question) => ({ method: "PATCH", part, body, question });
    const choices = [
      ...clusters.filter((other) => other.id !== id).map((other) => [
        `Merge into ${other.id}: ${other.name}`,
        amend({ merge_into: other.id }, `Merge “${name}” into “${other.name}”? ${forGood}`),
      ]),
      ...(normal == null ? [] : [[normal ? "Take out of the baseline" : "Call it normal", amend({ normal: !normal })]]),
      ["Forget", { method: "DELETE", part, question: `Forget “${name}”? ${forGood}` }],
    ];
    const choose = (request) => async ({ target }) => {
      const menu = target.closest("details");
      if (await change(problem, request)) menu.open = false;
    };
    return el("details", {},
      el("summary", { "aria-label": `Correct mode ${id}` }, "Correct"),
      el("div.tools", {}, choices.map(([text, request]) => button(text, choose(request), { "data-key": text }))));
  }

  function item(cluster, { model, features, clusters }) {
    const { id, name, weight, center, size, angles } = cluster;
    const input = el("input", {
      value: name, "aria-label": `Name of mode ${id}`, autocomplete: "off", dir: "auto",
      onchange: ({ target }) => rename(id, target),
      onkeydown: ({ key, target }) => {
        if (key === "Escape") target.value = target.defaultValue;
      },
    });
    const colour = el("input", {
      type: "color", value: colourOf(id), "aria-label": `Colour of mode ${id}`,
      onchange: ({ target }) => {
        chooseColour(name, target.value);
        change(problem, { method: "PATCH", part: `/clusters/${id}`, body: { color: target.value } });
      },
    });
    const figure = (feature) =>
      el("span", {}, el("bdi", {}, feature), " ", el("b", {}, number(center[feature], spreadOf(cluster, feature))),
        model === "rhythm" && ` ± ${number(cluster.spread[feature])}`);
    return el("li", { "data-key": id },
      badge(id), input, bar(weight, colourOf(id)), el("span", { title: "Share of the readings" }, percent(weight)),
      el("p.quiet", {},
        center
          ? mostTelling(features, clusters, FIGURES, cluster).slice(0, FIGURES).map(figure)
          : [sketch({ id, angles }), counted(size, "recent track")]),
      el("div.corrections", {}, colour, corrections(cluster, clusters)));
  }

  function update({ model }) {
    const selection = model.model !== "shape" && ofMany(FIGURES, model.features);
    fill(tools, model.clusters.length > 0 && el("span.quiet", {}, "Type over a name to change it"));
    fill(list,
      model.clusters.length
        ? [el("ol", {}, model.clusters.map((cluster) => item(cluster, model))),
          selection && note(selection, ", for each mode.")]
        : note("Modes appear when warm-up is over."));
  }
  return { node, update };
}
