// The kinds of event that have a simple form. Any other is written as JSON.

import { byText, costUnit } from "../format";
import { linkLabel, type Model, type NetworkNode } from "../model";
import type { Change } from "../types";

/** A kind of event that has a form of its own, such as maintenance of links. */
export interface Kind {
  title: string;
  /** The label of the list from which its places are chosen. */
  noun: string;
  /** Whether this network can have such an event. If this is left out, every network can. */
  isOffered?(model: Model): boolean;
  /** The places to choose from, as pairs of a key and a name. */
  targets(model: Model): [string, string][];
  /** The labels of its numbers, of which at least one must be given. */
  labels(model: Model): string[];
  /** Makes the event's change from the chosen places and the typed numbers. */
  change(keys: string[], numbers: (number | undefined)[], model: Model): Change;
}

const nodesWhere = (fits: (node: NetworkNode) => unknown) => (model: Model) =>
  [...model.nodes.values()].filter(fits).map(({ id, label }): [string, string] => [id, label]);

export const KINDS: Kind[] = [
  {
    title: "Maintenance of nodes",
    noun: "Nodes that are down",
    targets: nodesWhere(() => true),
    labels: () => [],
    change: (ids) => ({ nodes: ids.map((id) => ({ id, up: false })) }),
  },
  {
    title: "Maintenance of links",
    noun: "Links that are down",
    targets: (model) => [...model.links.values()].map((link) => [link.key, linkLabel(model, link)]),
    labels: () => [],
    change: (keys) => ({
      links: keys.map((key) => JSON.parse(key)).map(([source, target]) => ({ source, target, up: false })),
    }),
  },
  {
    title: "Maintenance of shared risks",
    noun: "Risks whose nodes and links are down",
    isOffered: (model) => model.risks.size > 0,
    targets: (model) => [...model.risks.keys()].map((id) => [id, id]),
    labels: () => [],
    change: (ids) => ({ risks: ids.map((id) => ({ id, up: false })) }),
  },
  {
    title: "A match, or another crowd",
    noun: "Ingresses",
    targets: nodesWhere((node) => node.ingress),
    labels: ({ snapshot }) => snapshot.traffic_types.map(({ id }) => `Peak of ${id} at each (Gb/s)`),
    change(nodes, peaks, { snapshot }) {
      const peak_gbps = Object.fromEntries(snapshot.traffic_types.map(({ id }, at) => [id, peaks[at]]));
      return { ingresses: nodes.map((node) => ({ node, peak_gbps })) };
    },
  },
  {
    title: "A tariff",
    noun: "Sites",
    targets: nodesWhere((node) => node.canHost),
    labels: ({ snapshot: { units } }) => [`Cost per Gb/s (${costUnit(units)})`, `Fixed cost (${costUnit(units)})`],
    change: (ids, [unit_cost, fixed_cost]) => ({ nodes: ids.map((id) => ({ id, unit_cost, fixed_cost })) }),
  },
];

/** The places that a kind of event can concern, sorted by name. */
export const targetsOf = (kind: Kind, model: Model) =>
  kind.targets(model).sort(([, first], [, second]) => byText(first, second));
