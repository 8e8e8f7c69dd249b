// Shared risks, on the cards of what is chosen on the map.

import { counted } from "../format";
import { type Choice, type Model, type Risk, spanLabel } from "../model";
import { Fact, useFirst } from "../parts";
import { choiceOf, exposedFlows } from "./cover";

interface Props {
  model: Model;
  onChoose(choice: Choice): void;
}

/** For the card of a node or a link. */
export function RisksFact({ model, ids, onChoose }: Props & { ids?: string[] | null }) {
  const [shown, more] = useFirst([...new Set(ids)], 8, "risk");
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

export function RiskFacts({ model, risk, onChoose }: Props & { risk: Risk }) {
  const [members, more] = useFirst(
    [
      ...[...risk.sites].map(({ id, label, up }) => ({ kind: "node" as const, key: id, name: label, up })),
      ...[...risk.spans].map((span) => ({
        kind: "link" as const,
        key: span.key,
        name: spanLabel(model, span),
        up: span.up,
      })),
    ],
    12,
    "member",
  );
  const counts = [
    risk.sites.size && counted(risk.sites.size, "node"),
    risk.spans.size && counted(risk.spans.size, "link"),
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
