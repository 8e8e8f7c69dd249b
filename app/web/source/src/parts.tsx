// Small pieces that several views share.

import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { useMayWrite } from "./access";
import { cancelJob, messageOf } from "./api";
import { useIsOutOfContact } from "./contact";
import { age, counted, objective, timestamp } from "./format";
import { useDocument, useNow } from "./hooks";

import type { Job, Network, Progress, Snapshot } from "./types";

/** The colour and icon of a notice or a badge. "trial" marks what is not the live plan. */
export type Tone = "good" | "bad" | "warn" | "neutral" | "trial";

const ICONS: Record<Tone | "close" | "plus" | "minus" | "fit" | "down", string> = {
  good: "M3 8.5l3.5 3.5L13 4.5",
  bad: "M5.3 1.5h5.4l3.8 3.8v5.4l-3.8 3.8H5.3l-3.8-3.8V5.3zM8 4.8v3.6M8 11.1v.1",
  warn: "M8 2l6.5 11.5h-13zM8 6.5v3M8 11.6v.1",
  neutral: "M8 2a6 6 0 100 12A6 6 0 008 2zM8 5v3l2 1.5",
  trial: "M4 2.5v11M4 10c0-3 8-1.5 8-6M10 4.5l2-2 2 2",
  close: "M4 4l8 8M12 4l-8 8",
  plus: "M8 3v10M3 8h10",
  minus: "M3 8h10",
  fit: "M2.5 6V2.5H6M10 2.5h3.5V6M13.5 10v3.5H10M6 13.5H2.5V10",
  down: "M4 6l4 4 4-4",
};

export const Icon = ({ name }: { name: keyof typeof ICONS }) => (
  <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
    <path d={ICONS[name]} />
  </svg>
);

export const IconButton = (props: { icon: keyof typeof ICONS; label: string; onClick(): void }) => (
  <button type="button" class="square" aria-label={props.label} title={props.label} onClick={props.onClick}>
    <Icon name={props.icon} />
  </button>
);

function planStateOf(network: Network): [Tone, string] {
  const busy = network.running_job || network.waiting_job;
  if (network.snapshot?.ingresses === 0 || !network.snapshot) return ["neutral", "No traffic yet"];
  if (network.plan_meets_sla) return network.lost_gbps ? ["warn", "Traffic lost"] : ["good", "SLA met"];
  if (network.plan?.status === "partial" && !busy) return ["warn", "Traffic shed"];
  if (network.plan) return busy && !network.diagnosis ? ["warn", "Replanning"] : ["bad", "SLA broken"];
  return busy ? ["neutral", "Planning"] : ["bad", "No plan"];
}

/**
 * Chooses a network's badge. The worst that is known. A good plan is no comfort while it is not in force, or rests on
 * traffic that is old.
 */
function stateOf(network: Network): [Tone, string] {
  const own = planStateOf(network);
  if (own[0] === "bad") return own;
  const isBehind = network.applied_version !== network.plan_version;
  if (isBehind && network.applied_meets_sla === false) return ["bad", "Applied: SLA broken"];
  if (network.source_up === false) return ["warn", "Source failing"];
  return network.failing_webhooks && own[0] !== "warn" ? ["warn", "Webhook failing"] : own;
}

/** The badge that tells a network's state, such as "SLA met". */
export function StateBadge({ network }: { network: Network }) {
  const [tone, text]: [Tone, string] = useIsOutOfContact() ? ["warn", "No contact"] : stateOf(network);
  return (
    <span class={`badge ${tone}`}>
      <Icon name={tone} />
      {text}
    </span>
  );
}

/** Says how long ago a time was, and keeps counting. */
export const Age = ({ time }: { time: string }) => (
  <time dateTime={time} title={timestamp(time)}>
    {age(time, useNow())}
  </time>
);

export const Notice = ({ tone, title, children }: { tone: Tone; title?: string; children: ComponentChildren }) => (
  <div class={`notice ${tone}`} role={tone === "bad" ? "alert" : "status"}>
    <Icon name={tone} />
    <div>
      {title && <strong>{title} </strong>}
      {children}
    </div>
  </div>
);

/** One row of a description list: a name and its value. */
export const Fact = ({ name, children }: { name: ComponentChildren; children: ComponentChildren }) => (
  <div class="spread">
    <dt>{name}</dt>
    <dd>{children}</dd>
  </div>
);

export const Waiting = ({ children }: { children: ComponentChildren }) => (
  <p class="waiting" role="status">
    <span class="spinner" />
    {children}
  </p>
);

/** Shows a running job's best plan so far, with a button that cancels it. */
export function JobProgress({ id, progress: news, snapshot }: { id: string; progress?: Progress; snapshot: Snapshot }) {
  // A page that opens in the middle of a job has missed its events so far.
  const { data } = useDocument<Job>(news ? null : `v1/jobs/${id}`);
  const progress = news ?? data?.progress;
  const [error, setError] = useState<string>();
  const measure = snapshot.cost_weight == null ? "costs" : "has an objective of";
  const best =
    progress?.objective == null
      ? "no plan yet"
      : `the best plan so far ${measure} ${objective(progress.objective, snapshot)}`;
  return (
    <div class="job">
      <span class="spinner" />
      <span>{error ?? (progress ? `Planning: ${best}` : "Planning…")}</span>
      <button
        type="button"
        class="small"
        disabled={!useMayWrite()}
        onClick={() => cancelJob(id).catch((cause) => setError(messageOf(cause)))}
      >
        Cancel
      </button>
    </div>
  );
}

/** Returns the first `step` entries of a long list, and a button that shows more. */
export function useShowMore<Entry>(entries: Entry[], step: number, noun: string) {
  const [limit, setLimit] = useState(step);
  const more = entries.length > limit && (
    <button type="button" class="more" onClick={() => setLimit(limit * 3)}>
      Show more of the {counted(entries.length, noun)}
    </button>
  );
  return [entries.slice(0, limit), more] as const;
}
