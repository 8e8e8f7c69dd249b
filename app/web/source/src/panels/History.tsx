// The History panel: the figures of a network's versions over time, what caused each, and what it changed.

import { useMemo, useState } from "preact/hooks";
import { networkPath } from "../api";
import { costUnit, counted, number, timestamp } from "../format";
import { useDocument } from "../hooks";
import { Notice, useShowMore, Waiting } from "../parts";
import { isSameMoney, isSameObjective, type Pricing, pricingOf } from "../pricing";
import { rungDone } from "../stages";
import { useTabState } from "../tabState";
import type { Diff, PlanHistory, PlanSummary } from "../types";
import { versionCause } from "../versionCause";
import type { View } from "../view";
import { Changes } from "./Changes";
import { SliceChanges } from "./SliceChanges";
import { TimeChart } from "./TimeChart";

const MAX_VERSIONS = 300;

interface Series {
  title: string;
  unit: string;
  read(plan: PlanSummary): number | null | undefined;
  remark?(plan: PlanSummary): string | undefined;
  bars?: boolean;
}

type TypeSummary = PlanSummary["traffic_types"][number];

const ofSla = (type?: TypeSummary) => type && (100 * type.latency_ms) / type.max_latency_ms;

/**
 * The type whose latency is nearest to its own SLA. SLAs may differ a hundredfold, so the highest latency says little.
 */
const worst = (plan: PlanSummary) =>
  plan.traffic_types.toSorted((first, second) => (ofSla(second) ?? 0) - (ofSla(first) ?? 0)).at(0);

const lessProtection = ({ protection }: PlanSummary) =>
  protection?.flows_weakened
    ? `${counted(protection.flows_weakened, "flow loses", "flows lose")} protection`
    : undefined;

/** Lists the charts. Each has one scale, so it leaves out versions whose units differ from those of `pricing`. */
function seriesOf(pricing: Pricing, plans: PlanSummary[]): Series[] {
  const { cost_weight, units } = pricing;
  const cost = (plan: PlanSummary) => (isSameMoney(pricingOf(plan, pricing), pricing) ? plan.cost : null);
  const weighted = (plan: PlanSummary) => (isSameObjective(pricingOf(plan, pricing), pricing) ? plan.objective : null);
  const exposed: Series = { title: "Exposed flows", unit: "", read: (plan) => plan.exposed_flows };
  const objective: Series = { title: "Objective", unit: "ms", read: weighted };
  return [
    ...(cost_weight == null ? [] : [objective]),
    { title: "Cost", unit: costUnit(units), read: cost, remark: lessProtection },
    ...(plans.some((plan) => plan.exposed_flows) ? [exposed] : []),
    { title: "Traffic", unit: "Gb/s", read: (plan) => plan.served_gbps },
    {
      title: "Worst latency",
      unit: "% of its SLA",
      read: (plan) => ofSla(worst(plan)),
      remark(plan) {
        const type = worst(plan);
        return type && `${type.id}, ${number(type.latency_ms)} ms`;
      },
    },
    { title: "Moved", unit: "% of the traffic", read: (plan) => 100 * (plan.moved_share ?? 0), bars: true },
    {
      title: "Slices changed",
      unit: "% of all",
      read: (plan) => (plan.changed_slices == null ? undefined : 100 * plan.changed_slices),
      bars: true,
    },
  ];
}

export function History({ network, model, onChoose }: View) {
  const path = `${networkPath(network.name)}/plans`;
  const history = useDocument<PlanHistory>(`${path}?limit=${MAX_VERSIONS}`, network.plan?.updated_at);
  const newestFirst = history.data?.plans ?? [];
  const plans = useMemo(() => newestFirst.toReversed(), [history.data]);
  const [chosen, setChosen] = useTabState<{ from?: number; to?: number }>(network, "compared versions", {});
  const to = chosen.to ?? plans.at(-1)?.version ?? 0;
  const from = chosen.from ?? Math.max(plans[0]?.version ?? 0, to - 1);
  const diff = useDocument<Diff>(plans.length > 1 ? `${path}/${to}/diff?from=${from}` : null);
  const [listed, more] = useShowMore(newestFirst, 4, "version");
  const summaryOf = (version: number | null) => plans.find((plan) => plan.version === version);

  if (history.error) return <Notice tone="bad">{history.error}</Notice>;
  if (!history.data) return <Waiting>Loading the history…</Waiting>;
  if (plans.length < 2) return <p class="empty">The history begins when telemetry changes the first plan.</p>;

  const versions = newestFirst.map(({ version, created_at }) => (
    <option key={version} value={version}>
      {version} · {timestamp(created_at)}
    </option>
  ));
  return (
    <>
      <Charts
        plans={plans}
        pricing={pricingOf(summaryOf(to), model.pricing)}
        version={to}
        onPick={(version) => setChosen({ to: version })}
      />
      <header>
        <h2>What caused each version</h2>
        <p class="muted">
          A new version means that there is something new to apply.
          {history.data.next && ` The last ${MAX_VERSIONS} are shown.`}
        </p>
      </header>
      <ol class="versions" aria-label="Versions">
        {listed.map((plan) => (
          <li key={plan.version}>
            <button type="button" aria-pressed={plan.version === to} onClick={() => setChosen({ to: plan.version })}>
              <strong>{plan.version}</strong> <span>{versionCause(plan, model)}</span>{" "}
              <small>
                {timestamp(plan.created_at)}
                {plan.replan && ` · ${rungDone(plan.replan)}`}
                {lessProtection(plan) && ` · ${lessProtection(plan)}`}
              </small>
            </button>
          </li>
        ))}
      </ol>
      {more}
      <div class="spread">
        <h2>What changed</h2>
        {chosen.to && (
          <button type="button" class="link" onClick={() => setChosen({})}>
            Follow the latest
          </button>
        )}
      </div>
      <div class="fields">
        <label>
          From version
          <select value={from} onChange={(event) => setChosen({ from: Number(event.currentTarget.value), to })}>
            {versions}
          </select>
        </label>
        <label>
          To version
          <select
            value={to}
            onChange={(event) => setChosen({ from: chosen.from, to: Number(event.currentTarget.value) })}
          >
            {versions}
          </select>
        </label>
      </div>
      {diff.error && <Notice tone="bad">{diff.error}</Notice>}
      {diff.data && (
        <>
          <Changes
            diff={diff.data}
            plans={[summaryOf(diff.data.from_version), summaryOf(diff.data.to_version)]}
            model={model}
            onChoose={onChoose}
          />
          <SliceChanges diff={diff.data} model={model} onChoose={onChoose} />
        </>
      )}
    </>
  );
}

function Charts(props: { plans: PlanSummary[]; pricing: Pricing; version: number; onPick(version: number): void }) {
  const { plans, pricing, version, onPick } = props;
  const [hovered, setHovered] = useState<number>();
  const marked = plans.findIndex((plan) => plan.version === version);
  const shown = plans[hovered ?? marked] ?? plans[plans.length - 1];
  return (
    <div>
      <p class="muted">
        Version {shown.version}, as published on {timestamp(shown.created_at)}
      </p>
      {seriesOf(pricing, plans).map(({ title, unit, read, remark, bars }, index, all) => (
        <figure key={title}>
          <figcaption class="spread">
            <span>
              {title} <span class="muted">{remark?.(shown)}</span>
            </span>
            <span class="figure">
              <strong>{number(read(shown), unit.startsWith("%") ? 3 : 4)}</strong>
              {unit.startsWith("%") ? unit : ` ${unit}`}
            </span>
          </figcaption>
          <TimeChart
            key={all.length}
            label={`${title} of ${plans.length} versions, over time`}
            times={plans.map((plan) => plan.created_at)}
            lines={[{ tint: "blue", shape: bars ? "bars" : "steps", values: plans.map(read) }]}
            format={(value) => number(value) + (unit.startsWith("%") ? "%" : "")}
            height={58}
            withTimes={index === all.length - 1}
            marked={marked}
            onHover={setHovered}
            onPick={(position) => onPick(plans[position].version)}
          />
        </figure>
      ))}
    </div>
  );
}
