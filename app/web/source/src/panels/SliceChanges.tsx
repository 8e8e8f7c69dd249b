import { counted, number } from "../format";
import { type Choice, flowKey, type Model } from "../model";
import { useShowMore } from "../parts";
import type { Diff, PoolChange } from "../types";

interface Row extends PoolChange {
  name: string;
  what: string;
  choice: Choice;
}

const step = ({ before_gbps, after_gbps }: Row) => Math.abs(after_gbps - before_gbps);

/** Counts the slices and pools that a diff changes, as in "3 slices and 1 pool". */
export const slicesAndPools = ({ slices_changed: slices, pools_changed: pools }: Diff) =>
  counted(slices.length, "slice") + (pools?.length ? ` and ${counted(pools.length, "pool")}` : "");

/** The slices and pools that have another size, the largest change first. */
export function SliceChanges({ diff, model, onChoose }: { diff: Diff; model: Model; onChoose(choice: Choice): void }) {
  const rows = [
    ...(diff.pools_changed ?? []).map<Row>((pool) => ({
      ...pool,
      name: `${pool.traffic_type} on ${model.label(pool.node)}`,
      what: "pool",
      choice: { kind: "node", key: pool.node },
    })),
    ...diff.slices_changed.map<Row>((slice) => ({
      ...slice,
      name: `${slice.traffic_type} at ${model.label(slice.ingress)}`,
      what: slice.kind === "radio" ? "radio" : `compute at ${model.label(slice.node)}`,
      choice: { kind: "flow", key: flowKey(slice) },
    })),
  ].sort((first, second) => step(second) - step(first));
  const [shown, more] = useShowMore(rows, 20, "slice");
  if (!rows.length) return null;
  return (
    <details>
      <summary>{slicesAndPools(diff)} of another size</summary>
      <ul class="changes">
        {shown.map(({ name, what, choice, before_gbps, after_gbps }) => (
          <li key={`${name} ${what}`} class="spread">
            <span>
              <button type="button" class="link" onClick={() => onChoose(choice)}>
                {name}
              </button>{" "}
              <span class="muted">{what}</span>
            </span>
            <span class="figure">
              {number(before_gbps)} → {number(after_gbps)} Gb/s
            </span>
          </li>
        ))}
      </ul>
      {more}
    </details>
  );
}
