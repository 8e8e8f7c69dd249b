// The Slices panel: how each site's compute is divided into pools, and each radio into slices.

import { byText, counted, number } from "../format";
import { type Choice, flowKey, type Model, pairKey, totalRate } from "../model";
import { useShowMore } from "../parts";
import { poolsOn } from "../pools";
import { Shares } from "./Shares";

interface Props {
  model: Model;
  onChoose(choice: Choice): void;
}

export const Slices = ({ model, onChoose }: Props) => (
  <>
    <Pools model={model} onChoose={onChoose} />
    <Radios model={model} onChoose={onChoose} />
  </>
);

function Pools({ model, onChoose }: Props) {
  const sites = (model.plan?.nodes ?? [])
    .filter(({ pools }) => pools?.length)
    .sort((first, second) => byText(model.label(first.id), model.label(second.id)));
  const [shown, more] = useShowMore(sites, 10, "site");
  if (!sites.length) return null;
  return (
    <>
      <header>
        <h2>Pools</h2>
        <p class="muted">
          How each site divides its compute among the pooled types, in Gb/s. All flows of a type there share its pool,
          and the line in it is their load.
        </p>
      </header>
      <ul class="rows" aria-label="Pools">
        {shown.map(({ id, load_gbps, capacity_gbps }) => (
          <Shares
            key={id}
            label={model.label(id)}
            load={load_gbps ?? 0}
            capacity={capacity_gbps}
            shares={poolsOn(model, id).map(({ traffic_type: type, compute_gbps: size, load_gbps: load, flows }) => ({
              type,
              size,
              load,
              text: `${type}: a pool of ${number(size)} for ${number(load)} Gb/s in ${counted(flows, "flow")}`,
              onChoose: () => onChoose({ kind: "node", key: id }),
            }))}
          />
        ))}
      </ul>
      {more}
    </>
  );
}

function Radios({ model, onChoose }: Props) {
  const ingresses = model.snapshot.ingresses
    .map((ingress) => ({
      ...ingress,
      label: model.label(ingress.node),
      flows: model.snapshot.traffic_types.flatMap((type) => model.flows.get(pairKey(ingress.node, type.id)) ?? []),
    }))
    .filter(({ flows }) => flows.length)
    .sort((first, second) => byText(first.label, second.label));
  const [shown, more] = useShowMore(ingresses, 30, "ingress radio");
  return (
    <>
      <header>
        <h2>Radio slices</h2>
        <p class="muted">
          How each ingress divides its radio among the traffic types, in Gb/s. The line in a slice is its traffic, and
          the rest keeps the queue short.
        </p>
      </header>
      <ul class="rows">
        {shown.map(({ node, label, capacity_gbps, flows }) => (
          <Shares
            key={node}
            label={label}
            load={totalRate(flows)}
            capacity={capacity_gbps}
            shares={flows.map((flow) => ({
              type: flow.traffic_type,
              size: flow.slice_gbps,
              load: flow.rate_gbps,
              text: `${flow.traffic_type}: a slice of ${number(flow.slice_gbps)} for ${number(flow.rate_gbps)} Gb/s`,
              onChoose: () => onChoose({ kind: "flow", key: flowKey(flow) }),
            }))}
          />
        ))}
      </ul>
      {more}
    </>
  );
}
