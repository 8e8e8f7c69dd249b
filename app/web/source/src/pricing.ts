// The units and the cost weight of a plan's figures. A plan that outlives its snapshot keeps those that it was made
// with.

import type { Figures, Snapshot } from "./types";

export type Pricing = Pick<Snapshot, "cost_weight" | "units">;

const ROUNDING = 1e-6;

/**
 * Works out a plan's cost weight from its objective, since a plan does not name it. The `given` one is taken if it
 * fits.
 */
function weightOf({ objective, cost, total_latency_ms: latency }: Figures, given: Pricing["cost_weight"]) {
  if (objective == null || cost == null || latency == null) return given;
  const fits = (weight: Pricing["cost_weight"]) =>
    Math.abs((weight == null ? cost : latency + weight * cost) - objective) <= ROUNDING * objective;
  if (fits(given)) return given;
  return fits(null) ? null : cost && (objective - latency) / cost;
}

/** The pricing that a plan was made with, or the snapshot's if there is no plan. */
export const pricingOf = (plan: Figures | undefined, snapshot: Pricing): Pricing =>
  plan?.objective == null ? snapshot : { units: plan.units, cost_weight: weightOf(plan, snapshot.cost_weight) };

/** Whether two costs are in one unit, and so can be compared. */
export const isSameMoney = (one: Pricing, other: Pricing) => (one.units?.cost ?? "") === (other.units?.cost ?? "");

/** Whether two objectives are both in ms, or both in one unit of cost. */
export const isSameObjective = (one: Pricing, other: Pricing) =>
  one.cost_weight == null ? other.cost_weight == null && isSameMoney(one, other) : other.cost_weight != null;
