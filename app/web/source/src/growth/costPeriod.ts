// The time that a network's costs are for. A study's `hours` counts it, so a year is 12 if they are in EUR/month.

import type { Units } from "../types";

/** Each period's name, how many a year has, and its short names. A test compares this with cost_periods.py. */
const PERIODS: [string, number, string[]][] = [
  ["second", 31536000, ["s", "sec"]],
  ["minute", 525600, ["min"]],
  ["hour", 8760, ["h", "hr", "hrs"]],
  ["day", 365, ["d"]],
  ["week", 52.14, ["wk"]],
  ["month", 12, ["mo", "mth"]],
  ["quarter", 4, []],
  ["year", 1, ["a", "y", "yr", "annum"]],
];
const PER_TIME = /\S(?:\s*\/\s*|\s+(?:per|an?)\s+)([a-z]+)\.?\s*$/;

/** The period that the costs are for, and how many a year has. It is an hour unless their unit names another. */
export function costPeriod(units?: Units | null) {
  const word = units?.cost?.toLowerCase().match(PER_TIME)?.[1] ?? "";
  const found = PERIODS.find(([name, , short]) => [name, `${name}s`, ...short].includes(word));
  const [name, inAYear] = found ?? ["hour", 8760];
  return { name, inAYear };
}

/** The label of the form's field for a study's `hours`, such as "Months in a period". */
export const lengthLabel = (units?: Units | null) =>
  `${costPeriod(units).name.replace(/^./, (letter) => letter.toUpperCase())}s in a period`;
