// What an import made of the files, and what it assumed.

import { Notice } from "../parts";
import type { Imported } from "../types";
import { withLabels } from "./options";

const WARNING = "warning: ";

export const isWarning = (note: string) => note.startsWith(WARNING);

export const Warnings = ({ notes }: { notes: string[] }) => (
  <>
    {notes.filter(isWarning).map((note) => (
      <Notice key={note} tone="warn">
        {withLabels(note.slice(WARNING.length)).replace(/^./, (letter) => letter.toUpperCase())}
      </Notice>
    ))}
  </>
);

/** Why the service has refused files. One in the wrong picker is named first, and also if it was accepted. */
export function FileFault({ mixups, error }: { mixups: string[]; error?: string }) {
  if (!mixups.length && !error) return null;
  return (
    <Notice tone={error ? "bad" : "warn"} title={mixups.join(" ")}>
      {error && mixups.length > 0 && <br />}
      {error && withLabels(error)}
    </Notice>
  );
}

/** All but the warnings, which must stay in view. */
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
          .map((note) => (
            <li key={note}>{withLabels(note)}</li>
          ))}
      </ul>
    </>
  );
}
