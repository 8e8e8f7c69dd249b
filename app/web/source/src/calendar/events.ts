// A calendar's events: when they hold, and their changes in words.

import { messageOf } from "../api";
import { costUnit, counted, number, timestamp } from "../format";
import type { Model } from "../model";
import type { CalendarEvent, Change } from "../types";

const NAMED = 4;
const UNITS = [
  [604_800, "week"],
  [86_400, "day"],
  [3600, "hour"],
  [60, "minute"],
] as const;

/** The browser's time zone, in which the page shows and takes all times. */
export const ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

/** A time as a `datetime-local` field has it, in the browser's zone. */
export function toField(time: string | number): string {
  const date = new Date(time);
  return new Date(date.getTime() - 60_000 * date.getTimezoneOffset()).toISOString().slice(0, 19).replace(/:00$/, "");
}

/** Turns the value of a `datetime-local` field into UTC, as the API takes it. */
export const fromField = (text: string) => new Date(text).toISOString();

/** Writes a date and time. It leaves out the year if that is this one, and the seconds if they are zero. */
export function shortTimestamp(time: string | number): string {
  const [text, year] = [timestamp(time).replace(/:00$/, ""), new Date(time).getFullYear()];
  return year === new Date().getFullYear() ? text : text.replace(",", ` ${year},`);
}

/** Writes a length of time in the largest unit that divides it, as in "2 hours". */
export function periodInWords(seconds: number): string {
  const [size, unit] = UNITS.find(([size]) => seconds % size === 0) ?? [1, "second"];
  return counted(seconds / size, unit);
}

/** Says how often an event repeats, as in "Every week". */
export const repeats = (seconds: number) => `Every ${periodInWords(seconds).replace(/^1 /, "")}`;

/** The start and end, in milliseconds, of an event's first occurrence that is not over. */
export function nextOccurrence(
  { start, end, every_seconds }: CalendarEvent,
  now: number,
): [number, number] | undefined {
  const [from, to] = [Date.parse(start), Date.parse(end)];
  if (now < to) return [from, to];
  if (!every_seconds) return undefined;
  const shift = 1000 * every_seconds * (Math.floor((now - to) / (1000 * every_seconds)) + 1);
  return [from + shift, to + shift];
}

export function parsedChange(text: string): Change {
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw new Error(`The change is not JSON: ${messageOf(cause)}`);
  }
}

/** Describes an event's change to the snapshot, as in "hub is down". */
export function inWords(change: Change, model: Model): string {
  const parts = Object.entries(change).flatMap(([field, value]) =>
    Array.isArray(value) && field !== "pins"
      ? value.map((entry) => entryInWords(field, entry, model))
      : [`${field} ${JSON.stringify(value)}`],
  );
  const more = parts.length > NAMED ? `; and ${counted(parts.length - NAMED, "other change")}` : "";
  return parts.slice(0, NAMED).join("; ") + more || "No change";
}

function entryInWords(
  list: string,
  { id, node, source, target, ...values }: Record<string, string>,
  model: Model,
): string {
  const own = list === "risks" ? `risk ${id}` : model.label(id ?? node);
  const name = source ? `${model.label(source)} – ${model.label(target)}` : own;
  const told = Object.entries(values).map(([field, value]) => valueInWords(field, value, model));
  return `${name} ${told.join(" and ")}`;
}

function valueInWords(field: string, value: unknown, { snapshot }: Model): string {
  if (value === null) return `has its ${field} reset`;
  const rates = () =>
    Object.entries(value as Record<string, number>)
      .map(([kind, rate]) => `${number(rate)} Gb/s of ${kind}`)
      .join(", ");
  if (field === "up") return value ? "is up" : "is down";
  if (field === "peak_gbps") return `may reach ${rates()}`;
  if (field === "traffic_gbps") return `has ${rates()}`;
  if (field === "unit_cost") return `costs ${number(value as number)} ${costUnit(snapshot.units)} per Gb/s`;
  return `has ${field} ${JSON.stringify(value)}`;
}
