// Rewords the service's refusal of a what-if, a failure study or an export, so that it names the page's fields.

import { linesOf, messageOf, Refusal } from "./api";

/** The label of each field, by its name in the request. */
const LABELS = new Map([
  ["budget_gbps", "Compute budget"],
  ["bandwidth_gbps", "Bandwidth"],
  ["levels_gbps", "Levels"],
  ["traffic_gbps", "Traffic"],
  ["max_latency_ms", "SLA"],
  ["fixed_latency_ms", "Fixed latency"],
  ["breach_risk", "Breach risk"],
  ["risks", "Shared risks"],
  ["at", "Time in the calendar"],
  ["time_limit_s", "Time for replanning"],
  ["plmn", "Your PLMN"],
  ["head_end", "Head end"],
]);

const NAMES = new RegExp(`\\b(${[...LABELS.keys()].filter((name) => name.includes("_")).join("|")})\\b`, "g");

function labelOf(path: string): string {
  const steps = path.split(/[.[\]]+/);
  const at = steps.findIndex((step) => LABELS.has(step));
  if (at < 0) return path;
  return steps[at] === "traffic_gbps" && steps[at + 1] ? `Traffic of ${steps[at + 1]}` : `${LABELS.get(steps[at])}`;
}

/** An error's message, with the API's names for fields replaced by their labels. */
export function withLabels(cause: unknown): string {
  if (!(cause instanceof Refusal) || !cause.faults.length) return messageOf(cause);
  return linesOf(cause.faults, labelOf).replace(NAMES, (name) => `“${LABELS.get(name)}”`);
}
