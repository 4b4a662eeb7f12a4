// A report's periods as bars, stacked by name.

import { axis, chart } from "../chart.js";
import { coloursOfNames, NO_MODE } from "../colours.js";
import { el, fill } from "../dom.js";
import { hours } from "../format.js";
import { nameChip } from "../modes.js";
import { card } from "../widgets.js";
import { amount, amountName, periodName, shownNames, sumOf } from "./sums.js";

const ROOM = 130; // px for a label

/** `figure` is "seconds" or "integral". */
export function barChart(figure, signal) {
  const isTime = figure === "seconds";
  const title = isTime ? "Hours" : "Energy or amount";
  const { node, tools, body } = card(title);
  const plot = chart(`${title} in each period, by name`, signal, null, () => draw(...last));
  const unit = el("span.quiet");
  tools.append(unit, plot.buttons);
  body.append(plot.node);
  let last;

  function draw(report, every) {
    last = [report, every];
    const { periods, whole } = report;
    node.hidden = !whole.total[figure];
    if (node.hidden) return;
    const [names, colours] = [shownNames(report), coloursOfNames(report.names)];
    const x = periods.map(({ label }) => Date.parse(`${label.replace(" ", "T")}Z`));
    const bars = (some, color) => ({
      type: "bar", x, marker: { color }, hoverinfo: "none", customdata: [...periods.keys()],
      y: periods.map((line) =>
        some.reduce((sum, name) => sum + (sumOf(line, name)?.[figure] ?? 0), 0) / (isTime ? 3600 : 1)),
    });
    const traces = [
      ...names.map((name) => bars([name], colours.get(name))),
      bars(report.names.slice(names.length), NO_MODE),
    ];
    const apart = ((x.at(-1) - x[0]) * ROOM) / plot.node.offsetWidth;
    const ticks = [...x.keys()].reduce((kept, at) => (x[at] - x[kept.at(-1)] < apart ? kept : [...kept, at]), []);
    const xaxis = axis({
      type: "linear", showgrid: false, tickangle: 0, tickvals: ticks.map((at) => x[at]),
      ticktext: ticks.map((at) => periodName(periods[at].label, every).replace(" ", "<br>")),
    });
    const words = (sum) => (isTime ? hours(sum.seconds) : amount(sum.integral, report));
    const describe = (at) => [
      el("p", {}, el("b", {}, periodName(periods[at].label, every)), words(periods[at].total)),
      names.filter((name) => sumOf(periods[at], name)).map((name) =>
        el("p", {}, nameChip(name, colours.get(name)), words(periods[at].names[name]))),
    ];
    fill(unit, !isTime && amountName(report));
    return plot.draw(traces, { xaxis, yaxis: axis(), barmode: "relative", bargap: 0.15 }, describe);
  }
  return { node, draw };
}
