// The field for choosing files. It makes sure that what is sent is what is on the disk.

import type { ComponentChildren } from "preact";
import { useId } from "preact/hooks";
import { IconButton } from "./parts";
import { type Owner, useTabState } from "./tabState";

/**
 * The files that were just chosen. This empties the input, since a browser tells of no change when a file is chosen
 * again under the same path, as it is once it has been corrected.
 */
export function takeFiles(input: HTMLInputElement): File[] {
  const files = [...(input.files ?? [])];
  input.value = "";
  return files;
}

/** The files that the user has chosen in one picker. */
export interface ChosenFiles {
  files: File[];
  /** The names of files that were chosen before a reload, and must be chosen again. */
  lost: string[];
  choose(files: File[]): void;
}

const NONE = { files: [] as File[], lost: [] as string[] };

/**
 * Holds a picker's files, also while its form is closed. A reload leaves only their names, since a stored copy would
 * miss later corrections.
 */
export function useFiles(owner: Owner, topic: string): ChosenFiles {
  const [chosen, setChosen] = useTabState(owner, topic, NONE, ({ files }) => ({
    files: [],
    lost: files.map(({ name }) => name),
  }));
  return { ...chosen, choose: (files) => setChosen(files.length ? { files, lost: [] } : undefined) };
}

interface Props {
  label: string;
  chosen: ChosenFiles;
  multiple?: boolean;
  required?: boolean;
  /** What the file should hold. */
  children?: ComponentChildren;
}

export function FilePicker({ label, chosen: { files, lost, choose }, multiple, required, children }: Props) {
  const id = useId();
  const names = files.map(({ name }) => name).join(", ");
  return (
    <div class="field picker">
      <label for={id}>{label}</label>
      <div class="chosen">
        <input
          id={id}
          type="file"
          title=""
          multiple={multiple}
          required={required && !files.length}
          aria-describedby={`${id}-names`}
          onChange={({ currentTarget }) => currentTarget.files?.length && choose(takeFiles(currentTarget))}
        />
        <span class="choose" aria-hidden="true">
          Choose…
        </span>
        <span id={`${id}-names`} class={lost.length ? "lost" : undefined}>
          {names || (lost.length ? `Choose ${lost.join(", ")} again, as the page was reloaded` : "No file chosen")}
        </span>
        {files.length + lost.length > 0 && (
          <IconButton icon="close" label={`Leave out ${names || lost.join(", ")}`} onClick={() => choose([])} />
        )}
      </div>
      {children && <small>{children}</small>}
    </div>
  );
}
