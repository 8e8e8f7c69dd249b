// The terms in which a plan's figures are told. A plan that outlives its snapshot keeps those that it was made in.

import type { Figures, Snapshot } from "./types";

export type Terms = Pick<Snapshot, "cost_weight" | "units">;

const ROUNDING = 1e-6;

/** A plan does not name its cost weight, but its objective gives it away. The snapshot's is taken if that fits. */
function weightOf({ objective, cost, total_latency_ms: latency }: Figures, given: Terms["cost_weight"]) {
  if (objective == null || cost == null || latency == null) return given;
  const fits = (weight: Terms["cost_weight"]) =>
    Math.abs((weight == null ? cost : latency + weight * cost) - objective) <= ROUNDING * objective;
  if (fits(given)) return given;
  return fits(null) ? null : cost && (objective - latency) / cost;
}

export const termsOf = (plan: Figures | undefined, snapshot: Terms): Terms =>
  plan?.objective == null ? snapshot : { units: plan.units, cost_weight: weightOf(plan, snapshot.cost_weight) };

export const isSameMoney = (one: Terms, other: Terms) => (one.units?.cost ?? "") === (other.units?.cost ?? "");

/** Whether two objectives are both in ms, or both in one unit of cost. */
export const isSameObjective = (one: Terms, other: Terms) =>
  one.cost_weight == null ? other.cost_weight == null && isSameMoney(one, other) : other.cost_weight != null;
