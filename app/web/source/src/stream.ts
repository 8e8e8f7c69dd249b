// Server-sent events. EventSource is of no use here: it cannot send a token, and it hides the heartbeat.

import { request } from "./api";

/** The service sends a heartbeat every 15 s. A stream that misses two is dead, though nothing has closed it. */
const SILENCE_MS = 35_000;

/** Calls `onEvent` until the stream ends, breaks or falls silent. */
export async function followEvents(path: string, signal: AbortSignal, onEvent: (kind: string, data: string) => void) {
  const reader = (await request(path, { signal })).body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  while (reader) {
    const watchdog = setTimeout(() => reader.cancel(), SILENCE_MS);
    const chunk = await reader.read().finally(() => clearTimeout(watchdog));
    if (chunk.done) return;
    const frames = (rest + chunk.value).split("\n\n");
    rest = frames.pop() ?? "";
    for (const frame of frames) {
      const [, kind, data] = frame.match(/^event: (\w+)\ndata: (.*)$/s) ?? [];
      if (kind) onEvent(kind, data);
    }
  }
}
