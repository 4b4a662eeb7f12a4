// Takes the files that are dropped on the page, or chosen, one after another: a preview, and then the readings.

import { post, request } from "../api.js";
import { fill } from "../dom.js";
import { streamLink, withQuery } from "../links.js";
import { choices, outcome, preview, trouble } from "./words.js";

const LARGEST = 200e6; // bytes
const TYPING = 300; // ms
// The service tells the format from the content, which is surer than the type that a browser guesses.
const HEADERS = { "Content-Type": "application/octet-stream" };

const part = (name) => document.getElementById(`upload-${name}`);
const [dialog, picker, notice] = ["upload-dialog", "file", "notice"].map((id) => document.getElementById(id));
let waiting = [];
let outcomes = [];
let current; // stops all that is being done for the file in the dialog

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
  part("cancel").onclick = next;
  dialog.oncancel = (event) => (event.preventDefault(), part("cancel").click());
  dialog.onclose = () => dialog.open || current?.abort();
  addEventListener("hashchange", () => (notice.hidden ||= location.hash !== notice.dataset.place));
}

/** A file that has been refused gives way to the new ones; any other keeps its turn. */
function take(files) {
  if (!dialog.open) [waiting, outcomes] = [[], []];
  const isIdle = !dialog.open || !part("again").hidden;
  waiting = isIdle ? [...files, ...waiting] : [...waiting, ...files];
  if (isIdle) next();
}

function next() {
  current?.abort();
  if (waiting.length) offer(waiting.shift(), (current = new AbortController()).signal);
  else dialog.close();
}

async function offer(file, signal) {
  // One key for the file, so that sending it again after a lost reply learns nothing twice.
  const headers = { ...HEADERS, "Idempotency-Key": crypto.getRandomValues(new Uint32Array(4)).join("-") };
  const asked = { open: new Set(), column: "", date_order: "", decimal: "", kept: new Set(), agreed: false };
  let bytes, found, looking, timer;

  function address(more) {
    const { column, date_order, decimal, kept } = asked;
    const query = { stream: !column && part("id").value.trim(), stream_column: column, date_order, decimal, ...more };
    const codes = (found?.missing_codes ?? []).filter((code) => !kept.has(code));
    return withQuery("uploads", query) + codes.map((code) => `&missing=${encodeURIComponent(code)}`).join("");
  }

  function show({ isBusy = false, isReady = false, error }) {
    part("id").closest("label").hidden = Boolean(asked.column);
    part("progress").hidden = !isBusy;
    part("progress").removeAttribute("value");
    part("send").disabled = !isReady || (found.existing.length > 0 && !asked.agreed);
    part("cancel").disabled = part("choices").inert = part("id").readOnly = false;
    part("again").hidden = !error;
    fill(part("error"), error && trouble(error, asked));
    fill(part("choices"), choices(asked, found, look, () => show({ isReady })));
    fill(part("preview"), isReady && preview(found));
  }

  async function look() {
    looking?.abort();
    const mine = AbortSignal.any([signal, (looking = new AbortController()).signal]);
    asked.agreed = false;
    show({ isBusy: true });
    try {
      bytes ??= await read(file);
      if (!asked.column && !part("id").value.trim()) throw new Error("Give the stream an id.");
      const url = address({ preview: true });
      found = await (await request(url, { method: "POST", body: bytes, headers: HEADERS, signal: mine })).json();
      if (url === address({ preview: true })) show({ isReady: true });
      else if (!mine.aborted) look(); // with the missing-value codes that it has found
    } catch (error) {
      if (!mine.aborted) show({ error });
    }
  }

  async function learn() {
    show({ isBusy: true });
    part("choices").inert = part("id").readOnly = true;
    const onProgress = (share) => {
      part("cancel").disabled = share >= 1; // the service has it all, and will store it
      if (share < 1) part("progress").value = share;
      else part("progress").removeAttribute("value"), fill(part("preview"), "Learning…");
    };
    try {
      const done = await post(address(), bytes, headers, onProgress, signal);
      fill(notice, (outcomes = [...outcomes, outcome(file, done)]).join(" "));
      notice.hidden = false;
      location.hash = outcomes.length === 1 && done.streams.length === 1 && !waiting.length
        ? streamLink(done.streams[0]) : "#/";
      notice.dataset.place = location.hash;
      next();
    } catch (error) {
      if (!signal.aborted) show({ error, isReady: error.isAway });
    }
  }

  fill(part("file"), file.name, waiting.length > 0 && ` (${waiting.length} more to come)`);
  fill(part("cancel"), waiting.length ? "Skip this file" : "Cancel");
  part("id").value = file.name.replace(/(\.\w+)?(\.gz|\.zip)?$/, "").trim().slice(0, 200);
  part("id").oninput = () => {
    looking.abort();
    show({ isBusy: true });
    clearTimeout(timer);
    timer = setTimeout(() => signal.aborted || look(), TYPING);
  };
  document.getElementById("upload").onsubmit = (event) => (event.preventDefault(), part("send").disabled || learn());
  if (!dialog.open) dialog.showModal();
  look();
}

/** At once: a browser will not read a file that has changed since it was chosen. */
async function read(file) {
  if (file.size > LARGEST) throw Object.assign(new Error(), { status: 413 });
  return file.arrayBuffer().catch(() => Promise.reject(new Error("The file cannot be read.")));
}
