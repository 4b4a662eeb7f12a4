// Keeps a view up to date: soon after an event, and now and then besides, since most readings raise none.

import { Refusal } from "./api.js";
import { followEvents } from "./events.js";

const PAUSE = 2000; // ms
const LEAST_PAUSE = 250;
const REST = 3; // times as long as a refresh took, so that a slow service or phone is asked for less

/**
 * Calls `refresh(signal)`, one call at a time, until `signal` aborts. It returns the pattern of the streams to
 * follow. `onEvent` says whether an event calls for a refresh; `onRefusal` gets any 4xx.
 * Returns a function that refreshes at once, for what the user does.
 */
export function keepFresh({ refresh, onEvent, onRefusal }, signal) {
  let timer, following, busy, wanted, urgent;
  let earliest = 0;

  async function run() {
    if (signal.aborted || document.hidden) return;
    const began = performance.now();
    [busy, wanted, urgent] = [true, false, false];
    try {
      follow(await refresh(signal));
      showAway(null);
    } catch (error) {
      if (signal.aborted) return;
      if (error instanceof Refusal) {
        showAway(error.isAway ? error : null);
        if (!error.isAway) onRefusal(error);
      } else {
        reportError(error);
      }
    }
    const now = performance.now();
    busy = false;
    const took = earliest ? now - began : 0; // the first also loads the charts
    earliest = now + Math.min(Math.max(LEAST_PAUSE, REST * took), 3 * PAUSE);
    plan(wanted ? 0 : PAUSE);
  }

  function plan(pause) {
    clearTimeout(timer);
    timer = setTimeout(run, urgent ? 0 : Math.max(pause, earliest - performance.now()));
  }

  function soon() {
    wanted = true;
    if (!busy) plan(0);
  }

  function atOnce() {
    urgent = true;
    soon();
  }

  function follow(match) {
    if (match === following?.match) return;
    following?.stop.abort();
    following = match ? { match, stop: new AbortController() } : undefined;
    const heard = (event) => (onEvent(event) || event.event === "missed") && soon();
    if (match) followEvents(match, heard, AbortSignal.any([signal, following.stop.signal]));
  }

  // A browser allows six connections to a host, so a tab in the background gives its own up.
  document.addEventListener("visibilitychange", () => (document.hidden ? follow() : atOnce()), { signal });
  atOnce();
  return atOnce;
}

export function showAway(refusal) {
  const [banner, light] = ["away", "live"].map((id) => document.getElementById(id));
  const text = refusal ? `The service is away: ${refusal.message}. What you see may be old. Trying again…` : "";
  if (banner.textContent !== text) banner.textContent = text;
  banner.hidden = !refusal;
  light.textContent = light.dataset.state = refusal ? "Away" : "Live";
}
