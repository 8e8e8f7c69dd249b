// The kinds of event that have a simple form. Any other is written as JSON.

import { byText, costUnit } from "../format";
import { type Model, type Site, spanLabel } from "../model";
import type { Change } from "../types";

export interface Kind {
  title: string;
  noun: string;
  /** Without it, for every network. */
  isOffered?(model: Model): boolean;
  /** Names, by key. */
  targets(model: Model): [string, string][];
  /** The labels of its numbers, of which at least one must be given. */
  labels(model: Model): string[];
  change(keys: string[], numbers: (number | undefined)[], model: Model): Change;
}

const sites = (fits: (site: Site) => unknown) => (model: Model) =>
  [...model.sites.values()].filter(fits).map(({ id, label }): [string, string] => [id, label]);

export const KINDS: Kind[] = [
  {
    title: "Maintenance of nodes",
    noun: "Nodes that are down",
    targets: sites(() => true),
    labels: () => [],
    change: (ids) => ({ nodes: ids.map((id) => ({ id, up: false })) }),
  },
  {
    title: "Maintenance of links",
    noun: "Links that are down",
    targets: (model) => [...model.spans.values()].map((span) => [span.key, spanLabel(model, span)]),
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
    targets: sites((site) => site.ingress),
    labels: ({ snapshot }) => snapshot.traffic_types.map(({ id }) => `Peak of ${id} at each (Gb/s)`),
    change(nodes, peaks, { snapshot }) {
      const peak_gbps = Object.fromEntries(snapshot.traffic_types.map(({ id }, at) => [id, peaks[at]]));
      return { ingresses: nodes.map((node) => ({ node, peak_gbps })) };
    },
  },
  {
    title: "A tariff",
    noun: "Sites",
    targets: sites((site) => site.canHost),
    labels: ({ snapshot: { units } }) => [`Cost per Gb/s (${costUnit(units)})`, `Fixed cost (${costUnit(units)})`],
    change: (ids, [unit_cost, fixed_cost]) => ({ nodes: ids.map((id) => ({ id, unit_cost, fixed_cost })) }),
  },
];

export const targetsOf = (kind: Kind, model: Model) =>
  kind.targets(model).sort(([, first], [, second]) => byText(first, second));
