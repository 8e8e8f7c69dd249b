// A diff's reasons, and its steps in the order in which a controller takes them.

import { compute, counted, number } from "../format";
import type { Model } from "../model";
import { Notice, useShowMore } from "../parts";
import type { Step, Why } from "../types";

const WHYS: Record<Why, [word: string, meaning: string]> = {
  failure: ["failure", "A node or link is down"],
  request: ["request", "A rule was changed, or the calendar takes something down"],
  sla: ["SLA", "To serve the measured traffic within its SLAs"],
  protection: ["protection", "To cover failures"],
  peak: ["peak", "To reserve peaks"],
  cost: ["cost", "Nothing forced it: the planner chose it to get a better plan"],
};

/** A small tag that says why a change was made. */
export const Reason = ({ why }: { why?: Why }) =>
  why ? (
    <span class={`why ${why}`} title={WHYS[why][1]}>
      {WHYS[why][0]}
    </span>
  ) : null;

function wording(step: Step, model: Model): string {
  const flow = `${step.traffic_type} at ${model.label(step.ingress ?? "")}`;
  if (step.action === "move") {
    const hosts = step.routes.map(({ node }) => model.label(node)).join(" and ");
    return {
      stop: `Stop ${flow}`,
      route: `Move ${flow} to ${hosts}`,
      start: `Start ${flow} on ${hosts}`,
      backups: `Set the backups of ${flow}`,
    }[step.kind];
  }
  const [node, verb] = [model.label(step.node), step.action === "raise" ? "Raise" : "Lower"];
  if (step.kind === "level") {
    const level = compute(step.after_gbps, model.pricing.units);
    if (!step.after_gbps) return `Switch off ${node}`;
    return step.before_gbps ? `${verb} ${node} to ${level}` : `Switch on ${node} at ${level}`;
  }
  const slice = {
    radio: `the radio slice of ${flow}`,
    compute: `the slice of ${flow} on ${node}`,
    pool: `the pool of ${step.traffic_type} on ${node}`,
  }[step.kind];
  if (!step.after_gbps) return `Remove ${slice}`;
  return `${step.before_gbps ? verb : "Make"} ${slice}${step.before_gbps ? " to" : ":"} ${number(step.after_gbps)} Gb/s`;
}

export function Steps({ steps, model }: { steps: Step[]; model: Model }) {
  if (!steps.length) return null;
  const numbered = steps.map((step, index) => ({ step, place: index + 1 }));
  const overbooking = numbered.filter(({ step }) => step.overbooks);
  return (
    <>
      {overbooking.length > 0 && (
        <>
          <Notice tone="warn" title={`${counted(overbooking.length, "step overbooks", "steps overbook")} a site.`}>
            Flows must pass each other, and no order was found in which they fit. The site holds more than its level
            until later steps make room.
          </Notice>
          <StepList label="Steps that overbook" entries={overbooking} model={model} />
        </>
      )}
      <details>
        <summary>
          {counted(steps.length, "step")}, {overbooking.length ? "in order" : "in an order that fits"}
        </summary>
        <p class="muted">
          Compute is there before a flow arrives, and goes only after it has left.
          {!overbooking.length && " No step overloads a site, or books more than a site or a radio has."}
        </p>
        <StepList label="Steps" entries={numbered} model={model} />
      </details>
    </>
  );
}

function StepList(props: { label: string; entries: { step: Step; place: number }[]; model: Model }) {
  const [shown, more] = useShowMore(props.entries, 30, "step");
  return (
    <>
      <ol class="changes order" aria-label={props.label}>
        {shown.map(({ step, place }) => (
          <li key={place} class="spread">
            <span>
              <span class="muted">{number(place)}.</span> {wording(step, props.model)}{" "}
              {step.overbooks && <strong class="why overbooks">overbooks</strong>}
              {step.weakens && <strong class="why overbooks">loses protection</strong>}
            </span>
            <Reason why={step.why} />
          </li>
        ))}
      </ol>
      {more}
    </>
  );
}
