// The spectrum of each mode of a rhythm stream.

import { axis, chart } from "../chart.js";
import { el, fill } from "../dom.js";
import { number } from "../format.js";
import { colourOf, markerOf } from "../modes.js";
import { card, menu, note } from "../widgets.js";

export function spectrumPanel({ signal, reload }) {
  const { node, tools, body } = card("Spectra");
  const plot = chart("The amplitude of each mode at each frequency", signal);
  const [features, legend, hint] = [menu("Of", reload), el("div.legend"), note()];
  tools.append(features.node, plot.buttons);
  body.append(legend, plot.node, hint);

  function update({ model, modes }) {
    const known = [...new Set(model.clusters.flatMap(({ spectrum }) => Object.keys(spectrum ?? {})))];
    node.hidden = !known.length;
    if (node.hidden) return;
    features.node.hidden = known.length < 2;
    const feature = features.offer(known);
    const unit = model.sample_rate ? "Hz" : "cycles a sample";
    const clusters = model.clusters.filter(({ spectrum }) => spectrum?.[feature]);
    const traces = clusters.map(({ id, spectrum: { [feature]: { frequency, amplitude } } }) => ({
      x: frequency, y: amplitude, customdata: frequency, mode: "lines+markers", hoverinfo: "none",
      line: { color: colourOf(id), width: 2 }, marker: { symbol: markerOf(id), size: 6 },
    }));
    const describe = (frequency) => [
      el("p", {}, el("b", {}, `${number(frequency)} ${unit}`)),
      clusters.map(({ id, spectrum: { [feature]: its } }) =>
        el("p", {}, modes.chip(id), el("b", {}, number(its.amplitude[its.frequency.indexOf(frequency)])))),
    ];
    fill(legend, clusters.map(({ id }) => modes.chip(id)));
    fill(hint, "The root mean square of ", el("bdi", {}, feature), ` in each half octave, by frequency in ${unit}`);
    const scale = () => axis({ type: "log", dtick: "D2", minorloglabels: "complete" });
    return plot.draw(traces, { xaxis: scale(), yaxis: scale(), uirevision: feature }, describe);
  }
  return { node, update };
}
