// How far the plan on show covers its protected flows.

import { counted, number } from "../format";
import { flowKey } from "../model";
import { Fact, useShowMore } from "../parts";
import type { Flow } from "../types";
import type { View } from "../view";
import { CauseFacts, Causes } from "./Causes";
import { choiceOf, exposedFlows, failureName, hasBackups } from "./cover";

const NAMED = 4;

/** Says how many protected flows would survive any single failure, and lists the others. */
export function Protection(view: View) {
  const { model, onChoose } = view;
  const types = new Set(model.snapshot.traffic_types.flatMap((type) => (type.protected ? [type.id] : [])));
  const [flows, exposed] = [
    [...model.flows.values()].filter((flow) => types.has(flow.traffic_type)),
    exposedFlows(model),
  ];
  const [shown, more] = useShowMore(exposed, 5, "exposed flow");
  if (!flows.length) return null;
  const idle = model.plan?.nodes?.filter((node) => !node.load_gbps).length ?? 0;
  return (
    <>
      <header>
        <h2>Protection</h2>
        <p class="muted">
          {number(flows.length - exposed.length)} of {counted(flows.length, "protected flow")} would survive any single
          failure.{idle > 0 && ` ${counted(idle, "site is", "sites are")} on only to stand by.`} Choose a flow to see
          its backups on the map.
        </p>
      </header>
      <Causes {...view} />
      {exposed.length > 0 && (
        <ul class="changes" aria-label="Exposed flows">
          {shown.map((flow) => (
            <li key={flowKey(flow)} class="spread">
              <button type="button" class="link" onClick={() => onChoose({ kind: "flow", key: flowKey(flow) })}>
                {flow.traffic_type} at {model.label(flow.ingress)}
              </button>
              <span>exposed to {counted(flow.exposed_to?.length ?? 0, "failure")}</span>
            </li>
          ))}
        </ul>
      )}
      {more}
    </>
  );
}

/** The rows of a flow's card that give its backups, and the failures that it is exposed to. */
export function CoverFacts({ model, flow, onChoose }: Pick<View, "model" | "onChoose"> & { flow: Flow }) {
  // Risks come first, since they are the least obvious on the map.
  const failures = flow.exposed_to?.toSorted((first, second) => Number(!first.risk) - Number(!second.risk));
  const [exposure, more] = useShowMore(failures ?? [], NAMED, "failure");
  const routes = flow.pieces
    .flatMap((piece) => piece.backups ?? [])
    .map(({ path }) => path.map(model.label).join(" – "));
  return (
    <>
      {hasBackups(flow) && (
        <Fact name={routes.length > 1 ? "Backups" : "Backup"}>
          {[...new Set(routes)].map((route) => (
            <p key={route}>{route}</p>
          ))}
        </Fact>
      )}
      {exposure.length > 0 && (
        <Fact name={"Exposed\u00a0to"}>
          {exposure.map((failure, index) => (
            <span key={JSON.stringify(failure)}>
              {index > 0 && ", "}
              <button type="button" class="link" onClick={() => onChoose(choiceOf(model, failure))}>
                {failureName(model, failure)}
              </button>
            </span>
          ))}
          {more}
        </Fact>
      )}
      <CauseFacts model={model} flow={flow} />
    </>
  );
}
