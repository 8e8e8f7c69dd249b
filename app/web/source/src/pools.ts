// A plan's pools, each with the flows that share it.

import { sum } from "./format";
import type { Model } from "./model";

export interface Pool {
  traffic_type: string;
  compute_gbps: number;
  load_gbps: number;
  flows: number;
}

/** The size of a type's pool on a node, in Gb/s, or undefined if it has none there. */
export const poolSize = (model: Model, node: string, type: string) =>
  model.nodes.get(node)?.on?.pools?.find((pool) => pool.traffic_type === type)?.compute_gbps;

/** The pools on a node, each with its load and the number of its flows. */
export function poolsOn(model: Model, node: string): Pool[] {
  return (model.nodes.get(node)?.on?.pools ?? []).map((pool) => {
    const factor = model.snapshot.traffic_types.find(({ id }) => id === pool.traffic_type)?.compute_factor ?? 1;
    const rates = (model.plan?.flows ?? [])
      .filter((flow) => flow.traffic_type === pool.traffic_type)
      .flatMap((flow) =>
        flow.pieces.filter((piece) => piece.node === node).map((piece) => piece.share * flow.rate_gbps),
      );
    return { ...pool, load_gbps: factor * sum(rates), flows: rates.length };
  });
}
