// The colour of a mode's name, which is the same across the fleet. This browser remembers it.

import { memory } from "./memory.js";

// Okabe and Ito's colours for colour-blind eyes, then three of Paul Tol's.
export const PALETTE = [
  "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#d9c92e", "#aa4499", "#999933", "#44aa99",
];
export const NO_MODE = "#8b95a3";
const CUSTOMARY = [
  [/^(free( flow)?|normal|ok)$/i, "#009e73"],
  [/^(dense|warning)$/i, "#e69f00"],
  [/^(jam|congest(ed|ion)|fault|alarm)$/i, "#d55e00"],
];
const REMEMBERED = 300; // names that the user has given no colour

const customary = (name) => CUSTOMARY.find(([words]) => words.test(name))?.[1];
const [chosen, dealt] = ["chosen colours", "colours"].map((name) => {
  const kept = memory("localStorage", name);
  const colours = new Map(JSON.parse(kept.read() ?? "[]"));
  const set = (key, colour, most) => kept.write(JSON.stringify([...colours.set(key, colour)].slice(-most)));
  return { colours, set };
});

export const chooseColour = (name, colour) => chosen.set(name, colour, Infinity);

/** A new name gets the colour that is least in use, and none that is `taken`, or customary for another. */
export function colourOfName(name, taken = []) {
  const known = chosen.colours.get(name) ?? customary(name) ?? dealt.colours.get(name);
  if (known) return known;
  const colour = leastUsed(taken);
  dealt.set(name, colour, REMEMBERED);
  return colour;
}

function leastUsed(taken) {
  const uses = [...dealt.colours.values(), ...chosen.colours.values(), ...CUSTOMARY.map(([, colour]) => colour)];
  const times = (colour, some) => some.filter((each) => each === colour).length;
  const cost = (colour) => times(colour, uses) + 1000 * times(colour, taken);
  return PALETTE.reduce((best, colour) => (cost(colour) < cost(best) ? colour : best));
}

/** By id, for a stream's modes and the ids merged into them. Modes with different names stay apart. */
export function coloursOf({ clusters, merged }) {
  const [colours, byName] = [new Map(), new Map()];
  for (const { id, name, color } of clusters) {
    const taken = [...byName.values()];
    const own = chosen.colours.get(name) ?? (color && inFull(color)) ?? customary(name);
    const dealtTo = own ?? byName.get(name) ?? colourOfName(name, taken);
    const clashes = !own && !byName.has(name) && taken.includes(dealtTo);
    colours.set(id, clashes ? leastUsed(taken) : dealtTo);
    byName.set(name, colours.get(id));
  }
  for (const [old, heir] of Object.entries(merged)) if (colours.has(heir)) colours.set(Number(old), colours.get(heir));
  return colours;
}

/** By name, for names that are shown together. Those with a colour of their own come first, so that none takes it. */
export function coloursOfNames(names) {
  const hasOwn = (name) => Number(chosen.colours.has(name) || Boolean(customary(name)));
  const ordered = names.toSorted().sort((a, b) => hasOwn(b) - hasOwn(a));
  return coloursOf({ clusters: ordered.map((name) => ({ id: name, name })), merged: {} });
}

const inFull = (colour) => (colour.length === 4 ? colour.replace(/\w/g, "$&$&") : colour);

/** The style of something in that colour, with text that can be read on it. */
export function paint(colour) {
  const [r, g, b] = colour.slice(1).match(/../g).map((pair) => (parseInt(pair, 16) / 255) ** 2.2);
  return `background: ${colour}; color: ${0.2126 * r + 0.7152 * g + 0.0722 * b > 0.18 ? "#000" : "#fff"}`;
}
