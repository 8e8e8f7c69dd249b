// The form that adds one change to a what-if. It follows what is chosen on the map.

import { useEffect, useMemo } from "preact/hooks";
import { EDITABLES, targetsOf } from "../edits";
import { type Choice, modelOf } from "../model";
import type { Edit } from "../scenario";
import { useTabState } from "../tabState";
import type { Network, Snapshot } from "../types";

const ONE_NUMBER = { type: "number", min: 0, step: "any", required: true } as const;

interface Props {
  network: Network;
  /** The live network's snapshot, without the what-if. */
  snapshot: Snapshot;
  /** The what-if's edits so far. A further edit of one target starts from what was typed for it. */
  edits: Map<string, Edit>;
  choice?: Choice;
  onEdit(key: string, edit: Edit): void;
}

interface Draft {
  editable?: string;
  target?: string;
  /** What is typed and not yet tried, by edit and by label. */
  typed: Map<string, Edit["typed"]>;
}

const EMPTY: Draft = { typed: new Map() };

export function EditForm({ network, snapshot, edits, choice, onEdit }: Props) {
  const model = useMemo(() => modelOf(snapshot), [snapshot]);
  const offered = EDITABLES.filter((one) => one.isOffered?.(model) ?? true);
  const [draft, setDraft] = useTabState(network, "what-if’s form", EMPTY);
  const set = (fields: Partial<Draft>) => setDraft((last) => ({ ...last, ...fields }));
  const editable = offered.find(({ id }) => id === draft.editable) ?? offered[0];
  const targets = useMemo(() => targetsOf(editable, model), [editable, model]);
  const target = targets.find((one) => one.key === draft.target) ?? targets.at(0);
  const key = `${editable.id} ${target?.key}`;
  const typed = { ...edits.get(key)?.typed, ...draft.typed.get(key) };
  const entries = target?.entries() ?? [];
  const given = entries.map(({ label }) => label in typed);
  const setTyped = (texts: Edit["typed"]) => set({ typed: new Map(draft.typed).set(key, texts) });

  useEffect(() => {
    const fitting = [editable, ...EDITABLES].find(
      (one) => choice && one.chosenAs === choice.kind && one.targets(model).some(({ key }) => key === choice.key),
    );
    if (fitting) set({ editable: fitting.id, target: choice?.key });
  }, [choice]);

  function submit(event: Event) {
    event.preventDefault();
    if (!target) return;
    const texts = entries.map(({ label, text }) => typed[label] ?? text);
    onEdit(key, { ...target.edit(texts, given), typed });
    setTyped({});
  }

  return (
    <form class="fields" onSubmit={submit}>
      <label>
        What changes
        <select value={editable.id} onChange={(event) => set({ editable: event.currentTarget.value })}>
          {offered.map(({ id, title }) => (
            <option key={id} value={id}>
              {title}
            </option>
          ))}
        </select>
      </label>
      <label>
        {editable.noun}
        <select value={target?.key} onChange={(event) => set({ target: event.currentTarget.value })}>
          {targets.map(({ key, name }) => (
            <option key={key} value={key}>
              {name}
            </option>
          ))}
        </select>
      </label>
      {entries.map(({ label, text, accepts }) => (
        <label key={label} class={accepts && "wide"}>
          {label}
          <input
            {...(accepts ?? ONE_NUMBER)}
            value={typed[label] ?? text}
            onInput={(event) => setTyped({ ...draft.typed.get(key), [label]: event.currentTarget.value })}
          />
        </label>
      ))}
      <div class="wide">
        <button type="submit" disabled={!target || (entries.length > 0 && !given.includes(true))}>
          Try this change
        </button>
      </div>
    </form>
  );
}
