// A replay's costs and breaches beside the baseline's, summed over the trace.

import { useAction } from "../actions";
import { download } from "../api";
import { number, percent } from "../format";
import { Notice } from "../parts";
import type { Comparison, Totals } from "../types";

const share = (breaches: number | null, flows: number | null) =>
  percent(breaches === null || !flows ? null : breaches / flows, 2);

interface Props {
  job: string;
  comparison: Comparison;
  /** Whether the replay reached the end of its trace. One that did not has no saving to tell. */
  isWhole: boolean;
}

export function TotalsTable({ job, comparison: { hours, unit, total, types }, isWhole }: Props) {
  const { run: save, error } = useAction(() => download(`v1/jobs/${job}/totals`, "replay-totals.csv"));
  const digits = Math.max(2, Math.min(8, 3 - Math.floor(Math.log10(Number(total.cost.toPrecision(4)) || 1))));
  const format = new Intl.NumberFormat("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
  const amount = (cost: number | null) => (cost === null ? number(null) : format.format(cost).replace("-", "−"));
  const cells = (own: Totals) => (
    <>
      <td>{amount(own.cost)}</td>
      <td>{amount(own.baseline_cost)}</td>
      <td>{amount(isWhole ? own.saved : null)}</td>
      <td>
        {share(own.breaches, own.flows)} {!own.within_risk && <strong>(too many)</strong>}
      </td>
      <td>{share(own.baseline_breaches, own.baseline_flows)}</td>
    </>
  );
  return (
    <>
      <div class="spread">
        <h2>
          Totals for {!isWhole && "only the first "}
          {number(hours)} h, in {unit}
        </h2>
        <button type="button" class="small" onClick={save}>
          Save as CSV
        </button>
      </div>
      {error && <Notice tone="bad">{error}</Notice>}
      <section class="totals" aria-label="Totals by type" tabindex={0}>
        <table>
          <thead>
            <tr>
              {["Type", "Replanned", "Baseline", "Saved", "Breaches", "Baseline’s breaches", "Breach risk"].map(
                (title) => (
                  <th key={title} scope="col">
                    {title}
                  </th>
                ),
              )}
            </tr>
          </thead>
          <tbody>
            {types.map((own) => (
              <tr key={own.id}>
                <th scope="row">{own.id}</th>
                {cells(own)}
                <td>{own.risk ? `${number(100 * own.risk)}%` : "none"}</td>
              </tr>
            ))}
          </tbody>
          <tfoot>
            <tr>
              <th scope="row">All types</th>
              {cells(total)}
              <td />
            </tr>
          </tfoot>
        </table>
      </section>
      <p class="muted">
        A type pays its own transit, and of each site the share of the load that it makes. A breach is a flow that
        misses its SLA under the plan in force. To have fewer, give its type a breach risk in What-if, or a lower one.
      </p>
    </>
  );
}
