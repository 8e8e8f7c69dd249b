// An event as its form holds it, which is all text.

import type { Model } from "../model";
import type { CalendarEvent, Change } from "../types";
import { fromField, parsedChange, toField } from "./events";
import { KINDS } from "./kinds";

const HOUR_MS = 3_600_000;

/** Fills the form's fields from an event. A new event begins at the next hour after `now`. */
export function draftOf(event: CalendarEvent | undefined, now: number) {
  const nextHour = Math.ceil(now / HOUR_MS) * HOUR_MS;
  return {
    id: event?.id ?? "",
    /** The title of one of `KINDS`, or nothing for a change that is written as JSON. */
    kind: event ? "" : KINDS[0].title,
    start: toField(event?.start ?? nextHour),
    end: toField(event?.end ?? nextHour + 2 * HOUR_MS),
    every_seconds: String(event?.every_seconds ?? ""),
    change: event ? JSON.stringify(event.change) : "",
    targets: [] as string[],
    /** What is typed under each of the kind's labels. */
    numbers: [] as [label: string, text: string][],
  };
}

export type Draft = ReturnType<typeof draftOf>;

export const LABELS: Record<keyof Draft, string> = {
  id: "Name",
  kind: "Kind",
  start: "Start",
  end: "End",
  every_seconds: "Repeats",
  change: "Its change to the snapshot",
  targets: "Places",
  numbers: "Numbers",
};

/** The kind of event that the form is set to, or undefined for a change that is written as JSON. */
export const kindOf = (draft: Draft) => KINDS.find(({ title }) => title === draft.kind);

function changeOf(draft: Draft, model: Model): Change {
  const kind = kindOf(draft);
  if (!kind) return parsedChange(draft.change);
  const typed = new Map(draft.numbers);
  const numbers = kind.labels(model).map((label) => (typed.get(label) ? Number(typed.get(label)) : undefined));
  if (numbers.length && numbers.every((one) => one === undefined)) {
    throw new Error("With every number as usual, this event would change nothing. Give at least one.");
  }
  const offered = new Map(kind.targets(model));
  const targets = draft.targets.filter((key) => offered.has(key));
  return kind.change(targets, numbers, model);
}

/** Makes an event from the form's fields. It throws, in words for the user, if they make no change. */
export const eventOf = (draft: Draft, model: Model): CalendarEvent => ({
  id: draft.id.trim(),
  start: fromField(draft.start),
  end: fromField(draft.end),
  every_seconds: Number(draft.every_seconds) || undefined,
  change: changeOf(draft, model),
});

/** The form's words for a path in an event. Only a change that is written as JSON has paths that the user can see. */
export function labelOf(path: string, draft: Draft): string {
  const [, field, rest] = path.match(/^(\w+)\.?(.*)$/s) ?? [];
  if (field === "change" && draft.kind) return draft.kind;
  if (!Object.hasOwn(LABELS, field)) return path;
  return LABELS[field as keyof Draft] + (rest && `, at ${rest}`);
}
