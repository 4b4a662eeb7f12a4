// Rows of cells that are coloured by name: the fleet's timeline, and a stream's calendar.

import { coloursOfNames } from "./colours.js";
import { el, fill } from "./dom.js";
import { nameChip } from "./modes.js";
import { hideTooltip, showTooltip } from "./tooltip.js";

const KEYS = "The arrow keys move from one stretch or row to the next.";
const LEAST_DRAG = 6; // px

/** `onDrag` gets the two ends of what the mouse has been dragged across, as shares of the width. */
export function cellGrid(label, onDrag) {
  const [legend, axis, headings] = [el("div.legend"), el("div.axis"), el("div.headings")];
  const [picture, marker] = [el("svg", { preserveAspectRatio: "none" }), el("div.marker", { hidden: true })];
  const field = el("div.field", { role: "application", "aria-label": `${label}. ${KEYS}`, tabindex: 0 }, picture, marker);
  const grid = el("div.cells", {}, axis, headings, field);
  let shown, colours, singled, dragged;
  let cursor = { row: 0, cell: 0 };

  const width = () => shown.rows[0].cells.length;
  const within = (value, count) => Math.max(0, Math.min(Math.floor(value), count - 1));

  function mark(left, right, top, bottom) {
    const percents = [top, 1 - right, 1 - bottom, left].map((share) => `${100 * share}%`);
    [marker.style.inset, marker.hidden] = [percents.join(" "), false];
  }

  function read(row, cell, pointer) {
    cursor = { row: within(row, shown.rows.length), cell: within(cell, width()) };
    const { label, cells } = shown.rows[cursor.row];
    const { start, end, place } = stretchesOf(cells).find((each) => cursor.cell < each.end);
    mark(start / width(), end / width(), cursor.row / shown.rows.length, (cursor.row + 1) / shown.rows.length);
    const name = shown.names[place];
    const content = [
      el("p", {}, el("b", {}, el("bdi", {}, label)), name ? nameChip(name, colours.get(name)) : "no readings"),
      el("p.quiet", {}, shown.when(start, end)),
    ];
    const { left, bottom } = marker.getBoundingClientRect();
    showTooltip(field, content, pointer ?? { clientX: left, clientY: bottom });
  }

  function sharesOf({ clientX, clientY }) {
    const box = field.getBoundingClientRect();
    return [Math.max(0, Math.min((clientX - box.left) / box.width, 1)), (clientY - box.top) / box.height];
  }

  field.onpointerdown = (event) => {
    if (!onDrag || event.pointerType !== "mouse" || event.button) return;
    dragged = sharesOf(event)[0];
    field.setPointerCapture(event.pointerId);
  };
  field.onpointermove = (event) => {
    const [across, down] = sharesOf(event);
    if (dragged == null) read(down * shown.rows.length, across * width(), event);
    else mark(Math.min(dragged, across), Math.max(dragged, across), 0, 1);
  };
  field.onpointerup = (event) => {
    const ends = [dragged ?? NaN, sharesOf(event)[0]].sort((a, b) => a - b);
    dragged = null;
    if ((ends[1] - ends[0]) * field.offsetWidth >= LEAST_DRAG) onDrag(...ends);
    else field.onpointermove(event);
  };
  const leave = () => ((marker.hidden = true), hideTooltip(field));
  field.onblur = field.onpointercancel = leave;
  field.onpointerleave = ({ pointerType }) => pointerType === "mouse" && leave();
  field.onkeydown = (event) => {
    const { row, cell } = cursor;
    const { start, end } = stretchesOf(shown.rows[row].cells).find((each) => cell < each.end);
    const next = {
      ArrowLeft: [row, start - 1], ArrowRight: [row, end], ArrowUp: [row - 1, cell], ArrowDown: [row + 1, cell],
    }[event.key];
    if (!next || event.altKey) return;
    event.preventDefault();
    read(...next);
    marker.scrollIntoView({ block: "nearest" });
    requestAnimationFrame(() => read(...next)); // since scrolling hides a tooltip
  };

  /** `heading(row)` names a row. `when(start, end)` describes cells. Each of the `ticks` has a `share` of the width. */
  function draw(latest) {
    const { names, rows, heading, ticks } = (shown = latest);
    colours = coloursOfNames(names);
    if (!names.includes(singled)) singled = null;
    if (cursor.row >= rows.length || cursor.cell >= width()) cursor = { row: 0, cell: 0 };
    const outlines = names.map(() => "");
    rows.forEach(({ cells }, row) => {
      for (const { start, end, place } of stretchesOf(cells).filter((each) => each.place != null)) {
        outlines[place] += `M${start} ${row + 0.06}H${end}v0.88H${start}z`;
      }
    });
    const key = (name) =>
      el("button", {
        type: "button", "aria-pressed": `${name === singled}`, title: "Single it out",
        onclick: () => ((singled = name === singled ? null : name), draw(shown)),
      }, nameChip(name, colours.get(name)));
    grid.style.setProperty("--row", rows.length > 24 ? "17px" : "28px");
    picture.setAttribute("viewBox", `0 0 ${width()} ${rows.length}`);
    fill(picture, names.map((name, place) =>
      el("path", { d: outlines[place], fill: colours.get(name), opacity: singled && name !== singled ? 0.12 : 1 })));
    fill(legend, names.map(key));
    fill(headings, rows.map((row) => el("div", {}, heading(row))));
    fill(axis, ticks.map(({ share, text, under }) =>
      el("span", { style: `left: ${100 * share}%` }, el("i", {}, under), text)));
    leave();
  }
  return { node: el("div", {}, legend, grid), field, draw };
}

/** Runs of like cells. Each ends before `end`, and has its name's `place`, or null. */
function stretchesOf(cells) {
  const starts = [...cells.keys()].filter((at) => !at || cells[at] !== cells[at - 1]);
  return starts.map((start, at) => ({ start, end: starts[at + 1] ?? cells.length, place: cells[start] }));
}
