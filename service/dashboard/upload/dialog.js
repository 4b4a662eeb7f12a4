// Takes the files that are dropped on the page, or chosen, one after another: a preview, and then the readings.

import { LONG_PATIENCE, post, request } from "../api.js";
import { fill } from "../dom.js";
import { streamLink, withQuery } from "../links.js";
import { choices, noAnswers, noteQuestions } from "./choices.js";
import { outcome, preview, trouble } from "./words.js";

const LARGEST = 200e6; // bytes
const TYPING = 300; // ms
// The service tells the format from the content, which is surer than the type that a browser guesses.
const HEADERS = { "Content-Type": "application/octet-stream" };

const part = (name) => document.getElementById(`upload-${name}`);
const [dialog, picker, notice] = ["upload-dialog", "file", "notice"].map((id) => document.getElementById(id));
let waiting = [];
let outcomes = [];
let current; // for the file in the dialog: `stop` ends all that is being done, and `asked` has the answers

export function acceptFiles() {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  const showTarget = (shown) => document.body.classList.toggle("dropping", shown);
  addEventListener("dragover", (event) => hasFiles(event) && (event.preventDefault(), showTarget(true)));
  addEventListener("dragleave", (event) => event.relatedTarget || showTarget(false));
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    showTarget(false);
    take([...event.dataTransfer.files]);
  });
  document.getElementById("choose-file").onclick = part("again").onclick = () => picker.click();
  picker.onchange = () => {
    take([...picker.files]);
    picker.value = ""; // or the same file could not be chosen twice
  };
  part("cancel").onclick = () => {
    if (current.mayBeStored) tell(`${current.name}: cancelled after it was sent, so it may have been stored.`);
    next();
  };
  dialog.oncancel = (event) => (event.preventDefault(), part("cancel").click());
  dialog.onclose = () => dialog.open || current?.stop.abort();
  addEventListener("hashchange", () => (notice.hidden ||= location.hash !== notice.dataset.place));
}

/** A file that has been refused gives way to the new ones, and hands on its id; any other keeps its turn. */
function take(files) {
  if (!dialog.open) [waiting, outcomes] = [[], []];
  const isMended = dialog.open && !part("again").hidden;
  if (!files.length) return;
  waiting = isMended ? [...files, ...waiting] : [...waiting, ...files];
  if (isMended) next(current.asked);
  else if (!dialog.open) next();
}

function next(asked = noAnswers()) {
  current?.stop.abort();
  if (!waiting.length) return dialog.close();
  current = { name: waiting[0].name, stop: new AbortController(), asked };
  offer(waiting.shift(), current);
}

function tell(words) {
  fill(notice, (outcomes = [...outcomes, words]).join(" "));
  notice.hidden = false;
}

async function offer(file, turn) {
  const { asked, stop: { signal } } = turn;
  // One key for the file, so that sending it again after a lost reply learns nothing twice.
  const headers = { ...HEADERS, "Idempotency-Key": crypto.getRandomValues(new Uint32Array(4)).join("-") };
  let bytes, found, looking, timer, onSubmit;

  function address(more) {
    const missing = (found?.missing_codes ?? []).filter((code) => !asked.kept.has(code));
    const stream = !asked.query.stream_column && part("id").value.trim();
    return withQuery("uploads", { stream, ...asked.query, missing, ...more });
  }

  /** After an outage, `retry` is the step that it has cut short. */
  function show({ isBusy = false, isReady = false, error, retry }) {
    for (const message of error ? [error.message] : isReady ? found.notes : []) noteQuestions(asked, message);
    onSubmit = retry ?? learn;
    part("id").closest("label").hidden = Boolean(asked.query.stream_column);
    part("progress").hidden = !isBusy;
    part("progress").removeAttribute("value");
    part("send").disabled = !retry && (!isReady || (found.existing.length > 0 && !asked.agreed));
    part("choices").inert = part("id").readOnly = false;
    part("again").hidden = !error || Boolean(retry);
    fill(part("send"), retry ? "Try again" : "Learn its modes");
    fill(part("error"), error && trouble(error));
    fill(part("choices"), choices(asked, found, look, () => show({ isReady })));
    if (!isBusy) fill(part("preview"), isReady && preview(found));
  }

  async function look() {
    looking?.abort();
    const mine = AbortSignal.any([signal, (looking = new AbortController()).signal]);
    asked.agreed = false;
    show({ isBusy: true });
    try {
      bytes ??= await read(file);
      if (!asked.query.stream_column && !part("id").value.trim()) throw new Error("Give the stream an id.");
      const url = address({ preview: true });
      const options = { method: "POST", body: bytes, headers: HEADERS, signal: mine, patience: LONG_PATIENCE };
      found = await (await request(url, options)).json();
      if (url === address({ preview: true })) show({ isReady: true });
      else if (!mine.aborted) look(); // with the missing-value codes that it has found
    } catch (error) {
      if (!mine.aborted) show({ error, retry: error.isAway ? look : null });
    }
  }

  async function learn() {
    show({ isBusy: true });
    part("choices").inert = part("id").readOnly = true;
    const onProgress = (share) => {
      turn.mayBeStored ||= share >= 1;
      if (share < 1) part("progress").value = share;
      else part("progress").removeAttribute("value"), fill(part("preview"), "Learning…");
    };
    try {
      const done = await post(address(), bytes, headers, onProgress, signal);
      tell(outcome(file, done));
      location.hash = outcomes.length === 1 && done.streams.length === 1 && !waiting.length
        ? streamLink(done.streams[0]) : "#/";
      notice.dataset.place = location.hash;
      next();
    } catch (error) {
      turn.mayBeStored &&= error.isAway;
      if (!signal.aborted) show({ error, retry: error.isAway ? learn : null });
    }
  }

  fill(part("file"), file.name, waiting.length > 0 && ` (${waiting.length} more to come)`);
  fill(part("cancel"), waiting.length ? "Skip this file" : "Cancel");
  fill(part("preview"));
  part("id").value = asked.id ?? file.name.replace(/(\.\w+)?(\.gz|\.zip)?$/, "").trim().slice(0, 200);
  part("id").oninput = () => {
    asked.id = part("id").value;
    looking.abort();
    show({ isBusy: true });
    clearTimeout(timer);
    timer = setTimeout(() => signal.aborted || look(), TYPING);
  };
  document.getElementById("upload").onsubmit = (event) => (event.preventDefault(), part("send").disabled || onSubmit());
  if (!dialog.open) dialog.showModal();
  look();
}

/** At once: a browser will not read a file that has changed since it was chosen. */
async function read(file) {
  if (file.size > LARGEST) throw Object.assign(new Error(), { status: 413 });
  return file.arrayBuffer().catch(() => Promise.reject(new Error("The file cannot be read.")));
}
