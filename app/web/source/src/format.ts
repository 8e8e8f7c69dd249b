// Writes numbers, costs and times for the page. A figure that is missing is written as a dash.

import type { Pricing } from "./pricing";
import type { TrafficType, Units } from "./types";

const ABSENT = "–";

type Figure = number | null | undefined;

const formats = new Map<number, Intl.NumberFormat>();

/** Rounds to a number of significant digits, but never drops a digit before the decimal point. */
export function number(value: Figure, digits = 3): string {
  if (value == null) return ABSENT;
  const wanted = Math.max(digits, Math.min(15, Math.floor(Math.log10(Math.abs(value) || 1)) + 1));
  const format = formats.get(wanted) ?? new Intl.NumberFormat("en", { maximumSignificantDigits: wanted });
  formats.set(wanted, format);
  return format.format(value);
}

export const percent = (share: Figure, decimals = 0) =>
  share == null ? ABSENT : `${Math.max(0, share * 100).toFixed(decimals)}%`;

/**
 * Writes a gap as a percentage. It is an upper limit, so it is rounded up. An optimal plan's, at most 0.01%, counts as
 * 0.
 */
export const gapOf = (gap: Figure) => percent(gap && (gap <= 1e-4 ? 0 : Math.ceil(1000 * gap - 1e-3) / 1000), 1);

/** Writes a traffic margin as a percentage. It is a promise, so it is rounded down. */
export const marginOf = (share: number) => `${number(Math.floor(1000 * share + 1e-3) / 10)}%`;

/** Writes how full something is. What is in use never reads as 0%. */
export const fullness = (share: number) => (share > 0 && share < 0.005 ? "<1%" : percent(share));

export const signed = (change: number) => `${change < 0 ? "−" : "+"}${number(Math.abs(change))}`;

export const costUnit = (units?: Units | null) => units?.cost ?? "cost units";

export const money = (cost: Figure, units?: Units | null) => `${number(cost, 4)} ${costUnit(units)}`;

/** Writes an objective: in ms if there is a cost weight, and otherwise as money. */
export const objective = (value: Figure, { cost_weight, units }: Pricing) =>
  cost_weight == null ? money(value, units) : `${number(value, 4)} ms`;

/** Writes an amount of compute in vCPUs, if the snapshot says what a vCPU is. */
export const vcpus = (gbps: number, units?: Units | null) =>
  units?.gbps_per_vcpu ? counted(gbps / units.gbps_per_vcpu, "vCPU") : undefined;

/** Writes an amount of compute in Gb/s, and in vCPUs too where those are known. */
export function compute(gbps: number, units?: Units | null): string {
  const count = vcpus(gbps, units);
  return `${number(gbps)} Gb/s${count ? ` (${count})` : ""}`;
}

/** Says whether a type's latencies and its SLA are means or a percentile. */
export const latencyMeasure = (type?: Pick<TrafficType, "percentile">) =>
  type?.percentile ? `percentile ${type.percentile}` : "mean";

/** Writes a count with its noun, as in "1 flow" or "3 flows". */
export const counted = (count: number, one: string, many = `${one}s`) => `${number(count)} ${count === 1 ? one : many}`;

export const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

export function duration(seconds: number): string {
  if (seconds < 0.01) return "under 0.01 s";
  return seconds < 120 ? `${number(seconds, 2)} s` : `${number(seconds / 60, 2)} min`;
}

/** Says how long ago a time was, as in "5 min ago". */
export function age(time: string, now: number): string {
  const seconds = Math.max(0, (now - Date.parse(time)) / 1000);
  if (seconds < 60) return `${Math.floor(seconds)} s ago`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ago`;
  return seconds < 48 * 3600 ? `${Math.floor(seconds / 3600)} h ago` : `${Math.floor(seconds / 86_400)} days ago`;
}

/** Writes a date and time in the browser's zone, as in "2 Mar, 08:10:00". */
export const timestamp = (time: string | number) =>
  new Date(time).toLocaleString("en-GB", {
    day: "numeric",
    month: "short",
    hour: "2-digit",
    minute: "2-digit",
    second: "2-digit",
  });

/** Compares texts for sorting, so that n2 comes before n10. */
export const byText = new Intl.Collator("en", { numeric: true }).compare;
