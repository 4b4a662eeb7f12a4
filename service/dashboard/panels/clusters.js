// The modes: each one's name, which can be typed over, its share of the readings, and its centre.

import { send } from "../api.js";
import { el, fill } from "../dom.js";
import { counted, number, percent } from "../format.js";
import { badge, colourOf } from "../modes.js";
import { sketch } from "../tracks.js";
import { bar, card, note } from "../widgets.js";

const FIGURES = 8;

export function clustersPanel({ path, reload }) {
  const { node, tools, body } = card("Modes", ".clusters");
  const list = el("div");
  const problem = el("p.error", { role: "alert" });
  body.append(list, problem);

  async function rename(id, input) {
    try {
      const response = await send("PATCH", `${path}/clusters/${id}`, { name: input.value.trim() || null });
      input.value = (await response.json()).name;
      fill(problem);
    } catch (error) {
      input.value = input.defaultValue;
      fill(problem, `Not renamed: ${error.message}`);
    }
    reload();
  }

  function item({ id, name, weight, center, size, angles }, features) {
    const input = el("input", {
      value: name, "aria-label": `Name of mode ${id}`, autocomplete: "off", dir: "auto",
      onchange: ({ target }) => rename(id, target),
      onkeydown: ({ key, target }) => {
        if (key === "Escape") target.value = target.defaultValue;
      },
    });
    const figure = (feature) => el("span", {}, el("bdi", {}, feature), " ", el("b", {}, number(center[feature])));
    return el("li", { "data-key": id },
      badge(id), input, bar(weight, colourOf(id)), el("span", { title: "Share of the readings" }, percent(weight)),
      el("p.quiet", {},
        center ? features.slice(0, FIGURES).map(figure) : [sketch({ id, angles }), counted(size, "recent track")]));
  }

  function update({ model }) {
    const ignored = Object.entries(model.ignored).map(([field, reason]) => `${field} (${reason})`);
    fill(tools, model.clusters.length > 0 && el("span.quiet", {}, "Type over a name to change it"));
    fill(list,
      model.clusters.length
        ? el("ol", {}, model.clusters.map((cluster) => item(cluster, model.features)))
        : note("Modes appear when warm-up is over."),
      ignored.length > 0 && note(`Not used: ${ignored.join(", ")}`));
  }
  return { node, update };
}
