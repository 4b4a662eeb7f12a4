// The user's token: asked for when the service wants one, and kept until the tab is closed.

import { memory } from "./memory.js";

const kept = memory("sessionStorage", "token");
const dialog = document.getElementById("token-dialog");
const input = document.getElementById("token");
const signOut = document.getElementById("sign-out");

let token = kept.read();
let asking = null;

signOut.hidden = !token;
signOut.onclick = () => {
  kept.write(null);
  location.reload();
};

export const currentToken = () => token;

/** Resolves once the dialog is closed. Requests that are refused together share one dialog. */
export function askForToken(reason) {
  asking ??= new Promise((resolve) => {
    document.getElementById("token-reason").textContent = reason;
    dialog.returnValue = input.value = "";
    dialog.onclose = () => {
      if (dialog.returnValue) token = input.value.trim();
      kept.write(token);
      signOut.hidden = !token;
      asking = null;
      resolve();
      if (dialog.returnValue) dispatchEvent(new Event("startafresh")); // this token may see other streams
    };
    dialog.showModal();
  });
  return asking;
}
