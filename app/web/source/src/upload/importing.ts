// Imports the chosen files anew whenever they or the options change.

import { useMemo, useState } from "preact/hooks";
import { messageOf, request } from "../api";
import { sum } from "../format";
import { isTransient, pause, RETRY_MS, useTask } from "../hooks";
import type { Imported, Snapshot } from "../types";

const TYPING_MS = 400;
const MAX_BYTES = 32 * 2 ** 20;

export type Values = Record<string, string>;

/** The chosen files, by the name of the request's field that takes them. */
export type Files = Record<"source" | "traffic" | "nodes" | "links", File[]>;

interface State {
  /** The files and options that this is the outcome of. */
  of?: unknown;
  result?: Imported;
  error?: string;
  /** The last snapshot that was read, also while a field is half typed. */
  known?: Snapshot;
}

async function importFiles(files: Files, query: string, signal: AbortSignal): Promise<Imported> {
  // A browser shows a refusal in the middle of an upload only as a broken connection.
  if (sum(Object.values(files).flatMap((own) => own.map(({ size }) => size))) > MAX_BYTES) {
    throw new Error("The files are larger than the limit of 32 MiB. Split the network.");
  }
  const body = new FormData();
  for (const [field, own] of Object.entries(files)) for (const file of own) body.append(field, file);
  return (await request(`v1/import?${query}`, { method: "POST", body, signal })).json();
}

/** Has the service import the files. While it is `busy`, the result is that of earlier files or options. */
export function useImport(files: Files, query: string) {
  const [state, setState] = useState<State>({});
  const of = useMemo(() => ({}), [files.source, files.traffic[0], files.nodes[0], files.links[0], query]);
  useTask(
    async (signal) => {
      if (!files.source.length) return setState({});
      await pause(TYPING_MS, signal);
      while (!signal.aborted) {
        try {
          const result = await importFiles(files, query, signal);
          return setState({ of, result, known: result.snapshot });
        } catch (error) {
          if (!signal.aborted) setState(({ known }) => ({ of, known, error: messageOf(error) }));
          if (!isTransient(error)) return;
        }
        await pause(RETRY_MS, signal);
      }
    },
    [of],
  );
  return { ...state, busy: files.source.length > 0 && state.of !== of };
}
