// Another algorithm's hosts, paths and shares, given slices and set beside the live plan.

import { useState } from "preact/hooks";
import { ProtectionNotice } from "../failures/ProtectionNotice";
import { costUnit, gapOf, number, percent, sum } from "../format";
import { totalRate } from "../model";
import { Notice, Waiting } from "../parts";
import { useStudy } from "../study";
import type { Plan, Snapshot } from "../types";
import type { View } from "../view";

type Row = [title: string, read: (plan: Plan) => string];

const SAME = 1e-4;

export function Decisions({ network, live }: View) {
  const { job, running, sending, error, start, cancel } = useStudy(network, "allocate");
  const [file, setFile] = useState<File>();
  const plan = job?.result;
  return (
    <>
      <header>
        <h2>Judge your own decisions</h2>
        <p class="muted">
          Give each flow’s hosts, paths and shares, as in a plan’s JSON. They get the best slices, and the best levels
          unless the file lists its nodes. Nothing is published.
        </p>
      </header>
      <form
        class="stack"
        onSubmit={(event) => {
          event.preventDefault();
          start(new URLSearchParams(), file);
        }}
      >
        <label>
          Decisions or a plan (JSON)
          <input type="file" required onChange={(event) => setFile(event.currentTarget.files?.[0])} />
        </label>
        <div class="buttons">
          <button type="submit" disabled={sending || !!running}>
            Give them slices
          </button>
        </div>
      </form>
      {running && (
        <div class="spread">
          <Waiting>{running.state === "queued" ? "Waiting for a worker…" : "Sizing the slices…"}</Waiting>
          <button type="button" class="small" onClick={cancel}>
            Cancel
          </button>
        </div>
      )}
      {(error ?? job?.error) && <Notice tone="bad">{error ?? job?.error}</Notice>}
      {job?.state === "cancelled" && <Notice tone="neutral">The job was cancelled.</Notice>}
      {job && plan && !error && (
        <>
          {job.revision !== network.snapshot?.revision && (
            <Notice tone="warn">The network has changed since. Send the file again to compare like with like.</Notice>
          )}
          {plan.diagnosis ? (
            <Notice tone="bad" title={plan.status === "infeasible" ? "No slices make them valid." : "No plan."}>
              {plan.diagnosis.message}
            </Notice>
          ) : (
            <>
              <ProtectionNotice change={job.diff?.protection} />
              <Comparison own={plan} live={live.plan} snapshot={live.snapshot} />
            </>
          )}
        </>
      )}
    </>
  );
}

function rowsFor({ cost_weight, traffic_types, units }: Snapshot): Row[] {
  const weighted: Row[] = [
    ["Objective (ms)", (plan) => number(plan.objective, 4)],
    ["Total latency (ms)", (plan) => number(plan.total_latency_ms, 4)],
  ];
  const exposed: Row = ["Exposed flows", (plan) => number(plan.flows?.filter((flow) => flow.exposed_to).length ?? 0)];
  const reserved = (plan: Plan) => sum(plan.flows?.map((flow) => flow.reserved_gbps ?? flow.rate_gbps) ?? []);
  return [
    ...(cost_weight == null ? [] : weighted),
    [`Cost (${costUnit(units)})`, (plan) => number(plan.cost, 4)],
    ["Gap to its bound", (plan) => gapOf(plan.gap)],
    ["Compute (Gb/s)", (plan) => number(sum(plan.nodes?.map((node) => node.capacity_gbps) ?? []))],
    ["Edge clouds on", (plan) => number(plan.nodes?.length ?? 0)],
    ["Traffic served (Gb/s)", (plan) => number(totalRate(plan.flows))],
    ["Reserved for (Gb/s)", (plan) => number(reserved(plan))],
    ...(traffic_types.some((kind) => kind.protected) ? [exposed] : []),
  ];
}

function verdict(own: Plan, live: Plan | undefined, what: string): string {
  if (own.objective == null || !live?.objective) return "";
  const excess = own.objective / live.objective - 1;
  if (Math.abs(excess) < SAME) return `Their ${what} is that of the live plan.`;
  return `Their ${what} is ${percent(Math.abs(excess), 2)} ${excess > 0 ? "above" : "below"} the live plan’s.`;
}

function Comparison({ own, live, snapshot }: { own: Plan; live?: Plan; snapshot: Snapshot }) {
  return (
    <>
      <p>
        <strong>Your decisions meet every SLA.</strong>{" "}
        {verdict(own, live, snapshot.cost_weight == null ? "cost" : "objective")}
      </p>
      <table class="flows" aria-label="Your decisions beside the live plan">
        <thead>
          <tr>
            <th scope="col">Figure</th>
            <th scope="col" class="figure">
              Yours
            </th>
            <th scope="col" class="figure">
              Live
            </th>
          </tr>
        </thead>
        <tbody>
          {rowsFor(snapshot).map(([title, read]) => (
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
