import { type Input, inputsInWords } from "./basis";
import { timestamp } from "./format";
import { Notice } from "./parts";

/** What is needed to tell the user that a result is out of date. */
export interface Staleness {
  /** When the result was asked for. */
  time?: string;
  /** The inputs of the result that have changed since. */
  changes: Input[];
}

/** The "Out of date" notice on a result whose inputs have changed. It stays in sight while the result is scrolled. */
export const Outdated = ({ time, changes, cure = "Run it again." }: Staleness & { cure?: string }) =>
  time && changes.length > 0 ? (
    <div class="outdated">
      <Notice tone="warn" title="Out of date.">
        This is from {timestamp(time)}. The network has changed since, in {inputsInWords(changes)}. {cure}
      </Notice>
    </div>
  ) : null;
