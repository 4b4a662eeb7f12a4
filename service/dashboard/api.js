// Requests to the service.

import { askForToken, currentToken } from "./token.js";

const PATIENCE = 10_000; // ms, for a read
const CHANGE_PATIENCE = 30_000;
export const LONG_PATIENCE = 120_000; // for a file, or the past of many streams

let skew = 0;

/** The service's answer to a request that it did not carry out. The status is 0 if there was no answer. */
export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
    this.isAway = status === 0 || status >= 500;
  }
}

/** Now, by the service's clock, which is the one that stamps arrivals. */
export const serverTime = () => Date.now() + skew;

/** A successful response. Throws Refusal. `patience` bounds the wait for all of it, the body included. */
export async function request(path, { headers, signal, patience, ...options } = {}) {
  for (;;) {
    const token = currentToken();
    const response = await fetch(path, {
      ...options,
      cache: "no-store",
      headers: { ...headers, ...authorization() },
      signal: AbortSignal.any([patience && deadline(patience), signal].filter(Boolean)),
    }).catch(noAnswer);
    skew = Date.parse(response.headers.get("Date")) - Date.now() || 0;
    if (response.ok) return response;
    const problem = await response.json().catch(() => ({}));
    if (response.status !== 401) throw new Refusal(response.status, problem.detail ?? `status ${response.status}`);
    if (token === currentToken()) {
      await askForToken(token ? "That token is not known." : "It is kept until you close this tab.");
    }
  }
}

export async function get(path, signal, patience = PATIENCE) {
  return (await request(path, { signal, patience })).json().catch(noAnswer);
}

/** Or null, if there is no such thing. */
export const getIfAny = (path, signal) =>
  get(path, signal).catch((error) => (error.status === 404 ? null : Promise.reject(error)));

/** Gives the reply's body, or an empty object if it has none. */
export async function send(method, path, value, signal, patience = CHANGE_PATIENCE) {
  const [body, headers] = [JSON.stringify(value), { "Content-Type": "application/json" }];
  const response = await request(path, { method, body, headers, signal, patience });
  return response.status === 204 ? {} : response.json().catch(noAnswer);
}

/** Posts bytes, and gives the reply. Unlike fetch, it can tell `onProgress` the share that has been sent. */
export function post(path, body, headers, onProgress, signal) {
  return new Promise((resolve, reject) => {
    const xhr = Object.assign(new XMLHttpRequest(), { responseType: "json" });
    xhr.open("POST", path);
    for (const header of Object.entries({ ...headers, ...authorization() })) xhr.setRequestHeader(...header);
    let stall = setTimeout(() => xhr.abort(), LONG_PATIENCE);
    xhr.upload.onprogress = ({ loaded, total }) => {
      clearTimeout(stall);
      stall = setTimeout(() => xhr.abort(), LONG_PATIENCE);
      onProgress(loaded / total);
    };
    xhr.onloadend = () => {
      clearTimeout(stall);
      const detail = xhr.response?.detail ?? (xhr.status ? `status ${xhr.status}` : "it does not answer");
      if (xhr.status === 200) resolve(xhr.response);
      else reject(new Refusal(xhr.status, detail));
    };
    signal.addEventListener("abort", () => xhr.abort());
    xhr.send(body);
  });
}

const authorization = () => currentToken() && { Authorization: `Bearer ${currentToken()}` };

function deadline(delay) {
  const late = new AbortController();
  setTimeout(() => late.abort(), delay);
  return late.signal;
}

function noAnswer() {
  throw new Refusal(0, "it does not answer");
}
