// Bars that set a latency against its SLA.

import { latencyMeasure, number, percent } from "../format";
import { type Choice, flowKey, type Model } from "../model";
import type { Flow, Latencies } from "../types";

const PARTS = [
  ["fixed", "Fixed", "fixed_latency_ms"],
  ["radio", "Radio", "radio_latency_ms"],
  ["links", "Links", "link_latency_ms"],
  ["processing", "Processing", "processing_latency_ms"],
] as const;

/** The parts of a latency, on a track that ends at the SLA. */
export function LatencyBar({ of, sla }: { of: Latencies; sla: number }) {
  const parts = PARTS.filter(([, , field]) => of[field] != null);
  const track = Math.max(sla, of.latency_ms);
  return (
    <>
      <div class="bar to-sla" aria-hidden="true">
        {parts.map(([style, , field]) => (
          <span key={style} class={style} style={{ width: percent((of[field] ?? 0) / track, 2) }} />
        ))}
      </div>
      <p class="parts">
        {parts.map(([style, title, field]) => (
          <span key={style}>
            <i class={`swatch ${style}`} />
            {title} {number(of[field], 2)} ms
          </span>
        ))}
      </p>
    </>
  );
}

/** Shows the slowest flow of each traffic type, for the Overview. */
export function Latency({ model, onChoose }: { model: Model; onChoose(choice: Choice): void }) {
  const slowest = new Map<string, Flow>();
  for (const flow of model.flows.values()) {
    if (flow.latency_ms > (slowest.get(flow.traffic_type)?.latency_ms ?? 0)) slowest.set(flow.traffic_type, flow);
  }
  const types = model.plan?.traffic_types?.toSorted((first, second) => first.max_latency_ms - second.max_latency_ms);
  return (
    <>
      <header>
        <h2>Latency against SLA</h2>
        <p class="muted">
          Each traffic type’s slowest flow, on a track that ends at its SLA: the most latency allowed.
          {model.pricing.cost_weight == null &&
            " The cheapest plan uses up what an SLA allows, so a full track is no fault."}
          {types?.some((type) => type.fixed_latency_ms) &&
            " The fixed part, such as the air interface’s, is time that no capacity can shorten."}
        </p>
      </header>
      <ul class="rows">
        {types?.map((type) => {
          const flow = slowest.get(type.id);
          return (
            <li key={type.id}>
              <div class="spread">
                <span>
                  <strong>{type.id}</strong> <span class="muted">{latencyMeasure(type)},</span>{" "}
                  {flow && (
                    <button
                      type="button"
                      class="link quiet"
                      onClick={() => onChoose({ kind: "flow", key: flowKey(flow) })}
                    >
                      at {model.label(flow.ingress)}
                    </button>
                  )}
                </span>
                <span class="figure">
                  <strong>{number(type.latency_ms)}</strong> of {number(type.max_latency_ms)} ms
                </span>
              </div>
              <LatencyBar of={type} sla={type.max_latency_ms} />
            </li>
          );
        })}
      </ul>
    </>
  );
}
