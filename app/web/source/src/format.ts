import type { Terms } from "./terms";
import type { TrafficType, Units } from "./types";

const ABSENT = "–";

type Figure = number | null | undefined;

const formats = new Map<number, Intl.NumberFormat>();

/** To so many significant digits, whether it is in Mb/s or Tb/s. Whole numbers keep all of theirs. */
export function number(value: Figure, digits = 3): string {
  if (value == null) return ABSENT;
  const wanted = Math.max(digits, Math.min(15, Math.floor(Math.log10(Math.abs(value) || 1)) + 1));
  const format = formats.get(wanted) ?? new Intl.NumberFormat("en", { maximumSignificantDigits: wanted });
  formats.set(wanted, format);
  return format.format(value);
}

export const percent = (share: Figure, decimals = 0) =>
  share == null ? ABSENT : `${Math.max(0, share * 100).toFixed(decimals)}%`;

/** A gap is an upper limit, so it is rounded up. That of an optimal plan, at most 0.01%, counts as none. */
export const gapOf = (gap: Figure) => percent(gap && (gap <= 1e-4 ? 0 : Math.ceil(1000 * gap - 1e-3) / 1000), 1);

/** A margin is a promise, so it is rounded down. */
export const marginOf = (share: number) => `${number(Math.floor(1000 * share + 1e-3) / 10)}%`;

/** How full something is. What is in use never reads as 0%. */
export const fullness = (share: number) => (share > 0 && share < 0.005 ? "<1%" : percent(share));

export const signed = (change: number) => `${change < 0 ? "−" : "+"}${number(Math.abs(change))}`;

export const costUnit = (units?: Units | null) => units?.cost ?? "cost units";

export const money = (cost: Figure, units?: Units | null) => `${number(cost, 4)} ${costUnit(units)}`;

/** A cost weight turns cost into latency. With none, the objective is the cost. */
export const objective = (value: Figure, { cost_weight, units }: Terms) =>
  cost_weight == null ? money(value, units) : `${number(value, 4)} ms`;

/** Nothing, unless the snapshot says what a vCPU is. */
export const vcpus = (gbps: number, units?: Units | null) =>
  units?.gbps_per_vcpu ? counted(gbps / units.gbps_per_vcpu, "vCPU") : undefined;

export function compute(gbps: number, units?: Units | null): string {
  const count = vcpus(gbps, units);
  return `${number(gbps)} Gb/s${count ? ` (${count})` : ""}`;
}

/** What a type's latencies and its SLA are. */
export const measure = (kind?: Pick<TrafficType, "percentile">) =>
  kind?.percentile ? `percentile ${kind.percentile}` : "mean";

export const counted = (count: number, one: string, many = `${one}s`) => `${number(count)} ${count === 1 ? one : many}`;

export const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

export function duration(seconds: number): string {
  if (seconds < 0.01) return "under 0.01 s";
  return seconds < 120 ? `${number(seconds, 2)} s` : `${number(seconds / 60, 2)} min`;
}

export function age(time: string, now: number): string {
  const seconds = Math.max(0, (now - Date.parse(time)) / 1000);
  if (seconds < 60) return `${Math.floor(seconds)} s ago`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ago`;
  return seconds < 48 * 3600 ? `${Math.floor(seconds / 3600)} h ago` : `${Math.floor(seconds / 86_400)} days ago`;
}

export const clock = (time: string | number) =>
  new Date(time).toLocaleString("en-GB", {
    day: "numeric",
    month: "short",
    hour: "2-digit",
    minute: "2-digit",
    second: "2-digit",
  });

/** Text order in which n2 comes before n10. */
export const byText = new Intl.Collator("en", { numeric: true }).compare;
