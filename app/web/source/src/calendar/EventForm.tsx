// Adds an event, or changes one.

import { useMemo, useState } from "preact/hooks";
import { messageOf } from "../api";
import type { Model } from "../model";
import { Notice } from "../parts";
import type { CalendarEvent, Change } from "../types";
import { fromField, parsedChange, repeats, toField, ZONE } from "./events";
import { KINDS, type Kind, targetsOf } from "./kinds";

const HOUR_MS = 3_600_000;
const PERIODS = [86_400, 604_800];
const LABELS: Record<string, string> = { id: "Name", start: "Start", end: "End", every_seconds: "Repeats" };

interface Props {
  /** The one to change, or none for a new one. */
  event?: CalendarEvent;
  /** Of the stored snapshot. */
  model: Model;
  /** The calendar's present, in milliseconds. */
  now: number;
  onSave(event: CalendarEvent): Promise<void>;
  onClose(): void;
}

export function EventForm({ event, model, now, onSave, onClose }: Props) {
  const [kind, setKind] = useState<Kind | undefined>(event ? undefined : KINDS[0]);
  const [nextHour] = useState(Math.ceil(now / HOUR_MS) * HOUR_MS);
  const [error, setError] = useState<string>();
  const offered = KINDS.filter((one) => one.isOffered?.(model) ?? true);
  const periods = new Set([...PERIODS, ...(event?.every_seconds ? [event.every_seconds] : [])]);

  async function submit(submission: SubmitEvent) {
    submission.preventDefault();
    const fields = new FormData(submission.currentTarget as HTMLFormElement);
    const text = (name: string) => String(fields.get(name));
    try {
      await onSave({
        id: text("id").trim(),
        start: fromField(text("start")),
        end: fromField(text("end")),
        every_seconds: Number(text("every_seconds")) || undefined,
        change: kind ? changeOf(kind, fields, model) : parsedChange(text("change")),
      });
      onClose();
    } catch (cause) {
      setError(messageOf(cause).replace(/^events\[\d+\]\.(\w+)/, (_, field) => LABELS[field] ?? field));
    }
  }

  return (
    <form class="fields event" aria-label={event ? `Change ${event.id}` : "A new event"} onSubmit={submit}>
      <label>
        Name
        <input name="id" required maxLength={128} defaultValue={event?.id} />
      </label>
      <label>
        Kind
        <select onChange={({ currentTarget }) => setKind(offered.at(currentTarget.selectedIndex))}>
          {[...offered, undefined].map((one) => (
            <option key={one?.title} selected={one === kind}>
              {one?.title ?? "Any change, as JSON"}
            </option>
          ))}
        </select>
      </label>
      <Time name="start" time={event?.start ?? nextHour} />
      <Time name="end" time={event?.end ?? nextHour + 2 * HOUR_MS} />
      <label>
        Repeats
        <select name="every_seconds">
          <option value="">Never</option>
          {[...periods].map((seconds) => (
            <option key={seconds} value={seconds} selected={seconds === event?.every_seconds}>
              {repeats(seconds)}
            </option>
          ))}
        </select>
      </label>
      {kind ? (
        <KindFields key={kind.title} kind={kind} model={model} />
      ) : (
        <label class="wide">
          Its change to the snapshot
          <textarea name="change" required rows={6} defaultValue={event && JSON.stringify(event.change)} />
        </label>
      )}
      {error && (
        <div class="wide">
          <Notice tone="bad">{error}</Notice>
        </div>
      )}
      <div class="buttons wide">
        <button type="submit" class="primary">
          Save the event
        </button>
        <button type="button" onClick={onClose}>
          Cancel
        </button>
      </div>
    </form>
  );
}

function Time({ name, time }: { name: string; time: string | number }) {
  const text = toField(time);
  const hasSeconds = new Date(time).getSeconds() > 0;
  return (
    <label>
      <span>
        {LABELS[name]} <span class="unit">({ZONE})</span>
      </span>
      <input name={name} type="datetime-local" step={hasSeconds ? 1 : 60} required defaultValue={text} />
    </label>
  );
}

function KindFields({ kind, model }: { kind: Kind; model: Model }) {
  const targets = useMemo(() => targetsOf(kind, model), [kind, model]);
  return (
    <>
      <label class="wide">
        <span>
          {kind.noun} <span class="unit">(hold Ctrl or ⌘ to choose several)</span>
        </span>
        <select name="targets" multiple required size={Math.min(6, targets.length + 1)}>
          {targets.map(([key, name]) => (
            <option key={key} value={key}>
              {name}
            </option>
          ))}
        </select>
      </label>
      {kind.labels(model).map((label) => (
        <label key={label}>
          {label}
          <input name="numbers" type="number" min={0} step="any" placeholder="As usual" />
        </label>
      ))}
    </>
  );
}

function changeOf(kind: Kind, fields: FormData, model: Model): Change {
  const numbers = fields.getAll("numbers").map((text) => (text ? Number(text) : undefined));
  if (numbers.length && numbers.every((one) => one === undefined)) {
    throw new Error("With every number as usual, this event would change nothing. Give at least one.");
  }
  return kind.change(fields.getAll("targets").map(String), numbers, model);
}
