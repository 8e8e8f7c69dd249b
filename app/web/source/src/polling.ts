// Keeps a small document current by asking again and again, since no event tells of a change to it.

import { useRef, useState } from "preact/hooks";
import { type Expected, getTagged, messageOf, type Tagged } from "./api";
import { pause, useTask, useVisible } from "./hooks";

const POLL_MS = 2000;

/** A document that is kept current, with the means to change it. */
export interface Polled<Reply> extends Partial<Tagged<Reply>> {
  /** Why the document may be out of date. */
  error?: string;
  /** Let `send` write, expecting the document that is on show. Whatever comes of it, the document is read again. */
  write(send: (expected: Expected) => Promise<unknown>): Promise<void>;
}

export function usePolled<Reply>(path: string): Polled<Reply> {
  const [state, setState] = useState<Omit<Polled<Reply>, "write">>({});
  const turns = useRef({ asked: 0, shown: 0 }).current;
  const visible = useVisible();

  async function read(signal?: AbortSignal) {
    const turn = ++turns.asked;
    const news = await getTagged<Reply>(path, signal).catch((cause) => ({ error: messageOf(cause) }));
    // A read from before a write may be answered after the one that follows it.
    if (signal?.aborted || turn < turns.shown) return;
    turns.shown = turn;
    setState((last) => ({ ...last, error: undefined, ...news }));
  }

  useTask(
    async (signal) => {
      do {
        await read(signal);
        await pause(POLL_MS, signal);
      } while (visible && !signal.aborted);
    },
    [path, visible],
  );

  async function write(send: (expected: Expected) => Promise<unknown>) {
    try {
      await send(state.etag);
    } finally {
      await read();
    }
  }
  return { ...state, write };
}
