// The page's one tooltip. Whoever showed it last owns it.

import { fill } from "./dom.js";

const node = document.getElementById("tooltip");
let owner = null;

export const ownsTooltip = (who) => owner === who;

export function showTooltip(who, content, { clientX, clientY }) {
  fill(node, content);
  [owner, node.hidden] = [who, false];
  node.style.left = "0";
  node.style.left = `${Math.max(0, Math.min(clientX + 14, innerWidth - node.offsetWidth - 24))}px`;
  node.style.top = `${Math.max(0, Math.min(clientY + 14, innerHeight - node.offsetHeight - 8))}px`;
}

export function hideTooltip(who = owner) {
  if (who === owner) [owner, node.hidden] = [null, true];
}

for (const event of ["scroll", "pointerdown", "hashchange", "resize"]) addEventListener(event, () => hideTooltip());
