// Reads `GET /events`. With fetch, since EventSource cannot send a token.

import { request } from "./api.js";
import { withQuery } from "./links.js";

const RETRY = 2000; // ms

/** Calls `onEvent` until `signal` aborts. After a broken connection it resumes where it was. */
export async function followEvents(match, onEvent, signal) {
  let after = "";
  while (!signal.aborted) {
    try {
      const response = await request(withQuery("events", { match, after }), { signal });
      for await (const line of lines(response.body)) {
        if (line.startsWith("id: ")) after = line.slice(4);
        else if (line.startsWith("data: ")) onEvent(JSON.parse(line.slice(6)));
      }
    } catch (error) {
      if (error.isAway === false) after = ""; // another store, which does not know that id
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY));
  }
}

async function* lines(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk; !(chunk = await reader.read()).done; ) {
    const whole = (rest + chunk.value).split("\n");
    rest = whole.pop();
    yield* whole;
  }
}
