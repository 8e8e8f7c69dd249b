// Keeps one network's status, snapshot and plan current.

import { useState } from "preact/hooks";
import { type Expected, get, getTagged, isRefusal, messageOf, networkPath } from "./api";
import { basisOf, type NetworkWithBasis } from "./basis";
import { noteContact } from "./contact";
import { isTransient, pause, RETRY_MS, useTask, useVisible } from "./hooks";
import { followEvents } from "./stream";
import type { CalendarEvent, Network, Plan, Progress, Snapshot } from "./types";

const BETWEEN_READS_MS = 250;
/**
 * The page polls as well, since no event tells of new options, a failing source or webhook, or a service that hangs.
 */
const POLL_MS = 3000;
/**
 * The time allowed for reading a large network on a slow line. A reply that does not even begin is given up much
 * sooner.
 */
const READ_MS = 60_000;

/** A network as the service has it now. */
export interface Live {
  network: NetworkWithBasis;
  snapshot?: Snapshot;
  /** The snapshot's ETag. */
  etag: Expected;
  plan?: Plan;
  /** The calendar's events. */
  events: CalendarEvent[];
  /** How far the calendar’s time is behind the clock, in milliseconds. */
  lag: number;
}

/** Reads a network's status, snapshot, plan and calendar. What has not changed since `last` is not read again. */
export async function readLive(name: string, last?: Live, stop?: AbortSignal): Promise<Live> {
  const path = networkPath(name);
  const signal = AbortSignal.any([AbortSignal.timeout(READ_MS), ...(stop ? [stop] : [])]);
  const network = await get<Network>(path, signal);
  const lag = lagOf(network);
  const known = last?.network.created_at === network.created_at ? last : undefined;
  const sameSnapshot = known?.network.snapshot?.revision === network.snapshot?.revision;
  const samePlan = known?.network.plan?.updated_at === network.plan?.updated_at;
  const sameCalendar = known?.network.calendar?.updated_at === network.calendar?.updated_at;
  const [tagged, plan, events] = await Promise.all([
    sameSnapshot ? { document: known?.snapshot, etag: known?.etag } : getTagged<Snapshot>(`${path}/snapshot`, signal),
    samePlan || !network.plan ? known?.plan : get<Plan>(`${path}/plan`, signal),
    sameCalendar ? known?.events : network.calendar && readEvents(path, signal),
  ]);
  const snapshot = tagged.document ?? undefined;
  const basis = basisOf(network, snapshot);
  return { network: { ...network, basis }, snapshot, etag: tagged.etag, plan, events: events ?? [], lag };
}

/** How far the calendar's time is behind the clock or, with no calendar yet, how far it would be. */
function lagOf({ calendar, snapshot }: Network): number {
  if (!snapshot?.observed_at) return 0;
  if (calendar) return Date.now() - Date.parse(calendar.time);
  return Date.parse(snapshot.received_at) - Date.parse(snapshot.observed_at);
}

async function readEvents(path: string, signal: AbortSignal) {
  return (await get<{ events: CalendarEvent[] }>(`${path}/calendar`, signal)).events;
}

/** Follows a network by its stream of events and by polling. `progress` has the news of its latest jobs, by id. */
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
        if (isRefusal(cause, 404)) setLive(undefined);
        noteContact(!isTransient(cause));
        setError(cause instanceof DOMException ? "The service’s reply has stalled." : messageOf(cause));
      }

      /** However many events come, one read runs at a time, and one more follows the last event. */
      async function refresh() {
        outdated = true;
        if (reading) return;
        reading = true;
        while (outdated && !signal.aborted) {
          outdated = false;
          try {
            last = await readLive(name, last, signal);
            setLive(last);
            setError(undefined);
            noteContact(true);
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
      const poll = setInterval(() => visible && refresh(), POLL_MS);
      signal.addEventListener("abort", () => clearInterval(poll));
      while (visible && !signal.aborted) {
        // The read that follows tells what is wrong, if more is wrong than this one connection.
        await followEvents(`${networkPath(name)}/events`, signal, onEvent).catch(() => {});
        await pause(RETRY_MS, signal);
        refresh();
      }
    },
    [name, visible],
  );
  return { live, progress, error };
}
