// The page's model of a network: a snapshot and its plan, joined and indexed for the map and the panels.

import { sum } from "./format";
import { type Pricing, pricingOf } from "./pricing";
import type { Flow, FlowKey, Ingress, Link, Node, Plan, Rate, Snapshot, TrafficType, TypeLatency } from "./types";

/** From this share of its bandwidth, a link is marked as busy. */
export const BUSY = 0.8;

/** What the user has chosen, on the map or in a list. With `failing`, the map shows what its loss would do. */
export type Choice = { kind: "node" | "link" | "risk" | "flow"; key: string; failing?: boolean };

/** A node of the snapshot, with its ingress, its links and its part of the plan. */
export interface NetworkNode extends Node {
  /** What the page calls it: its name if that tells which node it is, and otherwise its id. */
  label: string;
  canHost: boolean;
  ingress?: Ingress;
  /** Its level, load and pools in the plan, if it is a site that is on. */
  on?: NonNullable<Plan["nodes"]>[number];
  links: NetworkLink[];
}

/** A link of the snapshot, with its loads in the plan. */
export interface NetworkLink extends Link {
  key: string;
  /** The load from source to target, in Gb/s. `backward` is the load the other way. */
  forward: number;
  backward: number;
  /** The utilisation of the busier direction. */
  utilisation: number;
  /** The cost of transit in both directions. */
  cost: number;
  /** The ends towards which one queue for all types would break an SLA. */
  needsQueuesTo: string[];
}

/** A shared risk, with the nodes and links that fail together. On a one-way link, it takes the way back too. */
export interface Risk {
  id: string;
  nodes: Set<NetworkNode>;
  links: Set<NetworkLink>;
  /** This is false once all its members are down. */
  up: boolean;
}

/** A snapshot with its plan. Nodes and shared risks are keyed by id, and links and flows by `pairKey`. */
export interface Model {
  snapshot: Snapshot;
  plan?: Plan;
  /** The units and cost weight of the plan's figures. The snapshot's own prices are in the snapshot's units. */
  pricing: Pricing;
  nodes: Map<string, NetworkNode>;
  links: Map<string, NetworkLink>;
  risks: Map<string, Risk>;
  flows: Map<string, Flow>;
  /** The traffic types as the plan has them, since the plan may be for an older snapshot. */
  trafficTypes: Map<string, TrafficType | TypeLatency>;
  /** The snapshot's flows whose ingress is down, whatever the plan. */
  lost: Rate[];
  /** The link that carries traffic from one node to another. */
  linkBetween(from: string, to: string): NetworkLink | undefined;
  label(id: string): string;
}

/** Joins two ids into one key, such as a link's ends, or a flow's ingress and type. */
export const pairKey = (first: string, second: string) => JSON.stringify([first, second]);

export const flowKey = (flow: FlowKey) => pairKey(flow.ingress, flow.traffic_type);

/** The pairs of neighbouring nodes along a path. */
export const hops = (path: string[]) => path.slice(1).map((end, index) => [path[index], end] as const);

export const isDownlink = (model: Model, flow: FlowKey) =>
  model.trafficTypes.get(flow.traffic_type)?.direction === "downlink";

export const totalRate = (flows: Rate[] = []) => sum(flows.map((flow) => flow.rate_gbps));

export const otherEnd = (link: NetworkLink, id: string) => (link.source === id ? link.target : link.source);

export const linkLabel = (model: Model, link: NetworkLink) =>
  `${model.label(link.source)} ${link.directed ? "→" : "–"} ${model.label(link.target)}`;

/** Joins a snapshot and its plan, if there is one. */
export function modelOf(snapshot: Snapshot, plan?: Plan): Model {
  const nodes = nodesOf(snapshot);
  const links = new Map<string, NetworkLink>();
  for (const given of snapshot.links) {
    const idle = { forward: 0, backward: 0, utilisation: 0, cost: 0, needsQueuesTo: [] };
    const link: NetworkLink = { ...given, key: pairKey(given.source, given.target), ...idle };
    links.set(link.key, link);
    for (const end of [link.source, link.target]) nodes.get(end)?.links.push(link);
  }
  function linkBetween(from: string, to: string) {
    const reverse = links.get(pairKey(to, from));
    return links.get(pairKey(from, to)) ?? (reverse?.directed ? undefined : reverse);
  }
  // A plan that no longer holds may name what the snapshot has since lost.
  for (const load of plan?.links ?? []) {
    const link = linkBetween(load.source, load.target);
    if (!link) continue;
    link[link.source === load.source ? "forward" : "backward"] = load.load_gbps;
    link.utilisation = Math.max(link.utilisation, load.utilisation);
    link.cost += load.cost ?? 0;
    if (load.needs_queues) link.needsQueuesTo.push(load.target);
  }
  for (const on of plan?.nodes ?? []) Object.assign(nodes.get(on.id) ?? {}, { on });
  for (const ingress of snapshot.ingresses) Object.assign(nodes.get(ingress.node) ?? {}, { ingress });
  const flows = new Map(plan?.flows?.map((flow) => [flowKey(flow), flow]));
  const trafficTypes = new Map(
    [...snapshot.traffic_types, ...(plan?.traffic_types ?? [])].map((type) => [type.id, type]),
  );
  const lost = snapshot.ingresses
    .filter(({ node }) => nodes.get(node)?.up === false)
    .flatMap(({ node, traffic_gbps }) =>
      Object.entries(traffic_gbps).map(([traffic_type, rate_gbps]) => ({ ingress: node, traffic_type, rate_gbps })),
    )
    .filter((flow) => flow.rate_gbps > 0);
  const label = (id: string) => nodes.get(id)?.label ?? id;
  const pricing = pricingOf(plan, snapshot);
  return {
    snapshot,
    plan,
    pricing,
    nodes,
    links,
    risks: risksOf(nodes, links),
    flows,
    trafficTypes,
    lost,
    linkBetween,
    label,
  };
}

function risksOf(nodes: Map<string, NetworkNode>, links: Map<string, NetworkLink>): Map<string, Risk> {
  const risks = new Map<string, Risk>();
  function including(id: string, member: NetworkNode | NetworkLink): Risk {
    const risk = risks.get(id) ?? { id, nodes: new Set(), links: new Set(), up: false };
    risk.up ||= member.up !== false;
    risks.set(id, risk);
    return risk;
  }
  for (const node of nodes.values()) for (const id of node.risks ?? []) including(id, node).nodes.add(node);
  for (const link of links.values()) {
    const back = links.get(pairKey(link.target, link.source));
    for (const id of [...(link.risks ?? []), ...(back?.risks ?? [])]) including(id, link).links.add(link);
  }
  return risks;
}

/** What a node's name adds to its id: nothing if it only repeats the id, and "hub" for "graz-21, hub". */
export function nameBeyondId({ id, name }: Node): string | undefined {
  const addition = name?.startsWith(`${id}, `) ? name.slice(id.length + 2) : name;
  return addition && addition !== id ? addition : undefined;
}

function nodesOf(snapshot: Snapshot): Map<string, NetworkNode> {
  const declared = new Map<string, Node>(snapshot.nodes?.map((node) => [node.id, node]));
  for (const id of snapshot.links.flatMap((link) => [link.source, link.target])) {
    if (!declared.has(id)) declared.set(id, { id });
  }
  const uses = new Map<string, number>();
  for (const { id, name } of declared.values()) uses.set(name || id, (uses.get(name || id) ?? 0) + 1);
  const nodes = new Map<string, NetworkNode>();
  for (const [id, node] of declared) {
    const name = nameBeyondId(node);
    // The name of an invented node, such as "made-up hub", tells its role and not which node it is.
    const isTelling = name && name === node.name && uses.get(name) === 1 && !name.startsWith("made-up ");
    const label = isTelling ? name : id;
    const canHost = (node.levels_gbps ?? snapshot.compute.levels_gbps).some(Boolean);
    nodes.set(id, { ...node, label, canHost, links: [] });
  }
  return nodes;
}

/** The rate up to which the plan holds for a flow. */
export const reserved = (flow: Flow) => flow.reserved_gbps ?? flow.rate_gbps;

/** The traffic that a plan holds for, in Gb/s, if that is visibly more than its flows have now. */
export function totalReserved(plan?: Plan) {
  const total = (plan?.flows ?? []).reduce((sum, flow) => sum + reserved(flow), 0);
  return total > 1.001 * totalRate(plan?.flows) ? total : undefined;
}
