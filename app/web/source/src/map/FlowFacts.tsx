// Why a flow is where it is: its latency step by step, and what keeps it from a cheaper host.

import { whyNotCheaperHost } from "../cheaperHosts";
import { CoverFacts } from "../failures/Protection";
import { compute, fullness, latencyMeasure, number } from "../format";
import { type Choice, hops, isDownlink, type Model } from "../model";
import { LatencyBar } from "../panels/Latency";
import { Fact } from "../parts";
import { poolSize } from "../pools";
import type { Flow, Piece } from "../types";

export function FlowFacts({ model, flow, onChoose }: { model: Model; flow: Flow; onChoose(choice: Choice): void }) {
  const type = model.trafficTypes.get(flow.traffic_type);
  const rules = model.snapshot.traffic_types.find(({ id }) => id === flow.traffic_type);
  const sla = type?.max_latency_ms ?? flow.latency_ms;
  return (
    <>
      <dl>
        <Fact name={isDownlink(model, flow) ? "Rate, downlink" : "Rate"}>
          {number(flow.rate_gbps)} in a slice of {number(flow.slice_gbps)} Gb/s
        </Fact>
        {flow.peak_gbps != null && (
          <Fact name="Reserved">
            {number(flow.reserved_gbps ?? flow.rate_gbps)} for a peak of {number(flow.peak_gbps)} Gb/s
          </Fact>
        )}
        <Fact name={`Latency, ${latencyMeasure(type)}`}>
          {number(flow.latency_ms)} of {number(sla)} ms
        </Fact>
        {flow.packet_latency_ms != null && (
          <Fact name="On routers">about {number(flow.packet_latency_ms)} ms, which misses the SLA</Fact>
        )}
        {type?.queue != null && (
          <Fact name="Queue on links">
            {type.queue}
            {type.dscp != null && `, DSCP ${type.dscp}`}
          </Fact>
        )}
        {rules?.pooled && <Fact name="Compute">pooled: shared with the other flows of its type</Fact>}
        {rules?.split === false && <Fact name="Split">never: one node takes all of it</Fact>}
        {rules?.dedicated && <Fact name="Radio slice">dedicated: not lent while idle</Fact>}
        <CoverFacts model={model} flow={flow} onChoose={onChoose} />
        {flow.cheaper_hosts && (
          <Fact name="A cheaper host">
            {flow.cheaper_hosts.map((host) => (
              <p key={host.kept_by}>{whyNotCheaperHost(model, host)}</p>
            ))}
          </Fact>
        )}
      </dl>
      <LatencyBar of={flow} sla={sla} />
      <ul class="changes" aria-label="Its paths">
        {flow.pieces.map((piece) => (
          <Steps key={piece.node} model={model} flow={flow} piece={piece} />
        ))}
      </ul>
    </>
  );
}

/** Lists the parts of one piece's latency, in the order in which the traffic meets them. */
function Steps({ model, flow, piece }: { model: Model; flow: Flow; piece: Piece }) {
  const inOrder = <Step,>(steps: Step[]) => (isDownlink(model, flow) ? steps.toReversed() : steps);
  const route = (path: readonly string[]) => inOrder(path.map(model.label)).join(" → ");
  const pool = poolSize(model, piece.node, flow.traffic_type);
  const size = compute(pool ?? piece.compute_gbps, model.pricing.units);
  const steps = [
    { name: `Radio at ${model.label(flow.ingress)}`, ms: flow.radio_latency_ms },
    ...hops(piece.path).map((ends, index) => ({ name: route(ends), ms: piece.hop_latency_ms?.[index] })),
    { name: `Processing in ${pool === undefined ? "" : "a pool of "}${size}`, ms: piece.processing_latency_ms },
  ];
  const fixed = flow.fixed_latency_ms ? [{ name: "Fixed, whatever the capacity", ms: flow.fixed_latency_ms }] : [];
  return (
    <li>
      <div class="spread">
        <strong>{piece.path.length > 1 ? route(piece.path) : `At ${model.label(piece.node)} itself`}</strong>
        <span class="figure">{fullness(piece.share)}</span>
      </div>
      <dl class="steps">
        {[...fixed, ...inOrder(steps)].map(({ name, ms }) => (
          <Fact key={name} name={name}>
            {number(ms, 2)} ms
          </Fact>
        ))}
      </dl>
    </li>
  );
}
