// A snapshot and its plan, indexed for drawing.

import { sum } from "./format";
import { type Terms, termsOf } from "./terms";
import type { Flow, FlowKey, Ingress, Link, Node, Plan, Rate, Snapshot, TrafficType, TypeLatency } from "./types";

/** From this share of its bandwidth, a link is marked as busy. */
export const BUSY = 0.8;

/** `failing`: the map shows what the loss of this node, link or shared risk would do. */
export type Choice = { kind: "node" | "link" | "risk" | "flow"; key: string; failing?: boolean };

export interface Site extends Node {
  label: string;
  canHost: boolean;
  ingress?: Ingress;
  on?: NonNullable<Plan["nodes"]>[number];
  links: Span[];
}

export interface Span extends Link {
  key: string;
  forward: number;
  backward: number;
  /** Of the busier direction. */
  utilisation: number;
  /** Of both directions. */
  cost: number;
  /** The ends towards which one queue for all types would break an SLA. */
  needsQueuesTo: string[];
}

/** What fails together. A risk of a one-way link takes the way back too. */
export interface Risk {
  id: string;
  sites: Set<Site>;
  spans: Set<Span>;
  /** False once all of them are down. */
  up: boolean;
}

export interface Model {
  snapshot: Snapshot;
  plan?: Plan;
  /** For the plan’s figures. The snapshot’s own prices are in the snapshot’s units. */
  terms: Terms;
  sites: Map<string, Site>;
  spans: Map<string, Span>;
  risks: Map<string, Risk>;
  flows: Map<string, Flow>;
  /** As the plan has them, since that may be for an older snapshot. */
  kinds: Map<string, TrafficType | TypeLatency>;
  /** The snapshot's flows whose ingress is down, whatever the plan. */
  lost: Rate[];
  /** The link that carries traffic from one node to another. */
  spanOf(from: string, to: string): Span | undefined;
  label(id: string): string;
}

export const pairKey = (first: string, second: string) => JSON.stringify([first, second]);

export const flowKey = (flow: FlowKey) => pairKey(flow.ingress, flow.traffic_type);

export const hops = (path: string[]) => path.slice(1).map((end, index) => [path[index], end] as const);

export const isDownlink = (model: Model, flow: FlowKey) => model.kinds.get(flow.traffic_type)?.direction === "downlink";

export const totalRate = (flows: Rate[] = []) => sum(flows.map((flow) => flow.rate_gbps));

export const otherEnd = (span: Span, id: string) => (span.source === id ? span.target : span.source);

export const spanLabel = (model: Model, span: Span) =>
  `${model.label(span.source)} ${span.directed ? "→" : "–"} ${model.label(span.target)}`;

export function modelOf(snapshot: Snapshot, plan?: Plan): Model {
  const sites = sitesOf(snapshot);
  const spans = new Map<string, Span>();
  for (const link of snapshot.links) {
    const idle = { forward: 0, backward: 0, utilisation: 0, cost: 0, needsQueuesTo: [] };
    const span: Span = { ...link, key: pairKey(link.source, link.target), ...idle };
    spans.set(span.key, span);
    for (const end of [link.source, link.target]) sites.get(end)?.links.push(span);
  }
  function spanOf(from: string, to: string) {
    const reverse = spans.get(pairKey(to, from));
    return spans.get(pairKey(from, to)) ?? (reverse?.directed ? undefined : reverse);
  }
  // A plan that no longer holds may name what the snapshot has since lost.
  for (const load of plan?.links ?? []) {
    const span = spanOf(load.source, load.target);
    if (!span) continue;
    span[span.source === load.source ? "forward" : "backward"] = load.load_gbps;
    span.utilisation = Math.max(span.utilisation, load.utilisation);
    span.cost += load.cost ?? 0;
    if (load.needs_queues) span.needsQueuesTo.push(load.target);
  }
  for (const on of plan?.nodes ?? []) Object.assign(sites.get(on.id) ?? {}, { on });
  for (const ingress of snapshot.ingresses) Object.assign(sites.get(ingress.node) ?? {}, { ingress });
  const flows = new Map(plan?.flows?.map((flow) => [flowKey(flow), flow]));
  const kinds = new Map([...snapshot.traffic_types, ...(plan?.traffic_types ?? [])].map((kind) => [kind.id, kind]));
  const lost = snapshot.ingresses
    .filter(({ node }) => sites.get(node)?.up === false)
    .flatMap(({ node, traffic_gbps }) =>
      Object.entries(traffic_gbps).map(([traffic_type, rate_gbps]) => ({ ingress: node, traffic_type, rate_gbps })),
    )
    .filter((flow) => flow.rate_gbps > 0);
  const label = (id: string) => sites.get(id)?.label ?? id;
  const terms = termsOf(plan, snapshot);
  return { snapshot, plan, terms, sites, spans, risks: risksOf(sites, spans), flows, kinds, lost, spanOf, label };
}

function risksOf(sites: Map<string, Site>, spans: Map<string, Span>): Map<string, Risk> {
  const risks = new Map<string, Risk>();
  function including(id: string, member: Site | Span): Risk {
    const risk = risks.get(id) ?? { id, sites: new Set(), spans: new Set(), up: false };
    risk.up ||= member.up !== false;
    risks.set(id, risk);
    return risk;
  }
  for (const site of sites.values()) for (const id of site.risks ?? []) including(id, site).sites.add(site);
  for (const span of spans.values()) {
    const back = spans.get(pairKey(span.target, span.source));
    for (const id of [...(span.risks ?? []), ...(back?.risks ?? [])]) including(id, span).spans.add(span);
  }
  return risks;
}

/** What a node's name adds to its id: nothing if it only repeats the id, and "hub" for "graz-21, hub". */
export function nameBeyondId({ id, name }: Node): string | undefined {
  const addition = name?.startsWith(`${id}, `) ? name.slice(id.length + 2) : name;
  return addition && addition !== id ? addition : undefined;
}

function sitesOf(snapshot: Snapshot): Map<string, Site> {
  const nodes = new Map<string, Node>(snapshot.nodes?.map((node) => [node.id, node]));
  for (const id of snapshot.links.flatMap((link) => [link.source, link.target])) {
    if (!nodes.has(id)) nodes.set(id, { id });
  }
  const uses = new Map<string, number>();
  for (const { id, name } of nodes.values()) uses.set(name || id, (uses.get(name || id) ?? 0) + 1);
  const sites = new Map<string, Site>();
  for (const [id, node] of nodes) {
    const name = nameBeyondId(node);
    // The name of an invented node, such as "made-up hub", tells its role and not which node it is.
    const isTelling = name && name === node.name && uses.get(name) === 1 && !name.startsWith("made-up ");
    const label = isTelling ? name : id;
    const canHost = (node.levels_gbps ?? snapshot.compute.levels_gbps).some(Boolean);
    sites.set(id, { ...node, label, canHost, links: [] });
  }
  return sites;
}

export const reserved = (flow: Flow) => flow.reserved_gbps ?? flow.rate_gbps;

/** The traffic that a plan holds for, in Gb/s, if that is visibly more than its flows have now. */
export function totalReserved(plan?: Plan) {
  const total = (plan?.flows ?? []).reduce((sum, flow) => sum + reserved(flow), 0);
  return total > 1.001 * totalRate(plan?.flows) ? total : undefined;
}
