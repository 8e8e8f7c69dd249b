// General hooks for timers, requests and the browser's events.

import { useEffect, useState } from "preact/hooks";
import { get, messageOf, Refusal } from "./api";

export const RETRY_MS = 2000;

/** Whether the same request may well succeed in a moment. */
export const isTransient = (cause: unknown) =>
  cause instanceof Refusal ? cause.status === 0 || cause.status === 429 || cause.status >= 500 : isBrokenOff(cause);

/** Whether this is the error that a browser gives for a reply that ends, or times out, half way. */
const isBrokenOff = (cause: unknown) => cause instanceof TypeError || cause instanceof DOMException;

/** Resolves after the given time, or as soon as `signal` aborts. */
export function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = () => {
      clearTimeout(timer);
      signal.removeEventListener("abort", end);
      resolve();
    };
    const timer = setTimeout(end, milliseconds);
    signal.addEventListener("abort", end);
  });
}

/** Run `task` whenever `inputs` change, and abort the run before. */
export function useTask(task: (signal: AbortSignal) => Promise<void>, inputs: unknown[]) {
  useEffect(() => {
    const controller = new AbortController();
    task(controller.signal).catch((error) => controller.signal.aborted || reportError(error));
    return () => controller.abort();
  }, inputs);
}

/**
 * Reads the document at `path`, and again when `revision` changes. The last one stays until the next has come, so that
 * a live page does not flicker. In an outage it is asked for until it comes.
 */
export function useDocument<Reply>(path: string | null, revision?: unknown): { data?: Reply; error?: string } {
  const [state, setState] = useState<{ path?: string; data?: Reply; error?: string }>({});
  useTask(
    async (signal) => {
      if (!path) return setState({});
      while (!signal.aborted) {
        try {
          return setState({ path, data: await get<Reply>(path, signal) });
        } catch (cause) {
          if (signal.aborted) return;
          const error = messageOf(cause);
          if (!isTransient(cause)) return setState({ error });
          setState((last) => (last.path === path ? { ...last, error } : { error }));
          await pause(RETRY_MS, signal);
        }
      }
    },
    [path, revision],
  );
  return state;
}

/** The value of `read`, read again on each `event` of the window, or of `source`. */
export function useReadOnEvent<Value>(event: string, read: () => Value, source: EventTarget = window): Value {
  const [, setValue] = useState(read);
  useEffect(() => {
    const update = () => setValue(read());
    source.addEventListener(event, update);
    return () => source.removeEventListener(event, update);
  }, [event, read]);
  return read();
}

const isVisible = () => !document.hidden;

/** Whether the browser tab is in view. */
export const useVisible = () => useReadOnEvent("visibilitychange", isVisible);

/** The present time in milliseconds. It redraws the component every second. */
export function useNow(): number {
  const [, setNow] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => setNow(Date.now()), 1000);
    return () => clearInterval(timer);
  }, []);
  return Date.now();
}
