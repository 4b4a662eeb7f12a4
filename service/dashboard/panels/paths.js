// A shape stream as its paths.

import { chart } from "../chart.js";
import { el } from "../dom.js";
import { drawTracks, trackOf } from "../tracks.js";
import { card } from "../widgets.js";

export function pathsPanel({ signal }) {
  const { node, tools, body } = card("Paths", ".paths");
  const plot = chart("Tracks coloured by mode, with each mode's typical path", signal);
  tools.append(el("span.quiet", {}, "Bold: typical · dotted: outlier"));
  body.append(plot.node);

  function update({ model: { clusters, geographic }, history, modes }) {
    node.hidden = !history.length;
    if (node.hidden) return;
    const tracks = history.map((row) => ({
      path: trackOf(row, geographic), mode: modes.today(row.cluster), outlier: row.outlier,
    }));
    return drawTracks(plot, tracks, clusters, geographic, modes.chip);
  }
  return { node, update };
}
