// What the service refuses in a study, in the words of the form.

import type { Fault } from "../api";
import type { Units } from "../types";
import { lengthLabel } from "./costPeriod";
import type { Draft } from "./draft";
import { KINDS } from "./offers";

/** The labels of the form's fields, for a network whose costs are in these units. */
export const labelsFor = (units?: Units | null) => ({
  first: "First period",
  count: "Periods",
  percent: "Growth per period",
  hours: lengthLabel(units),
  discountPercent: "Discount rate",
  seconds: "Time limit",
});

export type Labels = ReturnType<typeof labelsFor>;

const FIELDS = new Map<string, keyof Labels>([
  ["periods", "count"],
  ["hours", "hours"],
  ["discount_rate", "discountPercent"],
  ["time_limit_s", "seconds"],
]);

/** A fault in the form, in words for the user. */
export interface Mistake {
  /** The name of the input at fault. */
  input?: string;
  text: string;
}

/** The name by which a `Mistake` points at one input of one upgrade. */
export const offerInput = (index: number, field: string) => `upgrade ${index} ${field}`;

function inUpgrade(index: number, part: string, message: string, draft: Draft): Mistake {
  const { id, kind } = draft.offers[index];
  const [field, label] = part.includes("_gbps")
    ? ["gbps", KINDS[kind].label]
    : part.startsWith(kind)
      ? ["places", "Where"]
      : part === "cost"
        ? ["cost", "Price"]
        : ["id", "Name"];
  // The service would tell how to write these in JSON.
  const advice =
    field === "places" && message.includes("a list of")
      ? `write it as in “${KINDS[kind].hint}”.`
      : field === "gbps" && message.includes("null")
        ? "give numbers, as in 32, 48."
        : message.replace(/upgrades\[(\d+)\]/, (_, at) => `upgrade ${Number(at) + 1}`).replace("own id", "own name");
  return { input: offerInput(index, field), text: `Upgrade ${index + 1}${id && ` (${id})`}, ${label}: ${advice}` };
}

/** Finds the input that a fault is about, and rewords the fault. `draft` is the form as it was sent. */
export function mistakeOf({ field, message }: Fault, draft: Draft, labels: Labels): Mistake {
  const [, list, position, part] = field.match(/^(upgrades|periods)\[(\d+)\]\.?(.*)$/s) ?? [];
  if (list === "upgrades") return inUpgrade(Number(position), part, message, draft);
  if (part?.startsWith("change")) {
    return { text: `Period ${Number(position) + 1} of the loaded study, ${part}: ${message}` };
  }
  if (part?.startsWith("growth") && message.includes("a million")) {
    return { input: "percent", text: `${labels.percent}: takes traffic past a million times today’s. Lower it.` };
  }
  const input = list ? (part.startsWith("growth") ? "percent" : "first") : FIELDS.get(field);
  const label = input ? labels[input] : field.replace("upgrades", "Upgrades");
  return { input, text: label ? `${label}: ${message}` : message };
}
