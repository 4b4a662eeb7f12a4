// Addresses, all relative, so that the page works behind any path prefix.

/** Empty values are left out, and a list repeats its key. */
export function withQuery(path, query) {
  const pairs = Object.entries(query).flatMap(([key, value]) =>
    (Array.isArray(value) ? value : value ? [value] : []).map((each) => [key, each]));
  return pairs.length ? `${path}?${new URLSearchParams(pairs)}` : path;
}

/** The page's own address for a view, with the user's choices in it. */
export const viewLink = (view, place) => withQuery(`#/${view}`, place);
export const fleetLink = (place) => viewLink("", place);
export const streamLink = (stream, more) => viewLink("", { stream, ...more });
export const streamPath = (stream) => `streams/${encodeURIComponent(stream)}`;

export function placeIn(hash) {
  const [, view, query] = hash.match(/^#?\/?([^?]*)\??(.*)$/);
  return { view, place: Object.fromEntries(new URLSearchParams(query)) };
}

/** Changes `place`, and the address with it, so that a reload or a shared link shows the same. */
export function move(place, changes) {
  history.replaceState(null, "", viewLink(placeIn(location.hash).view, Object.assign(place, changes)));
}

/** A `match` pattern for just this text. */
export const literally = (text) => text.replace(/[*?[]/g, "[$&]");
