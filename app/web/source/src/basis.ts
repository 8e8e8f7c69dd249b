// Tells whether a result is out of date. A *basis* records the inputs that a result was computed from, so that they can
// be compared with the network's present ones.

import type { Network, Snapshot } from "./types";

/** A digest of each input. Equal digests mean an equal input, however many reports have repeated it. */
export interface Basis {
  /** When the network was created, which tells it from a deleted one of the same name. */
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
  /** This stands for `layout` and `traffic`, where it is not known which of them changed. */
  snapshot: "its snapshot",
};

/** One of the things that a result can be computed from. */
export type Input = keyof typeof INPUTS;

export const EVERYTHING: Input[] = ["layout", "traffic", "options", "calendar", "plan"];

/** A network's status, with the basis of whatever is computed from the network now. */
export type NetworkWithBasis = Network & { basis: Basis };

/** Normalises JSON for a digest. The order of fields does not count, and nor does `up: true`, which is the default. */
function plain(field: string, value: unknown) {
  if (value === null || (field === "up" && value === true)) return undefined;
  if (typeof value !== "object" || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([first], [second]) => (first < second ? -1 : 1)));
}

/** Hashes a value to two FNV-style sums of 32 bits. The browser's own digests exist only on pages served over HTTPS. */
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

/** The basis of whatever is computed from this network and snapshot. */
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

/** Lists the `inputs` that differ between two bases. */
export function changesSince(then: Basis, now: Basis, inputs = EVERYTHING): Input[] {
  if (then.life !== now.life) return inputs;
  const differing = inputs.filter((input) => input !== "snapshot" && then[input] && then[input] !== now[input]);
  return !then.layout && then.revision < now.revision ? ["snapshot", ...differing] : differing;
}

const list = new Intl.ListFormat("en-GB");

/** Names inputs for a sentence about the network, as in "its traffic and its options". */
export const inputsInWords = (inputs: Input[]) => list.format(inputs.map((input) => INPUTS[input]));
