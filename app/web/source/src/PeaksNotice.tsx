// The notice that says which peaks the plan could not reserve, and offers fixes to try.

import { Fixes } from "./Fixes";
import { Notice } from "./parts";
import type { Fix, Network, Plan } from "./types";

/** A new forecast's peaks are high for about this many slots, until it has some history. */
const CAUTIOUS_SLOTS = 6;

interface Props {
  network: Network;
  plan: Plan;
  disabled: boolean;
  onTry(fix: Fix): void;
}

export function PeaksNotice({ network, plan: { peak_shortfall: shortfall, flows = [] }, disabled, onTry }: Props) {
  if (!shortfall) return null;
  const isLearning = network.breaches.some(
    (type) => type.flows < CAUTIOUS_SLOTS * flows.filter((flow) => flow.traffic_type === type.traffic_type).length,
  );
  return (
    <Notice tone="warn" title={isLearning ? "The forecast is new, so its peaks are high, and will narrow." : undefined}>
      <p>{shortfall.message}</p>
      <Fixes fixes={shortfall.fixes} disabled={disabled} onTry={onTry} />
    </Notice>
  );
}
