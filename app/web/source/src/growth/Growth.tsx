// The Growth panel. Its parts are the runway, the form for a growth study, and the schedule of purchases.

import { useEffect, useRef } from "preact/hooks";
import { Notice } from "../parts";
import type { View } from "../view";
import { Purchases } from "./Purchases";
import { RunwayPart } from "./Runway";
import { StudyForm } from "./StudyForm";
import { PARTS } from "./state";

export function Growth(view: View) {
  const { part, setPart } = view.growth;
  const Part = { Runway: RunwayPart, Study: StudyForm, Purchases }[part];
  const isWeighted = view.live.snapshot.cost_weight != null;
  const head = useRef<HTMLFieldSetElement>(null);
  // The panel would keep the place to which the last part was scrolled.
  useEffect(() => head.current?.parentElement?.scrollTo(0, 0), [part]);
  return (
    <>
      <fieldset ref={head} class="segments" aria-label="Part of the growth study">
        {PARTS.map((name) => (
          <button key={name} type="button" aria-pressed={name === part} onClick={() => setPart(name)}>
            {name}
          </button>
        ))}
      </fieldset>
      {isWeighted && part !== "Runway" ? (
        <Notice tone="neutral" title="This network can have only a runway.">
          It has a cost weight, so its plans trade cost against latency. A study weighs purchases against running costs
          in money alone. To study it, add it again with “Cheapest plan” ticked.
        </Notice>
      ) : (
        <Part {...view} />
      )}
    </>
  );
}
