// What the user changes: one change at a time, each once, and with an honest word on how it went.

import { send } from "./api.js";
import { fill } from "./dom.js";
import { plainly } from "./refusals.js";

const UNKNOWN = "No answer came, so this may or may not have been done. Look before you try again.";

const sign = document.getElementById("busy");
let last = { done: Promise.resolve() };

// The first click of two may be answered at once, and its button may then do the opposite.
addEventListener("click", (event) => {
  if (event.detail < 2 || !event.target.closest("button") || event.target.closest(".zoom")) return;
  event.preventDefault();
  event.stopPropagation();
}, true);

export const failure = (error) => (error.isAway ? UNKNOWN : `Not done. ${plainly(error)}`);

/**
 * Asks `question` first, if there is one, and shows a failure in `alert`. Gives the reply, or null if it failed.
 * A `body` that depends on how things stand is a function, which is called when the change has its turn.
 */
export async function change(alert, { method, path, body, question }) {
  const key = JSON.stringify([method, path, body, question]);
  if (key === last.key || (question && !confirm(question))) return null;
  const work = async () => send(method, path, typeof body === "function" ? await body() : body);
  const done = last.done.then(work).then(
    (reply) => (fill(alert), reply),
    (error) => (fill(alert, failure(error)), null),
  );
  last = { key, done };
  sign.hidden = false;
  await done;
  if (last.done === done) [last.key, sign.hidden] = [null, true];
  return done;
}
