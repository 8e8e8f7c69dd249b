// A hook that keeps the document of a source or of webhooks current.

import { useState } from "preact/hooks";
import { get, messageOf, Refusal } from "../api";
import { pause, useTask, useVisible } from "../hooks";

const POLL_MS = 2000;

/** No event tells of a failed call, so this asks again and again. `data` is null if there is no such document. */
export function usePolled<Reply>(path: string) {
  const [state, setState] = useState<{ data?: Reply | null; error?: string }>({});
  const [round, setRound] = useState(0);
  const visible = useVisible();
  useTask(
    async (signal) => {
      do {
        try {
          setState({ data: await get<Reply>(path, signal) });
        } catch (cause) {
          if (cause instanceof Refusal && cause.status === 404) return setState({ data: null });
          if (!signal.aborted) setState((last) => ({ data: last.data, error: messageOf(cause) }));
        }
        await pause(POLL_MS, signal);
      } while (visible && !signal.aborted);
    },
    [path, round, visible],
  );
  return { ...state, reload: () => setRound((last) => last + 1) };
}
