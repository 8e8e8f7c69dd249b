import type { Choice, Model } from "../model";
import { IconButton, JobProgress, Notice, Waiting } from "../parts";
import type { Outcome, Scenario } from "../scenario";
import type { Progress } from "../types";
import { Changes } from "./Changes";

export const describe = ({ outages, trafficPercent, budget, fixes }: Scenario): string[] => [
  ...[...outages.values()].map((outage) => outage.description),
  ...(trafficPercent === 100 ? [] : [`traffic at ${trafficPercent}%`]),
  ...(budget === undefined ? [] : [`a budget of ${budget} Gb/s`]),
  ...fixes.map((fix) => fix.description.replace(/\.$/, "")),
];

interface Props {
  model: Model;
  /** The live network's. */
  budget: number;
  scenario: Scenario;
  outcome?: Outcome;
  pending?: { job?: string };
  error?: string;
  progress: Record<string, Progress>;
  onChange(scenario: Scenario): void;
  onChoose(choice: Choice): void;
}

export function WhatIf({ model, budget, scenario, outcome, pending, error, progress, onChange, onChoose }: Props) {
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
  return (
    <>
      <p class="muted">Try a change on a copy of the live network. To fail a node or a link, choose it on the map.</p>
      <div class="fields">
        <label>
          <span class="spread">
            Traffic <span aria-hidden="true">{scenario.trafficPercent}%</span>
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
          Compute budget in Gb/s
          <input
            type="number"
            min={0}
            step="any"
            placeholder={String(budget)}
            value={scenario.budget ?? ""}
            onInput={(event) => set({ budget: event.currentTarget.value || undefined })}
          />
        </label>
      </div>
      <ul class="chips">
        {steps.map(({ description, undo }) => (
          <li key={description}>
            {description}
            <IconButton icon="close" label={`Undo: ${description}`} onClick={undo} />
          </li>
        ))}
      </ul>
      {pending &&
        (pending.job ? <JobProgress id={pending.job} progress={progress[pending.job]} /> : <Waiting>Asking…</Waiting>)}
      {error && (
        <Notice tone="bad">
          {error}{" "}
          <button type="button" class="link" onClick={() => onChange({ ...scenario })}>
            Ask again
          </button>
        </Notice>
      )}
      {outcome && !pending && (
        <>
          <h2>{outcome.baseline ? `Against the live plan, version ${outcome.baseline.version}` : "The outcome"}</h2>
          {outcome.job.diff ? (
            <Changes diff={outcome.job.diff} model={model} onChoose={onChoose} />
          ) : (
            <p>With this change there is no plan. The diagnosis above says why.</p>
          )}
          <details>
            <summary>This change as telemetry</summary>
            <pre>{JSON.stringify(outcome.change, null, 1)}</pre>
          </details>
        </>
      )}
    </>
  );
}
