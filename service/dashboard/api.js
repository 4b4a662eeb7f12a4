// Requests to the service.

import { askForToken, currentToken } from "./token.js";

const PATIENCE = 15_000; // ms, for a read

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

/** A successful response. Throws Refusal. `patience` bounds the wait for its headers. */
export async function request(path, { headers, signal, patience, ...options } = {}) {
  for (;;) {
    const token = currentToken();
    const late = new AbortController();
    const timer = patience && setTimeout(() => late.abort(), patience);
    const response = await fetch(path, {
      ...options,
      cache: "no-store",
      headers: { ...headers, ...(token && { Authorization: `Bearer ${token}` }) },
      signal: AbortSignal.any([late.signal, signal].filter(Boolean)),
    }).catch(noAnswer).finally(() => clearTimeout(timer));
    skew = Date.parse(response.headers.get("Date")) - Date.now() || 0;
    if (response.ok) return response;
    const problem = await response.json().catch(() => ({}));
    if (response.status !== 401) throw new Refusal(response.status, problem.detail ?? `status ${response.status}`);
    if (token === currentToken()) {
      await askForToken(token ? "That token is not known." : "It is kept until you close this tab.");
    }
  }
}

export async function get(path, signal) {
  return (await request(path, { signal, patience: PATIENCE })).json().catch(noAnswer);
}

export function send(method, path, value) {
  return request(path, { method, body: JSON.stringify(value), headers: { "Content-Type": "application/json" } });
}

function noAnswer() {
  throw new Refusal(0, "it does not answer");
}
