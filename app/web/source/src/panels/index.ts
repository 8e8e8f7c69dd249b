// A network's panels, in the order of their tabs. To add one, add its line.

import type { ComponentType } from "preact";
import { Calendar } from "../calendar/Calendar";
import { Failures } from "../failures/Failures";
import { Growth } from "../growth/Growth";
import { Replay } from "../replay/Replay";
import { Settings } from "../settings/Settings";
import type { View } from "../view";
import { Costs } from "./Costs";
import { Decisions } from "./Decisions";
import { Flows } from "./Flows";
import { Forecast } from "./Forecast";
import { History } from "./History";
import { Overview } from "./Overview";
import { Quality } from "./Quality";
import { Slices } from "./Slices";
import { WhatIf } from "./WhatIf";

/** A tab, and what it shows. */
export interface Panel {
  group: "The plan" | "Over time" | "Studies" | "Set-up";
  name: string;
  Body: ComponentType<View>;
  /** Whether the panel has nothing to show until a plan has flows. */
  needsPlan?: boolean;
  /** Whether the panel takes the place of the map too. */
  wide?: boolean;
  /** Whether the panel is about the live network alone, so that a what-if is set aside while it is open. */
  liveOnly?: boolean;
}

export const PANELS: Panel[] = [
  { group: "The plan", name: "Overview", Body: Overview },
  { group: "The plan", name: "Cost", Body: Costs, needsPlan: true },
  { group: "The plan", name: "Slices", Body: Slices, needsPlan: true },
  { group: "The plan", name: "Flows", Body: Flows, needsPlan: true },
  { group: "The plan", name: "Quality", Body: Quality, needsPlan: true },

  { group: "Over time", name: "History", Body: History, liveOnly: true },
  { group: "Over time", name: "Forecast", Body: Forecast },
  { group: "Over time", name: "Calendar", Body: Calendar },

  { group: "Studies", name: "What-if", Body: WhatIf },
  { group: "Studies", name: "Failures", Body: Failures, needsPlan: true, liveOnly: true },
  { group: "Studies", name: "Growth", Body: Growth, liveOnly: true },
  { group: "Studies", name: "Replay", Body: Replay, wide: true, liveOnly: true },
  { group: "Studies", name: "Decisions", Body: Decisions, liveOnly: true },

  { group: "Set-up", name: "Settings", Body: Settings, wide: true },
];
