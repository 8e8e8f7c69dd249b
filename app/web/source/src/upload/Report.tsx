// What an import made of the files, and what it assumed.

import { Notice } from "../parts";
import type { Imported } from "../types";
import { withLabels } from "./options";

const WARNING = "warning: ";

export const isWarning = (note: string) => note.startsWith(WARNING);

/** Whether a note is of a value that the user did not give, or of one that was not read. Such notes come first. */
const needsChecking = (note: string) => /^(Assumed|Made up|Left out|Kept)/.test(note);

/** Shows those of an import's or a replay's notes that are warnings. */
export const Warnings = ({ notes }: { notes: string[] }) => (
  <>
    {notes.filter(isWarning).map((note) => (
      <Notice key={note} tone="warn">
        {withLabels(note.slice(WARNING.length)).replace(/^./, (letter) => letter.toUpperCase())}
      </Notice>
    ))}
  </>
);

/** Says why the service refused files. A file in the wrong picker is named first, even if it was accepted. */
export function FileFault({ misplaced, error }: { misplaced: string[]; error?: string }) {
  if (!misplaced.length && !error) return null;
  return (
    <Notice tone={error ? "bad" : "warn"} title={misplaced.join(" ")}>
      {error && misplaced.length > 0 && <br />}
      {error && withLabels(error)}
    </Notice>
  );
}

/** Shows an import's summary and notes, except the warnings, which the dialog's footer keeps in view. */
export function Report({ imported: { snapshot, notes }, onSample }: { imported: Imported; onSample(): void }) {
  const steps = notes.slice(0, snapshot.ingresses.length ? -1 : -2);
  return (
    <>
      <Notice tone="good">{notes.at(-1)}</Notice>
      {!snapshot.ingresses.length && (
        <Notice tone="warn">
          With no traffic there is nothing to plan until telemetry comes.{" "}
          <button type="button" class="link" onClick={onSample}>
            Use sample traffic
          </button>
        </Notice>
      )}
      <ul class="notes">
        {steps
          .filter((note) => !isWarning(note))
          .toSorted((first, second) => Number(needsChecking(second)) - Number(needsChecking(first)))
          .map((note) => (
            <li key={note}>{withLabels(note)}</li>
          ))}
      </ul>
    </>
  );
}
