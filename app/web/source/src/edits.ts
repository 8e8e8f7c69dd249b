// The single changes that the What-if panel offers under "What changes".

import { byText, number } from "./format";
import { type Choice, linkLabel, type Model, type NetworkLink, type NetworkNode, type Risk } from "./model";
import type { Fix, TrafficType } from "./types";

const SHOWN_DIGITS = 6;

/** One field of the form for a change. */
interface Entry {
  label: string;
  /** The value that the live network has. */
  text: string;
  /** What may be typed, as the attributes of an input. By default, it is one number that is not negative. */
  accepts?: { type: "number"; min: number; max: number; step: "any" } | { type: "text"; pattern?: string };
}

const LIST_OF_NUMBERS = String.raw`\s*(\d*\.?\d+((\s*,\s*|\s+)\d*\.?\d+)*)?\s*`;

/** One thing that can be changed, such as a certain link, with the fields for its change. */
export interface Target {
  key: string;
  name: string;
  entries(): Entry[];
  /**
   * Makes the change from the fields' texts. `given` tells which of the texts the user has typed. The others are the
   * live network’s.
   */
  edit(texts: string[], given: boolean[]): Fix;
}

/** One kind of change, such as "A link’s bandwidth". */
export interface Editable {
  /** Together with a target's key, this is the key of an edit in the scenario. */
  id: string;
  title: string;
  /** The label of the list of its targets. */
  noun: string;
  /** The kind of thing on the map whose choice also picks the target in the form. */
  chosenAs?: Choice["kind"];
  /** Whether this network can have such a change. If this is left out, every network can. */
  isOffered?(model: Model): boolean;
  targets(model: Model): Target[];
}

/** The failure of a node, link or shared risk, or its return if it is down. */
export function outage(part: NetworkNode | NetworkLink | Risk, name: string): Fix {
  const up = part.up === false;
  const change =
    "key" in part
      ? { links: [{ source: part.source, target: part.target, up }] }
      : { ["nodes" in part ? "risks" : "nodes"]: [{ id: part.id, up }] };
  return { description: `${name} ${up ? "is back" : "fails"}`, change };
}

const failing = (key: string, name: string, part: NetworkNode | NetworkLink | Risk): Target => ({
  key,
  name: part.up === false ? `${name} (down: bring it back)` : name,
  entries: () => [],
  edit: () => outage(part, name),
});

const bandwidth = ({ key, source, target, bandwidth_gbps }: NetworkLink, name: string): Target => ({
  key,
  name,
  entries: () => [{ label: "Bandwidth (Gb/s)", text: String(bandwidth_gbps) }],
  edit: ([text]) => ({
    description: `${name} has ${text} Gb/s`,
    change: { links: [{ source, target, bandwidth_gbps: Number(text) }] },
  }),
});

const sla = ({ id, max_latency_ms }: TrafficType): Target => ({
  key: id,
  name: id,
  entries: () => [{ label: "SLA (ms)", text: String(max_latency_ms) }],
  edit: ([text]) => ({
    description: `${id} has an SLA of ${text} ms`,
    change: { traffic_types: [{ id, max_latency_ms: Number(text) }] },
  }),
});

const fixedLatency = ({ id, fixed_latency_ms }: TrafficType): Target => ({
  key: id,
  name: id,
  entries: () => [{ label: "Fixed latency (ms)", text: String(fixed_latency_ms ?? 0) }],
  edit: ([text]) => ({
    description: `${id} has a fixed latency of ${text} ms`,
    change: { traffic_types: [{ id, fixed_latency_ms: Number(text) }] },
  }),
});

const pooling = ({ id, pooled }: TrafficType): Target => ({
  key: id,
  name: `${id} (${pooled ? "pooled: give each flow its own slice" : "own slices: pool it"})`,
  entries: () => [],
  edit: () => ({
    description: pooled ? `${id} has a compute slice for each flow` : `${id} is pooled`,
    change: { traffic_types: [{ id, pooled: !pooled }] },
  }),
});

const protection = ({ id, protected: isProtected }: TrafficType): Target => ({
  key: id,
  name: `${id} (${isProtected ? "protected: drop its backups" : "not protected: give it backups"})`,
  entries: () => [],
  edit: () => ({
    description: `${id} is ${isProtected ? "not " : ""}protected`,
    change: { traffic_types: [{ id, protected: !isProtected }] },
  }),
});

const breachRisk = ({ id, breach_risk }: TrafficType): Target => ({
  key: id,
  name: id,
  entries: () => [
    {
      label: "Breach risk (% of flows), from 0.1 to 20. Empty for no forecast",
      text: breach_risk ? String(Number((100 * breach_risk).toPrecision(SHOWN_DIGITS))) : "",
      accepts: { type: "number", min: 0.1, max: 20, step: "any" },
    },
  ],
  edit: ([text]) => ({
    description: text ? `${id} has a breach risk of ${text}%` : `${id} has no breach risk`,
    change: { traffic_types: [{ id, breach_risk: text ? Number((Number(text) / 100).toPrecision(12)) : null }] },
  }),
});

/** Splits a typed list at its commas. An id in `known` stays whole, since one that came from a file may hold a comma. */
function riskIdsIn(text: string, known: string[]): string[] {
  const parts = text.split(",");
  const ids = new Set<string>();
  while (parts.length) {
    const joined = (count: number) => parts.slice(0, count).join(",").trim();
    let count = parts.length;
    while (count > 1 && !known.includes(joined(count))) count--;
    ids.add(joined(count));
    parts.splice(0, count);
  }
  return [...ids].filter(Boolean);
}

const sharedRisks = (key: string, name: string, part: NetworkNode | NetworkLink): Target => ({
  key,
  name,
  entries: () => [
    {
      label: "Shared risks, as in duct-7, feed-a. Empty for none",
      text: (part.risks ?? []).join(", "),
      accepts: { type: "text" },
    },
  ],
  edit([text]) {
    const risks = riskIdsIn(text, part.risks ?? []);
    return {
      description: `${name} shares ${risks.join(" and ") || "no risk"}`,
      change:
        "key" in part
          ? { links: [{ source: part.source, target: part.target, risks }] }
          : { nodes: [{ id: part.id, risks }] },
    };
  },
});

const levels = ({ id, label, levels_gbps }: NetworkNode, { snapshot }: Model): Target => ({
  key: id,
  name: label,
  entries: () => [
    {
      label: "Levels (Gb/s), as in 8, 16. Empty for no compute",
      text: (levels_gbps ?? snapshot.compute.levels_gbps).join(", "),
      accepts: { type: "text", pattern: LIST_OF_NUMBERS },
    },
  ],
  edit([text]) {
    const sizes = (text.match(/[\d.]+/g) ?? []).map(Number).sort((first, second) => first - second);
    return {
      description: `${label} has ${sizes.length ? `levels of ${sizes.join(", ")} Gb/s` : "no compute"}`,
      change: { nodes: [{ id, levels_gbps: sizes }] },
    };
  },
});

function traffic({ id, label, ingress }: NetworkNode, { snapshot }: Model): Target {
  const types = snapshot.traffic_types.map((type) => type.id);
  const exact = (type: string) =>
    ingress && Object.hasOwn(ingress.traffic_gbps, type) ? ingress.traffic_gbps[type] : 0;
  const now = (type: string) => Number(exact(type).toPrecision(SHOWN_DIGITS));
  return {
    key: id,
    name: label,
    entries: () => types.map((type) => ({ label: `${type} (Gb/s)`, text: String(now(type)) })),
    edit(texts, given) {
      const rates = types.map((type, at) => [type, Number(texts[at])] as const).filter((_, at) => given[at]);
      const told = rates.map(([type, rate]) => `${number(rate)} Gb/s of ${type}`).join(" and ");
      return {
        description: `${label} has ${told}`,
        change: { ingresses: [{ node: id, traffic_gbps: Object.fromEntries(rates) }] },
      };
    },
  };
}

const forNodes = (make: (node: NetworkNode, model: Model) => Target | undefined) => (model: Model) =>
  [...model.nodes.values()].flatMap((node) => make(node, model) ?? []);

const forLinks = (make: (link: NetworkLink, name: string) => Target) => (model: Model) =>
  [...model.links.values()].map((link) => make(link, linkLabel(model, link)));

/** Every kind of change, in the order of the list. */
export const EDITABLES: Editable[] = [
  {
    id: "traffic",
    title: "One ingress’s traffic",
    noun: "Ingress",
    chosenAs: "node",
    targets: forNodes((node, model) => node.ingress && traffic(node, model)),
  },
  {
    id: "levels",
    title: "A site’s compute levels",
    noun: "Node",
    chosenAs: "node",
    targets: forNodes((node, model) => (node.waypoint ? undefined : levels(node, model))),
  },
  { id: "bandwidth", title: "A link’s bandwidth", noun: "Link", chosenAs: "link", targets: forLinks(bandwidth) },
  { id: "sla", title: "An SLA", noun: "Traffic type", targets: ({ snapshot }) => snapshot.traffic_types.map(sla) },
  {
    id: "fixed",
    title: "A fixed latency",
    noun: "Traffic type",
    targets: ({ snapshot }) => snapshot.traffic_types.map(fixedLatency),
  },
  {
    id: "pooled",
    title: "Pools or own slices",
    noun: "Traffic type",
    targets: ({ snapshot }) => snapshot.traffic_types.map(pooling),
  },
  {
    id: "breach risk",
    title: "A breach risk",
    noun: "Traffic type",
    targets: ({ snapshot }) => snapshot.traffic_types.map(breachRisk),
  },
  {
    id: "protected",
    title: "Protection",
    noun: "Traffic type",
    targets: ({ snapshot }) => snapshot.traffic_types.map(protection),
  },
  {
    id: "link risks",
    title: "A link’s shared risks",
    noun: "Link",
    chosenAs: "link",
    targets: forLinks((link, name) => sharedRisks(link.key, name, link)),
  },
  {
    id: "node risks",
    title: "A node’s shared risks",
    noun: "Node",
    chosenAs: "node",
    targets: forNodes((node) => sharedRisks(node.id, node.label, node)),
  },
  {
    id: "node",
    title: "A node fails",
    noun: "Node",
    chosenAs: "node",
    targets: forNodes((node) => failing(node.id, node.label, node)),
  },
  {
    id: "link",
    title: "A link fails",
    noun: "Link",
    chosenAs: "link",
    targets: forLinks((link, name) => failing(link.key, name, link)),
  },
  {
    id: "risk",
    title: "A shared risk strikes",
    noun: "Shared risk",
    chosenAs: "risk",
    isOffered: (model) => model.risks.size > 0,
    targets: (model) => [...model.risks.values()].map((risk) => failing(risk.id, `Risk ${risk.id}`, risk)),
  },
];

/** The things that a kind of change can concern, sorted by name. */
export const targetsOf = (editable: Editable, model: Model) =>
  editable.targets(model).sort((first, second) => byText(first.name, second.name));
