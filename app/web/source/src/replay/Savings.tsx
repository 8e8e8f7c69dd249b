// The result of a replay: its verdict, its charts and its totals.

import { useState } from "preact/hooks";
import { costUnit, counted, money, number, percent, sum, timestamp } from "../format";
import { type Line, TimeChart } from "../panels/TimeChart";
import { Fact, Notice } from "../parts";
import type { ReplaySlot, Report } from "../types";
import { withLabels } from "../upload/options";
import { isWarning, Warnings } from "../upload/Report";
import { TotalsTable } from "./Totals";

const Shares = ({ name, shares }: { name: string; shares: number[] }) =>
  shares.length ? (
    <Fact name={name}>
      {percent(sum(shares) / shares.length, 1)} on average, at most {percent(Math.max(...shares), 1)}
    </Fact>
  ) : null;

export function Savings({ job, report, warning }: { job: string; report: Report; warning: string | null }) {
  const { slots, units, sized_once: once, comparison, learning_slots: learning = 0 } = report;
  const wanted = report.trace_slots - learning;
  const [unplanned, partial] = [
    slots.filter((slot) => slot.cost === null).length,
    slots.filter((slot) => slot.status === "partial").length,
  ];
  return (
    <>
      {slots.length < wanted ? (
        <Notice
          tone="warn"
          title={`This replay was cut short, after ${number(slots.length)} of ${counted(wanted, "slot")}.`}
        >
          {warning} It tells no saving: the baseline is sized for the whole trace, and the figures below cover only its
          start.
        </Notice>
      ) : (
        <>
          {warning && <Notice tone="warn">{warning}</Notice>}
          <Verdict report={report} />
        </>
      )}
      {unplanned + partial > 0 && (
        <Notice tone="warn" title="Not all traffic was served.">
          {unplanned > 0 && `No plan was found in ${counted(unplanned, "slot")}, which the costs leave out. `}
          {partial > 0 && `Traffic was shed in ${counted(partial, "slot")}, which lowers the cost and is no saving.`}
        </Notice>
      )}
      <Warnings notes={report.notes} />
      <Charts report={report} />
      {comparison && <TotalsTable job={job} comparison={comparison} isWhole={slots.length >= wanted} />}
      <dl class="facts">
        <Fact name="Replanned, on average">{money(report.mean_cost, units)}</Fact>
        {comparison?.baseline_mean_cost != null && (
          <Fact name="The baseline, on average">{money(comparison.baseline_mean_cost, units)}</Fact>
        )}
        {once.mean_cost !== null && (
          <Fact name="Sized once for every flow’s highest rate">{money(once.mean_cost, units)}</Fact>
        )}
        <Shares name="Flows moved in a slot" shares={slots.flatMap((slot) => slot.moved_flows ?? [])} />
        <Shares name="Slices changed in a slot" shares={slots.flatMap((slot) => slot.changed_slices ?? [])} />
      </dl>
      {!comparison &&
        report.breaches.map(({ id, breaches, flows }) => (
          <p key={id}>
            {id} missed its SLA {percent(breaches / flows, 1)} of the time.
          </p>
        ))}
      <ul class="notes">
        <li>
          {counted(slots.length, "slot")}, from {timestamp(slots[0].time)} to {timestamp(slots[slots.length - 1].time)}
          {learning > 0 && `, after ${number(learning)} for learning`}.
        </li>
        {report.sample && (
          <li>The day is made up: each flow peaks at its live rate. Real traffic will save more or less.</li>
        )}
        {report.notes
          .filter((note) => !isWarning(note))
          .map((note) => (
            <li key={note}>{withLabels(note)}</li>
          ))}
      </ul>
    </>
  );
}

function Verdict({ report: { comparison } }: { report: Report }) {
  if (!comparison)
    return <Notice tone="warn">This replay has no fair baseline. Replay the trace again for one.</Notice>;
  const { verdict, message, baseline_mean_cost } = comparison;
  return (
    <Notice tone={verdict === "saving" ? "good" : "warn"}>
      <strong>{message.replace("breach_risk", "breach risk")}</strong>
      {baseline_mean_cost !== null &&
        " The baseline is the cheapest single plan found that breaches no more than each type’s breach risk allows."}
    </Notice>
  );
}

type Curve = [title: string, tint: string, shape: Line["shape"], read: (slot: ReplaySlot) => number | null];

function Charts({ report: { slots, units, comparison } }: { report: Report }) {
  const [hovered, setHovered] = useState<number>();
  const slot = hovered === undefined ? undefined : slots[hovered];
  const charts: [title: string, curves: Curve[]][] = [
    [
      `Cost (${costUnit(units)})`,
      [
        ["Replanned", "blue", "steps", ({ cost }) => cost],
        ["Baseline", "amber", "dashes", ({ baseline_cost }) => baseline_cost ?? null],
      ],
    ],
    [
      "Traffic and compute (Gb/s)",
      [
        ["Traffic", "ink", "line", ({ traffic_gbps }) => traffic_gbps],
        ["Compute on", "blue", "steps", ({ compute_gbps }) => compute_gbps],
        ["Baseline’s compute", "amber", "dashes", () => comparison?.baseline_compute_gbps ?? null],
      ],
    ],
  ];
  return charts.map(([title, curves]) => (
    <figure key={title}>
      <figcaption>
        {title} <span class="muted">{slot && timestamp(slot.time)}</span>
        <span class="parts">
          {curves.map(([name, tint, shape, read]) => (
            <span key={name}>
              <i class={`stroke ${shape}`} style={{ borderColor: `var(--${tint})` }} />
              {name} {slot && number(read(slot), 4)}
            </span>
          ))}
        </span>
      </figcaption>
      <TimeChart
        label={`${title} in ${counted(slots.length, "slot")}, replanned and with the baseline`}
        times={slots.map(({ time }) => time)}
        lines={curves.map(([, tint, shape, read]) => ({ tint, shape, values: slots.map(read) }))}
        format={number}
        height={100}
        withTimes
        onHover={setHovered}
      />
    </figure>
  ));
}
