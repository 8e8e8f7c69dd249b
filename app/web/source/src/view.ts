// What every panel and every section of the settings is given.

import type { Standing } from "./basis";
import type { GrowthState } from "./growth/state";
import type { Live } from "./live";
import type { Choice, Model } from "./model";
import type { Scenario } from "./scenario";
import type { Fix, Progress, Snapshot } from "./types";
import type { WhatIfState } from "./whatIf";

export interface View {
  /** Its `basis` is what to compare a result with, to know whether that still holds. */
  network: Standing;
  /** The live snapshot and plan, whatever is being tried. */
  live: Live & { snapshot: Snapshot };
  /** What is on show: the live plan, or that of a what-if or of a period in its place. */
  model: Model;
  /** The node, link, risk or flow that is marked on the map and has its card open. */
  choice?: Choice;
  scenario: Scenario;
  whatIf: WhatIfState;
  growth: GrowthState;
  /** By job. */
  progress: Record<string, Progress>;
  onChoose(choice?: Choice): void;
  /** Plan this what-if, and open its panel. */
  onAsk(scenario: Scenario): void;
  /** Plan a fix or a cure as a what-if, on top of what is on show. */
  onTry(fix: Fix): void;
  /** Open the panel of this name. */
  onOpen(panel: string): void;
}
