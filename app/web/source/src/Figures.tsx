// A plan's headline figures, and for a what-if how far each is from the live plan's.

import type { ComponentChildren } from "preact";

import { hasBackups } from "./failures/cover";
import { costUnit, counted, gapOf, marginOf, number, signed, sum, vcpus } from "./format";
import { type Model, totalRate, totalReserved } from "./model";
import { isSameMoney, isSameObjective, pricingOf } from "./pricing";
import { Term, type Word } from "./Term";
import type { Plan } from "./types";

type Figure = [title: Word, read: (plan?: Plan) => number | null | undefined, unit: string, remark: ComponentChildren];

const compute = (plan?: Plan) => sum(plan?.nodes?.map((node) => node.capacity_gbps) ?? []);

/** A plan that skipped the backups or the reserves could cost less. The lower bound is only on plans that have them. */
const doesMore = (plan: Plan) => plan.flows?.some((flow) => flow.reserved_gbps || hasBackups(flow));

function quality(plan: Plan | undefined, words: { better: string; save: string }) {
  if (plan?.status === "optimal") return `no ${doesMore(plan) ? "equally safe " : ""}plan is ${words.better}`;
  if (plan?.status === "partial") return "for the traffic that is served";
  return plan?.gap == null ? (
    "the gap is not known"
  ) : (
    <>
      <Term word="Gap">gap</Term>: could {words.save} at most {gapOf(plan.gap)}
    </>
  );
}

/** The figures about cost. With no cost weight they are its parts, which are of more use than a sum of latencies. */
function objectiveFigures({ plan, pricing }: Model): Figure[] {
  const [unit, nodes] = [costUnit(pricing.units), `${counted(plan?.nodes?.length ?? 0, "site")} on`];
  if (pricing.cost_weight == null) {
    const priced = plan?.links?.filter((link) => link.cost) ?? [];
    const carried = `for ${number(sum(priced.map((link) => link.load_gbps)))} Gb/s`;
    return [
      ["Cost", (of) => of?.cost, unit, quality(plan, { better: "cheaper", save: "save" })],
      ["Sites", (of) => of?.compute_cost, unit, nodes],
      ["Transit", (of) => of?.transit_cost, unit, priced.length ? carried : "no priced link is in use"],
    ];
  }
  return [
    ["Objective", (of) => of?.objective, "ms", quality(plan, { better: "better", save: "gain" })],
    ["Total latency", (of) => of?.total_latency_ms, "ms", `over ${counted(plan?.traffic_types?.length ?? 0, "type")}`],
    ["Cost", (of) => of?.cost, unit, nodes],
  ];
}

function loadFigures({ plan, snapshot, pricing }: Model): Figure[] {
  const [unserved, budget] = [totalRate(plan?.unserved), snapshot.compute.budget_gbps];
  const limit = budget == null ? "no budget" : `budget ${number(budget)} Gb/s`;
  const [count, held] = [counted(plan?.flows?.length ?? 0, "flow"), totalReserved(plan)];
  const margin = plan?.margin_achieved == null ? "" : `, ${marginOf(plan.margin_achieved)} margin`;
  const served = held ? `${count}, ${number(held)} Gb/s reserved${margin}` : `in ${count}${margin}`;
  const flows = unserved ? `${number(unserved)} Gb/s more is shed` : served;
  return [
    ["Compute", compute, "Gb/s", [vcpus(compute(plan), pricing.units), limit].filter(Boolean).join(", ")],
    ["Traffic", (of) => totalRate(of?.flows), "Gb/s", flows],
  ];
}

/**
 * The row of figures at the top. A what-if is compared with `livePlan`, against which `weakened` flows lose protection.
 */
export function Figures({ model, livePlan, weakened }: { model: Model; livePlan?: Plan; weakened?: number }) {
  const before = pricingOf(livePlan, model.pricing);
  const isComparable = (title: Word, unit: string) =>
    title === "Objective"
      ? isSameObjective(before, model.pricing)
      : unit !== costUnit(model.pricing.units) || isSameMoney(before, model.pricing);
  return (
    <dl class="card figures">
      {[...objectiveFigures(model), ...loadFigures(model)].map(([title, read, unit, remark]) => {
        const [value, live] = [read(model.plan), livePlan && isComparable(title, unit) ? read(livePlan) : undefined];
        const change = value == null || live == null ? undefined : value - live;
        return (
          <div key={title}>
            <dt>
              <Term word={title} />
            </dt>
            <dd>
              <strong>{number(value, 4)}</strong> {unit}
            </dd>
            {change === undefined ? (
              <dd class="muted">{remark}</dd>
            ) : (
              <dd class="change">
                {Math.abs(change) <= 1e-6 * (value ?? 0) ? "as live" : `${signed(change)} ${unit} from live`}
                {!!weakened && (title === "Cost" || title === "Objective") && ", with less protection"}
              </dd>
            )}
          </div>
        );
      })}
    </dl>
  );
}
