// Adds a network: imports its files, shows what was assumed, and posts the snapshot.

import { useEffect, useRef, useState } from "preact/hooks";
import { messageOf, networkPath, post } from "./api";
import { useDocument } from "./hooks";
import { IconButton, Notice, Waiting } from "./parts";
import type { ImportDefaults } from "./types";
import { Aims, assumed, isCheapest } from "./upload/Aims";
import { Field, type Form, Section } from "./upload/Fields";
import { useImport, type Values } from "./upload/importing";
import { namedIn, withLabels } from "./upload/options";
import { type Chosen, Presets } from "./upload/Presets";
import { Report } from "./upload/Report";

const TYPES = [
  "sla",
  "message_size",
  "fixed_latency",
  "percentile",
  "direction",
  "compute_factor",
  "priority",
  "protected",
  "breach_risk",
  "type_hosts",
  "pooled",
  "split",
  "dedicated",
  "queue",
  "dscp",
  "radio_capacity",
  "snssai",
];
const COMPUTE = [
  "hosts",
  "levels",
  "budget",
  "max_node_utilisation",
  "max_link_utilisation",
  "gbps_per_vcpu",
  "cycles_per_byte",
];
const PRICES = ["unit_cost", "fixed_cost", "link_cost", "cost_unit"];
const UNITS = ["unit", "traffic_unit", "delay_unit", "length_unit", "delay_per_km", "encoding"];

const nameFor = (files: File[]) =>
  (files.length === 1 ? files[0].name.replace(/\.[^.]*$/, "") : "network")
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .replace(/[^\w.-]+/g, "-")
    .replace(/^[^A-Za-z0-9]+/, "")
    .slice(0, 64);

export function Upload({ taken, onClose }: { taken: string[]; onClose(): void }) {
  const dialog = useRef<HTMLDialogElement>(null);
  const [files, setFiles] = useState<File[]>([]);
  const [ownName, setName] = useState<string>();
  const [traffic, setTraffic] = useState("source");
  const [trafficFile, setTrafficFile] = useState<File>();
  const [nodesFile, setNodesFile] = useState<File>();
  const [typed, setTyped] = useState<Values>({ sample_traffic: "4" });
  const [presets, setPresets] = useState<Chosen>(new Map());
  const [posting, setPosting] = useState<{ busy?: boolean; error?: string }>({});
  const { data: defaults } = useDocument<ImportDefaults>("v1/import/defaults");
  useEffect(() => dialog.current?.showModal(), []);
  const flowsFile = traffic === "csv" ? trafficFile : undefined;

  const given: Values = {
    ...typed,
    // Semicolons let a type's name hold a comma.
    preset: [...presets].map(([type, name]) => `${type}=${name};`).join(""),
    ...(traffic !== "sample" && { sample_traffic: "" }),
    ...(typed.cheapest === "true" && { cost_weight: "" }),
    assume: assumed(typed),
  };
  const query = new URLSearchParams(Object.entries(given).filter(([, text]) => text.trim())).toString();
  const { result, known, error, busy } = useImport(files, flowsFile, nodesFile, query);
  const flows = traffic === "sample" ? [] : (known?.ingresses ?? []);
  const ownTypes = [...new Set(flows.flatMap((ingress) => Object.keys(ingress.traffic_gbps)))];
  // A preset is for a type of this traffic, and would add a stray type to any other.
  useEffect(
    () =>
      setPresets(
        (last) =>
          new Map([...last].filter(([type, name]) => (ownTypes.length ? ownTypes.includes(type) : type === name))),
      ),
    [ownTypes.join()],
  );
  const form: Form = {
    typed,
    used: (files.length ? result : defaults)?.values ?? {},
    isRead: Boolean(result),
    faulty: namedIn(error),
    set: (name, text) => setTyped((last) => ({ ...last, [name]: text })),
  };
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
            A CSV of links, with the columns source, target, bandwidth_gbps and any risks. Or GraphML, GML, GEXF,
            node-link JSON, SNDlib, pyNTM, NetBox’s cables, RFC 8345 or a snapshot. For a Topo4EdgePlanning folder,
            choose its three files.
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
          <Field name="default_bandwidth" form={form} />
          <label>
            Traffic
            <select value={traffic} onChange={(event) => setTraffic(event.currentTarget.value)}>
              <option value="source">The file’s own, if it has any</option>
              <option value="sample">Sample traffic</option>
              <option value="csv">From a CSV file</option>
            </select>
          </label>
          {traffic === "sample" && <Field name="sample_traffic" form={form} />}
          {traffic === "csv" && (
            <label>
              CSV of ingress, traffic_type, rate_gbps
              <input type="file" required onChange={(event) => setTrafficFile(event.currentTarget.files?.[0])} />
            </label>
          )}
        </div>
        <Aims form={form} hasTypes={Boolean(result?.snapshot.traffic_types.length)} />
        <Section title="Traffic types and SLAs" names={TYPES} form={form}>
          {defaults && <Presets presets={defaults.presets} types={ownTypes} chosen={presets} onChange={setPresets} />}
        </Section>
        <Section title="Compute and limits" names={COMPUTE} form={form}>
          <label class="wide">
            Table of nodes
            <input type="file" onChange={(event) => setNodesFile(event.currentTarget.files?.[0])} />
            <small>A CSV of node, levels_gbps, fixed_cost, unit_cost, address, sid, for sites that differ.</small>
          </label>
        </Section>
        <Section title="Prices" names={isCheapest(form) ? PRICES : [...PRICES, "cost_weight"]} form={form} />
        <Section title="Units of bare numbers in the files" names={UNITS} form={form} />
        {result && <Report imported={result} onSample={() => setTraffic("sample")} />}
        {taken.includes(name) && !posting.busy && (
          <Notice tone="warn">A network has this name already. Its snapshot will be replaced.</Notice>
        )}
        {posting.error && <Notice tone="bad">{posting.error}</Notice>}
        <footer>
          {error && <Notice tone="bad">{withLabels(error)}</Notice>}
          {busy && <Waiting>Reading…</Waiting>}
          <button type="submit" class="primary" disabled={!result || busy || posting.busy}>
            {taken.includes(name) ? "Replace and plan" : "Add and plan"}
          </button>
        </footer>
      </form>
    </dialog>
  );
}
