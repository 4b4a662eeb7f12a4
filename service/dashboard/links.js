// Addresses, all relative, so that the page works behind any path prefix.

export function withQuery(path, query) {
  const given = new URLSearchParams(Object.entries(query).filter(([, value]) => value)).toString();
  return given ? `${path}?${given}` : path;
}

export const fleetLink = ({ search, name, trouble, cursor }) => withQuery("#/", { search, name, trouble, cursor });
export const streamLink = (stream) => withQuery("#/", { stream });
export const streamPath = (stream) => `streams/${encodeURIComponent(stream)}`;

/** A `match` pattern for just this text. */
export const literally = (text) => text.replace(/[*?[]/g, "[$&]");
