// The choice of streams, which is in an address as `search`, or as one `stream`.

import { el } from "./dom.js";
import { literally, move, streamLink } from "./links.js";

const TYPING = 300; // ms

/** Text with a `*` is a pattern. Any other is looked for anywhere in an id. Letters match in either case. */
export function matchOf({ stream, search = "" }) {
  if (stream) return literally(stream);
  const eitherCase = (text) => (text.startsWith("[") ? text : `[${text.toLowerCase()}${text.toUpperCase()}]`);
  const text = search.trim();
  const pattern = text.includes("*") ? text : `*${literally(text)}${text && "*"}`;
  return pattern.replace(/\[.[^\]]*\]|\p{L}/gu, eitherCase);
}

/** Calls `onChange` once the user has stopped typing. */
export function streamChoice(place, onChange) {
  let timer;
  const box = el("input", {
    type: "search", value: place.search, placeholder: "All streams, or search by id", "aria-label": "Search by id",
    hidden: Boolean(place.stream),
    oninput() {
      move(place, { search: box.value, after: "" });
      clearTimeout(timer);
      timer = setTimeout(onChange, TYPING);
    },
  });
  function widen() {
    move(place, { stream: "" });
    one.remove();
    box.hidden = false;
    box.focus();
    onChange();
  }
  const one = place.stream && el("span.picked", {}, streamName(place.stream),
    el("button", { type: "button", "aria-label": "Choose other streams", onclick: widen }, "×"));
  return el("div.choice", {}, one, box);
}

export const streamName = (stream, more) =>
  el("a", { href: streamLink(stream, more), title: stream }, el("bdi", {}, stream));
