// Why flows are exposed, whether that is proven unavoidable, and the cures to try.

import { Fixes } from "../Fixes";
import { counted } from "../format";
import type { Model } from "../model";
import { Fact, useShowMore } from "../parts";
import type { Cure, Exposure, Flow } from "../types";
import type { View } from "../view";
import { exposedFlows, failureName } from "./cover";

const verdict = ({ unavoidable }: Exposure) => (unavoidable ? "Proven unavoidable." : "Not proven unavoidable.");

/** Lists why flows are exposed, with the cures for each cause. Causes that another plan might remove come first. */
export function Causes(view: View) {
  const groups = new Map<string, { exposure: Exposure; flows: Set<Flow>; cures: Map<string, Cure> }>();
  for (const flow of exposedFlows(view.model).toSorted((first, second) => second.rate_gbps - first.rate_gbps)) {
    for (const exposure of flow.exposure ?? []) {
      const group = groups.get(exposure.message) ?? { exposure, flows: new Set(), cures: new Map() };
      groups.set(exposure.message, group);
      group.flows.add(flow);
      for (const cure of exposure.cures) group.cures.set(cure.description, cure);
    }
  }
  return (
    <>
      {[...groups.values()]
        .toSorted((first, second) => Number(first.exposure.unavoidable) - Number(second.exposure.unavoidable))
        .map(({ exposure, flows, cures }) => (
          <div key={exposure.message} class="stack">
            <p>
              <strong>
                {counted(flows.size, "exposed flow")}. {verdict(exposure)}
              </strong>{" "}
              {exposure.message}
            </p>
            <Cures cures={[...cures.values()]} view={view} />
          </div>
        ))}
    </>
  );
}

function Cures({ cures, view: { whatIf, onTry } }: { cures: Cure[]; view: View }) {
  const [shown, more] = useShowMore(cures, 3, "cure");
  return (
    <>
      <Fixes fixes={shown} disabled={!!whatIf.pending} onTry={onTry} />
      {more}
    </>
  );
}

/** The rows of a flow's card that say why it is exposed. */
export function CauseFacts({ model, flow }: { model: Model; flow: Flow }) {
  const exposure = flow.exposure ?? [];
  return (
    <>
      {exposure.map((cause) => {
        const failures = cause.failures.map((failure) => failureName(model, failure)).join(", ");
        return (
          <Fact key={failures} name="Why">
            <p>
              {exposure.length > 1 && `For ${failures}: `}
              {cause.message} {verdict(cause)}
            </p>
            {cause.cures.map(({ description }, index) => (
              <p key={description}>
                <strong>{index ? "Or:" : "Cure:"}</strong> {description}
              </p>
            ))}
          </Fact>
        );
      })}
    </>
  );
}
