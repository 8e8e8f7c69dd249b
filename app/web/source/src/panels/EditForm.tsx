// Adds one change to a what-if. It follows what is chosen on the map.

import { useEffect, useLayoutEffect, useMemo, useState } from "preact/hooks";
import { EDITABLES, targetsOf } from "../edits";
import { type Choice, modelOf } from "../model";
import type { Fix, Snapshot } from "../types";

const LIST_OF_NUMBERS = String.raw`\s*(\d*\.?\d+((\s*,\s*|\s+)\d*\.?\d+)*)?\s*`;

interface Props {
  /** The live network's. */
  snapshot: Snapshot;
  choice?: Choice;
  onEdit(key: string, edit: Fix): void;
}

export function EditForm({ snapshot, choice, onEdit }: Props) {
  const model = useMemo(() => modelOf(snapshot), [snapshot]);
  const offered = EDITABLES.filter((one) => one.isOffered?.(model) ?? true);
  const [editable, setEditable] = useState(EDITABLES[0]);
  const [key, setKey] = useState<string>();
  const [typed, setTyped] = useState<Record<number, string>>({});
  const targets = useMemo(() => targetsOf(editable, model), [editable, model]);
  const target = targets.find((one) => one.key === key) ?? targets.at(0);
  const entries = target?.entries() ?? [];

  useEffect(() => {
    const fitting = [editable, ...EDITABLES].find(
      (one) => choice && one.chosenAs === choice.kind && one.targets(model).some(({ key }) => key === choice.key),
    );
    if (!fitting) return;
    setEditable(fitting);
    setKey(choice?.key);
  }, [choice]);
  // An ordinary effect runs a moment later, and would wipe what has been typed by then.
  useLayoutEffect(() => setTyped({}), [editable, target?.key]);

  function submit(event: Event) {
    event.preventDefault();
    if (target) onEdit(`${editable.id} ${target.key}`, target.edit(entries.map(({ text }, at) => typed[at] ?? text)));
  }

  return (
    <form class="fields" onSubmit={submit}>
      <label>
        What changes
        <select value={editable.id} onChange={(event) => setEditable(offered[event.currentTarget.selectedIndex])}>
          {offered.map(({ id, title }) => (
            <option key={id} value={id}>
              {title}
            </option>
          ))}
        </select>
      </label>
      <label>
        {editable.noun}
        <select value={target?.key} onChange={(event) => setKey(event.currentTarget.value)}>
          {targets.map(({ key, name }) => (
            <option key={key} value={key}>
              {name}
            </option>
          ))}
        </select>
      </label>
      {entries.map(({ label, text, isList }, at) => (
        <label key={label} class={isList ? "wide" : undefined}>
          {label}
          <input
            {...(isList ? { pattern: LIST_OF_NUMBERS } : { type: "number", min: 0, step: "any", required: true })}
            value={typed[at] ?? text}
            onInput={(event) => setTyped({ ...typed, [at]: event.currentTarget.value })}
          />
        </label>
      ))}
      <div class="wide">
        <button type="submit" disabled={!target}>
          Try this change
        </button>
      </div>
    </form>
  );
}
