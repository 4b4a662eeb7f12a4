// What this browser keeps for this service: the token, the choice of times, and the colours of names.

const HERE = new URL(".", document.baseURI).pathname;

/** `storage` is "localStorage" or "sessionStorage". Where it is turned off, nothing outlasts the page. */
export function memory(storage, name) {
  const key = `modewatch ${name} ${HERE}`;
  const quietly = (action) => {
    try {
      return action();
    } catch {
      return null;
    }
  };
  return {
    read: () => quietly(() => window[storage].getItem(key)),
    write: (text) => quietly(() => (text ? window[storage].setItem(key, text) : window[storage].removeItem(key))),
  };
}
