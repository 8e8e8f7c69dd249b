// The What-if panel: the form for changes, the verdict on them, and the button that makes them real.

import { useEffect, useMemo, useRef } from "preact/hooks";
import { Confirmation, ForWriters } from "../actions";
import { inputsInWords } from "../basis";
import { fromField, shortTimestamp, toField, ZONE } from "../calendar/events";
import { useIsOutOfContact } from "../contact";
import { ProtectionNotice } from "../failures/ProtectionNotice";
import { number, percent } from "../format";
import { totalRate } from "../model";
import { IconButton, JobProgress, Notice, Waiting } from "../parts";
import { changeOf, type Scenario } from "../scenario";
import type { Snapshot } from "../types";
import type { View } from "../view";
import type { WhatIfState } from "../whatIf";
import { inWords, type Outcome } from "../whatIfJob";
import { Changes } from "./Changes";
import { EditForm } from "./EditForm";

/** A what-if that lowers the objective by less than this share is not taken to have gained. */
const NOTICEABLE_GAIN = 1e-3;

/** Words each change of a what-if, as in "traffic at 110%". */
export const describe = ({ edits, trafficPercent, budget, at, fixes }: Scenario): string[] => [
  ...(at ? [`the calendar at ${shortTimestamp(at)}`] : []),
  ...[...edits.values()].map((outage) => outage.description),
  ...(trafficPercent === 100 ? [] : [`traffic at ${trafficPercent}%`]),
  ...(budget === undefined ? [] : [`a budget of ${budget} Gb/s`]),
  ...fixes.map((fix) => fix.description.replace(/\.$/, "")),
];

export function WhatIf({ network, live, model, choice, scenario, whatIf, progress, onAsk: onChange, onChoose }: View) {
  const { outcome, pending, error, changes, posting } = whatIf;
  const isOutOfContact = useIsOutOfContact();
  const budget = live.snapshot.compute.budget_gbps;
  const set = (fields: Partial<Scenario>) => onChange({ ...scenario, fixes: [], ...fields });
  const steps = [
    ...[...scenario.edits].map(([key, { description }]) => ({
      description,
      undo: () => set({ edits: new Map([...scenario.edits].filter(([other]) => other !== key)) }),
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
  }, [outcome?.scenario]);
  return (
    <>
      <p class="muted">Try changes on a copy of the live network. They add up, and nothing is published.</p>
      <ForWriters to="try a change">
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
          network={network}
          edits={scenario.edits}
          snapshot={live.snapshot}
          choice={choice}
          onEdit={(key, edit) => set({ edits: new Map(scenario.edits).set(key, edit) })}
        />
      </ForWriters>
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
          <Verdict outcome={outcome} isOld={changes.length > 0 || isOutOfContact} />
          <p class="muted basis">
            {changes.length > 0
              ? `Out of date: the network has changed in ${inputsInWords(changes)}. Planning it again…`
              : isOutOfContact
                ? "This may be out of date."
                : "This is for the network as it is now, and follows it."}
          </p>
          {/* A confirmation holds only for the verdict that it was asked under. */}
          <MakeItReal key={outcome.verdict} outcome={outcome} snapshot={live.snapshot} {...posting} />
          {outcome.job.diff && (
            <>
              <h2>{outcome.livePlan ? `Against the live plan, version ${outcome.livePlan.version}` : "The plan"}</h2>
              <Changes
                diff={outcome.job.diff}
                plans={[outcome.livePlan, model.plan]}
                model={model}
                onChoose={onChoose}
              />
            </>
          )}
        </div>
      )}
    </>
  );
}

function Verdict({ outcome: { verdict, job, livePlan }, isOld }: { outcome: Outcome; isOld: boolean }) {
  if (verdict === "broken") return <p>With this change there is no plan. The diagnosis above says why.</p>;
  if (verdict === "shed") return <Notice tone="warn">With this change some traffic is shed.</Notice>;
  if (verdict === "lost") {
    return (
      <Notice tone="warn">
        With this change {number(totalRate(job.result?.lost))} Gb/s is lost. The rest meets its SLAs.
        {!!job.diff?.flows_lost?.length && " A lower cost or latency is no gain: there is less traffic to serve."}
      </Notice>
    );
  }
  if (verdict === "exposed") {
    return <Notice tone="warn">With this change every SLA is met, but protection is lost.</Notice>;
  }
  // A small gain is put down to the live plan's gap, or a failure would seem to help.
  const gain = -(job.diff?.objective_change ?? 0) / (livePlan?.objective ?? Number.NaN);
  const withinGap = gain > NOTICEABLE_GAIN && gain <= (livePlan?.gap ?? 0);
  return (
    <Notice tone={isOld ? "neutral" : "good"}>
      With this change every SLA {isOld ? "was" : "is"} met.
      {withinGap &&
        ` The gain is within the live plan’s gap of ${percent(livePlan?.gap, 1)}, so it may come from replanning alone.`}
    </Notice>
  );
}

function MakeItReal({
  outcome,
  snapshot,
  run,
  busy,
}: { outcome: Outcome; snapshot: Snapshot } & WhatIfState["posting"]) {
  const change = useMemo(() => JSON.stringify(changeOf(outcome.scenario, snapshot)), [outcome.scenario, snapshot]);
  if (change === "{}") return null;
  return (
    <div class="buttons adoption">
      <Confirmation
        ask="Make it real"
        confirm="Post to the live network"
        decline="Not now"
        tone="primary"
        disabled={busy}
        act={run}
      >
        {["broken", "shed"].includes(outcome.verdict) && (
          <Notice tone="bad">
            With this change {inWords(outcome.verdict)}, so the live network will miss its SLAs.
          </Notice>
        )}
        <ProtectionNotice change={outcome.job.diff?.protection} />
        <p class="muted">
          Posted as telemetry, this changes the live network, and controllers get the new plan. If the traffic has
          moved, it is planned once more, and posted only if that comes out no worse.
        </p>
        {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls */}
        <pre tabIndex={0}>{change}</pre>
      </Confirmation>
      {busy && <Waiting>Checking it against the live network…</Waiting>}
    </div>
  );
}
