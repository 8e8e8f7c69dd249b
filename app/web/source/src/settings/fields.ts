// The fields of the options form: their kinds and limits from the API's schema, and their words from here.

import { rungChoice } from "../stages";

export type Values = Record<string, unknown>;

interface Schema {
  type?: string;
  description?: string;
  enum?: string[];
  minimum?: number;
  exclusiveMinimum?: number;
  maximum?: number;
  anyOf?: Schema[];
  properties?: Record<string, Schema>;
}

export type Schemas = Record<string, Schema>;

interface Words {
  label: string;
  hint?: string;
  /** The unit beside the label. If it starts with "%", the option is a share and is typed as a percentage. */
  unit?: string;
  /** What it means to have no value. */
  unset?: string;
  /** Whether the field is always in view, and not in the folded part. */
  common?: boolean;
  titleOf?(choice: string): string;
}

/** All that the form needs to draw one option. */
export interface Field extends Words {
  name: string;
  common: boolean;
  type?: string;
  /** The title of each value that can be chosen. */
  choices?: Map<string, string>;
  range?: { min?: number; max?: number; step: 1 | "any" };
}

const WORDS: Record<string, Words> = {
  shed: {
    label: "Shed traffic",
    hint: "If not all traffic fits, serve what does, by priority. Otherwise the last plan stays.",
    common: true,
  },
  traffic_margin: {
    label: "Traffic margin",
    unit: "%",
    hint: "For a network with no history: every flow gets room to rise by this much. Otherwise set “A breach risk” in What-if, which forecasts each flow’s peak.",
    common: true,
  },
  move_budget: {
    label: "Budget of moves",
    unset: "no limit",
    unit: "% of flows",
    hint: "The most that a new plan moves to save cost. 0 is a change freeze. Flows still move where they must.",
    common: true,
  },
  hold_seconds: {
    label: "Hold time",
    unit: "s",
    hint: "A site that was switched on or raised is not lowered for this long.",
    common: true,
  },
  lead_seconds: {
    label: "Lead time",
    unit: "s",
    hint: "How long a plan takes to apply, as while servers boot. Forecasts and the calendar look further ahead by this time.",
    common: true,
  },
  time_limit_s: {
    label: "Time limit",
    unit: "s",
    hint: "For each plan. More time may give a better one.",
    common: true,
  },
  replan_tolerance: {
    label: "Tolerance for staying put",
    unit: "%",
    hint: "Accept a plan about this much worse than a fresh one, if it moves less traffic.",
    common: true,
  },
  algorithm: { label: "Algorithm", hint: "auto suits nearly every use. The others are there to compare with." },
  replan: {
    label: "Replanning",
    hint: "How far a new plan may depart from the one in force.",
    titleOf: (choice) => (choice === "auto" ? "As far as needed" : rungChoice(choice)),
  },
  threads: { label: "Threads", unset: "1", hint: "How many processor cores one plan may use." },
  seed: { label: "Seed", hint: "Fixes the planner’s random choices, so that a plan can be repeated." },
  nesf_hops: {
    label: "NESF’s reach",
    unit: "hops",
    hint: "How far from an ingress the algorithm nesf looks for hosts.",
  },
  nesf_skip_ratio: {
    label: "NESF’s skip ratio",
    unit: "% of the top level",
    hint: "It goes on past a worse plan while an ingress has less spare compute than this.",
  },
};
const YES_OR_NO = new Map([
  ["true", "Yes"],
  ["false", "No"],
]);

const scaleOf = ({ unit }: Words) => (unit?.startsWith("%") ? 100 : 1);

/** Rounds away the noise in the last digit, as in 0.07 × 100. */
const tidy = (value: number) => (Number.isInteger(value) ? value : Number(value.toPrecision(14)));

/** Makes a field for each option in the API's schemas. */
export function fieldsOf(schemas: Schemas): Field[] {
  const properties = schemas.Options.properties ?? {};
  const names = new Set([...Object.keys(WORDS).filter((name) => name in properties), ...Object.keys(properties)]);
  return [...names].map((name) => {
    const { anyOf, ...outer } = properties[name];
    const schema = { ...anyOf?.find((one) => one.type !== "null"), ...outer };
    const words = WORDS[name] ?? { label: name, hint: schema.description };
    const scaled = (limit?: number) => limit && tidy(limit * scaleOf(words));
    const titles = schema.enum?.map((choice) => [choice, words.titleOf?.(choice) ?? choice] as const);
    return {
      common: false,
      ...words,
      name,
      type: schema.type,
      choices: schema.type === "boolean" ? YES_OR_NO : titles && new Map(titles),
      range: ["number", "integer"].includes(schema.type ?? "")
        ? {
            min: scaled(schema.minimum ?? schema.exclusiveMinimum),
            max: scaled(schema.maximum),
            step: schema.type === "integer" ? 1 : "any",
          }
        : undefined,
    };
  });
}

/** A value as its field shows it. */
export const shown = (field: Field, value: unknown) =>
  value == null ? "" : String(typeof value === "number" ? tidy(value * scaleOf(field)) : value);

/** What was typed, as the API takes it. */
export const stored = (field: Field, text: string) =>
  field.range ? tidy(Number(text) / scaleOf(field)) : field.type === "boolean" ? text === "true" : text;

/** A field's text as a sentence would have it. */
export const inWords = (field: Field | undefined, text: string) =>
  text ? (field?.choices?.get(text) ?? `${text} ${field?.unit ?? ""}`.replace(" %", "%").trim()) : "the default";
