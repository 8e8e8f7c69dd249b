// What a controller must change to get from one plan to another.

import { compute, costUnit, fullness, number, percent, signed } from "../format";
import { type Choice, flowKey, type Model } from "../model";
import { useShowMore } from "../parts";
import { isSameMoney, isSameObjective, type Pricing, pricingOf } from "../pricing";
import type { CoverChange, Diff, Figures, FlowChange, FlowKey, Route, Why } from "../types";
import { slicesAndPools } from "./SliceChanges";
import { Reason, Steps } from "./Steps";

const ROUNDING = 1e-9;
const SHIFTS: Record<CoverChange["change"], string> = {
  exposed: "newly exposed",
  more_exposed: "exposed to more failures",
  unprotected: "no longer protected",
  covered: "newly covered",
  less_exposed: "exposed to fewer failures",
};

const step = (change: number, unit: string) =>
  Math.abs(change) < ROUNDING ? "unchanged" : `${signed(change)} ${unit}`;

interface Props {
  diff: Diff;
  /** The two plans, whose figures may be in other units than those on show. */
  plans: [before?: Figures, after?: Figures];
  model: Model;
  onChoose(choice: Choice): void;
}

function costChange(diff: Diff, before: Pricing, after: Pricing): string {
  const [unit, transit] = [costUnit(after.units), diff.transit_cost_change ?? 0];
  if (!isSameMoney(before, after)) return `Costs in ${costUnit(before.units)} and in ${unit} cannot be compared`;
  const isWeighted = after.cost_weight != null && isSameObjective(before, after);
  const parts = ` (sites ${step(diff.cost_change - transit, unit)}, transit ${step(transit, unit)})`;
  const lead = isWeighted ? `Objective ${step(diff.objective_change, "ms")}, cost` : "Cost";
  return `${lead} ${step(diff.cost_change, unit)}${Math.abs(transit) < ROUNDING ? "" : parts}`;
}

export function Changes({ diff, plans, model, onChoose }: Props) {
  const hosts = (routes: Route[]) =>
    routes.map(({ node, share }) => model.label(node) + (routes.length > 1 ? ` ${fullness(share)}` : "")).join(", ");
  const node = ({ id, why }: { id: string; why?: Why }, text: string) => ({
    why,
    choice: { kind: "node", key: id } as const,
    name: model.label(id),
    text,
  });
  const flow = (change: FlowKey & { why?: Why }, text: string) => ({
    why: change.why,
    choice: { kind: "flow", key: flowKey(change) } as const,
    name: `${change.traffic_type} at ${model.label(change.ingress)}`,
    text,
  });
  const move = ({ before, after }: FlowChange) =>
    hosts(before) === hosts(after) ? `rerouted to ${hosts(after)}` : `${hosts(before)} → ${hosts(after)}`;
  const [before, after] = [pricingOf(plans[0], model.pricing), pricingOf(plans[1], model.pricing)];
  const { units } = after;
  const lost = new Set(diff.flows_lost?.map(flowKey));
  const { protection } = diff;
  const covers = [...(protection?.weakened ?? []), ...(protection?.strengthened ?? [])];
  const shifts = new Map(covers.map((cover) => [flowKey(cover), SHIFTS[cover.change]]));
  const rows = [
    ...(diff.flows_lost ?? []).map((change) =>
      flow({ ...change, why: "failure" }, `lost, ${number(change.rate_gbps)} Gb/s`),
    ),
    ...diff.nodes_on.map((level) => node(level, `switched on at ${compute(level.after_gbps, units)}`)),
    ...diff.nodes_off.map((level) => node(level, `switched off from ${compute(level.before_gbps, before.units)}`)),
    ...diff.nodes_resized.map((level) =>
      node(level, `${number(level.before_gbps)} → ${compute(level.after_gbps, units)}`),
    ),
    ...diff.flows_moved
      .toSorted((first, second) => second.moved_gbps - first.moved_gbps)
      .map((change) => flow(change, move(change))),
    ...diff.flows_added.map((change) => flow(change, `new, on ${hosts(change.after)}`)),
    ...diff.flows_removed.filter((change) => !lost.has(flowKey(change))).map((change) => flow(change, "ended")),
    ...(diff.backups_changed ?? []).map((change) => flow(change, "new backups")),
  ];
  const listed = new Set(rows.map(({ choice }) => choice.key));
  rows.push(...covers.filter((cover) => !listed.has(flowKey(cover))).map((cover) => flow(cover, "as it was")));
  const [shown, more] = useShowMore(rows, 20, "change");
  const lostChange = diff.lost_change_gbps ?? 0;
  return (
    <>
      {diff.from_version !== null && (
        <p>
          <strong>{diff.moved_share ? `${percent(diff.moved_share, 1)} of the traffic` : "No traffic"} moves.</strong>{" "}
          {costChange(diff, before, after)}, {slicesAndPools(diff)} changed
          {!!diff.changed_slices && ` (${fullness(diff.changed_slices)} of all)`}.
          {Math.abs(lostChange) >= ROUNDING && (
            <strong>
              {" "}
              {number(Math.abs(lostChange))} Gb/s {lostChange > 0 ? "more" : "less"} is lost.
            </strong>
          )}
          {protection &&
            (protection.flows_weakened ? <strong> {protection.message}</strong> : ` ${protection.message}`)}
          {!rows.length && " Levels and paths stay as they are."}
        </p>
      )}
      <ul class="changes">
        {shown.map(({ choice, name, text, why }) => (
          <li key={choice.kind + choice.key} class="spread">
            <button type="button" class="link" onClick={() => onChoose(choice)}>
              {name}
            </button>
            <span>
              {text}
              {choice.kind === "flow" && shifts.has(choice.key) && <strong>, {shifts.get(choice.key)}</strong>}{" "}
              <Reason why={why} />
            </span>
          </li>
        ))}
      </ul>
      {more}
      <Steps steps={diff.steps ?? []} model={{ ...model, pricing: after }} />
    </>
  );
}
