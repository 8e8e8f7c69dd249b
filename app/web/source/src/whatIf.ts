// Keeps a what-if's outcome in step with its scenario and with the live network.

import { useEffect, useRef, useState } from "preact/hooks";
import { useAction } from "./actions";
import { type Basis, changesSince, type Input } from "./basis";
import { isTransient, pause, useTask } from "./hooks";
import { withLabels } from "./labels";
import type { Live } from "./live";
import { isUnchanged, type Scenario } from "./scenario";
import type { SetTabState } from "./tabState";
import { INVALIDATING, makeReal, type Outcome, planWhatIf } from "./whatIfJob";

const TYPING_MS = 350;
const WATCH_MS = 200;
/**
 * The limits on the rest between two plans of one scenario. It is as long as the last plan took, to leave workers free.
 */
const REST_MS = { least: 1000, most: 10_000 };
/**
 * How long a what-if waits for the live plan to follow new traffic. An earlier answer would at once be out of date
 * again.
 */
const REPLANNING_MS = 10_000;

const isReplanning = ({ network }: Live) => !!(network.running_job ?? network.waiting_job);

interface Planning {
  outcome?: Outcome;
  /** This is set while a new scenario, or a network that has changed in more than its traffic, is being planned. */
  pending?: { job?: string };
  error?: string;
}

/** How a what-if stands. */
export interface WhatIfState extends Planning {
  /** What has changed since the outcome was planned. The next one is on its way. */
  changes: Input[];
  /** The action behind "Make it real". */
  posting: { run(): Promise<void>; busy: boolean; error?: string };
}

/**
 * Plans a scenario, and again whenever the network changes. While `isAside`, nothing is planned and there is no
 * outcome.
 */
export function useWhatIf(
  scenario: Scenario,
  setScenario: SetTabState<Scenario>,
  live: Live,
  isAside: boolean,
): WhatIfState {
  const [state, setState] = useState<Planning>({});
  const latest = useRef({ scenario, live, isAside });
  latest.current = { scenario, live, isAside };
  const { basis } = live.network;

  useTask(
    async (signal) => {
      if (isUnchanged(scenario)) return setState({});
      setState(({ outcome }) => ({ outcome, pending: {} }));
      await pause(TYPING_MS, signal);
      const onQueued = (job: string) => setState((last) => (last.pending ? { ...last, pending: { job } } : last));
      let answered: Basis | undefined;
      let heldAt = 0;
      while (!signal.aborted) {
        const [now, began] = [latest.current, Date.now()];
        const holds = answered && !changesSince(answered, now.live.network.basis).length;
        if (holds) heldAt = began;
        if (holds || now.isAside || (answered && isReplanning(now.live) && began - heldAt < REPLANNING_MS)) {
          await pause(WATCH_MS, signal);
          continue;
        }
        answered = now.live.network.basis;
        try {
          const outcome = await planWhatIf(scenario, now.live, signal, onQueued);
          if (!signal.aborted) setState({ outcome });
        } catch (cause) {
          if (!signal.aborted) setState({ error: withLabels(cause) });
          if (isTransient(cause)) answered = undefined;
        }
        heldAt = Date.now();
        await pause(Math.min(REST_MS.most, Math.max(REST_MS.least, Date.now() - began)), signal);
      }
    },
    [scenario, basis.layout, basis.options, basis.calendar],
  );

  const isVoid = state.outcome && changesSince(state.outcome.basis, basis, INVALIDATING).length > 0;
  const outcome = isVoid ? undefined : state.outcome;
  const isBehind = state.outcome && outcome?.scenario !== scenario;

  const posting = useAction(async () => {
    if (!outcome || isBehind) return;
    await makeReal(outcome, live, () => latest.current.scenario === scenario);
    setScenario((last) => (last === scenario ? undefined : last));
  });
  useEffect(posting.dismiss, [scenario]);

  const error = posting.failure ? withLabels(posting.failure) : undefined;
  const idle = { changes: [], posting: { run: posting.run, busy: posting.busy, error } };
  if (isUnchanged(scenario) || isAside) return idle;
  return {
    ...idle,
    outcome,
    pending: state.pending ?? (isBehind ? {} : undefined),
    error: state.error,
    changes: outcome ? changesSince(outcome.basis, basis) : [],
  };
}
