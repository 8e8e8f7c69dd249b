// The Quality panel: how near the best a plan is, and how the planner came to it.

import { duration, gapOf, money, number, objective } from "../format";
import { Fact, Notice } from "../parts";
import type { Pricing } from "../pricing";
import { stageMeaning, stageTitle } from "../stages";
import { Term } from "../Term";
import type { Drop, Plan } from "../types";
import type { View } from "../view";
import { hasReserves } from "./Reserves";

const ENDINGS: Record<string, string> = {
  gap: "It stopped because the plan was close enough to the lower bound.",
  stall: "It stopped because it found nothing better in the work that its time limit allows.",
  time_limit: "It was cut short by the time limit.",
  cancel: "It was stopped early.",
};
/** The ending of a replan that the time limit did not cut short. */
const SETTLED = "It started from the plan before, and accepts a wider gap in order to move less.";
const DROPPERS: Record<string, string> = { scip: "SCIP", clarabel: "Clarabel", highs: "HiGHS" };
/** From this gap on, a way to narrow it is worth suggesting. */
const WIDE_GAP = 0.02;

const dropText = ({ source, message }: Drop) =>
  `${source === "verifier" ? "The final check refused a plan" : `The solver ${DROPPERS[source] ?? source} failed`}: ${message}`;

export function Quality({ model: { plan, pricing }, onOpen }: View) {
  if (!plan) return null;
  const settled = (plan.replan ?? "cold") !== "cold" && ["gap", "stall"].includes(plan.stopped_by ?? "");
  return (
    <>
      <GapFacts plan={plan} pricing={pricing} />
      {hasReserves(plan.flows ?? []) && (
        <p class="muted">
          This plan also pays for room above the present traffic, which the first stages leave out.{" "}
          <button type="button" class="link inline" onClick={() => onOpen("Forecast")}>
            See what is reserved.
          </button>
        </p>
      )}
      <header>
        <h2>How it was found</h2>
        <p class="muted">
          The planner took {duration(plan.solve_seconds ?? 0)}. {settled ? SETTLED : ENDINGS[plan.stopped_by ?? ""]}{" "}
          {(plan.gap ?? 0) > WIDE_GAP && (
            <button type="button" class="link inline" onClick={() => onOpen("Settings")}>
              More time{settled && ", or a lower tolerance for staying put,"} may narrow the gap.
            </button>
          )}
        </p>
      </header>
      <ol class="changes stages" aria-label="Stages">
        {plan.stages?.map((stage, index, all) => (
          <li key={`${index} ${stage.name}`}>
            <div class="spread">
              <span>
                <strong>{stageTitle(stage.name)}</strong> <code class="muted">{stage.name}</code>
              </span>
              <span class="figure">{duration(stage.seconds - (all[index - 1]?.seconds ?? 0))}</span>
            </div>
            <p>{stageMeaning(stage.name)}</p>
            <p class="muted">
              {stage.objective == null ? "No plan yet" : `Best so far ${objective(stage.objective, pricing)}`}
              {stage.lower_bound != null && `, lower bound ${objective(stage.lower_bound, pricing)}`}
            </p>
            {stage.dropped && (
              <Notice tone="warn" title="Thrown away here:">
                {stage.dropped.map((drop) => `\n${dropText(drop)}`)}
              </Notice>
            )}
          </li>
        ))}
      </ol>
    </>
  );
}

function GapFacts({ plan, pricing }: { plan: Plan; pricing: Pricing }) {
  const weight = pricing.cost_weight;
  return (
    <>
      <header>
        <h2>How near the best it is</h2>
        <p class="muted">
          {weight == null
            ? "The planner looks for the cheapest plan that meets every SLA, with any backups and reserves."
            : `Of the plans that meet every SLA, the planner looks for the lowest objective: the total latency, plus ${number(weight)} ms for each unit of cost. Here that is ${number(plan.total_latency_ms, 4)} ms, at ${money(plan.cost, pricing.units)}.`}
        </p>
      </header>
      <dl class="facts">
        <Fact name="This plan">{objective(plan.objective, pricing)}</Fact>
        <Fact name="Lower bound: no such plan is below">
          {plan.lower_bound == null ? "none is known" : objective(plan.lower_bound, pricing)}
        </Fact>
        <Fact name={<Term word="Gap" />}>{gapOf(plan.gap)}</Fact>
      </dl>
    </>
  );
}

/** Warns in the Overview that the planner had a fault. The Quality panel tells it in full, with its stage. */
export function DroppedNotice({ model, onOpen }: View) {
  if (!model.plan?.stages?.some((stage) => stage.dropped)) return null;
  return (
    <Notice tone="warn" title="The planner threw some work away.">
      This plan is valid, but a better one may have been missed.{" "}
      <button type="button" class="link" onClick={() => onOpen("Quality")}>
        See what
      </button>
    </Notice>
  );
}
