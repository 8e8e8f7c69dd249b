// The Flows panel: a table of all flows, to sort and filter.

import { useEffect, useRef, useState } from "preact/hooks";
import { byText, latencyMeasure, number, percent } from "../format";
import type { Choice, Model } from "../model";
import { useShowMore } from "../parts";

const COLUMNS = [
  { title: "Ingress", field: "ingress" },
  { title: "Type", field: "type" },
  { title: "Rate", unit: "Gb/s", field: "rate", numeric: true },
  { title: "Latency", unit: "ms", field: "latency", numeric: true },
  { title: "Of SLA", field: "ofSla", numeric: true },
  { title: "Runs at", field: "hosts" },
] as const;

export function Flows({ model, choice, onChoose }: { model: Model; choice?: Choice; onChoose(choice: Choice): void }) {
  const [order, setOrder] = useState<{ field: (typeof COLUMNS)[number]["field"]; sign: number }>({
    field: "ingress",
    sign: 1,
  });
  const [filter, setFilter] = useState("");
  const wanted = filter.trim().toLowerCase();
  const rows = [...model.flows]
    .map(([key, flow]) => ({
      key,
      ingress: model.label(flow.ingress),
      type: flow.traffic_type,
      rate: flow.rate_gbps,
      latency: flow.latency_ms,
      latencyMeasure: latencyMeasure(model.trafficTypes.get(flow.traffic_type)),
      ofSla: flow.latency_ms / (model.trafficTypes.get(flow.traffic_type)?.max_latency_ms ?? Number.NaN),
      hosts: flow.pieces.map((piece) => model.label(piece.node)).join(", "),
    }))
    .filter((row) => `${row.ingress} ${row.type} ${row.hosts}`.toLowerCase().includes(wanted))
    .sort((firstRow, secondRow) => {
      const [first, second] = [firstRow[order.field], secondRow[order.field]];
      return order.sign * (typeof first === "number" ? first - Number(second) : byText(first, String(second)));
    });
  const [shown, more] = useShowMore(rows, 100, "flow");
  // A choice opens its details below, which may cover its row.
  const body = useRef<HTMLTableSectionElement>(null);
  useEffect(() => {
    body.current?.querySelector("[aria-pressed=true]")?.scrollIntoView({ block: "nearest" });
  }, [choice]);
  return (
    <>
      <input
        type="search"
        aria-label="Filter the flows"
        placeholder="Filter by ingress, type or node"
        value={filter}
        onInput={(event) => setFilter(event.currentTarget.value)}
      />
      <table class="flows">
        <thead>
          <tr>
            {COLUMNS.map((column) => {
              const [sorted, numeric] = [column.field === order.field, "numeric" in column];
              const sign = sorted ? -order.sign : numeric ? -1 : 1;
              return (
                <th
                  key={column.field}
                  class={numeric ? "figure" : ""}
                  aria-sort={sorted ? (order.sign > 0 ? "ascending" : "descending") : undefined}
                >
                  <button type="button" onClick={() => setOrder({ field: column.field, sign })}>
                    {column.title}
                    {"unit" in column && <small> {column.unit}</small>}
                  </button>
                </th>
              );
            })}
          </tr>
        </thead>
        <tbody ref={body}>
          {shown.map((row) => (
            <tr key={row.key} onClick={() => onChoose({ kind: "flow", key: row.key })}>
              <td>
                <button
                  type="button"
                  aria-label={`${row.type} at ${row.ingress}`}
                  aria-pressed={choice?.kind === "flow" && choice.key === row.key}
                >
                  {row.ingress}
                </button>
              </td>
              <td>{row.type}</td>
              <td class="figure">{number(row.rate)}</td>
              <td class="figure" title={row.latencyMeasure}>
                {number(row.latency)}
              </td>
              <td class="figure">{percent(row.ofSla)}</td>
              <td>{row.hosts}</td>
            </tr>
          ))}
        </tbody>
      </table>
      {!rows.length && <p class="empty">No flow matches.</p>}
      {more}
    </>
  );
}
