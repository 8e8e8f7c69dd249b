// Keeps a what-if's outcome in step with its scenario and with the live network.

import { useEffect, useRef, useState } from "preact/hooks";
import { useAction } from "./actions";
import { type Basis, changesSince, type Input } from "./basis";
import { isPassing, pause, useTask } from "./hooks";
import type { Keep } from "./kept";
import { withLabels } from "./labels";
import type { Live } from "./live";
import { isUnchanged, type Scenario } from "./scenario";
import { DECISIVE, makeReal, type Outcome, tryOut } from "./trial";

const TYPING_MS = 350;
const WATCH_MS = 200;
/** Between two plans of one scenario it rests for as long as the last took, within these, to leave workers free. */
const REST_MS = { least: 1000, most: 10_000 };
/** An answer is out of date again as soon as the live plan follows new traffic, so it waits for that, for this long. */
const REPLANNING_MS = 10_000;

const isReplanning = ({ network }: Live) => !!(network.running_job ?? network.waiting_job);

interface Planning {
  outcome?: Outcome;
  /** The scenario, or the network in more than its traffic, is not the one that was last planned. */
  pending?: { job?: string };
  error?: string;
}

export interface WhatIfState extends Planning {
  /** What has changed since the outcome was planned. The next one is on its way. */
  changes: Input[];
  adoption: { run(): Promise<void>; busy: boolean; error?: string };
}

/** While `isAside`, nothing is planned and there is no outcome. */
export function useWhatIf(scenario: Scenario, setScenario: Keep<Scenario>, live: Live, isAside: boolean): WhatIfState {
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
          const outcome = await tryOut(scenario, now.live, signal, onQueued);
          if (!signal.aborted) setState({ outcome });
        } catch (cause) {
          if (!signal.aborted) setState({ error: withLabels(cause) });
          if (isPassing(cause)) answered = undefined;
        }
        heldAt = Date.now();
        await pause(Math.min(REST_MS.most, Math.max(REST_MS.least, Date.now() - began)), signal);
      }
    },
    [scenario, basis.layout, basis.options, basis.calendar],
  );

  const isVoid = state.outcome && changesSince(state.outcome.basis, basis, DECISIVE).length > 0;
  const outcome = isVoid ? undefined : state.outcome;
  const isBehind = state.outcome && outcome?.scenario !== scenario;

  const adoption = useAction(async () => {
    if (!outcome || isBehind) return;
    await makeReal(outcome, live, () => latest.current.scenario === scenario);
    setScenario((last) => (last === scenario ? undefined : last));
  });
  useEffect(adoption.dismiss, [scenario]);

  const error = adoption.failure ? withLabels(adoption.failure) : undefined;
  const idle = { changes: [], adoption: { run: adoption.run, busy: adoption.busy, error } };
  if (isUnchanged(scenario) || isAside) return idle;
  return {
    ...idle,
    outcome,
    pending: state.pending ?? (isBehind ? {} : undefined),
    error: state.error,
    changes: outcome ? changesSince(outcome.basis, basis) : [],
  };
}
