// A plan's headline figures, and for a what-if how far each is from the live plan's.

import { counted, number, percent, signed, sum } from "./format";
import type { Model } from "./model";
import type { Plan } from "./types";

const compute = (plan?: Plan) => sum(plan?.nodes?.map((node) => node.capacity_gbps) ?? []);
const traffic = (plan?: Plan) => sum(plan?.flows?.map((flow) => flow.rate_gbps) ?? []);

function quality(plan?: Plan): string {
  if (plan?.status === "optimal") return "proven optimal";
  if (plan?.status === "partial") return "for the traffic that is served";
  return plan?.gap == null ? "no bound is known" : `gap ${percent(plan.gap, 1)} to the bound`;
}

export function Figures({ model: { plan, snapshot }, baseline }: { model: Model; baseline?: Plan }) {
  const unserved = sum(plan?.unserved?.map((cut) => cut.rate_gbps) ?? []);
  const budget = number(snapshot.compute.budget_gbps);
  const figures: [string, (plan?: Plan) => number | undefined, string, string][] = [
    ["Objective", (of) => of?.objective, "", quality(plan)],
    ["Total latency", (of) => of?.total_latency_ms, "ms", `over ${counted(plan?.traffic_types?.length ?? 0, "type")}`],
    ["Cost", (of) => of?.cost, "", `${counted(plan?.nodes?.length ?? 0, "node")} on`],
    ["Compute", compute, "Gb/s", `of a budget of ${budget}`],
    [
      "Traffic",
      traffic,
      "Gb/s",
      unserved ? `${number(unserved)} Gb/s more is shed` : `in ${counted(plan?.flows?.length ?? 0, "flow")}`,
    ],
  ];
  return (
    <dl class="card figures">
      {figures.map(([title, read, unit, remark]) => {
        const [value, before] = [read(plan), baseline && read(baseline)];
        const change = value == null || before == null ? undefined : value - before;
        return (
          <div key={title}>
            <dt>{title}</dt>
            <dd>
              <strong>{number(value, 4)}</strong> {unit}
            </dd>
            {change === undefined ? (
              <dd class="muted">{remark}</dd>
            ) : (
              <dd class="change">
                {Math.abs(change) <= 1e-6 * (value ?? 0) ? "as live" : `${signed(change)} from live`}
              </dd>
            )}
          </div>
        );
      })}
    </dl>
  );
}
