// Shows the view that the address names, such as #/reports?search=loop, or #/?stream=loop-7 for one stream.

import { showFleet } from "./fleet.js";
import { chooseZone, isLocal } from "./format.js";
import { showIncidents } from "./incidents/view.js";
import { placeIn, viewLink } from "./links.js";
import { showNames } from "./names/view.js";
import { showReports } from "./reports/view.js";
import { showStream } from "./stream.js";
import { showTimeline } from "./timeline.js";
import { acceptFiles } from "./upload/dialog.js";

const VIEWS = new Map(Object.entries({
  timeline: showTimeline, reports: showReports, incidents: showIncidents, names: showNames,
}));

const main = document.querySelector("main");
const tabs = [...document.querySelectorAll(".tabs a")];
const heights = new Map(); // how far each page of the fleet was scrolled
let leaving = new AbortController();
let fleet = "#/"; // the last that was shown

function route() {
  leaving.abort();
  leaving = new AbortController();
  const { view: name, place } = placeIn(location.hash);
  const view = document.createElement("div");
  const tab = tabs.find((each) => each.dataset.view === name) ?? tabs[0];
  main.replaceChildren(view);
  for (const each of tabs) each.setAttribute("aria-current", each === tab);
  document.title = `${place.stream ?? tab.textContent} · modewatch`;
  if (VIEWS.has(name)) VIEWS.get(name)(view, place, leaving.signal);
  else if (place.stream) showStream(view, place, fleet, leaving.signal);
  else showFleet(view, place, leaving.signal).then(() => scrollTo(0, heights.get(location.hash || "#/") ?? 0));
}

addEventListener("hashchange", ({ oldURL }) => {
  const left = new URL(oldURL).hash || "#/";
  const { view, place } = placeIn(left);
  if (!view && !place.stream) heights.set((fleet = left), scrollY);
  route();
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
});
addEventListener("startafresh", route);
history.scrollRestoration = "manual";

// The search goes along from one view to the next.
for (const tab of tabs) {
  tab.onclick = () => (tab.href = viewLink(tab.dataset.view, { search: placeIn(location.hash).place.search }));
}

const zone = document.getElementById("zone");
zone.value = isLocal() ? "local" : "UTC";
zone.onchange = () => {
  chooseZone(zone.value === "local");
  dispatchEvent(new Event("restyle"));
};
matchMedia("(prefers-color-scheme: dark)").onchange = () => dispatchEvent(new Event("restyle"));
acceptFiles();
route();
