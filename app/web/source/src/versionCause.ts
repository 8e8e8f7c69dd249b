// What led to a version of the plan, in words.

import { failureName } from "./failures/cover";
import { counted } from "./format";
import type { Model } from "./model";
import type { Occasion } from "./types";

const NAMED = 3;
const CHANGES: Record<string, string> = {
  topology: "nodes, links, or their capacities or risks changed",
  traffic: "traffic changed",
  peaks: "the expected peaks changed",
  rules: "SLAs or other rules changed",
  prices: "prices changed",
  options: "the options changed",
  events: "an event came into force or ended",
};

function names(parts: Occasion["down"] = [], model: Model): string {
  const all = parts.map((failure) => failureName(model, failure));
  return all.slice(0, NAMED).join(", ") + (all.length > NAMED ? ` and ${counted(all.length - NAMED, "other")}` : "");
}

/** Words a version's `occasion`, which is the API's record of what had changed, as in "Telemetry: hub failed". */
export function versionCause(
  { version, occasion }: { version: number; occasion?: Occasion | null },
  model: Model,
): string {
  if (version === 1) return "The first plan";
  if (!occasion) return "The cause was not recorded";
  const causes = (occasion.changed ?? []).map((aspect) => {
    if (aspect === "failure") return `${names(occasion.down, model)} failed`;
    return aspect === "repair" ? `${names(occasion.up, model)} came back` : (CHANGES[aspect] ?? `${aspect} changed`);
  });
  if (occasion.failover) causes.push("the backups took over");
  const source = { snapshot: "New snapshot", telemetry: "Telemetry", calendar: "Calendar" }[occasion.posted];
  return causes.length ? `${source}: ${causes.join("; ")}` : "Planned again, with nothing else changed";
}
