// For a view that is fetched when the user asks, where live.js is for one that follows the readings.

import { Refusal } from "./api.js";
import { el, fill } from "./dom.js";
import { showAway } from "./live.js";
import { plainly } from "./refusals.js";

const RETRY = 3000; // ms

/**
 * `load()` calls `work(signal)`, and gives up any earlier call. Meanwhile `content` is marked as busy.
 * After a refusal, `alert` takes its place.
 */
export function loader(content, work, signal) {
  const alert = el("p.error", { role: "alert" });
  let current;

  async function load() {
    current?.abort();
    const mine = AbortSignal.any([signal, (current = new AbortController()).signal]);
    if (mine.aborted) return;
    content.setAttribute("aria-busy", "true");
    let refusal = null;
    try {
      content.hidden = false;
      await work(mine);
    } catch (error) {
      if (!(mine.aborted || error instanceof Refusal)) throw error;
      refusal = error;
    }
    if (mine.aborted) return;
    showAway(refusal?.isAway ? refusal : null);
    if (refusal?.isAway) return void setTimeout(() => mine.aborted || load(), RETRY);
    content.removeAttribute("aria-busy");
    content.hidden = Boolean(refusal);
    fill(alert, refusal && plainly(refusal));
  }
  return { alert, load };
}
