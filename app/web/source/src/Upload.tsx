// Adds a network: imports its files, shows what was assumed, and posts the snapshot.

import { useEffect, useRef, useState } from "preact/hooks";
import { messageOf, networkPath, post, request } from "./api";
import { pause, useTask } from "./hooks";
import { IconButton, Notice, Waiting } from "./parts";
import type { Snapshot } from "./types";

const TYPING_MS = 400;
const WARNING = "warning: ";
const MAX_BYTES = 32 * 2 ** 20;

/** The import's options: the field's label, and an example. */
const OPTIONS: Record<string, [string, string]> = {
  default_bandwidth: ["Default bandwidth", "Gb/s, for links with none"],
  sample_traffic: ["Sample ingresses", ""],
  sla: ["SLAs", "control=1, video=3"],
  snssai: ["S-NSSAIs", "control=2, video=1-00000A"],
  levels: ["Compute levels", "30, 40, 50"],
  budget: ["Compute budget", "300"],
  hosts: ["Edge clouds", "every node"],
  radio_capacity: ["Radio capacity", "50"],
  unit: ["Bandwidth unit", "Mb/s"],
  unit_cost: ["Unit cost", "0.1"],
  cost_weight: ["Cost weight", "0.1"],
  cycles_per_byte: ["Cycles a byte", "1900"],
  encoding: ["Code page", "cp1250"],
};
const [, , ...MORE_OPTIONS] = Object.keys(OPTIONS);

interface Imported {
  snapshot: Snapshot;
  notes: string[];
}

/** Messages name the command's flags and the query's parameters. Here those are fields. */
const withLabels = (message: string) =>
  message.replace(/--([a-z-]+)|^([a-z_]+)(?=:)/gm, (text, flag, parameter) => {
    const name = flag?.replaceAll("-", "_") ?? parameter;
    return Object.hasOwn(OPTIONS, name) ? `“${OPTIONS[name][0]}”` : text;
  });

const nameFor = (files: File[]) =>
  (files.length === 1 ? files[0].name.replace(/\.[^.]*$/, "") : "network")
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .replace(/[^\w.-]+/g, "-")
    .replace(/^[^A-Za-z0-9]+/, "")
    .slice(0, 64);

function useImport(files: File[], trafficFile: File | undefined, query: string) {
  const [state, setState] = useState<{ result?: Imported; error?: string; busy?: boolean }>({});
  useTask(
    async (signal) => {
      if (!files.length) return setState({});
      setState((last) => ({ ...last, busy: true }));
      await pause(TYPING_MS, signal);
      const body = new FormData();
      for (const file of files) body.append("source", file);
      if (trafficFile) body.append("traffic", trafficFile);
      try {
        // A browser shows a refusal in the middle of an upload only as a broken connection.
        if (files.reduce((size, file) => size + file.size, trafficFile?.size ?? 0) > MAX_BYTES) {
          throw new Error("The files are larger than the limit of 32 MiB. Split the network.");
        }
        setState({ result: await (await request(`v1/import?${query}`, { method: "POST", body, signal })).json() });
      } catch (error) {
        if (!signal.aborted) setState({ error: messageOf(error) });
      }
    },
    [files, trafficFile, query],
  );
  return state;
}

export function Upload({ taken, onClose }: { taken: string[]; onClose(): void }) {
  const dialog = useRef<HTMLDialogElement>(null);
  const [files, setFiles] = useState<File[]>([]);
  const [ownName, setName] = useState<string>();
  const [traffic, setTraffic] = useState("source");
  const [trafficFile, setTrafficFile] = useState<File>();
  const [options, setOptions] = useState<Record<string, string>>({ sample_traffic: "4" });
  const [posting, setPosting] = useState<{ busy?: boolean; error?: string }>({});
  useEffect(() => dialog.current?.showModal(), []);

  const given = Object.entries(options).filter(
    ([key, text]) => text.trim() && (key !== "sample_traffic" || traffic === "sample"),
  );
  const query = new URLSearchParams(given).toString();
  const { result, error, busy } = useImport(files, traffic === "csv" ? trafficFile : undefined, query);
  const name = ownName ?? (files.length ? nameFor(files) : "");

  async function submit(event: Event) {
    event.preventDefault();
    setPosting({ busy: true });
    try {
      await post(`${networkPath(name)}/snapshots`, result?.snapshot);
      location.hash = name;
      dialog.current?.close();
    } catch (cause) {
      setPosting({ error: messageOf(cause) });
    }
  }

  const field = (key: string) => (
    <label key={key}>
      {OPTIONS[key][0]}
      <input
        value={options[key] ?? ""}
        placeholder={OPTIONS[key][1]}
        onInput={({ currentTarget: { value } }) => setOptions((last) => ({ ...last, [key]: value }))}
      />
    </label>
  );
  return (
    <dialog ref={dialog} class="card" aria-labelledby="upload-title" onClose={onClose}>
      <form onSubmit={submit}>
        <header class="spread">
          <h2 id="upload-title">Add a network</h2>
          <IconButton icon="close" label="Close" onClick={() => dialog.current?.close()} />
        </header>
        <label>
          Topology or snapshot
          <input type="file" multiple required onChange={(event) => setFiles([...(event.currentTarget.files ?? [])])} />
          <small>
            GraphML, GML, node-link JSON, SNDlib, a CSV of links or a snapshot. For a Topo4EdgePlanning folder, choose
            its three files.
          </small>
        </label>
        <div class="fields">
          <label>
            Name
            <input
              required
              pattern="[A-Za-z0-9][A-Za-z0-9._\-]{0,63}"
              title="Up to 64 letters, digits, dots, hyphens and underscores"
              value={name}
              onInput={(event) => setName(event.currentTarget.value)}
            />
          </label>
          {field("default_bandwidth")}
          <label>
            Traffic
            <select value={traffic} onChange={(event) => setTraffic(event.currentTarget.value)}>
              <option value="source">The file’s own, if it has any</option>
              <option value="sample">Sample traffic</option>
              <option value="csv">From a CSV file</option>
            </select>
          </label>
          {traffic === "sample" && field("sample_traffic")}
          {traffic === "csv" && (
            <label>
              CSV of ingress, traffic_type, rate_gbps
              <input type="file" required onChange={(event) => setTrafficFile(event.currentTarget.files?.[0])} />
            </label>
          )}
        </div>
        <details>
          <summary>SLAs, compute and units</summary>
          <div class="fields">{MORE_OPTIONS.map(field)}</div>
        </details>
        {error && <Notice tone="bad">{withLabels(error)}</Notice>}
        {result && <Report imported={result} onSample={() => setTraffic("sample")} />}
        {taken.includes(name) && !posting.busy && (
          <Notice tone="warn">A network has this name already. Its snapshot will be replaced.</Notice>
        )}
        {posting.error && <Notice tone="bad">{posting.error}</Notice>}
        <footer>
          {busy && <Waiting>Reading…</Waiting>}
          <button type="submit" class="primary" disabled={!result || busy || posting.busy}>
            {taken.includes(name) ? "Replace and plan" : "Add and plan"}
          </button>
        </footer>
      </form>
    </dialog>
  );
}

function Report({ imported: { snapshot, notes }, onSample }: { imported: Imported; onSample(): void }) {
  const steps = notes.slice(0, snapshot.ingresses.length ? -1 : -2);
  const isWarning = (note: string) => note.startsWith(WARNING);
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
      {steps.filter(isWarning).map((note) => (
        <Notice key={note} tone="warn">
          {note.slice(WARNING.length)}
        </Notice>
      ))}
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
