// What the stream learns from, whether it does, and its removal.

import { get } from "../api.js";
import { el, fill } from "../dom.js";
import { moment } from "../format.js";
import { muteButtons, unmuteButton } from "../incidents/mute.js";
import { button, card, note } from "../widgets.js";

const AFRESH = "The stream will learn its modes again from the readings that it retains. This cannot be undone.";

export function settingsPanel({ stream, path, fleet, change, reload, signal }) {
  const { node, tools, body } = card("Settings", ".settings");
  const [list, alert] = [el("div"), el("p.error", { role: "alert" })];
  body.append(list, alert);
  const set = (settings, question) => change(alert, { method: "PATCH", body: settings, question });

  async function remove() {
    const question = `Delete “${stream}”, with all its readings and modes? This cannot be undone.`;
    if (await change(alert, { method: "DELETE", question })) location.hash = fleet;
  }

  function choice(feature, isUsed) {
    async function settings() {
      const { features, ignore } = await get(path); // as any change before this one has left them
      const without = (names) => names.filter((each) => each !== feature);
      return {
        ignore: isUsed ? [...without(ignore), feature] : without(ignore),
        ...(features && { features: isUsed ? without(features) : [...without(features), feature] }),
      };
    }
    const onchange = ({ target }) => {
      target.checked = isUsed; // until the service has agreed
      set(settings, `${isUsed ? "Leave out" : "Use"} “${feature}”? ${AFRESH}`);
    };
    return el("label", {}, el("input", { type: "checkbox", checked: isUsed, onchange }), el("bdi", {}, feature));
  }

  async function update({ settings, model }) {
    const { until } = await get(`${path}/mute`, signal);
    const features = model.model === "shape" ? [] : [...new Set([...model.features, ...settings.ignore])].sort();
    const unused = Object.entries(model.ignored).filter(([field]) => !features.includes(field));
    fill(tools,
      button(settings.learning ? "Pause learning" : "Resume learning", () => set({ learning: !settings.learning })),
      button("Delete the stream", remove, { class: "danger" }));
    fill(list,
      features.length > 0 && [
        note("The features that it learns from:"),
        el("div.tools", {}, features.map((feature) => choice(feature, model.features.includes(feature)))),
      ],
      unused.length > 0 && note(`Not used: ${unused.map(([field, reason]) => `${field} (${reason})`).join(", ")}`),
      model.warnings.map((warning) => note(`Warning: ${warning}.`)),
      el("div.tools.mute", {}, until
        ? [`Its alerts are muted until ${moment(until)}.`, unmuteButton(stream, alert, reload)]
        : muteButtons(stream, alert, reload)));
  }
  return { node, update };
}
