// A plan's pools, each with the flows that share it.

import { sum } from "./format";
import type { Model } from "./model";

export interface Pool {
  traffic_type: string;
  compute_gbps: number;
  load_gbps: number;
  flows: number;
}

/** Undefined where the type has private slices, or nothing. */
export const poolSize = (model: Model, node: string, type: string) =>
  model.sites.get(node)?.on?.pools?.find((pool) => pool.traffic_type === type)?.compute_gbps;

export function poolsOn(model: Model, node: string): Pool[] {
  return (model.sites.get(node)?.on?.pools ?? []).map((pool) => {
    const factor = model.snapshot.traffic_types.find(({ id }) => id === pool.traffic_type)?.compute_factor ?? 1;
    const rates = (model.plan?.flows ?? [])
      .filter((flow) => flow.traffic_type === pool.traffic_type)
      .flatMap((flow) =>
        flow.pieces.filter((piece) => piece.node === node).map((piece) => piece.share * flow.rate_gbps),
      );
    return { ...pool, load_gbps: factor * sum(rates), flows: rates.length };
  });
}
