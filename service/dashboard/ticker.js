// The latest events of the streams on the page.

import { el, fill } from "./dom.js";
import { moment } from "./format.js";
import { streamLink } from "./links.js";
import { chip } from "./modes.js";
import { card, note } from "./widgets.js";

const KEPT = 7;
const WORDS = {
  changed: "changed to",
  named: "changed to",
  born: "has a new mode",
  merged: "merged a mode",
  retired: "retired a mode",
  outlier: "had an outlier in",
  novel: "is for the first time in",
  unusual: "turned unusual in",
  usual: "is usual again in",
  health: "had a change of sensor health in",
  baseline: "had its baseline changed in",
  incident: "had an incident begin or end in",
  amended: "had an incident amended in",
  gap: "is back after a gap in",
  muted: "had its alerts muted or unmuted in",
  renamed: "had a mode renamed to",
  recolored: "had a colour set for",
  taught: "was taught",
  adopted: "took in a new feature in",
  settings: "had its settings changed in",
  reset: "was reset",
  restored: "was restored from a snapshot",
  deleted: "was deleted",
};

export function ticker(colourFor) {
  const { node, body } = card("As it happens", ".ticker");
  let events = [];
  let frame;
  fill(body, note("Changes of mode and outliers will appear here."));
  function draw() {
    if (events.length) fill(body, el("ol", {}, events.map((each) => item(each, colourFor(each)))));
  }
  return {
    node,
    draw,
    add(event) {
      events = [event, ...events].slice(0, KEPT);
      cancelAnimationFrame(frame);
      frame = requestAnimationFrame(draw);
    },
  };
}

function item({ event, stream, time, cluster, name }, colour) {
  return el("li", {},
    el("span", {}, el("a", { href: streamLink(stream) }, el("bdi", {}, stream)), ` ${WORDS[event] ?? event}`),
    el("time.quiet", { datetime: time }, moment(time).slice(11)),
    cluster ? chip(cluster, name, colour(cluster)) : "");
}
