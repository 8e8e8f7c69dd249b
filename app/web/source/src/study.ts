// A network's last study of one kind. The browser remembers its job, so that it outlasts a change of panel or a reload.

import { useRef, useState } from "preact/hooks";
import { ignoreRepeats } from "./actions";
import { cancelJob, type Fault, get, messageOf, networkPath, Refusal, request } from "./api";
import { atRevision, type Basis, changesSince, type Input, type Standing } from "./basis";
import { pause, useTask } from "./hooks";
import type { Staleness } from "./Outdated";
import { hasEnded } from "./scenario";
import type { Job } from "./types";

const POLL_MS = 700;

/** What each kind of study is computed from. A replay has traffic of its own. */
const INPUTS = {
  failures: ["layout", "traffic", "options", "plan"],
  replays: ["layout", "options", "calendar"],
  allocate: ["layout", "traffic", "options", "calendar", "plan"],
  growth: ["layout", "traffic", "options"],
} satisfies Record<string, Input[]>;

type Route = keyof typeof INPUTS;

interface Holding {
  /** Tells apart two studies of one route. */
  name?: string;
  /** The job is not fetched yet. */
  idle?: boolean;
  /** A request that is refused leaves the last job on show. */
  keepsLast?: boolean;
}

/** An earlier release stored the job's id alone. */
function held(key: string): { id: string | null; asked: Basis | null } {
  return { id: localStorage.getItem(key), asked: JSON.parse(localStorage.getItem(`${key} basis`) ?? "null") };
}

export function useStudy<Own extends Job = Job>(network: Standing, route: Route, holding: Holding = {}) {
  const { name, created_at, basis } = network;
  const key = `sliceplan-${holding.name ?? route} ${name} ${created_at}`;
  const [{ id, asked }, setHeld] = useState(() => held(key));
  const isSending = useRef(false);
  const [state, setState] = useState<{
    job?: Own;
    sending?: boolean;
    failure?: unknown;
    error?: string;
    faults?: Fault[];
  }>({});
  const fail = (cause: unknown, last?: Own) =>
    setState(({ job = last }) => ({
      job,
      failure: cause,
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
            for (const own of [key, `${key} basis`]) localStorage.removeItem(own);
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
    if (isSending.current) return false;
    isSending.current = true;
    ignoreRepeats();
    const last = holding.keepsLast ? state.job : undefined;
    setState({ sending: true });
    try {
      const job: Own = await (await request(`${networkPath(name)}/${route}?${query}`, { method: "POST", body })).json();
      localStorage.setItem(key, job.id);
      localStorage.setItem(`${key} basis`, JSON.stringify(basis));
      setHeld({ id: job.id, asked: basis });
      setState({ job });
      return true;
    } catch (cause) {
      fail(cause, last);
      return false;
    } finally {
      isSending.current = false;
    }
  }

  const running = state.job && !hasEnded(state.job) ? state.job : undefined;
  const done = running ? undefined : state.job;
  const then = done && atRevision(asked ?? { life: created_at, revision: done.revision }, done.revision);
  const hasAnswer = done?.result ?? done?.survey ?? done?.growth ?? done?.replay;
  const outdated: Staleness = {
    time: done?.created_at,
    changes: then && hasAnswer ? changesSince(then, basis, INPUTS[route]) : [],
  };
  return { ...state, outdated, running, start, cancel: () => running && cancelJob(running.id).catch(fail) };
}
