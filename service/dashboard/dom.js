// Builds elements and brings them up to date. Text is only ever set as text, never parsed as markup.

const SVG_TAGS = new Set(["svg", "polyline", "circle", "path"]);
const HANDLERS = ["onclick", "onchange", "oninput", "onkeydown", "onsubmit"];

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** el("a.quiet", { href }, "text", child). Attributes and children that are false or null are left out. */
export function el(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  if (classes.length) node.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (HANDLERS.includes(name)) node[name] = value;
    else if (value !== false && value != null) setAttribute(node, name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

/** Give `parent` these children, changing as little as will do: focus, scrolling and typing all survive. */
export function fill(parent, ...children) {
  const fresh = present(children).map((child) => (child instanceof Node ? child : new Text(child)));
  const keys = new Set(fresh.map(keyOf));
  for (const node of [...parent.childNodes]) if (keyOf(node) && !keys.has(keyOf(node))) node.remove();
  fresh.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (old && keyOf(old) === keyOf(node)) return update(old, node);
    const twin = keyOf(node) && [...parent.children].find((each) => keyOf(each) === keyOf(node));
    parent.insertBefore(twin || node, old ?? null);
    if (twin) update(twin, node);
  });
  for (const node of [...parent.childNodes].slice(fresh.length)) node.remove();
}

const keyOf = (node) => node.dataset?.key;

function update(old, fresh) {
  if (old === fresh) return;
  if (old.nodeName !== fresh.nodeName) {
    old.replaceWith(fresh);
  } else if (old instanceof Text) {
    if (old.data !== fresh.data) old.data = fresh.data;
  } else {
    const isTypedIn = old === document.activeElement && old.value !== old.defaultValue;
    const chosen = fresh.querySelector(":scope > option[selected]")?.value ?? fresh.options?.[0]?.value;
    if (old instanceof HTMLDetailsElement) fresh.open = old.open;
    for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    for (const { name, value } of fresh.attributes) {
      if (old.getAttribute(name) !== value) setAttribute(old, name, value);
    }
    for (const name of HANDLERS) old[name] = fresh[name];
    if (old instanceof HTMLInputElement && !isTypedIn && old.value !== fresh.value) old.value = fresh.value;
    if (old instanceof HTMLInputElement) old.checked = fresh.checked;
    fill(old, ...fresh.childNodes);
    if (old instanceof HTMLSelectElement && old.value !== chosen) old.value = chosen;
  }
}

function setAttribute(node, name, value) {
  if (name === "style") node.style.cssText = value; // the policy forbids the attribute, but not this
  else node.setAttribute(name, value);
}
