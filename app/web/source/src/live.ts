// Keeps one network's status, snapshot and plan current.

import { useState } from "preact/hooks";
import { follow, get, messageOf, networkPath, Refusal } from "./api";
import { pause, useTask, useVisible } from "./hooks";
import type { Network, Plan, Progress, Snapshot } from "./types";

const RETRY_MS = 2000;
const BETWEEN_READS_MS = 250;

export interface Live {
  network: Network;
  snapshot?: Snapshot;
  plan?: Plan;
}

async function read(name: string, last: Live | undefined, signal: AbortSignal): Promise<Live> {
  const path = networkPath(name);
  const network = await get<Network>(path, signal);
  const known = last?.network.created_at === network.created_at ? last : undefined;
  const sameSnapshot = known?.network.snapshot?.revision === network.snapshot?.revision;
  const samePlan = known?.network.plan?.updated_at === network.plan?.updated_at;
  const [snapshot, plan] = await Promise.all([
    sameSnapshot || !network.snapshot ? known?.snapshot : get<Snapshot>(`${path}/snapshot`, signal),
    samePlan || !network.plan ? known?.plan : get<Plan>(`${path}/plan`, signal),
  ]);
  return { network, snapshot, plan };
}

export function useLive(name: string) {
  const [live, setLive] = useState<Live>();
  const [progress, setProgress] = useState<Record<string, Progress>>({});
  const [error, setError] = useState<string>();
  // A hidden tab closes its stream: a browser allows only six connections to one host.
  const visible = useVisible();

  useTask(
    async (signal) => {
      let [last, reading, outdated] = [live, false, false];

      function fail(cause: unknown) {
        if (signal.aborted) return;
        if (cause instanceof Refusal && cause.status === 404) setLive(undefined);
        setError(messageOf(cause));
      }

      /** However many events come, one read runs at a time, and one more follows the last event. */
      async function refresh() {
        outdated = true;
        if (reading) return;
        reading = true;
        while (outdated && !signal.aborted) {
          outdated = false;
          try {
            last = await read(name, last, signal);
            setLive(last);
            setError(undefined);
            await pause(BETWEEN_READS_MS, signal);
          } catch (cause) {
            fail(cause);
            outdated = true;
            await pause(RETRY_MS, signal);
          }
        }
        reading = false;
      }

      function onEvent(kind: string, data: string) {
        if (kind !== "progress") return refresh();
        const news: Progress = JSON.parse(data);
        setProgress((known) => ({ ...Object.fromEntries(Object.entries(known).slice(-4)), [news.job]: news }));
      }

      refresh();
      while (visible && !signal.aborted) {
        await follow(`${networkPath(name)}/events`, signal, onEvent).catch(fail);
        await pause(RETRY_MS, signal);
        refresh();
      }
    },
    [name, visible],
  );
  return { live, progress, error };
}
