// The Failures panel. It runs a failure study, which the API calls a survey, and lists the failures worst first.

import { useMayWrite } from "../access";
import { ForWriters } from "../actions";
import { counted, number, percent } from "../format";
import { withLabels } from "../labels";
import { Outdated } from "../Outdated";
import { Notice, useShowMore, Waiting } from "../parts";
import { insteadOf } from "../scenario";
import { useStudyJob } from "../studyJob";
import { useTabState } from "../tabState";
import type { Fix, Impact, Survey } from "../types";
import type { View } from "../view";
import { choiceOf, failureName, linksBetween } from "./cover";
import { Protection } from "./Protection";

const ROUNDING = 1e-6;

export function Failures(view: View) {
  const { network } = view;
  const { job, running, sending, failure, outdated, start, cancel } = useStudyJob(network, "failures");
  const [seconds, setSeconds] = useTabState(network, "survey’s time", "");
  const mayWrite = useMayWrite();
  const error = failure ? withLabels(failure) : job?.error;
  // A failure study is of the live plan with the traffic that it was last checked against.
  const isBehind = network.last_job?.id !== network.plan?.job;
  const cure = isBehind ? "Try them again once the live plan has caught up." : "Try every failure again.";
  return (
    <>
      <header>
        <h2>Every single failure</h2>
        <p class="muted">
          What the loss of each node, link or shared risk would cut from the live plan. Nothing is published.
        </p>
      </header>
      <ForWriters to="try every failure">
        <form
          class="survey"
          onSubmit={(event) => {
            event.preventDefault();
            start(new URLSearchParams(seconds ? { time_limit_s: seconds } : {}));
          }}
        >
          <label>
            Time for replanning (s)
            <input
              type="number"
              min={0.1}
              step="any"
              placeholder="as in Settings"
              value={seconds}
              onInput={(event) => setSeconds(event.currentTarget.value)}
            />
          </label>
          <button type="submit" disabled={sending || !!running}>
            Try every failure
          </button>
        </form>
      </ForWriters>
      {sending && <Waiting>Asking…</Waiting>}
      {running && (
        <div class="spread">
          <Waiting>
            {running.progress
              ? `Replanned for ${number(running.progress.done)} of ${counted(running.progress.total ?? 0, "failure")}`
              : running.state === "queued"
                ? "Waiting for a worker…"
                : "Ranking the failures…"}
          </Waiting>
          <button type="button" class="small" disabled={!mayWrite} onClick={cancel}>
            Cancel
          </button>
        </div>
      )}
      {error && <Notice tone="bad">{error}</Notice>}
      {job?.state === "cancelled" && <Notice tone="neutral">The failure study was cancelled.</Notice>}
      {job?.warning && <Notice tone="warn">{job.warning}</Notice>}
      <Outdated {...outdated} cure={cure} />
      {job?.survey && <Ranking {...view} survey={job.survey} />}
      <Protection {...view} />
    </>
  );
}

function outcome({ cut_gbps, won_back_gbps, out_of_reach_gbps, replanned }: Impact): string {
  if (replanned === "not_needed") return "";
  if (replanned === "no_time") return "There was no time to replan for it.";
  const back = won_back_gbps ?? 0;
  const left = cut_gbps - back;
  if (left <= ROUNDING * cut_gbps) return "Replanning wins back all of it.";
  const won = back > ROUNDING * cut_gbps ? `${number(back)} Gb/s` : "nothing";
  if (left - (out_of_reach_gbps ?? 0) <= ROUNDING * cut_gbps)
    return `Replanning wins back ${won}: ${number(left)} Gb/s has no host within reach.`;
  return `${replanned === "quick" ? "A quick try" : "Replanning"} wins back ${won}, and finds no place for ${number(left)} Gb/s.`;
}

function Ranking({ survey, model, choice, scenario, onChoose, onAsk }: View & { survey: Survey }) {
  const [shown, more] = useShowMore(survey.failures, 10, "failure");
  const mayWrite = useMayWrite();
  const cutting = survey.failures.filter((impact) => impact.cut_gbps > 0).length;
  const ranked = new Set(survey.failures.flatMap((impact) => impact.by_priority.map(({ priority }) => priority)));
  const widest = survey.failures.reduce((most, impact) => Math.max(most, impact.cut_gbps), 0) || 1;

  function tryIt(impact: Impact) {
    const { kind, key } = choiceOf(model, impact);
    const links = linksBetween(model, impact.link ?? []).map(({ source, target }) => ({ source, target, up: false }));
    const change = impact.link ? { links } : { [impact.risk ? "risks" : "nodes"]: [{ id: key, up: false }] };
    const outage: Fix = { description: `${failureName(model, impact)} fails`, change };
    onChoose();
    onAsk(insteadOf(scenario, { edits: new Map([[`${kind} ${key}`, outage]]) }));
  }

  return (
    <>
      <p>
        <strong>
          {number(cutting)} of {counted(survey.failures.length + survey.harmless, "failure")} would cut traffic.
        </strong>
        {ranked.size > 1 && " Those that cut a higher priority come first."}
        {cutting > 0 && " A bar is blue for what replanning wins back, and red for the rest."}
        {survey.not_replanned > 0 && ` There was no time to replan for the last ${number(survey.not_replanned)}.`}
      </p>
      <ol class="rows impacts" aria-label="Failures, worst first">
        {shown.map((impact) => {
          const [name, own] = [failureName(model, impact), choiceOf(model, impact)];
          const won = Math.max(0, impact.won_back_gbps ?? 0);
          const parts = ranked.size > 1 ? impact.by_priority.filter((part) => part.cut_gbps) : [];
          return (
            <li key={own.kind + name}>
              <div class="spread">
                <button
                  type="button"
                  class="link"
                  aria-pressed={!!choice?.failing && choice.kind === own.kind && choice.key === own.key}
                  onClick={() => onChoose(own)}
                >
                  {name}
                </button>
                <span class="figure">
                  {impact.cut_gbps
                    ? `cuts ${number(impact.cut_gbps)} Gb/s, ${counted(impact.flows_cut, "flow")}`
                    : "cuts nothing"}
                </span>
              </div>
              {impact.cut_gbps > 0 && (
                <div class="bar" aria-hidden="true">
                  <span class="won" style={{ width: percent(won / widest, 2) }} />
                  <span
                    class={impact.replanned === "no_time" ? "untried" : "gone"}
                    style={{ width: percent(Math.max(0, impact.cut_gbps - won) / widest, 2) }}
                  />
                </div>
              )}
              <p class="muted">
                {parts.map((part) => `Priority ${part.priority}: ${number(part.cut_gbps)} Gb/s. `)}
                {outcome(impact)}
                {impact.covered_gbps > 0 && ` Backups take ${number(impact.covered_gbps)} Gb/s.`}
                {impact.lost_gbps > 0 &&
                  ` ${impact.risk ? "Its cells’" : "Its"} own ${number(impact.lost_gbps)} Gb/s is lost with it.`}{" "}
                <button
                  type="button"
                  class="link"
                  disabled={!mayWrite}
                  aria-label={`What if ${name} fails?`}
                  onClick={() => tryIt(impact)}
                >
                  What if?
                </button>
              </p>
            </li>
          );
        })}
      </ol>
      {more}
    </>
  );
}
