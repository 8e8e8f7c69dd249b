// A form for a document that others may change too.
//
// Only the user's own edits are kept. They are laid over the document as it now is, so the other fields follow it. Where
// both have changed one field, the user must choose before saving.

import { ignoreRepeats } from "./actions";
import { isConflict, linesOf, messageOf, Refusal } from "./api";
import { Notice } from "./parts";
import { type Owner, useTabState } from "./tabState";

interface Edits<Fields> {
  /** The fields as they were when the user began. */
  base: Fields;
  /** Whether there was a document then. */
  existed: boolean;
  own: Partial<Fields>;
}

/** Whether two values are the same as JSON. */
export const isSame = (first: unknown, second: unknown) => JSON.stringify(first) === JSON.stringify(second);

const namesOf = <Fields extends object>(fields: Partial<Fields>) => Object.keys(fields) as (keyof Fields & string)[];

const only = <Fields extends object>(fields: Partial<Fields>, isWanted: (name: keyof Fields & string) => boolean) =>
  Object.fromEntries(
    namesOf(fields)
      .filter(isWanted)
      .map((name) => [name, fields[name]]),
  ) as Partial<Fields>;

/** The edits that turn `base` into `fields`, if it takes any. */
function editsOf<Fields extends object>(base: Fields, existed: boolean, fields: Partial<Fields>) {
  const own = only(fields, (name) => !isSame(fields[name], base[name]));
  return namesOf(own).length ? { base, existed, own } : undefined;
}

/** The state of a form whose document others may change too. */
export type Editing<Fields extends object> = ReturnType<typeof useEditing<Fields>>;

/**
 * Holds the user's edits of a document, and notices what others change meanwhile. `stored` has the fields of the
 * document as it now is or, unless it `exists`, those of an empty form. `afterReload` gives the edits without what the
 * browser may not store.
 */
export function useEditing<Fields extends object>(
  owner: Owner,
  topic: string,
  stored: Fields,
  exists: boolean,
  afterReload = (own: Partial<Fields>) => own,
) {
  const [edits, setEdits] = useTabState<Edits<Fields> | null>(
    owner,
    topic,
    null,
    (last) => last && { ...last, own: afterReload(last.own) },
  );
  const { base, existed, own }: Edits<Fields> = edits ?? { base: stored, existed: exists, own: {} };
  const follows = existed && exists;
  const fields: Fields = { ...stored, ...(!follows && base), ...own };
  const isNews = (name: keyof Fields) => !isSame(base[name], stored[name]) && !isSame(own[name], stored[name]);
  const changed = follows ? namesOf<Fields>(stored).filter(isNews) : [];
  const clashes = changed.filter((name) => name in own);

  function edit(part: Partial<Fields>) {
    setEdits((last) => {
      const from: Edits<Fields> = last ?? { base: stored, existed: exists, own: {} };
      // The user has seen what a field holds before typing over it.
      const seen = follows ? only(stored, (name) => name in part && !(name in from.own)) : {};
      return editsOf({ ...from.base, ...seen }, from.existed, { ...from.own, ...part });
    });
  }

  return {
    fields,
    stored,
    base,
    isEdited: !!edits,
    /** What someone else has done to the document since the user began, if anything. */
    othersAction: existed !== exists ? (exists ? "added" : "removed") : changed.length ? "changed" : undefined,
    /** The fields that someone else has changed, and those of them that the user has changed too. */
    changed,
    clashes,
    /** Saving now would undo someone else's change. */
    mustChoose: existed !== exists || clashes.length > 0,
    edit,
    keepMine: () => setEdits(editsOf(stored, exists, fields)),
    takeTheirs: () =>
      setEdits(follows ? editsOf(stored, exists, { ...fields, ...only(stored, (name) => isNews(name)) }) : undefined),
    discard: () => setEdits(undefined),
    /** These `fields` have been saved. What was typed in the meantime stays. */
    settle: () => setEdits((last) => (last ? editsOf(fields, true, last.own) : undefined)),
  };
}

interface Props<Fields extends object> {
  editing: Editing<Fields>;
  /** The document's name in a sentence, as in "the source". */
  what: string;
  labelOf(name: keyof Fields & string): string;
  /** A field's value in words, or nothing if it is too long to tell. */
  inWords?(name: keyof Fields & string, fields: Fields): string | undefined;
}

/** Tells what someone else has changed while the form had edits, and asks whose value is to hold. */
export function OthersChanges<Fields extends object>({ editing, what, labelOf, inWords }: Props<Fields>) {
  const { othersAction, changed, clashes, mustChoose, base, stored, fields } = editing;
  if (!othersAction) return null;

  function line(name: keyof Fields & string) {
    const [before, now, yours] = [base, stored, fields].map((version) => inWords?.(name, version));
    const change = now === undefined ? "changed" : `${now}, where it was ${before}`;
    return `\n${labelOf(name)}: ${change}.${clashes.includes(name) ? ` You have ${yours ?? "changed it too"}.` : ""}`;
  }
  const choice = (title: string, choose: () => void) => (
    <button
      type="button"
      class="small"
      onClick={() => {
        ignoreRepeats();
        choose();
      }}
    >
      {title}
    </button>
  );
  const outcome = {
    added: " Yours would take its place.",
    removed: " Saving yours would bring it back.",
    changed: mustChoose ? "" : "\nThe form has this now, beside your own edits.",
  }[othersAction];
  return (
    <Notice tone="warn" title={`Someone has ${othersAction} ${what} since you began.`}>
      {changed.map(line)}
      {outcome}
      {mustChoose && (
        <div class="buttons">
          {choice("Keep mine", editing.keepMine)}
          {choice(othersAction === "changed" ? "Take theirs" : "Drop mine", editing.takeTheirs)}
        </div>
      )}
    </Notice>
  );
}

/** Writes a field's text for a sentence: in quotes, or as "empty". */
export const quoted = (text: string) => (text ? `“${text}”` : "empty");

/** Says why a form was not saved. `labelOf` gives the form's words for a path in the document. */
export function whyNotSaved(failure: unknown, labelOf?: (field: string) => string): string {
  if (isConflict(failure)) return "Nothing was saved, as someone else has just made a change. Check it, and try again.";
  return (failure instanceof Refusal && linesOf(failure.faults, labelOf)) || messageOf(failure);
}
