// Two fields for a stretch of time, by the clocks of the chosen zone.

import { el } from "./dom.js";
import { clock, fromWall, iso } from "./format.js";

/** `onChange` gets `since` and `until` as the service takes them. `show` takes two times. */
export function rangeFields(onChange) {
  const fields = ["From", "To"].map((label) =>
    el("input", { type: "datetime-local", step: 1, min: "1700-01-01T00:00", max: "2200-01-01T00:00",
      "aria-label": label, onchange }));

  function onchange() {
    const [since, until] = fields.map(({ value }) => value && iso(fromWall(Date.parse(`${value}Z`))));
    if (!fields.every((field) => field.validity.valid)) return; // a year that is half typed
    onChange({ since, until: until && until <= since ? "" : until });
  }

  function show(...times) {
    fields.forEach((field, at) => {
      if (field !== document.activeElement) field.value = times[at] ? clock(times[at]).slice(0, 19) : "";
    });
  }
  const labelled = fields.map((field) => el("label.menu", {}, el("span", {}, field.getAttribute("aria-label")), field));
  return { node: el("span.tools.range", {}, labelled), show };
}
