// Keeps one network's status, snapshot and plan current.

import { useState } from "preact/hooks";
import { follow, get, messageOf, networkPath, Refusal } from "./api";
import { pause, useTask, useVisible } from "./hooks";
import type { CalendarEvent, Network, Plan, Progress, Snapshot } from "./types";

const RETRY_MS = 2000;
const BETWEEN_READS_MS = 250;

export interface Live {
  network: Network;
  snapshot?: Snapshot;
  plan?: Plan;
  /** The calendar’s. */
  events: CalendarEvent[];
  /** How far the calendar’s time is behind the clock, in milliseconds. */
  lag: number;
}

async function read(name: string, last: Live | undefined, signal: AbortSignal): Promise<Live> {
  const path = networkPath(name);
  const network = await get<Network>(path, signal);
  const lag = lagOf(network);
  const known = last?.network.created_at === network.created_at ? last : undefined;
  const sameSnapshot = known?.network.snapshot?.revision === network.snapshot?.revision;
  const samePlan = known?.network.plan?.updated_at === network.plan?.updated_at;
  const sameCalendar = known?.network.calendar?.updated_at === network.calendar?.updated_at;
  const [snapshot, plan, events] = await Promise.all([
    sameSnapshot || !network.snapshot ? known?.snapshot : get<Snapshot>(`${path}/snapshot`, signal),
    samePlan || !network.plan ? known?.plan : get<Plan>(`${path}/plan`, signal),
    sameCalendar ? known?.events : network.calendar && readEvents(path, signal),
  ]);
  return { network, snapshot, plan, events: events ?? [], lag };
}

/** With no calendar yet, the lag that one would have. */
function lagOf({ calendar, snapshot }: Network): number {
  if (!snapshot?.observed_at) return 0;
  if (calendar) return Date.now() - Date.parse(calendar.time);
  return Date.parse(snapshot.received_at) - Date.parse(snapshot.observed_at);
}

async function readEvents(path: string, signal: AbortSignal) {
  return (await get<{ events: CalendarEvent[] }>(`${path}/calendar`, signal)).events;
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
