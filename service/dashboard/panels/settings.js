// What the stream learns from, whether it does, and its removal.

import { el, fill } from "../dom.js";
import { card, note } from "../widgets.js";

const AFRESH = "The stream will learn its modes again from the readings that it retains. This cannot be undone.";

export function settingsPanel({ stream, fleet, change }) {
  const { node, tools, body } = card("Settings", ".settings");
  const [list, alert] = [el("div"), el("p.error", { role: "alert" })];
  body.append(list, alert);
  const button = (text, onclick, kind = "") => el(`button${kind}`, { type: "button", onclick }, text);
  const set = (settings, question) => change(alert, { method: "PATCH", body: settings, question });
  const drop = (part, question) => change(alert, { method: "DELETE", part, question });

  async function remove() {
    const question = `Delete “${stream}”, with all its readings and modes? This cannot be undone.`;
    if (await drop("", question)) location.hash = fleet;
  }

  function choice(feature, { features, ignore }, isUsed) {
    const others = ignore.filter((each) => each !== feature);
    const settings = {
      ignore: isUsed ? [...others, feature] : others,
      ...(features && { features: isUsed ? features.filter((each) => each !== feature) : [...features, feature] }),
    };
    const onchange = ({ target }) => {
      target.checked = isUsed; // until the service has agreed
      set(settings, `${isUsed ? "Leave out" : "Use"} “${feature}”? ${AFRESH}`);
    };
    return el("label", {}, el("input", { type: "checkbox", checked: isUsed, onchange }), el("bdi", {}, feature));
  }

  function update({ now, settings, model }) {
    const features = model.model === "shape" ? [] : [...new Set([...model.features, ...settings.ignore])].sort();
    const unused = Object.entries(model.ignored).filter(([field]) => !features.includes(field));
    fill(tools,
      button(settings.learning ? "Pause learning" : "Resume learning", () => set({ learning: !settings.learning })),
      button("Delete the stream", remove, ".danger"),
      now.unusual != null && button("Drop the baseline", () =>
        drop("/baseline", "Drop the baseline? This cannot be undone.")));
    fill(list,
      features.length > 0 && [
        note("The features that it learns from:"),
        el("div.tools", {}, features.map((feature) => choice(feature, settings, model.features.includes(feature)))),
      ],
      unused.length > 0 && note(`Not used: ${unused.map(([field, reason]) => `${field} (${reason})`).join(", ")}`),
      model.warnings.map((warning) => note(`Warning: ${warning}.`)));
  }
  return { node, update };
}
