// A what-if's *scenario*, which is all that the user has asked to change, and how that is applied to a snapshot.

import { get, networkPath } from "./api";
import { modelOf } from "./model";
import type { Change as ApiChange } from "./schemas";
import { setTabState, useTabState } from "./tabState";
import type { CalendarEvent, Change, Fix, Job, Network, Plan, Snapshot } from "./types";

const KEY_FIELDS = new Map([
  ["nodes", ["id"]],
  ["traffic_types", ["id"]],
  ["ingresses", ["node"]],
  ["links", ["source", "target"]],
  ["risks", ["id"]],
]);

/** One change in a scenario. If it was made in the form, `typed` has the texts by their fields' labels. */
export type Edit = Fix & { typed?: Record<string, string> };

/** All the changes of a what-if. */
export interface Scenario {
  /** Failures, repairs and other single changes, by what they concern. */
  edits: Map<string, Edit>;
  trafficPercent: number;
  /** The compute budget, as it is being typed. */
  budget?: string;
  /** The time at which to try the calendar. */
  at?: string;
  /** A diagnosis's fixes. They build on the rest, so they are dropped when that changes. */
  fixes: Fix[];
  /** The what-if whose place this one took. */
  earlier?: Scenario;
}

export const UNCHANGED: Scenario = { edits: new Map(), trafficPercent: 100, fixes: [] };

export const isUnchanged = ({ edits, trafficPercent, budget, at, fixes }: Scenario) =>
  !at && !edits.size && trafficPercent === 100 && budget === undefined && !fixes.length;

/** A what-if that starts from the live network. The user can go back to the one that it displaces. */
export const insteadOf = (earlier: Scenario, fields: Partial<Scenario>): Scenario => ({
  ...UNCHANGED,
  ...fields,
  earlier: isUnchanged(earlier) ? earlier.earlier : earlier,
});

const TOPIC = "what-if’s scenario";

/** Holds a network's scenario, which outlasts a reload. */
export const useScenario = (network: Network) => useTabState(network, TOPIC, UNCHANGED);

/** Ends the what-if of the network of this name. A user who has just replaced that network expects to see its plan. */
export const dropWhatIf = (name: string) =>
  get<Network>(networkPath(name)).then(
    (network) => setTabState(network, TOPIC, undefined),
    () => {},
  );

/** Finds the changes that name something the network no longer has. To post one would add that part again. */
export function misfitsOf({ edits, fixes }: Scenario, snapshot: Snapshot): Fix[] {
  const { nodes, risks, trafficTypes, linkBetween } = modelOf(snapshot);
  const namesMissingPart = (change: ApiChange) =>
    change.nodes?.some(({ id }) => !nodes.has(id)) ||
    change.ingresses?.some(({ node }) => !nodes.get(node)?.ingress) ||
    change.traffic_types?.some(({ id }) => !trafficTypes.has(id)) ||
    change.risks?.some(({ id }) => !risks.has(id));
  const hasLostLink = ({ links }: ApiChange) => links?.some(({ source, target }) => !linkBetween(source, target));
  // A fix may well lay a new link.
  return [
    ...[...edits.values()].filter(({ change }) => namesMissingPart(change) || hasLostLink(change)),
    ...fixes.filter(({ change }) => namesMissingPart(change)),
  ];
}

/** Merges a scenario into one change, as the API takes it. */
export function changeOf(scenario: Scenario, snapshot: Snapshot): Change {
  const changes: Change[] = [];
  if (scenario.trafficPercent !== 100) {
    const scaled = ([type, rate]: [string, number]) => [type, (rate * scenario.trafficPercent) / 100];
    const ingresses = snapshot.ingresses.map(({ node, traffic_gbps }) => ({
      node,
      traffic_gbps: Object.fromEntries(Object.entries(traffic_gbps).map(scaled)),
    }));
    changes.push({ ingresses });
  }
  if (scenario.budget !== undefined) changes.push({ compute: { budget_gbps: Number(scenario.budget) } });
  // An edit of one ingress’s traffic comes later, so it overrides the percentage for all.
  const singles = [...scenario.edits.values(), ...scenario.fixes];
  return [...changes, ...singles.map((edit) => edit.change)].reduce((all, next) => merge(all, next, false), {});
}

const isObject = (value: unknown): value is Change => !!value && typeof value === "object" && !Array.isArray(value);

/**
 * Whether a list holds objects, which merge by key. Any other list, such as a link's shared risks, is replaced whole.
 */
const isEntries = (value: unknown): value is Change[] => Array.isArray(value) && value.every(isObject);

/** Applies a change by the service's rules. Removals take effect in a snapshot, and are kept in another change. */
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

/**
 * Applies a change to a snapshot. A shared risk sets `up` on its members. One that is down outweighs one that is back,
 * and a member's own `up` outweighs both.
 */
export function changed(snapshot: Snapshot, { risks, ...rest }: Change): Snapshot {
  const merged = mergedInto(snapshot, rest);
  if (!isEntries(risks)) return merged;
  const known = modelOf(merged).risks;
  const states = risks
    .toSorted((first, second) => Number(first.up === false) - Number(second.up === false))
    .map(({ id, up }) => ({ up, risk: known.get(String(id)) }));
  const nodes = states.flatMap(({ up, risk }) => [...(risk?.nodes ?? [])].map(({ id }) => ({ id, up })));
  const links = states.flatMap(({ up, risk }) =>
    [...(risk?.links ?? [])].map(({ source, target }) => ({ source, target, up })),
  );
  const own = (entries: unknown) => (isEntries(entries) ? entries.filter((entry) => "up" in entry) : []);
  return mergedInto(merged, { nodes: [...nodes, ...own(rest.nodes)], links: [...links, ...own(rest.links)] });
}

export const hasEnded = (job: Job) => job.state !== "queued" && job.state !== "running";
