// Imports the chosen files anew whenever they or the options change.

import { useState } from "preact/hooks";
import { messageOf, request } from "../api";
import { pause, useTask } from "../hooks";
import type { Imported, Snapshot } from "../types";

const TYPING_MS = 400;
const MAX_BYTES = 32 * 2 ** 20;

export type Values = Record<string, string>;

interface State {
  result?: Imported;
  error?: string;
  busy?: boolean;
  /** The last snapshot that was read, also while a field is half typed. */
  known?: Snapshot;
}

export function useImport(source: File[], traffic: File | undefined, nodes: File | undefined, query: string) {
  const [state, setState] = useState<State>({});
  useTask(
    async (signal) => {
      if (!source.length) return setState({});
      setState((last) => ({ ...last, busy: true }));
      await pause(TYPING_MS, signal);
      const body = new FormData();
      for (const file of source) body.append("source", file);
      if (traffic) body.append("traffic", traffic);
      if (nodes) body.append("nodes", nodes);
      try {
        // A browser shows a refusal in the middle of an upload only as a broken connection.
        if ([...source, traffic, nodes].reduce((size, file) => size + (file?.size ?? 0), 0) > MAX_BYTES) {
          throw new Error("The files are larger than the limit of 32 MiB. Split the network.");
        }
        const result: Imported = await (await request(`v1/import?${query}`, { method: "POST", body, signal })).json();
        setState({ result, known: result.snapshot });
      } catch (error) {
        if (!signal.aborted) setState(({ known }) => ({ known, error: messageOf(error) }));
      }
    },
    [source, traffic, nodes, query],
  );
  return state;
}
