// A schedule of purchases: what it costs, and what is bought in each period.

import { counted, gapOf, number, sum } from "../format";
import { Fact, Notice } from "../parts";
import { Term } from "../Term";
import type { Schedule } from "../types";
import type { View } from "../view";
import { CostChart } from "./CostChart";
import { Downloads } from "./Downloads";
import { JobEnding, Running } from "./JobState";
import { NoPlanNotice } from "./NoPlanNotice";
import { PeriodPurchases } from "./PeriodPurchases";
import { amount } from "./words";

export function Purchases(view: View) {
  const { network, growth } = view;
  const { job, running, error, faults, cancel } = growth.schedule;
  const { objective, lower_bound } = running?.progress ?? {};
  const bound = lower_bound ? `, and none can be under ${number(lower_bound)}` : "";
  const best =
    objective == null
      ? undefined
      : `The best total so far is ${amount(objective, growth.today.snapshot.units)}${bound}.`;
  // The form tells of a study that was refused.
  const trouble = (!faults?.length && error) || growth.modelsError;
  return (
    <>
      {!job && (
        <p class="empty">
          The purchases show here, once you have{" "}
          <button type="button" class="link inline" onClick={() => growth.setPart("Study")}>
            planned a study
          </button>
          .
        </p>
      )}
      {running && <Running job={running} best={best} onStop={cancel} />}
      {trouble && <Notice tone="bad">{trouble}</Notice>}
      {job && <JobEnding job={job} outdated={growth.schedule.outdated} />}
      {job?.growth?.unplanned_period && (
        <NoPlanNotice
          title={`The schedule stops before ${job.growth.unplanned_period}.`}
          diagnosis={job.growth.diagnosis}
        />
      )}
      {!!job?.growth?.periods.length && (
        <>
          <Totals schedule={job.growth} />
          <CostChart schedule={job.growth} step={growth.step} onStep={growth.setStep} />
          {job.growth.periods.map((period, index) => (
            <PeriodPurchases key={period.id} {...view} period={period} index={index} units={job.growth?.units} />
          ))}
        </>
      )}
      {job?.growth && <Downloads job={job} name={`${network.name}-purchases`} />}
    </>
  );
}

function Totals({ schedule }: { schedule: Schedule }) {
  const { periods, units, status } = schedule;
  const bought = sum(periods.map(({ purchases }) => purchases.length));
  const isDiscounted = periods.some(({ discount }) => discount < 1);
  return (
    <>
      <header>
        <h2>
          {amount(schedule.total_cost, units)} over {counted(periods.length, "period")}
        </h2>
        <p class="muted">
          {isDiscounted && `These totals are discounted to ${periods[0].id}. The periods’ costs below are not.`}
        </p>
      </header>
      <dl class="facts">
        <Fact name={`Capital, for ${counted(bought, "purchase")}`}>{amount(schedule.purchase_cost, units)}</Fact>
        <Fact name="Running cost">{amount(schedule.running_cost, units)}</Fact>
        <Fact name="Lower bound on the total">{amount(schedule.lower_bound, units)}</Fact>
        <Fact name={<Term word="Gap" />}>
          {status === "optimal" ? "none: no schedule is cheaper" : `at most ${gapOf(schedule.gap)} could be saved`}
        </Fact>
      </dl>
    </>
  );
}
