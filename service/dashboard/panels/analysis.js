// Starts an analysis of the latest readings, waits for it, and has its result drawn.

import { drawResult } from "../analysis/result.js";
import { get, LONG_PATIENCE, send } from "../api.js";
import { el, fill } from "../dom.js";
import { move, withQuery } from "../links.js";
import { plainly } from "../refusals.js";
import { card, menu, note } from "../widgets.js";

const QUESTIONS = {
  saliency: "Which features matter, and to which cluster?",
  hierarchy: "Does a mode have sub-modes?",
  views: "Which features belong together, independent of the rest?",
  subspaces: "Which groups of correlated features show clusters?",
  shapes: "Which manoeuvres are there, and which tracks fit none?",
};
const PAUSE = 500; // ms
const AROUND = 50; // readings
const MOST_DRAWN = 10_000; // readings

export function analysisPanel({ path, place, go, signal }) {
  const { node, tools, body } = card("Analysis", ".wide.analysis");
  const kinds = menu("Kind", (chosen) => (clear(), move(place, { analysis: "" }), ask(chosen)));
  const button = el("button.primary", { type: "button", onclick: () => analyse() }, "Analyse");
  const [question, status, output] = [note(), el("div", { role: "status" }), el("div")];
  tools.append(kinds.node, button);
  body.append(question, status, output);
  let model, since, kind, shown;

  function ask(wanted) {
    const suited = Object.keys(QUESTIONS).filter((each) => (each === "shapes") === (model.model === "shape"));
    kind = kinds.offer(suited, suited[0], wanted);
    fill(question, QUESTIONS[kind]);
  }

  function clear() {
    shown?.abort();
    shown = new AbortController();
    output.replaceChildren();
    fill(status);
  }

  const analyse = () => follow(() => send("POST", `${path}/analyses`, { kind, since }));

  /** Its id goes into the address, so that a reload finds the result. */
  async function follow(start) {
    button.disabled = kinds.node.control.disabled = true;
    clear();
    try {
      const started = await start();
      signal.throwIfAborted();
      move(place, { analysis: started.job });
      ask(started.kind);
      const job = await finished(started);
      const range = { since: `${job.first_seq - 1}`, until: job.last_seq };
      const rows = await get(withQuery(`${path}/history`, range), signal, LONG_PATIENCE);
      fill(status);
      await drawResult(output, { job, rows, model, look, signal: AbortSignal.any([signal, shown.signal]) });
    } catch (error) {
      fill(status, el("p.error", {}, `No result. ${plainly(error)}`));
    }
    button.disabled = kinds.node.control.disabled = false;
  }

  /** Shows the readings around one. */
  function look(seq) {
    go({ since: `${Math.max(0, seq - 1 - AROUND)}`, until: `${seq + AROUND}` });
    scrollTo(0, 0);
  }

  async function finished(job) {
    while (job.status !== "done") {
      if (job.status === "failed") throw new Error(job.error);
      const progress = el("progress", { value: job.progress, "aria-label": "Progress" });
      fill(status, el("span.warmup", {}, progress, job.status === "queued" ? "Waiting for its turn" : "Running"));
      await new Promise((resolve) => setTimeout(resolve, PAUSE));
      try {
        job = await get(`analyses/${job.job}`, signal);
      } catch (error) {
        if (signal.aborted || !error.isAway) throw error; // the job may outlast an outage
      }
    }
    return job;
  }

  function update(state) {
    const isFirst = !model;
    model = state.model;
    since = Math.min(model.seq, state.settings.history) > MOST_DRAWN ? model.seq - MOST_DRAWN : undefined;
    ask(kind);
    if (isFirst && place.analysis) follow(() => get(`analyses/${encodeURIComponent(place.analysis)}`, signal));
  }
  return { node, update };
}
