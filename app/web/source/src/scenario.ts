// A what-if: what the user has pointed at, and the change that stands for it.

import { get, networkPath } from "./api";
import { keep, useKept } from "./kept";
import { modelOf } from "./model";
import type { Change as ApiChange } from "./schemas";
import type { CalendarEvent, Change, Fix, Job, Network, Plan, Snapshot } from "./types";

const KEY_FIELDS = new Map([
  ["nodes", ["id"]],
  ["traffic_types", ["id"]],
  ["ingresses", ["node"]],
  ["links", ["source", "target"]],
  ["risks", ["id"]],
]);

/** One that was made in the form has what was typed there, by the fields' labels. */
export type Edit = Fix & { typed?: Record<string, string> };

export interface Scenario {
  /** Failures, repairs and other single changes, by what they concern. */
  outages: Map<string, Edit>;
  trafficPercent: number;
  /** As it is being typed. */
  budget?: string;
  /** The time at which to try the calendar. */
  at?: string;
  /** A diagnosis's fixes. They build on the rest, so they are dropped when that changes. */
  fixes: Fix[];
  /** The what-if whose place this one took. */
  earlier?: Scenario;
}

export const UNCHANGED: Scenario = { outages: new Map(), trafficPercent: 100, fixes: [] };

export const isUnchanged = ({ outages, trafficPercent, budget, at, fixes }: Scenario) =>
  !at && !outages.size && trafficPercent === 100 && budget === undefined && !fixes.length;

/** A what-if that starts from the live network. The user can go back to the one that it displaces. */
export const insteadOf = (earlier: Scenario, fields: Partial<Scenario>): Scenario => ({
  ...UNCHANGED,
  ...fields,
  earlier: isUnchanged(earlier) ? earlier.earlier : earlier,
});

const TOPIC = "what-if";

/** It outlasts a reload. */
export const useScenario = (network: Network) => useKept(network, TOPIC, UNCHANGED);

/** For whoever has replaced the network of this name, and expects to see its plan. */
export const dropWhatIf = (name: string) =>
  get<Network>(networkPath(name)).then(
    (network) => keep(network, TOPIC, undefined),
    () => {},
  );

/** Those of its changes that name what the network no longer has. To post one would add that part again. */
export function misfitsOf({ outages, fixes }: Scenario, snapshot: Snapshot): Fix[] {
  const { sites, risks, kinds, spanOf } = modelOf(snapshot);
  const isAmiss = (change: ApiChange) =>
    change.nodes?.some(({ id }) => !sites.has(id)) ||
    change.ingresses?.some(({ node }) => !sites.get(node)?.ingress) ||
    change.traffic_types?.some(({ id }) => !kinds.has(id)) ||
    change.risks?.some(({ id }) => !risks.has(id));
  const hasLostLink = ({ links }: ApiChange) => links?.some(({ source, target }) => !spanOf(source, target));
  // A fix may well lay a new link.
  return [
    ...[...outages.values()].filter(({ change }) => isAmiss(change) || hasLostLink(change)),
    ...fixes.filter(({ change }) => isAmiss(change)),
  ];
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
