// A study's periods as the form has them: steady growth, or else the factors of a file.

import type { Period, Snapshot } from "../types";

export const MAX_PERIODS = 20;

/** The fields of the form that say how traffic grows. */
export interface PeriodFields {
  first: string;
  count: string;
  percent: string;
  /** Pairs of a traffic type and its own growth, which holds in place of `percent` unless it is empty. */
  byType: [string, string][];
  /** The periods of a file. Their ids and changes are kept. */
  loaded: Period[];
  /** Whether the file's factors still hold, as they do until a growth is typed. */
  asLoaded: boolean;
}

export const defaultPeriodFields = (): PeriodFields => ({
  first: String(new Date().getFullYear() + 1),
  count: "3",
  percent: "30",
  byType: [],
  loaded: [],
  asLoaded: false,
});

export const factorsByType = (period?: Period) => (typeof period?.growth === "object" ? period.growth : undefined);

/** Fills the fields from a file's periods. They show the steady growth that leads to the last period's factors. */
export function periodFieldsOf(loaded: Period[], { traffic_types }: Snapshot): PeriodFields {
  const last = loaded[loaded.length - 1];
  const steady = (factor = 1) => String(Number((100 * (factor ** (1 / loaded.length) - 1)).toFixed(1)));
  const own = new Map(Object.entries(factorsByType(last) ?? {}));
  const types = own.size ? [...new Set([...traffic_types.map(({ id }) => id), ...own.keys()])] : [];
  const rates = types.map((type) => steady(own.get(type)));
  const uses = (rate: string) => rates.filter((other) => other === rate).length;
  const percent =
    typeof last.growth === "number" ? steady(last.growth) : (rates.toSorted((a, b) => uses(b) - uses(a))[0] ?? "0");
  const byType = types.flatMap((type, index): PeriodFields["byType"] =>
    rates[index] === percent ? [] : [[type, rates[index]]],
  );
  return { first: loaded[0].id, count: String(loaded.length), percent, byType, loaded, asLoaded: true };
}

/** Names the next period: 2027 is followed by 2028, and Q1 by Q2. */
function idAfter(id: string): string {
  const digits = id.match(/\d{1,9}$/)?.[0];
  return digits ? id.slice(0, -digits.length) + String(Number(digits) + 1).padStart(digits.length, "0") : `${id} 2`;
}

/** Makes a growth study's periods from the fields. */
export function periodsOf(fields: PeriodFields, { traffic_types }: Snapshot): Period[] {
  const { first, count, percent, loaded, asLoaded } = fields;
  const own = new Map(fields.byType.filter(([, text]) => text));
  const periods: Period[] = [];
  for (let index = 0; index < Math.min(MAX_PERIODS, Number(count)); index++) {
    const factor = (text: string) => Number(((1 + Number(text) / 100) ** (index + 1)).toPrecision(6));
    // A period's change may have added a type that the snapshot lacks.
    const added = Object.keys(factorsByType(loaded[index] ?? loaded.at(-1)) ?? {});
    const types = [...traffic_types.map(({ id }) => id), ...added];
    const steady = own.size
      ? Object.fromEntries(types.map((type) => [type, factor(own.get(type) ?? percent)]))
      : factor(percent);
    const given: Period | undefined = loaded[index];
    periods.push({
      id: given && first === loaded[0].id ? given.id : index ? idAfter(periods[index - 1].id) : first.trim(),
      growth: given && asLoaded ? given.growth : steady,
      change: given?.change,
    });
  }
  return periods;
}

/** The least and the largest factor on any type's traffic. */
export function factorRange(period: Period, { traffic_types }: Snapshot): [number, number] {
  const own = new Map(Object.entries(factorsByType(period) ?? {}));
  const factors = typeof period.growth === "number" ? [period.growth] : traffic_types.map(({ id }) => own.get(id) ?? 1);
  return [Math.min(...factors, ...own.values()), Math.max(...factors, ...own.values())];
}
