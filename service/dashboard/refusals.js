// The service's refusals, in the page's words.

const QUOTED = /((?<!\w)'[^']*'|"[^"]*")/; // the user's own text, which stays as it is
const WORDS = [
  [/^(since|until|names|features|merge_into|baseline|time|timezone|stream_column)(, \w+)?: /, ""],
  [/^names\.(\d+)[\w.]*: /, (_, place) => `rule ${Number(place) + 1}: `],
  [/(?:^(\w+): )?String should have at most/, (_, key) => `the ${key ?? "name"} may have at most`],
  [/^name: /, "the name "],
  [/; (PUT |add \?).*/, ""],
  [/\bcluster(s?)\b/g, "mode$1"],
  [/\bseq\b/g, "number"],
  [/has no (read|write|admin) right to/, "lacks the $1 right, which this needs, for"],
  [/`/g, ""],
];

/** As a sentence. */
export function plainly({ message }) {
  const reworded = (text) => WORDS.reduce((done, [theirs, ours]) => done.replace(theirs, ours), text);
  const text = message.split(QUOTED).map((part, at) => (at % 2 ? part : reworded(part))).join("");
  return `${text.charAt(0).toUpperCase()}${text.slice(1)}${text.endsWith(".") ? "" : "."}`;
}
