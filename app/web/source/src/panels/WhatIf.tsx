import { useEffect, useRef, useState } from "preact/hooks";
import { messageOf, networkPath, post } from "../api";
import { fromField, moment, toField, ZONE } from "../calendar/events";
import { ProtectionNotice } from "../failures/ProtectionNotice";
import { number, percent } from "../format";
import { totalRate } from "../model";
import { IconButton, JobProgress, Notice, Waiting } from "../parts";
import { type Outcome, type Scenario, UNCHANGED } from "../scenario";
import type { Change, ProtectionChange } from "../types";
import type { View } from "../view";
import { Changes } from "./Changes";
import { EditForm } from "./EditForm";

const NOTICEABLE_GAIN = 1e-3;

export const describe = ({ outages, trafficPercent, budget, at, fixes }: Scenario): string[] => [
  ...(at ? [`the calendar at ${moment(at)}`] : []),
  ...[...outages.values()].map((outage) => outage.description),
  ...(trafficPercent === 100 ? [] : [`traffic at ${trafficPercent}%`]),
  ...(budget === undefined ? [] : [`a budget of ${budget} Gb/s`]),
  ...fixes.map((fix) => fix.description.replace(/\.$/, "")),
];

export function WhatIf({
  network: { name },
  live,
  model,
  choice,
  scenario,
  whatIf,
  progress,
  onAsk: onChange,
  onChoose,
}: View) {
  const { outcome, pending, error } = whatIf;
  const budget = live.snapshot.compute.budget_gbps;
  const set = (fields: Partial<Scenario>) => onChange({ ...scenario, fixes: [], ...fields });
  const steps = [
    ...[...scenario.outages].map(([key, { description }]) => ({
      description,
      undo: () => set({ outages: new Map([...scenario.outages].filter(([other]) => other !== key)) }),
    })),
    ...scenario.fixes.map(({ description }, index) => ({
      description,
      undo: () => set({ fixes: scenario.fixes.slice(0, index) }),
    })),
  ];
  // The answer stands below the form, which may fill the panel.
  const answer = useRef<HTMLDivElement>(null);
  useEffect(() => {
    answer.current?.firstElementChild?.scrollIntoView({ block: "nearest" });
  }, [outcome]);
  return (
    <>
      <p class="muted">Try changes on a copy of the live network. They add up, and nothing is published.</p>
      <div class="fields">
        <label>
          <span class="spread">
            All traffic <span aria-hidden="true">{scenario.trafficPercent}%</span>
          </span>
          <input
            type="range"
            min={10}
            max={300}
            step={5}
            value={scenario.trafficPercent}
            aria-valuetext={`${scenario.trafficPercent}% of the live traffic`}
            onInput={(event) => set({ trafficPercent: event.currentTarget.valueAsNumber })}
          />
        </label>
        <label>
          Compute budget (Gb/s)
          <input
            type="number"
            min={0}
            step="any"
            placeholder={String(budget ?? "None")}
            value={scenario.budget ?? ""}
            onInput={(event) => set({ budget: event.currentTarget.value || undefined })}
          />
        </label>
        {(live.events.length > 0 || scenario.at) && (
          <label class="wide">
            <span>
              Time in the calendar <span class="unit">({ZONE}; empty for now)</span>
            </span>
            <input
              type="datetime-local"
              min="1970-01-02T00:00"
              max="8999-12-31T23:59"
              value={scenario.at ? toField(scenario.at) : ""}
              onChange={({ currentTarget: { value, validity } }) => {
                if (validity.valid) set({ at: value ? fromField(value) : undefined });
              }}
            />
          </label>
        )}
      </div>
      <EditForm
        snapshot={live.snapshot}
        choice={choice}
        onEdit={(key, edit) => set({ outages: new Map(scenario.outages).set(key, edit) })}
      />
      <ul class="chips">
        {steps.map(({ description, undo }) => (
          <li key={description}>
            {description}
            <IconButton icon="close" label={`Undo: ${description}`} onClick={undo} />
          </li>
        ))}
      </ul>
      {pending &&
        (pending.job ? (
          <JobProgress id={pending.job} progress={progress[pending.job]} snapshot={live.snapshot} />
        ) : (
          <Waiting>Asking…</Waiting>
        ))}
      {error && (
        <Notice tone="bad">
          {error}{" "}
          <button type="button" class="link" onClick={() => onChange({ ...scenario })}>
            Ask again
          </button>
        </Notice>
      )}
      {outcome && !pending && (
        <div ref={answer} class="stack">
          <Verdict outcome={outcome} />
          {Object.keys(outcome.change).length > 0 && (
            <Adoption
              name={name}
              change={outcome.change}
              protection={outcome.job.diff?.protection}
              onPosted={() => onChange(UNCHANGED)}
            />
          )}
          {outcome.job.diff && (
            <>
              <h2>{outcome.baseline ? `Against the live plan, version ${outcome.baseline.version}` : "The plan"}</h2>
              <Changes diff={outcome.job.diff} model={model} onChoose={onChoose} />
            </>
          )}
        </div>
      )}
    </>
  );
}

function Verdict({ outcome: { job, baseline } }: { outcome: Outcome }) {
  if (!job.diff) return <p>With this change there is no plan. The diagnosis above says why.</p>;
  if (job.result?.status === "partial") return <Notice tone="warn">With this change some traffic is shed.</Notice>;
  const lost = totalRate(job.result?.lost);
  if (lost) {
    return (
      <Notice tone="warn">
        With this change {number(lost)} Gb/s is lost. The rest meets its SLAs.
        {!!job.diff.flows_lost?.length && " A lower cost or latency is no gain: there is less traffic to serve."}
      </Notice>
    );
  }
  if (job.diff.protection?.flows_weakened) {
    return <Notice tone="warn">With this change every SLA is met, but protection is lost.</Notice>;
  }
  // Otherwise an outage would seem to help.
  const gain = -job.diff.objective_change / (baseline?.objective ?? Number.NaN);
  const withinGap = gain > NOTICEABLE_GAIN && gain <= (baseline?.gap ?? 0);
  return (
    <Notice tone="good">
      With this change every SLA is met.
      {withinGap &&
        ` The gain is within the live plan’s gap of ${percent(baseline?.gap, 1)}, so it may come from replanning alone.`}
    </Notice>
  );
}

function Adoption(props: { name: string; change: Change; protection?: ProtectionChange | null; onPosted(): void }) {
  const { name, change, protection, onPosted } = props;
  const [error, setError] = useState<string>();
  const adopt = () =>
    post(`${networkPath(name)}/telemetry`, change).then(onPosted, (cause) => setError(messageOf(cause)));
  return (
    <details class="adoption">
      <summary>Make it real</summary>
      <p class="muted">Posted as telemetry, this changes the live network, and controllers get the new plan.</p>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls */}
      <pre tabIndex={0}>{JSON.stringify(change)}</pre>
      <ProtectionNotice change={protection} />
      <button type="button" onClick={adopt}>
        Post to the live network
      </button>
      {error && <Notice tone="bad">{error}</Notice>}
    </details>
  );
}
