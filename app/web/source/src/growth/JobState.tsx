// How a growth job stands: its progress, how it ended, and whether the network has changed since.

import { useMemo } from "preact/hooks";
import { useMayWrite } from "../access";
import { duration } from "../format";
import { useNow } from "../hooks";
import { Outdated, type Staleness } from "../Outdated";
import { Notice } from "../parts";
import type { GrowthJob } from "../types";
import { lengthLabel } from "./costPeriod";

/** Shows a growth job's progress, with a button to stop it. `best` is a sentence about the answer so far. */
export function Running({ job, best, onStop }: { job: GrowthJob; best?: string; onStop(): void }) {
  const { state, progress, options } = job;
  // News comes only as a step begins, so the bar goes on by the browser's clock.
  const began = useMemo(() => Date.now() - 1000 * (progress?.seconds ?? 0), [state, progress?.seconds]);
  const seconds = Math.min(options.time_limit_s, Math.max(0, (useNow() - began) / 1000));
  const step = progress?.stage.replace(/^./, (letter) => letter.toUpperCase()) ?? "Starting";
  return (
    <div class="stack growing">
      <div class="job">
        <span class="spinner" />
        <span>{state === "queued" ? "Waiting for a worker" : step}…</span>
        <button type="button" class="small" disabled={!useMayWrite()} onClick={onStop}>
          Stop
        </button>
      </div>
      <progress aria-label="Time used" value={state === "queued" ? 0 : seconds} max={options.time_limit_s} />
      <p class="muted">
        {best} It takes at most {duration(options.time_limit_s)}, and Stop keeps the best so far.
      </p>
    </div>
  );
}

/** Says if a growth job failed or was cut short, and if its answer is out of date. */
export function JobEnding({ job, outdated }: { job: GrowthJob; outdated: Staleness }) {
  const { state, growth, error, warning } = job;
  if (state === "failed") return <Notice tone="bad">{error}</Notice>;
  if (!growth) return state === "cancelled" && <Notice tone="neutral">It was stopped before it had an answer.</Notice>;
  const cutShort =
    growth.stopped_by &&
    {
      cancel: "It was stopped, so this is the best so far.",
      time_limit: "Its time ran out, so this is the best that was found by then.",
    }[growth.stopped_by];
  const reworded = warning?.replace("the study's `hours`", `“${lengthLabel("units" in growth ? growth.units : null)}”`);
  // A job that gave way to planning says so in its warning.
  const remark = [reworded, !warning?.includes("stopped early") && cutShort].filter(Boolean).join(" ");
  return (
    <>
      {remark && <Notice tone="warn">{remark}</Notice>}
      <Outdated {...outdated} />
    </>
  );
}
