// The card beside the map, with the facts of the node, link, shared risk or flow that is chosen.

import { useEffect, useRef } from "preact/hooks";
import { useMayWrite } from "../access";
import { outage } from "../edits";
import { RiskFacts, RisksFact } from "../failures/Risks";
import { compute, counted, fullness, money, number, sum } from "../format";
import {
  type Choice,
  linkLabel,
  type Model,
  type NetworkLink,
  type NetworkNode,
  nameBeyondId,
  otherEnd,
} from "../model";
import { Fact, IconButton, useShowMore } from "../parts";
import { poolsOn } from "../pools";
import type { Scenario } from "../scenario";
import type { Fix } from "../types";
import { FlowFacts } from "./FlowFacts";

interface Props {
  model: Model;
  choice: Choice;
  /** The what-if that the card's buttons add to. There is none while a period of a growth study is on show. */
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
  const node = choice.kind === "node" ? model.nodes.get(choice.key) : undefined;
  const link = choice.kind === "link" ? model.links.get(choice.key) : undefined;
  const flow = choice.kind === "flow" ? model.flows.get(choice.key) : undefined;
  const risk = choice.kind === "risk" ? model.risks.get(choice.key) : undefined;
  const title =
    node?.label ??
    (risk && `Risk ${risk.id}`) ??
    (link ? linkLabel(model, link) : flow && `${flow.traffic_type} at ${model.label(flow.ingress)}`);
  if (!title) return null;

  const part = node ?? link ?? risk;
  return (
    <aside ref={element} class="card inspector" aria-label="Chosen on the map" tabIndex={-1}>
      <header class="spread">
        <h2>{title}</h2>
        <IconButton icon="close" label="Close" onClick={() => onChoose()} />
      </header>
      {node && <NodeFacts key={key} model={model} node={node} onChoose={onChoose} />}
      {link && <LinkFacts model={model} link={link} onChoose={onChoose} />}
      {risk && <RiskFacts key={key} model={model} risk={risk} onChoose={onChoose} />}
      {flow && <FlowFacts model={model} flow={flow} onChoose={onChoose} />}
      {part && scenario && mayWrite && (
        <div class="buttons">
          <button type="button" class="small" onClick={() => onOutage(key, outage(part, title))}>
            {scenario.edits.has(key)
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

function NodeFacts({ model, node, onChoose }: { model: Model; node: NetworkNode; onChoose(choice: Choice): void }) {
  const { on, ingress } = node;
  const remark = node.label === node.id && nameBeyondId(node);
  const { units } = model.pricing;
  const [links, more] = useShowMore(node.links, 12, "link");
  const idle = node.canHost
    ? `off, up to ${compute(Math.max(...(node.levels_gbps ?? model.snapshot.compute.levels_gbps)), model.snapshot.units)}`
    : "none";
  return (
    <>
      <dl>
        {node.label !== node.id && <Fact name="Id">{node.id}</Fact>}
        {remark && <Fact name="Name">{remark}</Fact>}
        {node.waypoint && <Fact name="Waypoint">no real place: it keeps a parallel link apart</Fact>}
        {node.up === false && <Fact name="State">down</Fact>}
        {node.address != null && <Fact name="Router address">{node.address}</Fact>}
        {node.sid != null && <Fact name="Segment id">{node.sid}</Fact>}
        <Fact name="Compute">{on ? `${number(on.load_gbps)} of ${compute(on.capacity_gbps, units)}` : idle}</Fact>
        {poolsOn(model, node.id).map((pool) => (
          <Fact key={pool.traffic_type} name={`Pool of ${pool.traffic_type}`}>
            {number(pool.load_gbps)} of {number(pool.compute_gbps)} Gb/s, {counted(pool.flows, "flow")}
          </Fact>
        ))}
        {on?.cost != null && <Fact name="Cost">{money(on.cost, units)}</Fact>}
        {ingress && (
          <Fact name={node.up === false ? "Radio, all lost" : "Radio"}>
            {number(sum(Object.values(ingress.traffic_gbps)))} of {number(ingress.capacity_gbps)} Gb/s
          </Fact>
        )}
        <RisksFact model={model} ids={node.risks} onChoose={onChoose} />
      </dl>
      <ul class="neighbours" aria-label="Its links">
        {links.map((link) => (
          <li key={link.key}>
            <button type="button" class="link" onClick={() => onChoose({ kind: "link", key: link.key })}>
              {link.directed && link.target === node.id ? "from" : "to"} {model.label(otherEnd(link, node.id))}
            </button>{" "}
            {link.up === false ? "down" : link.utilisation > 0 && `(${fullness(link.utilisation)})`}
          </li>
        ))}
      </ul>
      {more}
    </>
  );
}

const LinkFacts = ({ model, link, onChoose }: { model: Model; link: NetworkLink; onChoose(choice: Choice): void }) => (
  <dl>
    {link.up === false && <Fact name="State">down</Fact>}
    <Fact name="Bandwidth">{number(link.bandwidth_gbps)} Gb/s</Fact>
    {link.members && link.members.length > 1 && (
      <Fact name="Bundle">
        {link.members.filter(({ up }) => up !== false).length} of {link.members.length} members up
      </Fact>
    )}
    <Fact name="Delay">{number(link.delay_ms ?? 0)} ms</Fact>
    <Fact name={`To ${model.label(link.target)}`}>{number(link.forward)} Gb/s</Fact>
    {!link.directed && <Fact name={`To ${model.label(link.source)}`}>{number(link.backward)} Gb/s</Fact>}
    {link.needsQueuesTo.length > 0 && (
      <Fact name="Priority queues">
        needed towards {link.needsQueuesTo.map(model.label).join(" and ")}. One queue for all would break an SLA
      </Fact>
    )}
    {!!link.unit_cost && (
      <Fact name="Transit">
        {money(link.cost, model.pricing.units)}, at {money(link.unit_cost, model.snapshot.units)} for each Gb/s
      </Fact>
    )}
    <RisksFact model={model} ids={link.risks} onChoose={onChoose} />
  </dl>
);
