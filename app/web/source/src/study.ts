// A network's last study of one kind. The browser remembers its job, so that it outlasts a change of panel or a reload.

import { useState } from "preact/hooks";
import { cancelJob, get, messageOf, networkPath, Refusal, request } from "./api";
import { pause, useTask } from "./hooks";
import { hasEnded } from "./scenario";
import type { Job, Network, Progress } from "./types";

const POLL_MS = 700;

export interface Study extends Job {
  warning: string | null;
  progress: (Progress & { done: number; total: number }) | null;
}

type Route = "failures" | "replays" | "allocate";

export function useStudy<Own extends Study>({ name, created_at }: Network, route: Route) {
  const key = `sliceplan-${route} ${name} ${created_at}`;
  const [id, setId] = useState(() => localStorage.getItem(key));
  const [state, setState] = useState<{ job?: Own; sending?: boolean; error?: string }>({});
  const fail = (cause: unknown) => setState(({ job }) => ({ job, error: messageOf(cause) }));

  useTask(
    async (signal) => {
      while (id && !signal.aborted) {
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
    [id],
  );

  async function start(query: URLSearchParams, body?: File) {
    setState({ sending: true });
    try {
      const job: Own = await (await request(`${networkPath(name)}/${route}?${query}`, { method: "POST", body })).json();
      localStorage.setItem(key, job.id);
      setId(job.id);
      setState({ job });
    } catch (cause) {
      fail(cause);
    }
  }

  const running = state.job && !hasEnded(state.job) ? state.job : undefined;
  return { ...state, running, start, cancel: () => running && cancelJob(running.id).catch(fail) };
}
