// The Decisions panel. It has slices sized for another algorithm's hosts, paths and shares, and sets the result beside
// the live plan.

import { useMayWrite } from "../access";
import { ForWriters } from "../actions";
import { FilePicker, useFiles } from "../FilePicker";
import { ProtectionNotice } from "../failures/ProtectionNotice";
import { costUnit, gapOf, number, percent, sum } from "../format";
import { useMisplacedFiles } from "../misplacedFiles";
import { totalRate } from "../model";
import { Outdated } from "../Outdated";
import { Notice, Waiting } from "../parts";
import { isSameMoney, isSameObjective, type Pricing, pricingOf } from "../pricing";
import { useStudyJob } from "../studyJob";
import type { Diff, Plan } from "../types";
import type { View } from "../view";

type Row = [title: string, read: (plan: Plan) => string];

const SAME = 1e-4;

export function Decisions({ network, live }: View) {
  const { job, running, sending, error, outdated, start, cancel } = useStudyJob(network, "allocate");
  const chosen = useFiles(network, "decisions");
  const [misplaced] = useMisplacedFiles(chosen.files, ["decisions"]);
  const mayWrite = useMayWrite();
  const plan = job?.result;
  // Of a file that belongs elsewhere, the service can only list the fields that it does not know.
  const fault = misplaced ?? error ?? job?.error;
  return (
    <>
      <header>
        <h2>Judge your own decisions</h2>
        <p class="muted">
          Give each flow’s hosts, paths and shares, as in a plan’s JSON. They get the best slices, and the best levels
          unless the file lists its nodes. Nothing is published.
        </p>
      </header>
      <ForWriters to="judge your decisions">
        <form
          class="stack"
          onSubmit={(event) => {
            event.preventDefault();
            start(new URLSearchParams(), chosen.files[0]);
          }}
        >
          <FilePicker label="Decisions or a plan (JSON)" chosen={chosen} required />
          <div class="buttons">
            <button type="submit" disabled={sending || !!running}>
              Give them slices
            </button>
          </div>
        </form>
      </ForWriters>
      {sending && <Waiting>Reading the file…</Waiting>}
      {running && (
        <div class="spread">
          <Waiting>{running.state === "queued" ? "Waiting for a worker…" : "Sizing the slices…"}</Waiting>
          <button type="button" class="small" disabled={!mayWrite} onClick={cancel}>
            Cancel
          </button>
        </div>
      )}
      {fault && <Notice tone={error || !misplaced ? "bad" : "warn"}>{fault}</Notice>}
      {job?.state === "cancelled" && <Notice tone="neutral">The job was cancelled.</Notice>}
      {job && plan && !error && (
        <>
          <Outdated {...outdated} cure="Send the file again to compare like with like." />
          {plan.diagnosis ? (
            <Notice tone="bad" title={plan.status === "infeasible" ? "No slices make them valid." : "No plan."}>
              {plan.diagnosis.message}
            </Notice>
          ) : (
            <>
              <ProtectionNotice change={job.diff?.protection} />
              <Comparison own={plan} diff={job.diff} live={live} isOld={outdated.changes.length > 0} />
            </>
          )}
        </>
      )}
    </>
  );
}

function rowsFor({ cost_weight, units }: Pricing, isProtected: boolean): Row[] {
  const weighted: Row[] = [
    ["Objective (ms)", (plan) => number(plan.objective, 4)],
    ["Total latency (ms)", (plan) => number(plan.total_latency_ms, 4)],
  ];
  const exposed: Row = [
    "Exposed flows",
    (plan) => number(plan.flows?.filter((flow) => flow.exposed_to?.length).length ?? 0),
  ];
  const reserved = (plan: Plan) => sum(plan.flows?.map((flow) => flow.reserved_gbps ?? flow.rate_gbps) ?? []);
  return [
    ...(cost_weight == null ? [] : weighted),
    [`Cost (${costUnit(units)})`, (plan) => number(plan.cost, 4)],
    ["Gap to its bound", (plan) => gapOf(plan.gap)],
    ["Compute (Gb/s)", (plan) => number(sum(plan.nodes?.map((node) => node.capacity_gbps) ?? []))],
    ["Sites that are on", (plan) => number(plan.nodes?.length ?? 0)],
    ["Traffic served (Gb/s)", (plan) => number(totalRate(plan.flows))],
    ["Reserved for (Gb/s)", (plan) => number(reserved(plan))],
    ...(isProtected ? [exposed] : []),
  ];
}

/** Says how far the decisions are from the plan that was live when they were judged. */
function verdict({ objective }: Plan, diff: Diff | null, what: string, whose: string): string {
  if (objective == null || !diff?.from_version || objective === diff.objective_change) return "";
  const excess = diff.objective_change / (objective - diff.objective_change);
  if (Math.abs(excess) < SAME) return `Their ${what} equals ${whose}.`;
  return `Their ${what} is ${percent(Math.abs(excess), 2)} ${excess > 0 ? "above" : "below"} ${whose}.`;
}

function Comparison(props: { own: Plan; diff: Diff | null; live: View["live"]; isOld: boolean }) {
  const { own, diff, isOld } = props;
  const { plan, snapshot } = props.live;
  const [pricing, livePricing] = [pricingOf(own, snapshot), pricingOf(plan, snapshot)];
  const live = isSameMoney(pricing, livePricing) && isSameObjective(pricing, livePricing) ? plan : undefined;
  const isProtected = snapshot.traffic_types.some((type) => type.protected);
  const whose = isOld ? "the live plan’s of that time" : "the live plan’s";
  return (
    <>
      <p>
        <strong>{isOld ? "Your decisions met every SLA then." : "Your decisions meet every SLA."}</strong>{" "}
        {live && verdict(own, diff, pricing.cost_weight == null ? "cost" : "objective", whose)}
      </p>
      <table class="flows" aria-label="Your decisions beside the live plan">
        <thead>
          <tr>
            <th scope="col">Figure</th>
            <th scope="col" class="figure">
              Yours
            </th>
            <th scope="col" class="figure">
              {isOld ? "Live now" : "Live"}
            </th>
          </tr>
        </thead>
        <tbody>
          {rowsFor(pricing, isProtected).map(([title, read]) => (
            <tr key={title}>
              <td>{title}</td>
              <td class="figure">{read(own)}</td>
              <td class="figure">{live ? read(live) : number(null)}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </>
  );
}
