// The form that adds an event to the calendar, or changes one.

import { useEffect, useMemo } from "preact/hooks";
import { useAction } from "../actions";
import { OthersChanges, quoted, useEditing, whyNotSaved } from "../editing";
import type { Model } from "../model";
import { Notice } from "../parts";
import type { CalendarEvent, Network } from "../types";
import { type Draft, draftOf, eventOf, kindOf, LABELS, labelOf } from "./draft";
import { repeats, shortTimestamp, ZONE } from "./events";
import { KINDS, type Kind, targetsOf } from "./kinds";
import { replaceEvent } from "./saving";

const PERIODS = [86_400, 604_800];

interface Props {
  network: Network;
  /** The id of the event to change, or "" for a new one. */
  id: string;
  /** The event as it is stored now, unless someone has removed it. */
  event?: CalendarEvent;
  /** The stored snapshot, without the calendar's changes. */
  model: Model;
  /** The calendar's present, in milliseconds. */
  now: number;
  onClose(): void;
}

function inWords(name: keyof Draft, draft: Draft) {
  if (name === "start" || name === "end") return draft[name] ? shortTimestamp(draft[name]) : "empty";
  if (name === "every_seconds") return quoted(draft[name] ? repeats(Number(draft[name])) : "Never");
  return quoted(String(draft[name]));
}

export function EventForm({ network, id, event, model, now, onClose }: Props) {
  const editing = useEditing(network, `event ${id}`, draftOf(event, now), !!event);
  const draft = editing.fields;
  const kind = kindOf(draft);
  const offered = KINDS.filter((one) => one === kind || (one.isOffered?.(model) ?? true));
  const periods = new Set([...PERIODS, event?.every_seconds, Number(draft.every_seconds)].flatMap((one) => one || []));
  const isGone = id !== "" && !event && !editing.isEdited;
  useEffect(() => {
    if (isGone) onClose();
  }, [isGone]);

  function close() {
    editing.discard();
    onClose();
  }

  const saving = useAction(async () => {
    await replaceEvent(network, event, eventOf(draft, model));
    close();
  });
  const bound = (name: "id" | "start" | "end" | "every_seconds" | "change") => ({
    value: draft[name],
    onInput: ({ currentTarget }: Event) => editing.edit({ [name]: (currentTarget as HTMLInputElement).value }),
  });
  const time = (name: "start" | "end") => (
    <label>
      <span>
        {LABELS[name]} <span class="unit">({ZONE})</span>
      </span>
      <input {...bound(name)} type="datetime-local" step={new Date(draft[name]).getSeconds() ? 1 : 60} required />
    </label>
  );

  return (
    <form class="fields event" aria-label={id ? `Change ${id}` : "A new event"} onSubmit={saving.run}>
      <label>
        {LABELS.id}
        <input {...bound("id")} required maxLength={128} />
      </label>
      <label>
        {LABELS.kind}
        <select
          value={draft.kind}
          onChange={({ currentTarget }) => editing.edit({ kind: currentTarget.value, targets: [] })}
        >
          {offered.map(({ title }) => (
            <option key={title}>{title}</option>
          ))}
          <option value="">Any change, as JSON</option>
        </select>
      </label>
      {time("start")}
      {time("end")}
      <label>
        {LABELS.every_seconds}
        <select {...bound("every_seconds")}>
          <option value="">Never</option>
          {[...periods].map((seconds) => (
            <option key={seconds} value={seconds}>
              {repeats(seconds)}
            </option>
          ))}
        </select>
      </label>
      {kind ? (
        <KindFields key={kind.title} kind={kind} model={model} draft={draft} onChange={editing.edit} />
      ) : (
        <label class="wide">
          {LABELS.change}
          <textarea {...bound("change")} required rows={6} />
        </label>
      )}
      <div class="stack wide">
        {!saving.busy && (
          <OthersChanges editing={editing} what="this event" labelOf={(name) => LABELS[name]} inWords={inWords} />
        )}
        {saving.error && <Notice tone="bad">{whyNotSaved(saving.failure, (path) => labelOf(path, draft))}</Notice>}
        <div class="buttons">
          <button type="submit" class="primary" disabled={saving.busy || editing.mustChoose}>
            Save the event
          </button>
          <button type="button" onClick={close}>
            Cancel
          </button>
        </div>
      </div>
    </form>
  );
}

function KindFields(props: { kind: Kind; model: Model; draft: Draft; onChange(part: Partial<Draft>): void }) {
  const { kind, model, draft, onChange } = props;
  const targets = useMemo(() => targetsOf(kind, model), [kind, model]);
  const [chosen, numbers] = [new Set(draft.targets), new Map(draft.numbers)];
  return (
    <>
      <label class="wide">
        <span>
          {kind.noun} <span class="unit">(hold Ctrl or ⌘ to choose several)</span>
        </span>
        <select
          multiple
          required
          size={Math.min(6, targets.length + 1)}
          onChange={({ currentTarget }) =>
            onChange({ targets: [...currentTarget.selectedOptions].map(({ value }) => value) })
          }
        >
          {targets.map(([key, name]) => (
            <option key={key} value={key} selected={chosen.has(key)}>
              {name}
            </option>
          ))}
        </select>
      </label>
      {kind.labels(model).map((label) => (
        <label key={label}>
          {label}
          <input
            type="number"
            min={0}
            step="any"
            placeholder="As usual"
            value={numbers.get(label) ?? ""}
            onInput={({ currentTarget }) =>
              onChange({ numbers: [...new Map(numbers).set(label, currentTarget.value)] })
            }
          />
        </label>
      ))}
    </>
  );
}
