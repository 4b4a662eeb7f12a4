// The colours of the modes of the streams on a page. A listing names only each one's present mode.

import { get } from "./api.js";
import { colourOfName, coloursOf, NO_MODE } from "./colours.js";
import { streamPath } from "./links.js";
import { episodesOf } from "./summary.js";

const AT_ONCE = 3; // requests

export function legends(signal) {
  const known = new Map(); // by stream: its model, and the modes that its rows have shown since

  async function fetchFor(row) {
    const modes = [...episodesOf(row).map(([id]) => id), `${row.cluster} ${row.name}`];
    const seen = known.get(row.stream)?.seen ?? new Set();
    if (row.cluster == null || modes.every((mode) => seen.has(mode))) return;
    const model = await get(`${streamPath(row.stream)}/model`, signal).catch(() => null);
    if (model) known.set(row.stream, { model, seen: new Set([...seen, ...modes]) });
  }

  return {
    forget: (stream) => known.delete(stream),
    async fetch(rows) {
      const waiting = [...rows];
      const work = async () => {
        while (waiting.length) await fetchFor(waiting.shift());
      };
      await Promise.all(Array.from({ length: AT_ONCE }, work));
    },
    /** For a row of the listing, or an event. */
    colourFor({ stream, cluster, name }) {
      const colours = known.has(stream) ? coloursOf(known.get(stream).model) : new Map();
      return (id) => colours.get(id) ?? (id === cluster ? colourOfName(name) : NO_MODE);
    },
  };
}
