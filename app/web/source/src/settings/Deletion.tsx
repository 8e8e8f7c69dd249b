// The form that deletes a network, once the user has typed its name.

import { useState } from "preact/hooks";
import { useMayWrite } from "../access";
import { useAction } from "../actions";
import { networkPath, remove } from "../api";
import { Notice } from "../parts";
import { clearTabState } from "../tabState";
import type { View } from "../view";

export function Deletion({ network: { name } }: Pick<View, "network">) {
  const [typed, setTyped] = useState<string>();
  const mayWrite = useMayWrite();
  const { run, busy, error } = useAction(async () => {
    await remove(networkPath(name));
    clearTabState(name);
    location.replace("#");
  });

  if (typed === undefined) {
    return (
      <button type="button" disabled={!mayWrite} onClick={() => setTyped("")}>
        Delete this network…
      </button>
    );
  }
  return (
    <form class="stack" onSubmit={run}>
      <Notice tone="warn" title="This cannot be undone.">
        The network goes with its settings and every version of its plan, and its jobs are cancelled.
      </Notice>
      <label>
        To confirm, type its name: {name}
        <input ref={focus} value={typed} autocomplete="off" onInput={(event) => setTyped(event.currentTarget.value)} />
      </label>
      {error && <Notice tone="bad">{error}</Notice>}
      <div class="buttons">
        <button type="submit" class="danger" disabled={busy || typed.trim() !== name}>
          Delete for good
        </button>
        <button type="button" onClick={() => setTyped(undefined)}>
          Keep it
        </button>
      </div>
    </form>
  );
}

const focus = (field: HTMLElement | null) => field?.focus();
