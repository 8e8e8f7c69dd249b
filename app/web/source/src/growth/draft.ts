// The form's study, as it is being typed. The browser remembers it.

import { useState } from "preact/hooks";
import example from "../../../../../examples/operator.study.json";
import type { Model } from "../model";
import type { Network, Snapshot, Study } from "../types";
import { costPeriod } from "./costPeriod";
import { numberIn, type Offer, offerOf, upgradeOf } from "./offers";
import { defaultPeriodFields, type PeriodFields, periodFieldsOf, periodsOf } from "./periods";

/** A growth study as its form holds it, which is all text. */
export interface Draft extends PeriodFields {
  hours: string;
  discountPercent: string;
  offers: Offer[];
  seconds: string;
}

/** Holds the form's fields for one network, in localStorage. */
export function useDraft({ name, created_at }: Network, snapshot: Snapshot) {
  const key = `sliceplan-study ${name} ${created_at}`;
  const [draft, setDraft] = useState<Draft>(() => ({
    ...defaultPeriodFields(),
    hours: String(costPeriod(snapshot.units).inAYear),
    discountPercent: "0",
    offers: [],
    seconds: "",
    ...JSON.parse(localStorage.getItem(key) ?? "{}"),
  }));
  function edit(fields: Partial<Draft>) {
    setDraft((last) => {
      const next = { ...last, ...fields };
      try {
        localStorage.setItem(key, JSON.stringify(next));
      } catch {
        // A study that is too large for the browser's store lasts until the page is left.
        localStorage.removeItem(key);
      }
      return next;
    });
  }
  return { draft, edit };
}

/** Fills the form's fields from a growth study. */
export const draftOf = (study: Study, snapshot: Snapshot): Partial<Draft> => ({
  ...periodFieldsOf(study.periods, snapshot),
  hours: String(study.hours ?? costPeriod(snapshot.units).inAYear),
  discountPercent: String(Number((100 * (study.discount_rate ?? 0)).toPrecision(12))),
  offers: (study.upgrades ?? []).map(offerOf),
});

/** Makes a growth study from the form's fields. */
export const studyOf = (draft: Draft, model: Model): Study => ({
  periods: periodsOf(draft, model.snapshot),
  hours: numberIn(draft.hours),
  discount_rate: Number((Number(draft.discountPercent) / 100).toPrecision(12)),
  upgrades: draft.offers.map((offer) => upgradeOf(offer, model)),
});

/** The example study, if this is the example network: one that has every node that the study names. */
export function exampleFor({ nodes }: Model): Study | undefined {
  const study = example as Study;
  const named = study.upgrades?.flatMap(({ links, nodes, ingresses }) => [links ?? nodes ?? ingresses ?? []].flat(2));
  return named?.every((id) => id === "all" || nodes.has(id)) ? study : undefined;
}
