import { latencyMeasure, number, sum } from "../format";
import type { Model } from "../model";

/** Lists the snapshot's traffic and capacities. It stands in for the Overview while there is no plan. */
export function Demand({ model: { snapshot, nodes } }: { model: Model }) {
  const live = snapshot.ingresses.filter((ingress) => nodes.get(ingress.node)?.up !== false);
  const totals = new Map<string, number>();
  for (const [type, rate] of live.flatMap((ingress) => Object.entries(ingress.traffic_gbps))) {
    totals.set(type, rate + (totals.get(type) ?? 0));
  }
  const budget = snapshot.compute.budget_gbps;
  const rows = [
    ...snapshot.traffic_types.map(
      (type) =>
        [
          `${type.id}, ${latencyMeasure(type)} within ${number(type.max_latency_ms)} ms`,
          totals.get(type.id) ?? 0,
        ] as const,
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
