// The "Add a network" dialog. It imports the chosen files, shows what was assumed, and posts the snapshot.

import { useEffect, useRef } from "preact/hooks";
import { Confirmation, ForWriters, useAction } from "./actions";
import { checkUnchanged } from "./api";
import { useIsOutOfContact } from "./contact";
import { whyNotSaved } from "./editing";
import { FilePicker } from "./FilePicker";
import { useDocument } from "./hooks";
import { useMisplacedFiles } from "./misplacedFiles";
import { IconButton, Notice, Waiting } from "./parts";
import { dropWhatIf } from "./scenario";
import type { ImportDefaults, Network } from "./types";
import { nameFor, queryOf, useDraft } from "./upload/draft";
import { Field, type Form, Section } from "./upload/Fields";
import { useImport } from "./upload/importing";
import { isCheapest, MainChoices } from "./upload/MainChoices";
import { namedIn, OPTIONS } from "./upload/options";
import { Presets } from "./upload/Presets";
import { usePosting } from "./upload/posting";
import { FileFault, Report, Warnings } from "./upload/Report";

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

/** The dialog itself. `networks` are the service's networks, and are undefined until their list has come. */
export function Upload({ networks, onClose }: { networks?: Network[]; onClose(): void }) {
  const dialog = useRef<HTMLDialogElement>(null);
  const { draft, pickers, isBegun, edit, setField, clear } = useDraft();
  const { traffic, typed, presets } = draft;
  const { data: defaults } = useDocument<ImportDefaults>("v1/import/defaults");
  useEffect(() => dialog.current?.showModal(), []);

  const source = pickers.source.files;
  const files = {
    source,
    traffic: traffic === "csv" ? pickers.traffic.files : [],
    nodes: pickers.nodes.files,
    links: pickers.links.files,
  };
  const { result, known, error, busy } = useImport(files, queryOf(draft));
  const misplaced = [
    ...useMisplacedFiles(source, draft.backhaul ? ["sites"] : ["topology", "links", "sites"]),
    ...useMisplacedFiles(files.traffic, ["traffic", "trace"]),
    ...useMisplacedFiles(files.nodes, ["sites"]),
    ...useMisplacedFiles(files.links, ["links"]),
  ];
  const lostTable = (["nodes", "links"] as const).find((table) => pickers[table].lost.length);
  const flows = traffic === "sample" ? [] : (known?.ingresses ?? []);
  const ownTypes = [...new Set(flows.flatMap((ingress) => Object.keys(ingress.traffic_gbps)))];
  // A preset is for a type of this traffic, and would add a stray type to any other.
  useEffect(() => {
    const fitting = [...presets].filter(([type, name]) => (ownTypes.length ? ownTypes.includes(type) : type === name));
    if (known && fitting.length < presets.size) edit({ presets: new Map(fitting) });
  }, [ownTypes.join(), !known]);
  const form: Form = {
    typed,
    used: (source.length ? result : defaults)?.values ?? {},
    isRead: Boolean(result),
    faulty: namedIn(error),
    set: setField,
  };

  const name = draft.name ?? nameFor(source);
  const isListed = networks?.some((network) => network.name === name && network.snapshot);
  const { send, isTaken } = usePosting(name, isListed);
  const adding = useAction(async () => {
    if (!result) return;
    if (lostTable) throw new Error(`${OPTIONS[lostTable].label}: choose it again, or leave it out.`);
    // The snapshot was made when the files were chosen, and they may have been corrected since.
    await checkUnchanged(Object.values(files).flat());
    await send(result.snapshot);
    if (isTaken) await dropWhatIf(name);
    clear();
    location.hash = name;
    dialog.current?.close();
  });
  useEffect(adding.dismiss, [name, result]);
  const isKeptWaiting = useIsOutOfContact() && (busy || adding.busy);

  return (
    <dialog ref={dialog} class="card" aria-labelledby="upload-title" onClose={onClose}>
      <form onSubmit={adding.run}>
        <header class="spread">
          <h2 id="upload-title">Add a network</h2>
          <IconButton icon="close" label="Close" onClick={() => dialog.current?.close()} />
        </header>
        <ForWriters to="add a network">
          <FilePicker label={OPTIONS.source.label} chosen={pickers.source} multiple required>
            A list of sites, or a CSV of links with the columns source, target, bandwidth_gbps and any risks. Or
            GraphML, GML, GEXF, node-link JSON, SNDlib, pyNTM, NetBox’s cables, RFC 8345 or a snapshot. For a
            Topo4EdgePlanning folder, choose its three files.
          </FilePicker>
          <label class="choice">
            <input
              type="checkbox"
              checked={draft.backhaul}
              onChange={(event) => edit({ backhaul: event.currentTarget.checked })}
            />
            <span>
              {OPTIONS.backhaul.label}
              <small>
                For a CSV or GeoJSON of site, latitude, longitude and any load_gbps. The links are invented, so use the
                plan for a first look only.
              </small>
            </span>
          </label>
          <div class="fields">
            <label>
              Name
              <input
                required
                pattern="[A-Za-z0-9][A-Za-z0-9._\-]{0,63}"
                title="Up to 64 letters, digits, dots, hyphens and underscores"
                value={name}
                onInput={(event) => edit({ name: event.currentTarget.value })}
              />
            </label>
            <Field name={draft.backhaul ? "seed" : "default_bandwidth"} form={form} />
            <label>
              Traffic
              <select value={traffic} onChange={(event) => edit({ traffic: event.currentTarget.value })}>
                <option value="source">The file’s own, if it has any</option>
                <option value="sample">Sample traffic</option>
                <option value="csv">From a CSV file</option>
              </select>
            </label>
            {traffic === "sample" && <Field name="sample_traffic" form={form} />}
            {traffic === "csv" && (
              <FilePicker label="CSV of ingress, traffic_type, rate_gbps" chosen={pickers.traffic} required />
            )}
          </div>
          <MainChoices form={form} hasTypes={Boolean(result?.snapshot.traffic_types.length)} />
          <Section title="Traffic types and SLAs" names={TYPES} form={form}>
            {defaults && (
              <Presets
                presets={defaults.presets}
                types={ownTypes}
                chosen={presets}
                onChange={(chosen) => edit({ presets: chosen })}
              />
            )}
          </Section>
          <Section title="Compute and limits" names={COMPUTE} form={form} isWanted={Boolean(lostTable)}>
            <div class="wide">
              <FilePicker label={OPTIONS.nodes.label} chosen={pickers.nodes}>
                A CSV or GeoJSON of node, levels_gbps, fixed_cost, unit_cost, address, sid, for sites that differ.
              </FilePicker>
            </div>
            <div class="wide">
              <FilePicker label={OPTIONS.links.label} chosen={pickers.links}>
                A CSV of source, target, bandwidth_gbps. It replaces the links of a snapshot, such as made-up ones.
              </FilePicker>
            </div>
          </Section>
          <Section title="Shared ducts and power feeds" names={["shared_risks"]} form={form} />
          <Section title="Prices" names={isCheapest(form) ? PRICES : [...PRICES, "cost_weight"]} form={form} />
          <Section title="Units of bare numbers in the files" names={UNITS} form={form} />
          {result && <Report imported={result} onSample={() => edit({ traffic: "sample" })} />}
          <footer>
            <section class="messages" aria-label="Messages" tabindex={0}>
              <FileFault misplaced={misplaced} error={error} />
              {isKeptWaiting && <Notice tone="bad">The service does not answer. Check that it is running.</Notice>}
              {adding.error && <Notice tone="bad">{whyNotSaved(adding.failure)}</Notice>}
              {isTaken && !adding.busy && (
                <Notice tone="warn">
                  A network has this name already. Its snapshot will be replaced, with all rates reported until then.
                </Notice>
              )}
              {result && <Warnings notes={result.notes} />}
            </section>
            {isBegun && <Confirmation ask="Start again…" confirm="Empty the form" act={clear} />}
            {busy && <Waiting>Reading…</Waiting>}
            <button type="submit" class="primary" disabled={!result || busy || adding.busy}>
              {isTaken ? "Replace and plan" : "Add and plan"}
            </button>
          </footer>
        </ForWriters>
      </form>
    </dialog>
  );
}
