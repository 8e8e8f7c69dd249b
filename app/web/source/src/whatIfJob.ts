// Plans a what-if on the network as it stands, and makes it real.

import { cancelJob, get, isConflict, networkPath, post } from "./api";
import { type Basis, changesSince, type Input, inputsInWords } from "./basis";
import { type Live, readLive } from "./live";
import { totalRate } from "./model";
import { changed, changeOf, hasEnded, misfitsOf, type Scenario, underEvents } from "./scenario";
import type { Job, Plan, Snapshot } from "./types";

/**
 * The inputs whose change withdraws an outcome, which is then about another network. After new traffic or a new live
 * plan, it is only marked as out of date.
 */
export const INVALIDATING: Input[] = ["layout", "options", "calendar"];
/** Traffic may rise by this factor while a what-if is being checked, or a busy network could never be changed. */
const DRIFT = 1.05;
/** How many rounds of checking or posting `makeReal` tries before it gives up. */
const ATTEMPTS = 6;

/** What a what-if can come to, from the best to the worst. */
const VERDICTS = {
  met: "every SLA is met",
  exposed: "protection is lost",
  lost: "traffic is lost",
  shed: "some traffic is shed",
  broken: "there is no plan",
};

export type Verdict = keyof typeof VERDICTS;

/** A what-if that has been planned. */
export interface Outcome {
  scenario: Scenario;
  basis: Basis;
  verdict: Verdict;
  /** The network with the what-if's changes. */
  snapshot: Snapshot;
  /** The live plan that it is compared with. */
  livePlan?: Plan;
  job: Job;
}

function verdictOf({ diff, result }: Job): Verdict {
  if (!diff) return "broken";
  if (result?.status === "partial") return "shed";
  if (totalRate(result?.lost)) return "lost";
  return diff.protection?.flows_weakened ? "exposed" : "met";
}

const rank = (verdict: Verdict) => Object.keys(VERDICTS).indexOf(verdict);

export const inWords = (verdict: Verdict) => VERDICTS[verdict];

function snapshotOf({ snapshot }: Live): Snapshot {
  if (!snapshot) throw new Error("The network no longer has a snapshot.");
  return snapshot;
}

/** Has the service plan a scenario, and waits for the outcome. If `signal` aborts, the job is cancelled. */
export async function planWhatIf(
  scenario: Scenario,
  live: Live,
  signal?: AbortSignal,
  onQueued?: (job: string) => void,
) {
  const [path, snapshot] = [networkPath(live.network.name), snapshotOf(live)];
  const misfits = misfitsOf(scenario, snapshot).map(({ description }) => `“${description}”`);
  if (misfits.length)
    throw new Error(`The network no longer has all that this what-if names. Undo ${misfits.join(", ")}.`);
  const change = changeOf(scenario, snapshot);
  let job = await post<Job>(`${path}/what-if${scenario.at ? `?at=${scenario.at}` : ""}`, change);
  try {
    signal?.throwIfAborted();
    onQueued?.(job.id);
    while (!hasEnded(job)) job = await get<Job>(`v1/jobs/${job.id}?wait=20`, signal);
  } finally {
    // Nobody waits for it any more. If this fails too, the job ends by its time limit.
    if (!hasEnded(job)) cancelJob(job.id).catch(() => {});
  }
  if (!job.result) throw new Error(job.error ?? `The what-if was ${job.state}.`);
  // The live plan may have moved on while the what-if waited.
  const version = job.diff?.from_version;
  const livePlan = version ? await get<Plan>(`${path}/plans/${version}`, signal) : undefined;
  const tried = changed(underEvents(snapshot, live.events, job.result), change);
  const outcome: Outcome = {
    scenario,
    basis: live.network.basis,
    verdict: verdictOf(job),
    snapshot: tried,
    livePlan,
    job,
  };
  return outcome;
}

const trafficOf = ({ network }: Live) => network.snapshot?.traffic_gbps ?? 0;

/**
 * Post the what-if as telemetry, on the very snapshot that its change was worked out from. If the traffic has moved
 * since `seen`, it is planned once more, and posted only if that comes out no worse.
 */
export async function makeReal(seen: Outcome, shown: Live, isStillWanted: () => boolean) {
  const { name } = shown.network;
  const scenario = { ...seen.scenario, at: undefined };
  let live = shown;
  let checked: Live | undefined;
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    live = await readLive(name, live);
    const invalidating = changesSince(seen.basis, live.network.basis, INVALIDATING);
    if (invalidating.length) throw new Error(`The network has just changed, in ${inputsInWords(invalidating)}.`);
    if (!isStillWanted()) return;
    const isInDoubt = checked
      ? trafficOf(live) > DRIFT * trafficOf(checked)
      : seen.scenario.at || changesSince(seen.basis, live.network.basis).length > 0;
    if (isInDoubt) {
      const { verdict } = await planWhatIf(scenario, live);
      if (rank(verdict) > rank(seen.verdict)) throw new Error(`On the network as it is now, ${inWords(verdict)}.`);
      checked = live;
      continue;
    }
    try {
      await post(`${networkPath(name)}/telemetry`, changeOf(scenario, snapshotOf(live)), live.etag);
      return;
    } catch (cause) {
      if (!isConflict(cause)) throw cause;
    }
  }
  throw new Error("The traffic changes faster than this what-if can be checked. Try again in a moment.");
}
