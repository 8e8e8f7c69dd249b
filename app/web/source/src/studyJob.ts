// Starts and follows the job of a failure study, a growth study, a replay or a set of decisions. The browser remembers
// the last job of each kind, so that it outlasts a change of panel or a reload.

import { useEffect, useRef, useState } from "preact/hooks";
import { ignoreRepeats } from "./actions";
import { cancelJob, get, isRefusal, messageOf, networkPath, Refusal, request } from "./api";
import { atRevision, type Basis, changesSince, type Input, type NetworkWithBasis } from "./basis";
import { pause, useTask } from "./hooks";
import type { Staleness } from "./Outdated";
import { hasEnded } from "./scenario";
import { useTabState } from "./tabState";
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

interface JobSettings {
  /** Tells apart two studies of one route. */
  name?: string;
  /** If this is set, the job is not fetched yet. */
  idle?: boolean;
  /** If this is set, a request that is refused leaves the last job on show. */
  keepsLast?: boolean;
}

/** How the last request stands. */
interface Sent<Own> {
  sending?: boolean;
  refusal?: unknown;
  accepted?: { job: Own; basis: Basis };
}

/** Reads the last job's id, and the basis that it was asked under. An earlier release stored the id alone. */
function storedJob(key: string): { id: string | null; asked: Basis | null } {
  return { id: localStorage.getItem(key), asked: JSON.parse(localStorage.getItem(`${key} basis`) ?? "null") };
}

/** Holds a network's last job at one route of the API, and says whether its answer is out of date. */
export function useStudyJob<Own extends Job = Job>(
  network: NetworkWithBasis,
  route: Route,
  settings: JobSettings = {},
) {
  const { name, created_at, basis } = network;
  const key = `sliceplan-${settings.name ?? route} ${name} ${created_at}`;
  const [earlier] = useState(() => storedJob(key));
  // The panel may be left before a request is answered. Once it has shown the answer, the job's id is enough.
  const [sent, setSent] = useTabState<Sent<Own>>(network, `request for ${settings.name ?? route}`, {}, () => undefined);
  useEffect(() => () => setSent((last) => (last.sending ? last : undefined)), []);
  const { id, asked } = sent.accepted ? { id: sent.accepted.job.id, asked: sent.accepted.basis } : earlier;
  const isSending = useRef(false);
  const [followed, setFollowed] = useState<{ job?: Own; failure?: unknown }>({});
  const fail = (failure: unknown) => setFollowed(({ job }) => ({ job, failure }));

  useTask(
    async (signal) => {
      setFollowed({ job: sent.accepted?.job });
      while (id && !settings.idle && !signal.aborted) {
        try {
          const job = await get<Own>(`v1/jobs/${id}`, signal);
          setFollowed({ job });
          if (hasEnded(job)) return;
        } catch (cause) {
          // A job that has ended is kept only for a while.
          if (isRefusal(cause, 404)) {
            for (const own of [key, `${key} basis`]) localStorage.removeItem(own);
            return setFollowed({});
          }
          if (!signal.aborted) fail(cause);
        }
        await pause(POLL_MS, signal);
      }
    },
    [id, settings.idle],
  );

  /** Resolves to whether the job was accepted. */
  async function start(query: URLSearchParams, body?: File | string) {
    if (isSending.current) return false;
    isSending.current = true;
    ignoreRepeats();
    setSent(({ accepted }) => ({ accepted, sending: true }));
    try {
      const job: Own = await (await request(`${networkPath(name)}/${route}?${query}`, { method: "POST", body })).json();
      localStorage.setItem(key, job.id);
      localStorage.setItem(`${key} basis`, JSON.stringify(basis));
      setFollowed({ job });
      setSent({ accepted: { job, basis } });
      return true;
    } catch (refusal) {
      setSent(({ accepted }) => ({ accepted, refusal }));
      return false;
    } finally {
      isSending.current = false;
    }
  }

  const { sending, refusal } = sent;
  const isShown = !sending && (!refusal || settings.keepsLast) && followed.job?.id === id;
  const job = isShown ? followed.job : undefined;
  const failure = refusal ?? followed.failure;
  const running = job && !hasEnded(job) ? job : undefined;
  const done = running ? undefined : job;
  const then = done && atRevision(asked ?? { life: created_at, revision: done.revision }, done.revision);
  const hasAnswer = done?.result ?? done?.survey ?? done?.growth ?? done?.replay;
  const outdated: Staleness = {
    time: done?.created_at,
    changes: then && hasAnswer ? changesSince(then, basis, INPUTS[route]) : [],
  };
  return {
    job,
    sending,
    failure,
    error: failure ? messageOf(failure) : undefined,
    faults: failure instanceof Refusal ? failure.faults : [],
    outdated,
    running,
    start,
    cancel: () => running && cancelJob(running.id).catch(fail),
  };
}
