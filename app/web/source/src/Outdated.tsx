import { type Input, inputsInWords } from "./basis";
import { clock } from "./format";
import { Notice } from "./parts";

export interface Staleness {
  /** When the result was asked for. */
  time?: string;
  /** Those of its inputs that have changed since. */
  changes: Input[];
}

/** Marks a result that the network has left behind. It stays in sight while that result is scrolled. */
export const Outdated = ({ time, changes, cure = "Run it again." }: Staleness & { cure?: string }) =>
  time && changes.length > 0 ? (
    <div class="outdated">
      <Notice tone="warn" title="Out of date.">
        This is from {clock(time)}. The network has changed since, in {inputsInWords(changes)}. {cure}
      </Notice>
    </div>
  ) : null;
