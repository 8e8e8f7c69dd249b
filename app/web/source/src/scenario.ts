// A what-if: what the user has pointed at, the change that stands for it, and its job.

import { useState } from "preact/hooks";
import { cancelJob, get, messageOf, networkPath, post } from "./api";
import { pause, useTask } from "./hooks";
import type { Live } from "./live";
import { modelOf } from "./model";
import type { CalendarEvent, Change, Fix, Job, Plan, Snapshot } from "./types";

const TYPING_MS = 350;
const KEY_FIELDS = new Map([
  ["nodes", ["id"]],
  ["traffic_types", ["id"]],
  ["ingresses", ["node"]],
  ["links", ["source", "target"]],
  ["risks", ["id"]],
]);

export interface Scenario {
  /** Failures, repairs and other single changes, by what they concern. */
  outages: Map<string, Fix>;
  trafficPercent: number;
  /** As it is being typed. */
  budget?: string;
  /** The time at which to try the calendar. */
  at?: string;
  /** A diagnosis's fixes. They build on the rest, so they are dropped when that changes. */
  fixes: Fix[];
}

export const UNCHANGED: Scenario = { outages: new Map(), trafficPercent: 100, fixes: [] };

export const isUnchanged = ({ outages, trafficPercent, budget, at, fixes }: Scenario) =>
  !at && !outages.size && trafficPercent === 100 && budget === undefined && !fixes.length;

export interface Outcome {
  change: Change;
  snapshot: Snapshot;
  /** The live plan that it is compared with. */
  baseline?: Plan;
  job: Job;
}

export interface WhatIfState {
  outcome?: Outcome;
  pending?: { job?: string };
  error?: string;
}

export function changeOf(scenario: Scenario, snapshot: Snapshot): Change {
  const changes: Change[] = [];
  if (scenario.trafficPercent !== 100) {
    const scaled = ([kind, rate]: [string, number]) => [kind, (rate * scenario.trafficPercent) / 100];
    const ingresses = snapshot.ingresses.map(({ node, traffic_gbps }) => ({
      node,
      traffic_gbps: Object.fromEntries(Object.entries(traffic_gbps).map(scaled)),
    }));
    changes.push({ ingresses });
  }
  if (scenario.budget !== undefined) changes.push({ compute: { budget_gbps: Number(scenario.budget) } });
  // One site’s traffic holds over the scale for all.
  const edits = [...scenario.outages.values(), ...scenario.fixes];
  return [...changes, ...edits.map((edit) => edit.change)].reduce((all, next) => merge(all, next, false), {});
}

const isObject = (value: unknown): value is Change => !!value && typeof value === "object" && !Array.isArray(value);

/** A list of anything else, such as the risks of a link, is replaced whole. */
const isEntries = (value: unknown): value is Change[] => Array.isArray(value) && value.every(isObject);

/** The service's rules for a change. Into a snapshot, removals take effect; into another change, they are kept. */
function merge(base: Change, change: Change, intoSnapshot: boolean): Change {
  const merged = new Map(Object.entries(base));
  for (const [field, value] of Object.entries(change)) {
    const [old, keys] = [merged.get(field), KEY_FIELDS.get(field)];
    if (value === null && intoSnapshot) merged.delete(field);
    else if (isObject(value) && isObject(old)) merged.set(field, merge(old, value, intoSnapshot));
    else if (keys && isEntries(value) && isEntries(old)) merged.set(field, mergeList(old, value, keys, intoSnapshot));
    else merged.set(field, value);
  }
  return Object.fromEntries(merged);
}

function mergeList(base: Change[], changes: Change[], keys: string[], intoSnapshot: boolean): Change[] {
  const keyOf = (entry: Change, fields: string[]) => JSON.stringify(fields.map((field) => entry[field]));
  const entries = new Map(base.map((entry) => [keyOf(entry, keys), entry]));
  for (const change of changes) {
    // An undirected link answers to its ends in either order.
    const [given, reverse] = [keyOf(change, keys), keyOf(change, keys.toReversed())];
    const key = !entries.has(given) && entries.has(reverse) && !entries.get(reverse)?.directed ? reverse : given;
    if (change.remove && intoSnapshot) entries.delete(key);
    else entries.set(key, merge(entries.get(key) ?? {}, change, intoSnapshot));
  }
  return [...entries.values()];
}

/** The snapshot with the changes of the events that a plan was made with. */
export function underEvents(snapshot: Snapshot, events: CalendarEvent[], plan?: Plan | null): Snapshot {
  const changes = events.filter((event) => plan?.events?.some(({ id }) => id === event.id));
  return changes.reduce((all, { change }) => changed(all, change), snapshot);
}

const mergedInto = (snapshot: Snapshot, change: Change) => merge({ ...snapshot }, change, true) as unknown as Snapshot;

/** A risk sets `up` on its members. One that is down outweighs one that is back, and a member's own `up` both. */
export function changed(snapshot: Snapshot, { risks, ...rest }: Change): Snapshot {
  const merged = mergedInto(snapshot, rest);
  if (!isEntries(risks)) return merged;
  const known = modelOf(merged).risks;
  const states = risks
    .toSorted((first, second) => Number(first.up === false) - Number(second.up === false))
    .map(({ id, up }) => ({ up, risk: known.get(String(id)) }));
  const nodes = states.flatMap(({ up, risk }) => [...(risk?.sites ?? [])].map(({ id }) => ({ id, up })));
  const links = states.flatMap(({ up, risk }) =>
    [...(risk?.spans ?? [])].map(({ source, target }) => ({ source, target, up })),
  );
  const own = (entries: unknown) => (isEntries(entries) ? entries.filter((entry) => "up" in entry) : []);
  return mergedInto(merged, { nodes: [...nodes, ...own(rest.nodes)], links: [...links, ...own(rest.links)] });
}

export const hasEnded = (job: Job) => job.state !== "queued" && job.state !== "running";

/** Plans the scenario whenever it changes. The last outcome stays until the next is known. */
export function useWhatIf(scenario: Scenario, { network, snapshot, events }: Live): WhatIfState {
  const [state, setState] = useState<WhatIfState>({});
  useTask(
    async (signal) => {
      if (!snapshot || isUnchanged(scenario)) return setState({});
      setState(({ outcome }) => ({ outcome, pending: {} }));
      await pause(TYPING_MS, signal);
      if (signal.aborted) return;
      const change = changeOf(scenario, snapshot);
      let job: Job | undefined;
      try {
        const query = scenario.at ? `?at=${scenario.at}` : "";
        job = await post<Job>(`${networkPath(network.name)}/what-if${query}`, change);
        signal.throwIfAborted();
        setState(({ outcome }) => ({ outcome, pending: { job: job?.id } }));
        while (!hasEnded(job)) job = await get<Job>(`v1/jobs/${job.id}?wait=20`, signal);
        if (!job.result) throw new Error(job.error ?? `The what-if was ${job.state}.`);
        const tried = changed(underEvents(snapshot, events, job.result), change);
        // The live plan may have moved on while the what-if waited.
        const version = job.diff?.from_version;
        const baseline = version ? await get<Plan>(`${networkPath(network.name)}/plans/${version}`, signal) : undefined;
        setState({ outcome: { change, snapshot: tried, baseline, job } });
      } catch (error) {
        if (!signal.aborted) setState({ error: messageOf(error) });
        // Nobody waits for it any more. If this fails too, the job ends by its time limit.
        else if (job && !hasEnded(job)) cancelJob(job.id).catch(() => {});
      }
    },
    [scenario],
  );
  return isUnchanged(scenario) ? {} : state;
}
