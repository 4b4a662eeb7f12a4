// Starts an analysis of the latest readings, waits for it, and has its result drawn.

import { drawResult } from "../analysis/result.js";
import { get, send } from "../api.js";
import { el, fill } from "../dom.js";
import { card, menu, note } from "../widgets.js";

const QUESTIONS = {
  saliency: "Which features matter, and to which cluster?",
  hierarchy: "Does a mode have sub-modes?",
  views: "Which features belong together, independent of the rest?",
  subspaces: "Which groups of correlated features show clusters?",
  shapes: "Which manoeuvres are there, and which tracks fit none?",
};
const PAUSE = 500; // ms
const MOST_DRAWN = 10_000; // readings

export function analysisPanel({ path, signal }) {
  const { node, tools, body } = card("Analysis", ".wide.analysis");
  const kinds = menu("Kind", () => (clear(), ask()));
  const button = el("button.primary", { type: "button", onclick: analyse }, "Analyse");
  const [question, status, output] = [note(), el("div", { role: "status" }), el("div")];
  tools.append(kinds.node, button);
  body.append(question, status, output);
  let model, since, kind, shown;

  function ask() {
    kind = kinds.offer(Object.keys(QUESTIONS).filter((each) => (each === "shapes") === (model.model === "shape")));
    fill(question, QUESTIONS[kind]);
  }

  function clear() {
    shown?.abort();
    shown = new AbortController();
    output.replaceChildren();
    fill(status);
  }

  async function analyse() {
    button.disabled = kinds.node.control.disabled = true;
    clear();
    try {
      const job = await finished(await (await send("POST", `${path}/analyses`, { kind, since })).json());
      const rows = await get(`${path}/history?since=${job.first_seq - 1}&until=${job.last_seq}`, signal);
      fill(status);
      await drawResult(output, { job, rows, model, signal: AbortSignal.any([signal, shown.signal]) });
    } catch (error) {
      fill(status, el("p.error", {}, `No result: ${error.message}`));
    }
    button.disabled = kinds.node.control.disabled = false;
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
    model = state.model;
    since = Math.min(model.seq, state.settings.history) > MOST_DRAWN ? model.seq - MOST_DRAWN : undefined;
    ask();
  }
  return { node, update };
}
