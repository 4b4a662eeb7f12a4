// Saves a reply as a file. It goes through a blob, since a plain link cannot carry the token.

import { request } from "./api.js";
import { el, fill } from "./dom.js";
import { plainly } from "./refusals.js";

/** `file()` gives the path to get, and the name to save it under. */
export function downloadButton(text, file) {
  const alert = el("span.error", { role: "alert" });
  const button = el("button", { type: "button", onclick }, text);

  async function onclick() {
    const [path, name] = file();
    if (button.hasAttribute("aria-busy")) return;
    button.setAttribute("aria-busy", "true");
    try {
      const href = URL.createObjectURL(await (await request(path)).blob());
      el("a", { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
      fill(alert);
    } catch (error) {
      fill(alert, plainly(error));
    }
    button.removeAttribute("aria-busy");
  }
  return el("span.tools", {}, button, alert);
}
