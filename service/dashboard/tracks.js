// Draws tracks, with each cluster's typical path on top.

import { axis, themed } from "./chart.js";
import { el } from "./dom.js";
import { colourOf } from "./modes.js";

const METRES_A_DEGREE = 111_195;
const LETTERS = "ABCDEF";

const narrowing = (latitude) => Math.cos((latitude * Math.PI) / 180);

function walk(angles) {
  let [x, y] = [0, 0];
  return [[x, y], ...angles.map((angle) => [(x += Math.cos(angle)), (y += Math.sin(angle))])];
}

/** A history row keeps a track as its start, its reach and its angles: equal steps along those give it back. */
export function trackOf(row, geographic) {
  const points = walk(Object.keys(row).filter((key) => /^angle_\d+$/.test(key)).map((key) => row[key]));
  const scale = row.reach / (Math.max(...points.map((point) => Math.hypot(...point))) || 1);
  const [wide, high] = geographic ? [METRES_A_DEGREE * narrowing(row.y), METRES_A_DEGREE] : [1, 1];
  return points.map(([x, y]) => [row.x + (x * scale) / wide, row.y + (y * scale) / high]);
}

/** A cluster's shape alone, as a thumbnail. A dot marks its start. */
export function sketch({ id, angles }, colour = colourOf) {
  const points = walk(angles).map(([x, y]) => [x, -y]);
  const sides = [0, 1].map((side) => points.map((point) => point[side]));
  const size = 1.3 * Math.max(...sides.map((each) => Math.max(...each) - Math.min(...each)));
  const corner = sides.map((each) => (Math.max(...each) + Math.min(...each) - size) / 2);
  return el("svg.sketch", { viewBox: [...corner, size, size].join(" "), "aria-hidden": "true" },
    el("polyline", { points: points.join(" "), stroke: colour(id), "stroke-width": size / 16, fill: "none" }),
    el("circle", { r: size / 11, fill: colour(id) }));
}

/** The latest outliers, newest first, each with the letter that marks it. */
export const lettered = (tracks) =>
  tracks.filter((track) => track.outlier).reverse().slice(0, LETTERS.length).map((track, at) =>
    ({ ...track, letter: LETTERS[at] }));

/** `tracks` are { path, mode, outlier, name }; `clusters` are { id, path }. `describe` takes a cluster's id. */
export function drawTracks(plot, tracks, clusters, geographic, describe, colour = colourOf) {
  const line = (paths, more) => {
    const along = (side) => paths.flatMap((path) => [...path.map((point) => point[side]), null]);
    return { x: along(0), y: along(1), mode: "lines", hoverinfo: "skip", ...more };
  };
  const pathsOf = (some) => some.map((track) => track.path);
  const common = [...Map.groupBy(tracks.filter((track) => !track.outlier), (track) => track.mode)].map(([id, its]) =>
    line(pathsOf(its), { line: { color: colour(id), width: 1 }, opacity: 0.35 }));
  const odd = line(pathsOf(tracks.filter((track) => track.outlier)), {
    line: { color: themed("text"), width: 2, dash: "dot" },
  });
  const typical = clusters.flatMap(({ id, path }) => [
    line([path], { line: { color: themed("card"), width: 7 } }),
    line([path], { line: { color: colour(id), width: 4 }, hoverinfo: "none", customdata: path.map(() => id) }),
  ]);
  const arrow = ([ax, ay], [x, y], arrowcolor, arrowwidth) =>
    ({ x, y, ax, ay, axref: "x", ayref: "y", text: "", arrowcolor, arrowwidth, arrowsize: arrowwidth > 2 ? 0.8 : 1.4,
      arrowhead: 2 });
  const named = lettered(tracks);
  const middles = named.map(({ path }) => path.slice(path.length >> 1));
  const annotations = [
    ...clusters.map(({ id, path }) => arrow(path.at(-3), path.at(-1), colour(id), 4)),
    ...named.flatMap(({ path }) => [0.3, 0.7, 1].map((share) => {
      const at = Math.round(share * (path.length - 1));
      return arrow(path[at - 1], path[at], themed("text"), 2);
    })),
  ];
  const letters = {
    x: middles.map(([[x]]) => x), y: middles.map(([[, y]]) => y), mode: "markers+text", hoverinfo: "none",
    text: named.map(({ letter }) => letter), customdata: named.map(({ letter }) => letter),
    marker: { size: 18, symbol: "square", color: themed("text") }, textfont: { color: themed("card") },
  };
  const tell = (key) => named.find(({ letter }) => letter === key)?.name ?? describe(key);
  const numbers = {
    x: clusters.map(({ path }) => path.at(-6)[0]), y: clusters.map(({ path }) => path.at(-6)[1]),
    text: clusters.map(({ id }) => id), customdata: clusters.map(({ id }) => id),
    mode: "markers+text", hoverinfo: "none",
    marker: { size: 20, color: themed("card"), line: { color: clusters.map(({ id }) => colour(id)), width: 2 } },
    textfont: { color: themed("text") },
  };
  const scaleratio = geographic && tracks.length ? 1 / narrowing(tracks[0].path[0][1]) : 1;
  const layout = { xaxis: axis(), yaxis: axis({ scaleanchor: "x", scaleratio }), annotations, uirevision: "kept" };
  return plot.draw([...common, ...typical, odd, numbers, letters], layout, tell);
}
