// The Export menu, which saves the live plan or its snapshot in each format.

import { useState } from "preact/hooks";
import { download, networkPath, saveJson } from "./api";
import { withLabels } from "./labels";
import { Icon, Notice } from "./parts";
import type { Network, Plan } from "./types";

const WARNINGS_SHOWN = 3;
const PLMN_KEY = "sliceplan-plmn";
const EXPORTS = [
  { label: "Flows and paths as CSV", path: "plan?format=csv", file: "flows.csv" },
  { label: "Plan as JSON", path: "plan", file: "plan.json" },
  { label: "Snapshot as JSON", path: "snapshot", file: "snapshot.json" },
];

/** Rewords the service's advice, which names flags and JSON fields, so that it names the page's fields. */
const inOurWords = (message: string) =>
  message
    .replace(/, as in --plmn .*/, " in the field above.")
    .replace("`import --snssai` adds one", "“S-NSSAIs” in Add a network gives it one")
    .replace(/`import --snssai (.*)`/, "$1 under “S-NSSAIs” in Add a network")
    .replace(/, as in "nodes": .*"(address|sid)": .*/g, ", in a column $1 of the “Table of nodes” in Add a network.");

/** Says what is wrong with the plan that would be saved, if anything. */
function caveatOf({ plan, plan_meets_sla, running_job, waiting_job }: Network) {
  if (!plan || plan_meets_sla) return undefined;
  const fault = plan.status === "partial" ? "sheds traffic" : "no longer meets the SLAs";
  return `The live plan, version ${plan.version}, ${fault}.${running_job || waiting_job ? " A new one is on its way." : ""}`;
}

/** The Export button with its menu. `standIn` is a plan that the page shows in place of the live one, with its name. */
export function ExportMenu({ network, standIn }: { network: Network; standIn?: { name: string; plan?: Plan } }) {
  const caveat = caveatOf(network);
  const [warnings, setWarnings] = useState<string[]>([]);
  const [plmn, setPlmn] = useState(() => localStorage.getItem(PLMN_KEY) ?? "");
  const [headEnd, setHeadEnd] = useState("");

  async function save(path: string, file: string) {
    try {
      const blob = await download(`${networkPath(network.name)}/${path}`, `${network.name}-${file}`);
      setWarnings(path.includes("3gpp") ? JSON.parse(await blob.text()).warnings.map(inOurWords) : []);
    } catch (error) {
      setWarnings([inOurWords(withLabels(error))]);
    }
  }

  function savePolicies(event: Event) {
    event.preventDefault();
    localStorage.setItem(PLMN_KEY, plmn);
    save(`plan?${new URLSearchParams({ format: "3gpp", ...(plmn && { plmn }) })}`, "rrm-policies.json");
  }

  function saveRoutes(event: Event) {
    event.preventDefault();
    const query = new URLSearchParams({ format: "frr", ...(headEnd && { head_end: headEnd }) });
    save(`plan?${query}`, headEnd ? `${headEnd}-frr.conf` : "frr.conf");
  }

  return (
    <>
      <button type="button" popovertarget="exports" onClick={() => setWarnings([])}>
        Export
        <Icon name="down" />
      </button>
      <div id="exports" class="card menu" popover="auto">
        {standIn && (
          <Notice tone="trial" title={`These save the live network, not ${standIn.name}.`}>
            {standIn.plan && (
              <button
                type="button"
                class="link"
                onClick={() => saveJson(standIn.plan, `${network.name}-trial-plan.json`)}
              >
                Save the one on show instead
              </button>
            )}
          </Notice>
        )}
        {caveat && (
          <Notice tone="bad" title={caveat}>
            It is saved as it is.
          </Notice>
        )}
        {EXPORTS.map((entry) => (
          <button
            key={entry.file}
            type="button"
            disabled={!network.plan && entry.path !== "snapshot"}
            onClick={() => save(entry.path, entry.file)}
          >
            {entry.label}
          </button>
        ))}
        <form class="stack" onSubmit={savePolicies}>
          <label>
            Your PLMN
            <input
              value={plmn}
              pattern="[0-9]{3}-?[0-9]{2,3}"
              title="Three digits, a hyphen, and two or three digits"
              onInput={(event) => setPlmn(event.currentTarget.value.trim())}
            />
            <small>Country and network code (MCC-MNC), as in 001-01.</small>
          </label>
          <button type="submit" disabled={!network.plan}>
            3GPP radio policies
          </button>
        </form>
        <form class="stack" onSubmit={saveRoutes}>
          <label>
            Head end
            <input value={headEnd} placeholder="all" onInput={(event) => setHeadEnd(event.currentTarget.value)} />
            <small>A node’s id, for that router’s policies alone.</small>
          </label>
          <button type="submit" disabled={!network.plan}>
            FRRouting policies
          </button>
        </form>
        {warnings.length > 0 && (
          <Notice tone="warn">
            {warnings.slice(0, WARNINGS_SHOWN).join("\n")}
            {warnings.length > WARNINGS_SHOWN && `\nThe file lists all ${warnings.length} warnings.`}
          </Notice>
        )}
      </div>
    </>
  );
}
