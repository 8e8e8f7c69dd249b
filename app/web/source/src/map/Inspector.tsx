// The node, link, shared risk or flow that is chosen.

import { useEffect, useRef } from "preact/hooks";
import { useMayWrite } from "../access";
import { outage } from "../edits";
import { RiskFacts, RisksFact } from "../failures/Risks";
import { compute, counted, fullness, money, number, sum } from "../format";
import { type Choice, type Model, nameBeyondId, otherEnd, type Site, type Span, spanLabel } from "../model";
import { Fact, IconButton, useFirst } from "../parts";
import { poolsOn } from "../pools";
import type { Scenario } from "../scenario";
import type { Fix } from "../types";
import { FlowFacts } from "./FlowFacts";

interface Props {
  model: Model;
  choice: Choice;
  /** None where a what-if does not apply, as in a later period. */
  scenario?: Scenario;
  onChoose(choice?: Choice): void;
  onOutage(key: string, outage: Fix): void;
  onEdit(): void;
}

export function Inspector({ model, choice, scenario, onChoose, onOutage, onEdit }: Props) {
  const element = useRef<HTMLElement>(null);
  const mayWrite = useMayWrite();
  const key = `${choice.kind} ${choice.key}`;
  useEffect(() => {
    if (document.activeElement === document.body) element.current?.focus({ preventScroll: true });
  }, [key]);
  const site = choice.kind === "node" ? model.sites.get(choice.key) : undefined;
  const span = choice.kind === "link" ? model.spans.get(choice.key) : undefined;
  const flow = choice.kind === "flow" ? model.flows.get(choice.key) : undefined;
  const risk = choice.kind === "risk" ? model.risks.get(choice.key) : undefined;
  const title =
    site?.label ??
    (risk && `Risk ${risk.id}`) ??
    (span ? spanLabel(model, span) : flow && `${flow.traffic_type} at ${model.label(flow.ingress)}`);
  if (!title) return null;

  const part = site ?? span ?? risk;
  return (
    <aside ref={element} class="card inspector" aria-label="Chosen on the map" tabIndex={-1}>
      <header class="spread">
        <h2>{title}</h2>
        <IconButton icon="close" label="Close" onClick={() => onChoose()} />
      </header>
      {site && <SiteFacts key={key} model={model} site={site} onChoose={onChoose} />}
      {span && <SpanFacts model={model} span={span} onChoose={onChoose} />}
      {risk && <RiskFacts key={key} model={model} risk={risk} onChoose={onChoose} />}
      {flow && <FlowFacts model={model} flow={flow} onChoose={onChoose} />}
      {part && scenario && mayWrite && (
        <div class="buttons">
          <button type="button" class="small" onClick={() => onOutage(key, outage(part, title))}>
            {scenario.outages.has(key)
              ? "Undo this what-if"
              : part.up === false
                ? "What if it is back?"
                : "What if it fails?"}
          </button>
          {!risk && (
            <button type="button" class="small" onClick={onEdit}>
              What if it changes?
            </button>
          )}
        </div>
      )}
    </aside>
  );
}

function SiteFacts({ model, site, onChoose }: { model: Model; site: Site; onChoose(choice: Choice): void }) {
  const { on, ingress } = site;
  const remark = site.label === site.id && nameBeyondId(site);
  const { units } = model.terms;
  const [links, more] = useFirst(site.links, 12, "link");
  const idle = site.canHost
    ? `off, up to ${compute(Math.max(...(site.levels_gbps ?? model.snapshot.compute.levels_gbps)), model.snapshot.units)}`
    : "none";
  return (
    <>
      <dl>
        {site.label !== site.id && <Fact name="Id">{site.id}</Fact>}
        {remark && <Fact name="Name">{remark}</Fact>}
        {site.waypoint && <Fact name="Waypoint">no real place: it keeps a parallel link apart</Fact>}
        {site.up === false && <Fact name="State">down</Fact>}
        {site.address != null && <Fact name="Router address">{site.address}</Fact>}
        {site.sid != null && <Fact name="Segment id">{site.sid}</Fact>}
        <Fact name="Compute">{on ? `${number(on.load_gbps)} of ${compute(on.capacity_gbps, units)}` : idle}</Fact>
        {poolsOn(model, site.id).map((pool) => (
          <Fact key={pool.traffic_type} name={`Pool of ${pool.traffic_type}`}>
            {number(pool.load_gbps)} of {number(pool.compute_gbps)} Gb/s, {counted(pool.flows, "flow")}
          </Fact>
        ))}
        {on?.cost != null && <Fact name="Cost">{money(on.cost, units)}</Fact>}
        {ingress && (
          <Fact name={site.up === false ? "Radio, all lost" : "Radio"}>
            {number(sum(Object.values(ingress.traffic_gbps)))} of {number(ingress.capacity_gbps)} Gb/s
          </Fact>
        )}
        <RisksFact model={model} ids={site.risks} onChoose={onChoose} />
      </dl>
      <ul class="neighbours" aria-label="Its links">
        {links.map((span) => (
          <li key={span.key}>
            <button type="button" class="link" onClick={() => onChoose({ kind: "link", key: span.key })}>
              {span.directed && span.target === site.id ? "from" : "to"} {model.label(otherEnd(span, site.id))}
            </button>{" "}
            {span.up === false ? "down" : span.utilisation > 0 && `(${fullness(span.utilisation)})`}
          </li>
        ))}
      </ul>
      {more}
    </>
  );
}

const SpanFacts = ({ model, span, onChoose }: { model: Model; span: Span; onChoose(choice: Choice): void }) => (
  <dl>
    {span.up === false && <Fact name="State">down</Fact>}
    <Fact name="Bandwidth">{number(span.bandwidth_gbps)} Gb/s</Fact>
    {span.members && span.members.length > 1 && (
      <Fact name="Bundle">
        {span.members.filter(({ up }) => up !== false).length} of {span.members.length} members up
      </Fact>
    )}
    <Fact name="Delay">{number(span.delay_ms ?? 0)} ms</Fact>
    <Fact name={`To ${model.label(span.target)}`}>{number(span.forward)} Gb/s</Fact>
    {!span.directed && <Fact name={`To ${model.label(span.source)}`}>{number(span.backward)} Gb/s</Fact>}
    {span.needsQueuesTo.length > 0 && (
      <Fact name="Priority queues">
        needed towards {span.needsQueuesTo.map(model.label).join(" and ")}. One queue for all would break an SLA
      </Fact>
    )}
    {!!span.unit_cost && (
      <Fact name="Transit">
        {money(span.cost, model.terms.units)}, at {money(span.unit_cost, model.snapshot.units)} for each Gb/s
      </Fact>
    )}
    <RisksFact model={model} ids={span.risks} onChoose={onChoose} />
  </dl>
);
