// Shared risks, on the cards of what is chosen on the map.

import { counted } from "../format";
import { type Choice, linkLabel, type Model, type Risk } from "../model";
import { Fact, useShowMore } from "../parts";
import { choiceOf, exposedFlows } from "./cover";

interface Props {
  model: Model;
  onChoose(choice: Choice): void;
}

/** The row of a node's or a link's card that lists its shared risks. */
export function RisksFact({ model, ids, onChoose }: Props & { ids?: string[] | null }) {
  const [shown, more] = useShowMore([...new Set(ids)], 8, "risk");
  if (!shown.length) return null;
  return (
    <Fact name={"Shared\u00a0risks"}>
      <div class="choices">
        {shown.map((risk) => (
          <button key={risk} type="button" class="link" onClick={() => onChoose(choiceOf(model, { risk }))}>
            {risk}
          </button>
        ))}
      </div>
      {more}
    </Fact>
  );
}

/** The card of a shared risk: the nodes and links that it takes down. */
export function RiskFacts({ model, risk, onChoose }: Props & { risk: Risk }) {
  const [members, more] = useShowMore(
    [
      ...[...risk.nodes].map(({ id, label, up }) => ({ kind: "node" as const, key: id, name: label, up })),
      ...[...risk.links].map((link) => ({
        kind: "link" as const,
        key: link.key,
        name: linkLabel(model, link),
        up: link.up,
      })),
    ],
    12,
    "member",
  );
  const counts = [
    risk.nodes.size && counted(risk.nodes.size, "node"),
    risk.links.size && counted(risk.links.size, "link"),
  ];
  const exposed = exposedFlows(model).filter((flow) => flow.exposed_to?.some((failure) => failure.risk === risk.id));
  return (
    <>
      <dl>
        {!risk.up && <Fact name="State">down</Fact>}
        <Fact name="Takes down">{counts.filter(Boolean).join(" and ")}</Fact>
        {exposed.length > 0 && <Fact name="Would cut">{counted(exposed.length, "protected flow")}</Fact>}
      </dl>
      <ul class="neighbours" aria-label="Its members">
        {members.map(({ kind, key, name, up }) => (
          <li key={`${kind} ${key}`}>
            <button type="button" class="link" onClick={() => onChoose({ kind, key })}>
              {name}
            </button>{" "}
            {up === false && "down"}
          </li>
        ))}
      </ul>
      {more}
    </>
  );
}
