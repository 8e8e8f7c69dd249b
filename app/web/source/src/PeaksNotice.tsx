import { Fixes } from "./Fixes";
import { Notice } from "./parts";
import type { Fix, Network, Plan } from "./types";

/** For about so many slots, a new forecast asks for more than it will later. */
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
    (kind) => kind.flows < CAUTIOUS_SLOTS * flows.filter((flow) => flow.traffic_type === kind.traffic_type).length,
  );
  return (
    <Notice tone="warn" title={isLearning ? "The forecast is new, so its peaks are high, and will narrow." : undefined}>
      <p>{shortfall.message}</p>
      <Fixes fixes={shortfall.fixes} disabled={disabled} onTry={onTry} />
    </Notice>
  );
}
