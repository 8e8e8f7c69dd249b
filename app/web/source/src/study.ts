// A network's last study of one kind. The browser remembers its job, so that it outlasts a change of panel or a reload.

import { useState } from "preact/hooks";
import { cancelJob, type Fault, get, messageOf, networkPath, Refusal, request } from "./api";
import { pause, useTask } from "./hooks";
import { hasEnded } from "./scenario";
import type { Job, Network } from "./types";

const POLL_MS = 700;

type Route = "failures" | "replays" | "allocate" | "growth";

interface Holding {
  /** Tells apart two studies of one route. */
  name?: string;
  /** The job is not fetched yet. */
  idle?: boolean;
  /** A request that is refused leaves the last job on show. */
  keepsLast?: boolean;
}

export function useStudy<Own extends Job = Job>({ name, created_at }: Network, route: Route, holding: Holding = {}) {
  const key = `sliceplan-${holding.name ?? route} ${name} ${created_at}`;
  const [id, setId] = useState(() => localStorage.getItem(key));
  const [state, setState] = useState<{ job?: Own; sending?: boolean; error?: string; faults?: Fault[] }>({});
  const fail = (cause: unknown, last?: Own) =>
    setState(({ job = last }) => ({
      job,
      error: messageOf(cause),
      faults: cause instanceof Refusal ? cause.faults : [],
    }));

  useTask(
    async (signal) => {
      while (id && !holding.idle && !signal.aborted) {
        try {
          const job = await get<Own>(`v1/jobs/${id}`, signal);
          setState({ job });
          if (hasEnded(job)) return;
        } catch (cause) {
          // A job that has ended is kept only for a while.
          if (cause instanceof Refusal && cause.status === 404) {
            localStorage.removeItem(key);
            return setState({});
          }
          if (!signal.aborted) fail(cause);
        }
        await pause(POLL_MS, signal);
      }
    },
    [id, holding.idle],
  );

  /** Resolves to whether the job was accepted. */
  async function start(query: URLSearchParams, body?: File | string) {
    const last = holding.keepsLast ? state.job : undefined;
    setState({ sending: true });
    try {
      const job: Own = await (await request(`${networkPath(name)}/${route}?${query}`, { method: "POST", body })).json();
      localStorage.setItem(key, job.id);
      setId(job.id);
      setState({ job });
      return true;
    } catch (cause) {
      fail(cause, last);
      return false;
    }
  }

  const running = state.job && !hasEnded(state.job) ? state.job : undefined;
  return { ...state, running, start, cancel: () => running && cancelJob(running.id).catch(fail) };
}
