// The charts of an analysis. Each is placed at once, and drawn by `finish` when it has its size on the page.

import { axis, chart, markers } from "../chart.js";
import { el } from "../dom.js";
import { chip, groupColour } from "../modes.js";
import { valueOf } from "../rows.js";
import { ofMany } from "../telling.js";
import { drawTracks, trackOf } from "../tracks.js";
import { note } from "../widgets.js";

/** `rows` are those of the job's that are still retained, which are its last. */
export function figures({ rows, model, signal }) {
  const waiting = [];
  const describe = (id) => chip(id, `group ${id}`, groupColour(id));

  function labelled(labels, odd) {
    const outliers = new Set(odd);
    return rows.map((row, index) => {
      const position = labels.length - rows.length + index;
      return { row, mode: labels[position], outlier: outliers.has(position) };
    });
  }

  return {
    /** Of the first two features; or of the only one, in the order of the readings. */
    scatter(features, labels, anomalies = []) {
      const [up, across] = features;
      const caption = `${up} (up) against ${across ?? "reading number"}${anomalies.length ? " · ○ anomaly" : ""}`;
      const plot = chart(caption, signal);
      const value = (row, feature) => (feature === undefined ? row.seq : valueOf(row, feature, model.features));
      const points = labelled(labels, anomalies).map((each) => ({
        ...each, index: each.mode, x: value(each.row, across), y: value(each.row, up),
      }));
      waiting.push(() => plot.draw(markers(points, 4, {}, groupColour), { xaxis: axis(), yaxis: axis() }, describe));
      return el("div", {}, plot.buttons, plot.node, note(caption), note(ofMany(2, features)));
    },

    paths(clusters, labels, outliers) {
      const plot = chart("Tracks coloured by group", signal);
      const tracks = labelled(labels, outliers).map((each) => ({
        ...each, path: trackOf(each.row, model.geographic), name: each.row.track ?? `track ${each.row.seq}`,
      }));
      waiting.push(() => drawTracks(plot, tracks, clusters, model.geographic, describe, groupColour));
      return el("div.paths", {}, plot.buttons, plot.node);
    },

    finish: () => Promise.all(waiting.map((draw) => draw())),
  };
}
