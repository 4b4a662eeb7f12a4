// Shows the view that the address names: #/?search=&cursor=&name=&trouble= for the fleet, #/?stream= for one stream.

import { showFleet } from "./fleet.js";
import { chooseZone, isLocal } from "./format.js";
import { showStream } from "./stream.js";
import { acceptFiles } from "./upload/dialog.js";

const main = document.querySelector("main");
const heights = new Map(); // how far each page of the fleet was scrolled
let leaving = new AbortController();
let fleet = "#/"; // the last that was shown

function route() {
  leaving.abort();
  leaving = new AbortController();
  const { stream, ...place } = Object.fromEntries(new URLSearchParams(location.hash.replace(/^#\/?\??/, "")));
  const view = document.createElement("div");
  main.replaceChildren(view);
  document.title = stream ? `${stream} · modewatch` : "modewatch";
  if (stream) showStream(view, stream, fleet, leaving.signal);
  else showFleet(view, place, leaving.signal).then(() => scrollTo(0, heights.get(location.hash || "#/") ?? 0));
}

addEventListener("hashchange", ({ oldURL }) => {
  const left = new URL(oldURL).hash || "#/";
  if (!/[?&]stream=/.test(left)) heights.set((fleet = left), scrollY);
  route();
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
});
addEventListener("startafresh", route);
history.scrollRestoration = "manual";

const zone = document.getElementById("zone");
zone.value = isLocal() ? "local" : "UTC";
zone.onchange = () => (chooseZone(zone.value === "local"), route());
acceptFiles();
route();
