// A shape stream as its paths.

import { chart } from "../chart.js";
import { el, fill } from "../dom.js";
import { moment } from "../format.js";
import { drawTracks, lettered, trackOf } from "../tracks.js";
import { card, note } from "../widgets.js";

export function pathsPanel({ signal }) {
  const { node, tools, body } = card("Paths", ".paths");
  const plot = chart("Tracks coloured by mode, with each mode's typical path", signal);
  tools.append(el("span.quiet", {}, "Bold: typical · dotted: outlier"), plot.buttons);
  const names = note();
  body.append(plot.node, names);

  function update({ model: { clusters, geographic }, history, modes }) {
    node.hidden = !history.length;
    if (node.hidden) return;
    const tracks = history.map((row) => ({
      path: trackOf(row, geographic), mode: modes.today(row.cluster), outlier: row.outlier,
      name: `${row.track ?? `track ${row.seq}`}, ${moment(row.time)}`,
    }));
    fill(names, lettered(tracks).map(({ letter, name }) =>
      el("span.lettered", {}, el("b", {}, letter), " ", el("bdi", {}, name))));
    return drawTracks(plot, tracks, clusters, geographic, modes.chip);
  }
  return { node, update };
}
