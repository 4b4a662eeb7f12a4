// The charts of an analysis. Each is placed at once, and drawn by `finish` when it has its size on the page.

import { axis, chart, markers } from "../chart.js";
import { el } from "../dom.js";
import { count, moment } from "../format.js";
import { chip, groupColour } from "../modes.js";
import { valueOf, valueText } from "../rows.js";
import { ofMany } from "../telling.js";
import { drawTracks, trackOf } from "../tracks.js";
import { button, note, table } from "../widgets.js";

const COLUMNS = 6;

/** `rows` are those of the job's that are still retained, which are its last. */
export function figures({ rows, model, look, signal }) {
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
        ...each, index: each.row.seq, x: value(each.row, across), y: value(each.row, up),
      }));
      const tell = (seq) => {
        const { row, mode, outlier } = points.find(({ index }) => index === seq);
        return [
          el("p", {}, describe(mode), outlier && el("span.flag", {}, "anomaly")),
          features.slice(0, 2).map((feature) =>
            el("p", {}, el("bdi", {}, feature), el("b", {}, valueText(row, feature, model)))),
          el("p.quiet", {}, `${moment(row.time)}, reading ${count(seq)}`),
        ];
      };
      waiting.push(() => plot.draw(markers(points, 4, {}, groupColour), { xaxis: axis(), yaxis: axis() }, tell));
      return el("div", {}, plot.buttons, plot.node, note(caption), note(ofMany(2, features)));
    },

    /** Each leads to its place among the stream's readings. */
    anomalies(features, labels, positions) {
      const found = labelled(labels, positions).filter((each) => each.outlier);
      const shown = features.slice(0, COLUMNS);
      const line = ({ row }) => [
        button(`Reading ${count(row.seq)}`, () => look(row.seq), { class: "link" }), moment(row.time),
        ...shown.map((feature) => valueText(row, feature, model)),
      ];
      const headings = ["Anomaly", "Time", ...shown.map((feature) => el("bdi", {}, feature))];
      return el("div.anomalies.log", {}, found.length ? table(headings, found.map(line)) : note("There are no anomalies."));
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
