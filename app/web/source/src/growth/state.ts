// A network's runway, study and schedule. They are held above the panel, so that they outlast a change of tab.

import { useMemo, useRef, useState } from "preact/hooks";
import type { NetworkWithBasis } from "../basis";
import { useDocument } from "../hooks";
import { type Model, modelOf } from "../model";
import { changed } from "../scenario";
import { useStudyJob } from "../studyJob";
import { useTabState } from "../tabState";
import type { GrowthJob, Runway, Schedule, Snapshot } from "../types";
import { useDraft } from "./draft";
import { limitFlags, purchaseFlags } from "./marks";

export const PARTS = ["Runway", "Study", "Purchases"] as const;

export type GrowthState = ReturnType<typeof useGrowth>;

/** Holds all that the Growth panel and the map show of growth. `today` is the live network and its plan. */
export function useGrowth(network: NetworkWithBasis, today: Model, isOpen: boolean) {
  // A schedule has a plan for each period, so it is not fetched until its panel has been opened.
  const wasOpen = useRef(false);
  wasOpen.current ||= isOpen;
  const settings = { idle: !wasOpen.current, keepsLast: true };
  const runway = useStudyJob<GrowthJob<Runway>>(network, "growth", { ...settings, name: "runway" });
  const schedule = useStudyJob<GrowthJob<Schedule>>(network, "growth", settings);
  const [part, setPart] = useTabState<(typeof PARTS)[number]>(network, "part of Growth", "Runway");
  /** The position of the period on the map, or -1 for today. */
  const [step, setStep] = useState(0);

  const [limits, periods] = [runway.job?.growth, schedule.job?.growth?.periods];
  const studied = useDocument<Snapshot>(periods ? `v1/jobs/${schedule.job?.id}/snapshot` : null);

  const models = useMemo(() => {
    const snapshot = studied.data;
    return snapshot && periods?.map(({ change, plan }) => modelOf(changed(snapshot, change), plan));
  }, [studied.data, periods]);
  const hasSteps = isOpen && part === "Purchases" && !!models?.length;
  const model = hasSteps ? models[step] : undefined;
  const flags = useMemo(() => {
    if (model && periods) return purchaseFlags(model, periods.slice(0, step + 1));
    return isOpen && part === "Runway" && limits ? limitFlags(today, limits) : undefined;
  }, [model, isOpen, part, limits, today]);

  return {
    ...useDraft(network, today.snapshot),
    runway,
    schedule,
    part,
    setPart,
    step,
    setStep,
    today,
    /** Each period's network and plan. */
    models,
    modelsError: studied.error,
    /** The periods that the map offers a step for. */
    steps: hasSteps ? periods : undefined,
    /** The period that is on show in place of the live plan. */
    shown: model && periods && { id: periods[step].id, model },
    flags,
  };
}
