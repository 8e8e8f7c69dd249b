import { measure, number, sum } from "../format";
import type { Model } from "../model";

/** What the snapshot asks for. It stands in for the overview while there is no plan. */
export function Demand({ model: { snapshot, sites } }: { model: Model }) {
  const live = snapshot.ingresses.filter((ingress) => sites.get(ingress.node)?.up !== false);
  const totals = new Map<string, number>();
  for (const [kind, rate] of live.flatMap((ingress) => Object.entries(ingress.traffic_gbps))) {
    totals.set(kind, rate + (totals.get(kind) ?? 0));
  }
  const budget = snapshot.compute.budget_gbps;
  const rows = [
    ...snapshot.traffic_types.map(
      (kind) =>
        [`${kind.id}, ${measure(kind)} within ${number(kind.max_latency_ms)} ms`, totals.get(kind.id) ?? 0] as const,
    ),
    ["All traffic", sum([...totals.values()])] as const,
    ["Radio capacity", sum(live.map((ingress) => ingress.capacity_gbps))] as const,
    ...(budget == null ? [] : [["Compute budget", budget] as const]),
  ];
  return (
    <>
      <h2>What is asked of the network</h2>
      <ul class="changes">
        {rows.map(([name, gbps], index) => (
          <li key={name} class="spread">
            {index < snapshot.traffic_types.length ? <span>{name}</span> : <strong>{name}</strong>}
            <span class="figure">{number(gbps, 4)} Gb/s</span>
          </li>
        ))}
      </ul>
    </>
  );
}
