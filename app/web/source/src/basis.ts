// What a thing on show was computed from, and how the network has moved on since.

import type { Network, Snapshot } from "./types";

/** A digest of each input. Equal digests mean an equal input, however many reports have repeated it. */
export interface Basis {
  /** Tells the network from a deleted one of its name. */
  life: string;
  revision: number;
  /** The snapshot without its rates. Like `traffic`, it is absent if the page never saw that revision. */
  layout?: string;
  traffic?: string;
  options?: string;
  calendar?: string;
  /** The live plan's version, and the figures that it has under that version. */
  plan?: string;
}

const INPUTS = {
  layout: "its nodes, links or rules",
  traffic: "its traffic",
  options: "its options",
  calendar: "its calendar’s events",
  plan: "its live plan",
  /** In place of the first two, where it is not known which. */
  snapshot: "its snapshot",
};

export type Input = keyof typeof INPUTS;

export const EVERYTHING: Input[] = ["layout", "traffic", "options", "calendar", "plan"];

/** A network's status, with the basis of whatever is computed from the network now. */
export type Standing = Network & { basis: Basis };

/** The order of fields does not count, and nor does a report that only says again that a part is up. */
function plain(field: string, value: unknown) {
  if (value === null || (field === "up" && value === true)) return undefined;
  if (typeof value !== "object" || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([first], [second]) => (first < second ? -1 : 1)));
}

/** Two FNV-style sums of 32 bits. The browser's own digests exist only on pages that are served over HTTPS. */
function digest(value: unknown): string {
  const text = JSON.stringify(value, plain);
  let [low, high] = [0x811c9dc5, text.length];
  for (let at = 0; at < text.length; at++) {
    low = Math.imul(low ^ text.charCodeAt(at), 0x01000193);
    high = Math.imul(high ^ (high >>> 15) ^ text.charCodeAt(at), 0x5bd1e995);
  }
  return `${low} ${high}`;
}

const digests = new WeakMap<Snapshot, Pick<Basis, "layout" | "traffic">>();

function digestsOf(snapshot: Snapshot) {
  const { observed_at: _time, ingresses, ...rest } = snapshot;
  const known = digests.get(snapshot) ?? {
    layout: digest([rest, ingresses.map(({ node, capacity_gbps }) => [node, capacity_gbps])]),
    traffic: digest(ingresses.map((one) => [one.traffic_gbps, one.peak_gbps, one.radio_peak_gbps])),
  };
  digests.set(snapshot, known);
  return known;
}

export function basisOf(network: Network, snapshot?: Snapshot): Basis {
  const { plan, calendar } = network;
  return {
    life: network.created_at,
    revision: network.snapshot?.revision ?? 0,
    ...(snapshot && digestsOf(snapshot)),
    options: digest(network.effective_options),
    calendar: digest([calendar?.updated_at, plan?.events]),
    plan: digest([plan?.version, plan?.objective, plan?.served_gbps]),
  };
}

/** The basis of a job that was asked for at `asked`. The service may have given it another revision than the page had. */
export const atRevision = (asked: Basis, revision: number): Basis =>
  asked.revision === revision ? asked : { ...asked, revision, layout: undefined, traffic: undefined };

/** Those of `inputs` that differ. */
export function changesSince(then: Basis, now: Basis, inputs = EVERYTHING): Input[] {
  if (then.life !== now.life) return inputs;
  const differing = inputs.filter((input) => input !== "snapshot" && then[input] && then[input] !== now[input]);
  return !then.layout && then.revision < now.revision ? ["snapshot", ...differing] : differing;
}

const list = new Intl.ListFormat("en-GB");

/** For a sentence about the network, as in "its traffic and its options". */
export const inputsInWords = (inputs: Input[]) => list.format(inputs.map((input) => INPUTS[input]));
