// Shows the view that the address names: #/?search=&cursor= for the fleet, #/?stream= for one stream.

import { showFleet } from "./fleet.js";
import { showStream } from "./stream.js";
import { acceptFiles } from "./upload.js";

const main = document.querySelector("main");
let leaving = new AbortController();

function route() {
  leaving.abort();
  leaving = new AbortController();
  const query = new URLSearchParams(location.hash.replace(/^#\/?\??/, ""));
  const view = document.createElement("div");
  main.replaceChildren(view);
  document.title = query.get("stream") ? `${query.get("stream")} · modewatch` : "modewatch";
  if (query.get("stream")) showStream(view, query.get("stream"), leaving.signal);
  else showFleet(view, query.get("search") ?? "", query.get("cursor") ?? "", leaving.signal);
}

addEventListener("hashchange", () => {
  route();
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
});
acceptFiles();
route();
