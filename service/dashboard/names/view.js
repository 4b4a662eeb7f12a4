// Naming rules for one stream or many, with the hours that each name would get.

import { get, LONG_PATIENCE, send } from "../api.js";
import { failure } from "../changes.js";
import { coloursOfNames } from "../colours.js";
import { el, fill } from "../dom.js";
import { count, counted, hours } from "../format.js";
import { streamPath, withQuery } from "../links.js";
import { loader } from "../loading.js";
import { nameChip } from "../modes.js";
import { plainly } from "../refusals.js";
import { sumOf } from "../reports/sums.js";
import { matchOf, streamChoice } from "../search.js";
import { bar, button, card, note, table } from "../widgets.js";
import { ruleEditor } from "./rules.js";

const PREVIEWED = 20; // streams
const TYPING = 300; // ms
const AT_ONCE = 3; // requests
const LISTED = 5;

/** `place` has the choice of streams. */
export function showNames(view, place, signal) {
  const [form, preview] = [card("Rules"), card("Preview")];
  const [origin, figures, status] = [note(), el("div"), el("div", { role: "status" })];
  const saving = button("Save", save, { class: "primary" });
  const content = el("div.panels", {}, form.node, preview.node);
  const editor = ruleEditor(() => {
    [isEdited, saving.disabled] = [true, true];
    fill(status);
    clearTimeout(timer);
    timer = setTimeout(trial.load, TYPING);
  });
  let present, total, timer, isEdited, isSaving;

  const report = () => withQuery("report", { match: matchOf(place), every: "year", limit: PREVIEWED });

  const choice = loader(content, async (mine) => {
    saving.disabled = true;
    const counts = withQuery("summary", { match: matchOf(place) });
    [present, { streams: total }] = await Promise.all([report(), counts].map((path) => get(path, mine, LONG_PATIENCE)));
    const [first] = present.streams.map(({ label }) => label).sort();
    const { names } = first && !isEdited ? await get(streamPath(first), mine) : {};
    if (names) fill(origin, total > 1 && ["To begin with, these are the rules of ", el("bdi", {}, first), "."]);
    editor.show(present.features, names);
    fill(saving, total > 1 ? `Save for ${count(total)} streams` : "Save");
    trial.load();
  }, signal);

  const trial = loader(figures, async (mine) => {
    const names = editor.rules();
    if (!total || !names) return fill(figures, note(total ? "Give each rule a name." : "No stream matches."));
    const tried = await send("POST", report(), { names }, mine, LONG_PATIENCE);
    fill(figures, comparison(present, tried, names, total));
    saving.disabled = Boolean(isSaving) || JSON.stringify(names) !== JSON.stringify(editor.rules());
  }, signal);

  async function save() {
    const [names, match] = [editor.rules(), matchOf(place)];
    if (total > 1 && !confirm(`Replace the naming rules of ${count(total)} streams?`)) return;
    isSaving = saving.disabled = true;
    try {
      const { saved, refused } = await saveAll(match, names, (done) => fill(status, `Saving… ${count(done)} done`));
      fill(status, el("p", {}, `Saved for ${counted(saved, "stream")}.`), listOf(refused));
      isEdited = refused.length > 0;
    } catch (error) {
      fill(status, el("p.error", {}, failure(error)));
    }
    isSaving = false;
    choice.load();
  }

  form.tools.append(saving);
  form.body.append(
    note("The first rule that matches names a reading, in the past too. A name that you typed on a mode comes first."),
    origin, editor.node, status);
  preview.body.append(trial.alert, figures);
  view.append(
    el("div.heading", {}, el("h1", {}, "Naming rules"), streamChoice(place, choice.load)), choice.alert, content);
  choice.load();
}

function comparison(present, tried, rules, total) {
  const names = [...new Set([...rules.map(({ name }) => name), ...tried.names, ...present.names])];
  const colours = coloursOfNames(names.filter((name) => tried.names.includes(name)));
  const time = ({ whole }, name) => (sumOf(whole, name) ? hours(whole.names[name].seconds) : "–");
  const share = (name) => (sumOf(tried.whole, name)?.seconds ?? 0) / (tried.whole.total.seconds || 1);
  const row = (name) =>
    [nameChip(name, colours.get(name)), time(present, name), el("b", {}, time(tried, name)), bar(share(name), colours.get(name))];
  return [
    tried.whole.total.seconds > 0
      ? el("div.compared", {}, table(["Name", "Now", "With these rules", ""], names.map(row)))
      : note("No time has been recorded under any name."),
    tried.more && note(`These are the hours of the first ${PREVIEWED} of ${count(total)} streams.`),
    listOf(Object.entries(tried.unfit).map(([stream, message]) => [stream, plainly({ message })])),
  ];
}

/** Of streams, each with a reason why it does not take the rules. */
const listOf = (refused) => [
  refused.slice(0, LISTED).map(([stream, reason]) => el("p.error", {}, el("bdi", {}, stream), `: ${reason}`)),
  refused.length > LISTED && el("p.error", {}, `And ${counted(refused.length - LISTED, "other stream")}.`),
];

/** It stops if the service goes away. To save again does no harm. */
async function saveAll(match, names, onProgress) {
  const refused = [];
  let [saved, cursor] = [0, ""];
  do {
    const { streams, next } = await get(withQuery("streams", { match, cursor, limit: 500 }));
    const work = async () => {
      for (let row; (row = streams.shift()); onProgress(saved + refused.length)) {
        try {
          await send("PATCH", streamPath(row.stream), { names });
          saved += 1;
        } catch (error) {
          if (error.isAway) {
            streams.length = 0; // which stops the other requests
            throw error;
          }
          refused.push([row.stream, plainly(error)]);
        }
      }
    };
    await Promise.all(Array.from({ length: AT_ONCE }, work));
    cursor = next;
  } while (cursor);
  return { saved, refused };
}
