// What every panel and every section of the settings is given.

import type { NetworkWithBasis } from "./basis";
import type { GrowthState } from "./growth/state";
import type { Live } from "./live";
import type { Choice, Model } from "./model";
import type { Scenario } from "./scenario";
import type { Fix, Progress, Snapshot } from "./types";
import type { WhatIfState } from "./whatIf";

/** The props of a panel. */
export interface View {
  /** The network's status. Compare a result with its `basis` to know whether the result is out of date. */
  network: NetworkWithBasis;
  /** The live snapshot and plan, whatever is being tried. */
  live: Live & { snapshot: Snapshot };
  /** What is on show: the live plan, or that of a what-if or of a period in its place. */
  model: Model;
  /** The node, link, risk or flow that is marked on the map and has its card open. */
  choice?: Choice;
  scenario: Scenario;
  whatIf: WhatIfState;
  growth: GrowthState;
  /** The progress of the network's latest jobs, by id. */
  progress: Record<string, Progress>;
  onChoose(choice?: Choice): void;
  /** Plan this what-if, and open its panel. */
  onAsk(scenario: Scenario): void;
  /** Plan a fix or a cure as a what-if, on top of what is on show. */
  onTry(fix: Fix): void;
  /** Open the panel of this name. */
  onOpen(panel: string): void;
}
