// Makes a stream from a file that is dropped on the page, or chosen.

import { request } from "./api.js";
import { streamLink, streamPath } from "./links.js";

const byId = (id) => document.getElementById(id);

export function acceptFiles() {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  const showTarget = (shown) => document.body.classList.toggle("dropping", shown);
  addEventListener("dragover", (event) => hasFiles(event) && (event.preventDefault(), showTarget(true)));
  addEventListener("dragleave", (event) => event.relatedTarget || showTarget(false));
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    showTarget(false);
    offer(event.dataTransfer.files[0]);
  });
  byId("choose-file").onclick = () => byId("file").click();
  byId("file").onchange = ({ target }) => {
    offer(target.files[0]);
    target.value = ""; // or the same file could not be chosen twice
  };
  byId("upload-cancel").onclick = () => byId("upload-dialog").close();
}

function offer(file) {
  if (!file) return;
  // One key for the file, so that sending it again after a lost reply learns nothing twice.
  const key = crypto.getRandomValues(new Uint32Array(4)).join("-");
  let agreed = null; // the existing stream that the user was warned of
  byId("upload-file").textContent = `${file.name}: a row for each reading, and a column for each value.`;
  byId("upload-id").value = file.name.replace(/(\.\w+)?(\.gz)?$/, "").slice(0, 200);
  byId("upload-error").textContent = "";
  byId("upload").onsubmit = async (event) => {
    event.preventDefault();
    const stream = byId("upload-id").value;
    byId("upload-send").disabled = true;
    try {
      if (/^\.\.?$/.test(stream)) throw new Error("A stream id may not be . or ..");
      if (agreed !== stream && (await exists(stream))) {
        agreed = stream;
        throw new Error("That stream exists. Choose another id, or press again to add these readings to it.");
      }
      // The service tells the format from the content, which is surer than the type that a browser guesses.
      const headers = { "Content-Type": "application/octet-stream", "Idempotency-Key": key };
      await request(`${streamPath(stream)}/observations`, { method: "POST", body: file, headers });
      byId("upload-dialog").close();
      location.hash = streamLink(stream);
    } catch (error) {
      byId("upload-error").textContent = error.isAway ? `The service is away: ${error.message}` : error.message;
    }
    byId("upload-send").disabled = false;
  };
  if (!byId("upload-dialog").open) byId("upload-dialog").showModal();
}

async function exists(stream) {
  try {
    return Boolean(await request(`${streamPath(stream)}/cluster`));
  } catch (error) {
    if (error.status === 404) return false;
    throw error;
  }
}
