// What a pull or a preview has read, and what it has left out.

import { counted, number, sum } from "../format";
import { Notice, useShowMore } from "../parts";
import type { Preview, Pull, Snapshot } from "../types";
import { withLabels } from "./labels";

/** Says how much a pull read, as in "12 flows and 3 links". */
export const pullSize = ({ flows, links }: Pull) =>
  counted(flows, "flow") + (links ? ` and ${counted(links, "link")}` : "");

const Rest = ({ count }: { count: number }) => (count > 0 ? <li class="muted">and {number(count)} more</li> : null);

/** Lists a pull's warnings, the flows that it found no series for, and the series that it skipped. */
export const LeftOut = ({ pull }: { pull: Pull }) => (
  <>
    {pull.warnings.length > 0 && <Notice tone="warn">{withLabels(pull.warnings.join("\n"))}</Notice>}
    {!pull.error && pull.missing_count > 0 && (
      <details>
        <summary>Missing: {counted(pull.missing_count, "flow")} with no series, kept at the last rate</summary>
        <ul>
          {pull.missing.map(({ ingress, traffic_type }) => (
            <li key={JSON.stringify([ingress, traffic_type])}>
              {traffic_type} at {ingress}
            </li>
          ))}
          <Rest count={pull.missing_count - pull.missing.length} />
        </ul>
      </details>
    )}
    {pull.skipped_count > 0 && (
      <details>
        <summary>Skipped: {counted(pull.skipped_count, "series", "series")}</summary>
        <ul>
          {pull.skipped.map(({ series, reason }, index) => (
            <li key={index}>
              <code>{series}</code>: {withLabels(reason)}
            </li>
          ))}
          <Rest count={pull.skipped_count - pull.skipped.length} />
        </ul>
      </details>
    )}
  </>
);

/** Shows what a source would read. The rates stand beside the stored ones, so that a wrong unit is plain to see. */
export function PreviewFindings({ preview, snapshot }: { preview: Preview; snapshot: Snapshot }) {
  const stored = new Map(
    snapshot.ingresses.map(({ node, traffic_gbps }) => [node, new Map(Object.entries(traffic_gbps))]),
  );
  const rows = (preview.change?.ingresses ?? []).flatMap(({ node, traffic_gbps }) =>
    Object.entries(traffic_gbps ?? {}).map(([type, rate]) => ({
      node,
      type,
      rate: rate ?? 0,
      now: stored.get(node)?.get(type) ?? 0,
    })),
  );
  const [shown, more] = useShowMore(rows, 8, "flow");
  const down = preview.change?.links?.filter(({ up }) => !up) ?? [];
  const resized = preview.change?.links?.filter(({ up, bandwidth_gbps }) => up && bandwidth_gbps !== undefined) ?? [];
  return (
    <>
      {preview.error ? (
        <Notice tone="bad" title="This pull would fail.">
          {withLabels(preview.error)}
        </Notice>
      ) : (
        <Notice tone="good" title={`It reads ${pullSize(preview)}.`}>
          That is {number(sum(rows.map(({ rate }) => rate)))} Gb/s, where these flows now have{" "}
          {number(sum(rows.map(({ now }) => now)))}. Nothing is saved yet.
        </Notice>
      )}
      {down.length > 0 && (
        <Notice tone="warn" title={`${counted(down.length, "link")} would be down:`}>
          {down
            .slice(0, 10)
            .map(({ source, target }) => `${source} – ${target}`)
            .join(", ")}
          {down.length > 10 && ", …"}
        </Notice>
      )}
      {resized.length > 0 && (
        <Notice tone="warn" title={`${counted(resized.length, "bundle")} would have another bandwidth:`}>
          {resized
            .slice(0, 10)
            .map(({ source, target, bandwidth_gbps = 0 }) => `${source} – ${target}: ${number(bandwidth_gbps)} Gb/s`)
            .join(", ")}
          {resized.length > 10 && ", …"}
        </Notice>
      )}
      <LeftOut pull={preview} />
      {rows.length > 0 && (
        <table class="readings" aria-label="Rates that were read">
          <thead>
            <tr>
              <th>Ingress</th>
              <th>Type</th>
              <th class="figure">Now, Gb/s</th>
              <th class="figure">Read, Gb/s</th>
            </tr>
          </thead>
          <tbody>
            {shown.map(({ node, type, now, rate }) => (
              <tr key={JSON.stringify([node, type])}>
                <td>{node}</td>
                <td>{type}</td>
                <td class="figure">{number(now)}</td>
                <td class="figure">{number(rate)}</td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
      {more}
    </>
  );
}
