// The user's token: asked for when the service wants one, and kept until the tab is closed.

const KEY = `modewatch token ${new URL(".", document.baseURI).pathname}`;
const dialog = document.getElementById("token-dialog");
const input = document.getElementById("token");
const signOut = document.getElementById("sign-out");

let token = stored(() => sessionStorage.getItem(KEY));
let asking = null;

signOut.hidden = !token;
signOut.onclick = () => {
  stored(() => sessionStorage.removeItem(KEY));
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
      if (token) stored(() => sessionStorage.setItem(KEY, token));
      signOut.hidden = !token;
      asking = null;
      resolve();
    };
    dialog.showModal();
  });
  return asking;
}

function stored(action) {
  try {
    return action();
  } catch {
    return null; // storage is turned off, so the token lasts as long as the page
  }
}
