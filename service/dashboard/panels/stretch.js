// What can be done with the stretch of readings that the user has zoomed in on.

import { el, fill } from "../dom.js";
import { button, note } from "../widgets.js";

export function stretchForm({ change }) {
  const field = (label, more) => el("input", { "aria-label": label, required: true, ...more });
  const [first, last] = ["First reading", "Last reading"].map((label) => field(label, { type: "number", min: 1 }));
  const name = field("Name of the new mode", { placeholder: "Name", maxlength: 200 });
  const [alert, done] = [el("p.error", { role: "alert" }), el("span.quiet", { role: "status" })];
  let shown, times, hasBaseline;

  /** By time where it can, since late readings are numbered out of turn. */
  function bounds() {
    const isAsShown = `${first.value},${last.value}` === shown;
    return (isAsShown && times) || { since: first.valueAsNumber - 1, until: last.valueAsNumber };
  }

  async function act(words, { body, ...request }) {
    if (!first.reportValidity() || !last.reportValidity()) return;
    fill(done);
    if (await change(alert, { ...request, body: { ...bounds(), ...body } })) fill(done, words);
  }
  function teach(event) {
    event.preventDefault();
    act("Taught.", { method: "POST", part: "/clusters", body: { name: name.value.trim() } });
  }
  function takeBaseline() {
    const question = hasBaseline && "Replace the present baseline? This cannot be undone.";
    act("This is now the baseline.", { method: "PUT", part: "/baseline", question });
  }

  const hint = note("Drag over a stretch, or zoom in on it, to teach a mode or make it the baseline.");
  // The two ends serve both actions, so they are in no form, and Enter in them does neither.
  const controls = el("div.tools.stretch", {},
    "Readings", first, "to", last, button("Make it the baseline", takeBaseline),
    el("form.tools", { onsubmit: teach }, name, el("button", {}, "Teach a mode")), done);
  return {
    node: el("div", {}, hint, controls, alert),
    update(rows, { now, chart }) {
      hasBaseline = now.unusual != null;
      hint.hidden = rows.length > 0 || now.cluster == null;
      controls.hidden = !rows.length || now.cluster == null;
      times = rows.length > 0 && chart.axis === "time" && { since: rows[0].time, until: rows.at(-1).time };
      const ends = [rows[0]?.seq ?? "", rows.at(-1)?.seq ?? ""];
      if (`${ends}` === shown) return;
      [first.value, last.value, shown] = [...ends, `${ends}`];
      fill(done);
      fill(alert);
    },
  };
}
