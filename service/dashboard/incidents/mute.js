// Keeps a stream's alerts quiet for a while.

import { serverTime } from "../api.js";
import { change } from "../changes.js";
import { el } from "../dom.js";
import { iso } from "../format.js";
import { streamPath } from "../links.js";
import { button } from "../widgets.js";

const LENGTHS = { "an hour": 36e5, "a day": 864e5, "a week": 7 * 864e5 };

export function muteButtons(stream, alert, reload) {
  const mute = (length) =>
    change(alert, { method: "PUT", path: `${streamPath(stream)}/mute`, body: { until: iso(serverTime() + length) } });
  return el("span.menu", { role: "group", "aria-label": "Mute its alerts" },
    el("span", {}, "Mute its alerts for"),
    Object.entries(LENGTHS).map(([text, length]) => button(text, () => mute(length).then(reload))));
}

export const unmuteButton = (stream, alert, reload) =>
  button("Unmute", () => change(alert, { method: "DELETE", path: `${streamPath(stream)}/mute` }).then(reload));
