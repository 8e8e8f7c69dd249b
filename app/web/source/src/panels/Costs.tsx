// The Cost panel: where the money goes, and what keeps flows from cheaper hosts.

import { whyNotCheaperHost } from "../cheaperHosts";
import { compute, counted, fullness, money, number, percent } from "../format";
import { type Choice, flowKey, linkLabel, type Model, pairKey, totalRate, totalReserved } from "../model";
import { useShowMore } from "../parts";
import type { Flow } from "../types";

interface Props {
  model: Model;
  onChoose(choice: Choice): void;
}

interface Item {
  choice: Choice;
  name: string;
  detail: string;
  cost: number;
}

export function Costs({ model, onChoose }: Props) {
  const { plan, pricing } = model;
  if (plan?.compute_cost == null) return <p class="empty">The next job will break this plan’s cost down.</p>;
  const sites = (plan.nodes ?? []).map((node) => ({
    choice: { kind: "node", key: node.id } as const,
    name: model.label(node.id),
    detail: `${compute(node.capacity_gbps, pricing.units)}, ${fullness(node.utilisation ?? 0)} in use`,
    cost: node.cost ?? 0,
  }));
  const transit = [...model.links.values()]
    .filter((link) => link.cost)
    .map((link) => ({
      choice: { kind: "link", key: link.key } as const,
      name: linkLabel(model, link),
      detail: `${number(link.forward + link.backward)} Gb/s`,
      cost: link.cost,
    }));
  const held = totalReserved(plan);
  return (
    <>
      <p class="muted">
        Each bar is a share of the whole cost.
        {held && ` The sites are sized for ${number(held)} Gb/s of reserved traffic, so part of them is idle now.`}
      </p>
      <Bill title="Sites" noun="site" total={plan.compute_cost} items={sites} model={model} onChoose={onChoose} />
      {transit.length > 0 && (
        <Bill title="Transit" noun="link" total={plan.transit_cost} items={transit} model={model} onChoose={onChoose} />
      )}
      <CheaperHosts model={model} onChoose={onChoose} />
    </>
  );
}

function Bill(props: Props & { title: string; noun: string; total?: number | null; items: Item[] }) {
  const { model, title, noun, total, items, onChoose } = props;
  const [shown, more] = useShowMore(
    items.toSorted((first, second) => second.cost - first.cost),
    6,
    noun,
  );
  return (
    <>
      <div class="spread">
        <h2>{title}</h2>
        <strong class="figure">{money(total, model.pricing.units)}</strong>
      </div>
      <ul class="rows bill" aria-label={`Cost of ${title.toLowerCase()}`}>
        {shown.map(({ choice, name, detail, cost }) => (
          <li key={choice.key}>
            <div class="spread">
              <span>
                <button type="button" class="link" onClick={() => onChoose(choice)}>
                  {name}
                </button>{" "}
                <span class="muted">{detail}</span>
              </span>
              <span class="figure">{money(cost, model.pricing.units)}</span>
            </div>
            <div class="bar" aria-hidden="true">
              <span class={choice.kind} style={{ width: percent(cost / (model.plan?.cost || 1), 2) }} />
            </div>
          </li>
        ))}
      </ul>
      {more}
    </>
  );
}

/** Lists what keeps flows from cheaper hosts. Flows of one type that one reason keeps from one node share a row. */
function CheaperHosts({ model, onChoose }: Props) {
  const groups = new Map<string, { text: string; flows: Flow[] }>();
  for (const flow of model.flows.values()) {
    for (const text of flow.cheaper_hosts?.map((host) => whyNotCheaperHost(model, host)) ?? []) {
      const key = pairKey(flow.traffic_type, text);
      if (!groups.has(key)) groups.set(key, { text, flows: [] });
      groups.get(key)?.flows.push(flow);
    }
  }
  const rows = [...groups].map(([key, group]) => ({ key, ...group, rate: totalRate(group.flows) }));
  const [shown, more] = useShowMore(
    rows.sort((first, second) => second.rate - first.rate),
    8,
    "reason",
  );
  if (!rows.length) return null;
  return (
    <>
      <h2>What keeps flows from cheaper hosts</h2>
      <ul class="changes" aria-label="What keeps flows from cheaper hosts">
        {shown.map(({ key, text, flows, rate }) => (
          <li key={key} class="spread">
            <span>
              <button type="button" class="link" onClick={() => onChoose({ kind: "flow", key: flowKey(flows[0]) })}>
                {flows[0].traffic_type}
              </button>
              : {text}
            </span>
            <span class="figure">
              {counted(flows.length, "flow")}, {number(rate)} Gb/s
            </span>
          </li>
        ))}
      </ul>
      {more}
    </>
  );
}
