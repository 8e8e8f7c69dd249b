// The view of one network: its header, notices, figures, map and panels. It shows the live plan, or in its place the
// plan of a what-if or of a growth study's period.

import { useEffect, useMemo, useState } from "preact/hooks";
import { EventsNotice } from "./calendar/EventsNotice";
import { DiagnosisNotice } from "./DiagnosisNotice";
import { ExportMenu } from "./ExportMenu";
import { Figures } from "./Figures";
import { ProtectionNotice } from "./failures/ProtectionNotice";
import { counted } from "./format";
import { PeriodSteps } from "./growth/PeriodSteps";
import { useGrowth } from "./growth/state";
import { LoopNotice } from "./LoopNotice";
import { LostNotice } from "./LostNotice";
import { type Live, useLive } from "./live";
import { AppliedBadge } from "./loop/AppliedBadge";
import { Inspector } from "./map/Inspector";
import { NetworkMap } from "./map/NetworkMap";
import { type Choice, modelOf } from "./model";
import { PeaksNotice } from "./PeaksNotice";
import { PANELS, type Panel } from "./panels";
import { NoPlan } from "./panels/Overview";
import { describe } from "./panels/WhatIf";
import { Age, Icon, JobProgress, Notice, StateBadge, Waiting } from "./parts";
import { insteadOf, isUnchanged, type Scenario, underEvents, useScenario } from "./scenario";
import { Deletion } from "./settings/Deletion";
import { Tabs, tabId } from "./Tabs";
import { useTabState } from "./tabState";
import { useScheme } from "./theme";
import type { Fix, Network, Progress, Snapshot } from "./types";
import type { View } from "./view";
import { useWhatIf, type WhatIfState } from "./whatIf";

export function NetworkView({ name, onStatus }: { name: string; onStatus(network: Network): void }) {
  const { live, progress, error } = useLive(name);
  useEffect(() => live && onStatus(live.network), [live?.network]);
  if (!live?.snapshot) {
    return (
      <main class="centred">
        <h1>{name}</h1>
        {error ? (
          <Notice tone="bad">{error}</Notice>
        ) : live ? (
          <>
            <p>This network has options, but no snapshot yet.</p>
            <Deletion network={live.network} />
          </>
        ) : (
          <Waiting>Loading…</Waiting>
        )}
      </main>
    );
  }
  return (
    <Loaded key={live.network.basis.life} live={live} snapshot={live.snapshot} progress={progress} error={error} />
  );
}

interface Props {
  live: Live;
  snapshot: Snapshot;
  progress: Record<string, Progress>;
  error?: string;
}

function Loaded({ live, snapshot, progress, error }: Props) {
  const { network } = live;
  const [tab, setTab] = useTabState(network, "panel", PANELS[0].name);
  const [choice, setChoice] = useState<Choice>();
  const [scenario, setScenario] = useScenario(network);
  const scheme = useScheme();
  const panel = PANELS.find(({ name }) => name === tab) ?? PANELS[0];
  const whatIf = useWhatIf(scenario, setScenario, live, !!panel.liveOnly);
  // Growth is studied without forecast peaks, so those are set aside.
  const isGrowthOpen = tab === "Growth";
  const { outcome } = whatIf;
  const planned = useMemo(() => underEvents(snapshot, live.events, live.plan), [snapshot, live.events, live.plan]);
  const [shownSnapshot, shownPlan] = outcome
    ? [outcome.snapshot, outcome.job.result ?? undefined]
    : [planned, live.plan];
  const present = useMemo(() => modelOf(shownSnapshot, shownPlan), [shownSnapshot, shownPlan]);
  const growth = useGrowth(network, present, isGrowthOpen);
  const model = growth.shown?.model ?? present;
  const diagnosis = outcome || growth.shown ? model.plan?.diagnosis : network.diagnosis;
  const job = network.running_job ?? network.waiting_job;

  useEffect(() => {
    const onKeyDown = ({ key }: KeyboardEvent) => key === "Escape" && setChoice(undefined);
    addEventListener("keydown", onKeyDown);
    return () => removeEventListener("keydown", onKeyDown);
  }, []);

  function ask(next: Scenario) {
    setScenario(next);
    setTab("What-if");
  }

  const tryFix = (fix: Fix) =>
    ask(outcome ? { ...scenario, fixes: [...scenario.fixes, fix] } : insteadOf(scenario, { fixes: [fix] }));

  function toggleOutage(key: string, outage: Fix) {
    const edits = new Map(scenario.edits);
    if (!edits.delete(key)) edits.set(key, outage);
    ask({ ...scenario, edits, fixes: [] });
  }

  const standIn = (outcome || growth.shown) && {
    name: growth.shown ? `that of ${growth.shown.id}` : "the what-if",
    plan: model.plan,
  };
  const view: View = {
    network,
    live: { ...live, snapshot },
    model,
    choice,
    scenario,
    whatIf,
    growth,
    progress,
    onChoose: setChoice,
    onAsk: ask,
    onTry: tryFix,
    onOpen: setTab,
  };
  return (
    <main class={`network ${standIn ? "trying" : ""} ${panel.wide ? "wide" : ""}`}>
      <header>
        <h1>{network.name}</h1>
        <span role="status">
          <StateBadge network={network} />
        </span>
        {model.plan?.peak_shortfall && (
          <span class="badge warn">
            <Icon name="warn" />
            Peaks do not fit
          </span>
        )}
        <AppliedBadge network={network} />
        {growth.shown && (
          <span class="badge trial">
            <Icon name="trial" />
            Showing {growth.shown.id}
          </span>
        )}
        <p class="muted">
          {counted(model.nodes.size, "node")} · {counted(model.links.size, "link")}
          {network.plan && (
            <>
              {` · version ${network.plan.version}, checked `}
              <Age time={network.plan.updated_at} />
            </>
          )}
        </p>
        <div class="actions">
          {job && <JobProgress key={job} id={job} progress={progress[job]} snapshot={snapshot} />}
          <ExportMenu network={network} standIn={standIn} />
        </div>
      </header>
      {error && (
        <Notice tone="bad" title="What you see may be out of date.">
          {error}
        </Notice>
      )}
      {!isUnchanged(scenario) && (
        <Notice tone="trial" title="What-if:">
          {describe(scenario).join("; ")}. {whatIfStatus(whatIf, panel)}{" "}
          <button type="button" class="link" onClick={() => setScenario(undefined)}>
            {panel.liveOnly ? "Drop it" : "Back to the live plan"}
          </button>
          {scenario.earlier && (
            <>
              {" · "}
              <button type="button" class="link" onClick={() => setScenario(scenario.earlier)}>
                Back to the earlier what-if
              </button>
            </>
          )}
        </Notice>
      )}
      {whatIf.posting.error && (
        <Notice tone="bad" title="The what-if was not made real.">
          {whatIf.posting.error}
        </Notice>
      )}
      <LoopNotice {...view} />
      {diagnosis ? (
        <DiagnosisNotice diagnosis={diagnosis} plan={shownPlan} disabled={!!whatIf.pending} onTry={tryFix} />
      ) : (
        !outcome && !job && <JobTrouble network={network} />
      )}
      <EventsNotice {...view} />
      {!diagnosis && shownPlan && !isGrowthOpen && (
        <PeaksNotice network={network} plan={shownPlan} disabled={!!whatIf.pending} onTry={tryFix} />
      )}
      <LostNotice model={model} onChoose={setChoice} />
      <ProtectionNotice change={outcome?.job.diff?.protection} />
      {!!model.plan?.flows?.length && (
        <Figures model={model} livePlan={outcome?.livePlan} weakened={outcome?.job.diff?.protection?.flows_weakened} />
      )}
      <div key={scheme} class="columns">
        <NetworkMap model={model} choice={choice} suspects={diagnosis?.where} flags={growth.flags} onChoose={setChoice}>
          <PeriodSteps {...growth} />
        </NetworkMap>
        {choice && (
          <Inspector
            model={model}
            choice={choice}
            scenario={growth.shown ? undefined : scenario}
            onChoose={setChoice}
            onOutage={toggleOutage}
            onEdit={() => setTab("What-if")}
          />
        )}
        <Tabs current={panel} onOpen={setTab} />
        {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it */}
        <div key={tab} id="panel" class="card" role="tabpanel" tabIndex={0} aria-labelledby={tabId(tab)}>
          {panel.needsPlan && !model.flows.size ? <NoPlan {...view} /> : <panel.Body {...view} />}
        </div>
      </div>
    </main>
  );
}

/** Says whether the what-if's plan is the one on show, for the notice under the header. */
function whatIfStatus({ outcome, changes, error }: WhatIfState, { liveOnly }: Panel): string {
  if (liveOnly) return "It is set aside here: this panel is about the live plan.";
  if (!outcome) return `${error ? "It could not be planned. " : ""}The live plan is still shown.`;
  return changes.length ? "Out of date, and being planned again." : "Nothing is published.";
}

/** Says why an idle network has no plan that holds, when there is no diagnosis to say so. */
function JobTrouble({ network: { last_job, plan_meets_sla, snapshot } }: { network: Network }) {
  if (last_job?.state === "failed") {
    return (
      <Notice tone="bad" title="The last job failed.">
        {last_job.error}
      </Notice>
    );
  }
  if (last_job?.state === "cancelled" && !plan_meets_sla) {
    return <Notice tone="warn">The last job was cancelled. The next snapshot or telemetry starts another.</Notice>;
  }
  return snapshot?.ingresses ? null : (
    <Notice tone="neutral">This network waits for telemetry that adds its ingresses and their traffic.</Notice>
  );
}
