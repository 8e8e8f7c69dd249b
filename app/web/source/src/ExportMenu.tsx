import { useState } from "preact/hooks";
import { download, messageOf, networkPath } from "./api";
import { Icon, Notice } from "./parts";
import type { Network } from "./types";

const WARNINGS_SHOWN = 3;
const EXPORTS = [
  { label: "Flows and paths as CSV", path: "plan?format=csv", file: "flows.csv" },
  { label: "3GPP radio policies", path: "plan?format=3gpp", file: "rrm-policies.json" },
  { label: "Plan as JSON", path: "plan", file: "plan.json" },
  { label: "Snapshot as JSON", path: "snapshot", file: "snapshot.json" },
];

export function ExportMenu({ network }: { network: Network }) {
  const [warnings, setWarnings] = useState<string[]>([]);

  async function save({ path, file }: (typeof EXPORTS)[number]) {
    try {
      const blob = await download(`${networkPath(network.name)}/${path}`, `${network.name}-${file}`);
      setWarnings(path.endsWith("3gpp") ? JSON.parse(await blob.text()).warnings : []);
    } catch (error) {
      setWarnings([messageOf(error)]);
    }
  }

  return (
    <>
      <button type="button" popovertarget="exports" onClick={() => setWarnings([])}>
        Export
        <Icon name="down" />
      </button>
      <div id="exports" class="card menu" popover="auto">
        {EXPORTS.map((entry) => (
          <button
            key={entry.file}
            type="button"
            disabled={!network.plan && entry.path !== "snapshot"}
            onClick={() => save(entry)}
          >
            {entry.label}
          </button>
        ))}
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
