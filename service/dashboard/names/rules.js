// The form in which naming rules are written.

import { el, fill } from "../dom.js";
import { button, note } from "../widgets.js";

const blank = (feature) => ({ feature, from: "", under: "" });

/** `onChange` is called after each edit. `rules()` gives them as the setting `names`, or null while one has no name. */
export function ruleEditor(onChange) {
  const [list, footer] = [el("ol.rules"), el("div.tools")];
  let [drafts, features, serial] = [[], [], 0];

  const edit = (change) => () => (change(), draw(), onChange());
  const field = (draft, key, attributes) =>
    el("input", { value: draft[key], ...attributes, oninput: ({ target }) => ((draft[key] = target.value), onChange()) });
  const unused = ({ tests }) => features.filter((each) => !tests.some(({ feature }) => feature === each));

  function condition(rule, test, at) {
    const end = (key, label) => field(test, key, { type: "number", step: "any", placeholder: "any", "aria-label": label });
    const onchange = ({ target }) => edit(() => (test.feature = target.value))();
    return el("div.tools.condition", {},
      el("span.quiet", {}, at ? "and" : "when"),
      el("select", { "aria-label": "Feature", onchange }, [test.feature, ...unused(rule)].sort().map((value) =>
        el("option", { value, selected: value === test.feature }, value))),
      el("label.menu", {}, el("span", {}, "is at least"), end("from", "At least")),
      el("label.menu", {}, el("span", {}, "and under"), end("under", "Under")),
      button("×", edit(() => rule.tests.splice(at, 1)), { "aria-label": "Remove the condition" }));
  }

  function item(rule, at) {
    const swap = (other) => edit(() => ([drafts[at], drafts[other]] = [drafts[other], rule]));
    return el("li", { "data-key": rule.key, "aria-label": `Rule ${at + 1}` },
      el("div.tools", {},
        field(rule, "name", { placeholder: "Name, such as jam", "aria-label": "Name", maxlength: 200, dir: "auto" }),
        button("Add a condition", edit(() => rule.tests.push(blank(unused(rule)[0]))), { disabled: !unused(rule).length }),
        button("↑", swap(at - 1), { "aria-label": "Move up", disabled: !at }),
        button("Remove", edit(() => drafts.splice(at, 1)))),
      rule.tests.map((test, place) => condition(rule, test, place)),
      !rule.tests.length && note(at ? "for all other readings" : "for all readings"));
  }

  function add(tests) {
    // Before a rule that takes all that is left, or it would never match.
    const rest = tests.length ? drafts.findIndex((rule) => !rule.tests.length) : -1;
    const at = rest < 0 ? drafts.length : rest;
    edit(() => drafts.splice(at, 0, { key: ++serial, name: "", tests }))();
    list.children[at].querySelector("input").focus();
  }

  function draw() {
    fill(list, drafts.map(item));
    fill(footer,
      button("Add a rule", () => add([blank(features[0])]), { disabled: !features.length }),
      drafts.length > 0 && drafts.every(({ tests }) => tests.length) && button("Name the rest", () => add([])));
  }

  function rules() {
    if (drafts.some(({ name }) => !name.trim())) return null;
    const range = ({ feature, from, under }) => [feature, [from, under].map((end) => (end === "" ? null : Number(end)))];
    return drafts.map(({ name, tests }) => ({ name: name.trim(), where: Object.fromEntries(tests.map(range)) }));
  }

  /** With no `names`, the rules stay as the user has written them. */
  function show(known, names) {
    features = known;
    drafts = names?.map(({ name, where }) => ({
      key: ++serial, name,
      tests: Object.entries(where).map(([feature, [from, under]]) => ({ feature, from: from ?? "", under: under ?? "" })),
    })) ?? drafts;
    draw();
  }
  return { node: el("div", {}, list, footer), rules, show };
}
