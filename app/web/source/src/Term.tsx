// A word that explains itself when it is pressed.

import type { ComponentChildren } from "preact";
import { useId } from "preact/hooks";

const MEANINGS = {
  Objective:
    "The one number that the planner makes as small as it can: the total latency, plus the cost times the network’s cost weight. The weight says how many ms one unit of cost is worth. Every SLA is met whatever the objective.",
  Gap: "The most by which any plan could beat this one. At a gap of 3%, it is proven that no plan is more than 3% better. The plan may well be the best already: a gap also stays open where there was too little time for the proof.",
  "Total latency":
    "Each traffic type’s slowest flow, added up over the types. No message takes this long: the Overview sets each type against its SLA.",
  Cost: "What the plan costs to run: the sites that are on, and the traffic on links that have a price.",
  Sites: "What the sites that are on cost: each one’s fixed cost, plus its unit cost for each Gb/s of its level.",
  Transit: "What the traffic on priced links costs, such as the way to a public cloud.",
  Compute:
    "The levels of all sites that are on, added up. A level is a size that a site can run at, measured by the traffic that it can process.",
  Traffic:
    "All the traffic that the plan serves. A flow is the traffic of one type at one ingress, such as video at one cell.",
};

/** A word that the page can explain. */
export type Word = keyof typeof MEANINGS;

export function Term({ word, children }: { word: Word; children?: ComponentChildren }) {
  const id = useId();
  return (
    <>
      <button type="button" class="term" popovertarget={id}>
        {children ?? word}
      </button>
      <span id={id} class="card meaning" popover="auto" role="note">
        {MEANINGS[word]}
      </span>
    </>
  );
}
