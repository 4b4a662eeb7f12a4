// Draws tracks, with each cluster's typical path on top.

import { axis, themed } from "./chart.js";
import { colourOf } from "./modes.js";

const METRES_A_DEGREE = 111_195;

const narrowing = (latitude) => Math.cos((latitude * Math.PI) / 180);

/** A history row keeps a track as its start, its reach and its angles: equal steps along those give it back. */
export function trackOf(row, geographic) {
  const points = [[0, 0]];
  for (let step = 1, angle; (angle = row[`angle_${step}`]) != null; step++) {
    const [x, y] = points.at(-1);
    points.push([x + Math.cos(angle), y + Math.sin(angle)]);
  }
  const scale = row.reach / (Math.max(...points.map((point) => Math.hypot(...point))) || 1);
  const [wide, high] = geographic ? [METRES_A_DEGREE * narrowing(row.y), METRES_A_DEGREE] : [1, 1];
  return points.map(([x, y]) => [row.x + (x * scale) / wide, row.y + (y * scale) / high]);
}

/** `tracks` are { path, mode, outlier }; `clusters` are { id, path }. `describe` takes a cluster's id. */
export function drawTracks(plot, tracks, clusters, geographic, describe) {
  const line = (paths, more) => {
    const along = (side) => paths.flatMap((path) => [...path.map((point) => point[side]), null]);
    return { x: along(0), y: along(1), mode: "lines", hoverinfo: "skip", ...more };
  };
  const pathsOf = (some) => some.map((track) => track.path);
  const common = [...Map.groupBy(tracks.filter((track) => !track.outlier), (track) => track.mode)].map(([id, its]) =>
    line(pathsOf(its), { line: { color: colourOf(id), width: 1 }, opacity: 0.35 }));
  const odd = line(pathsOf(tracks.filter((track) => track.outlier)), {
    line: { color: themed("text"), width: 1, dash: "dot" },
  });
  const typical = clusters.flatMap(({ id, path }) => [
    line([path], { line: { color: themed("card"), width: 7 } }),
    line([path], { line: { color: colourOf(id), width: 4 }, hoverinfo: "none", customdata: path.map(() => id) }),
  ]);
  const annotations = clusters.map(({ id, path }) => {
    const [[ax, ay], [x, y]] = [path.at(-3), path.at(-1)];
    return { x, y, ax, ay, axref: "x", ayref: "y", text: "", arrowcolor: colourOf(id), arrowwidth: 4, arrowsize: 0.8, arrowhead: 2 };
  });
  const numbers = {
    x: clusters.map(({ path }) => path[path.length >> 1][0]), y: clusters.map(({ path }) => path[path.length >> 1][1]),
    text: clusters.map(({ id }) => id), customdata: clusters.map(({ id }) => id), mode: "markers+text", hoverinfo: "none",
    marker: { size: 20, color: themed("card"), line: { color: clusters.map(({ id }) => colourOf(id)), width: 2 } },
    textfont: { color: themed("text") },
  };
  const scaleratio = geographic && tracks.length ? 1 / narrowing(tracks[0].path[0][1]) : 1;
  const layout = { xaxis: axis(), yaxis: axis({ scaleanchor: "x", scaleratio }), annotations, uirevision: "kept" };
  return plot.draw([...common, odd, ...typical, numbers], layout, describe);
}
