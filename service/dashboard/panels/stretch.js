// What can be done with the stretch of readings that the user has zoomed in on.

import { el, fill } from "../dom.js";
import { note } from "../widgets.js";

export function stretchForm({ change }) {
  const field = (label, more) => el("input", { "aria-label": label, required: true, ...more });
  const [first, last] = ["First reading", "Last reading"].map((label) => field(label, { type: "number", min: 1 }));
  const name = field("Name of the new mode", { placeholder: "Name", maxlength: 200 });
  const [alert, done] = [el("p.error", { role: "alert" }), el("span.quiet", { role: "status" })];
  const bounds = () => ({ since: first.valueAsNumber - 1, until: last.valueAsNumber });
  let shown, hasBaseline;

  async function act(words, request) {
    fill(done);
    if (await change(alert, request)) fill(done, words);
  }
  function onsubmit(event) {
    event.preventDefault();
    act("Taught.", { method: "POST", part: "/clusters", body: { ...bounds(), name: name.value.trim() } });
  }
  function onclick() {
    if (!first.reportValidity() || !last.reportValidity()) return;
    const question = hasBaseline && "Replace the present baseline? This cannot be undone.";
    act("This is now the baseline.", { method: "PUT", part: "/baseline", body: bounds(), question });
  }

  const hint = note("Drag over a stretch, or zoom in on it, to teach a mode or make it the baseline.");
  const form = el("form.tools.stretch", { onsubmit },
    "Readings", first, "to", last, name, el("button", {}, "Teach a mode"),
    el("button", { type: "button", onclick }, "Make it the baseline"), done);
  return {
    node: el("div", {}, hint, form, alert),
    update(rows, { now }) {
      hasBaseline = now.unusual != null;
      hint.hidden = rows.length > 0 || now.cluster == null;
      form.hidden = !rows.length || now.cluster == null;
      const ends = [rows[0]?.seq ?? "", rows.at(-1)?.seq ?? ""];
      if (`${ends}` === shown) return;
      [first.value, last.value, shown] = [...ends, `${ends}`];
      fill(done);
      fill(alert);
    },
  };
}
