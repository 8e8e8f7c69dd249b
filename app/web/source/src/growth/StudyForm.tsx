// The form for a study: how traffic grows, and what can be bought.

import type { InputHTMLAttributes } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { ForWriters, useAction } from "../actions";
import { Notice } from "../parts";
import type { View } from "../view";
import { type Draft, studyOf } from "./draft";
import { type Labels, labelsFor, mistakeOf } from "./faults";
import { OfferList } from "./OfferList";
import { factorRange, MAX_PERIODS, periodsOf } from "./periods";
import { StudyFiles } from "./StudyFiles";
import { times } from "./words";

const GROWTH = { type: "number", min: -100, step: "any" } as const;

export function StudyForm(view: View) {
  const { draft, edit, schedule, today, setPart, setStep } = view.growth;
  const [sent, setSent] = useState<Draft>();
  const form = useRef<HTMLFormElement>(null);
  const labels = labelsFor(today.snapshot.units);
  // Once the form is edited, a refusal's positions may no longer be those of its upgrades.
  const refusal = sent === draft ? schedule.error : undefined;
  const mistakes = refusal ? (schedule.faults ?? []).map((fault) => mistakeOf(fault, draft, labels)) : [];
  const faulty = mistakes.flatMap(({ input }) => input ?? []);
  useEffect(() => form.current?.querySelector("[role=alert]")?.scrollIntoView({ block: "nearest" }), [refusal]);

  const { run: submit } = useAction(async () => {
    setSent(draft);
    const query = new URLSearchParams(draft.seconds ? { time_limit_s: draft.seconds } : {});
    if (!(await schedule.start(query, JSON.stringify(studyOf(draft, today))))) return;
    setStep(0);
    setPart("Purchases");
  });

  const field = (name: keyof Labels, unit: string, rest: InputHTMLAttributes<HTMLInputElement>) => (
    <label class="field">
      <span>
        {labels[name]} {unit && <span class="unit">({unit})</span>}
      </span>
      <input
        required
        value={draft[name]}
        aria-invalid={faulty.includes(name)}
        onInput={(event) => edit({ [name]: event.currentTarget.value, ...(name === "percent" && { asLoaded: false }) })}
        {...rest}
      />
    </label>
  );
  return (
    <form ref={form} class="stack study" onSubmit={submit}>
      <header>
        <h2>What to buy, where and when?</h2>
        <p class="muted">The cheapest purchases with which every period has a plan. Nothing is published.</p>
      </header>
      <ForWriters to="plan purchases">
        <StudyFiles {...view} />
        <div class="fields">
          {field("percent", "%", GROWTH)}
          {field("count", "", { type: "number", min: 1, max: MAX_PERIODS })}
          {field("first", "", {})}
          {field("hours", "", { type: "number", min: 0.001, step: "any" })}
          {field("discountPercent", "%", { type: "number", min: 0, max: 100, step: "any" })}
          {field("seconds", "s", { type: "number", min: 0.1, step: "any", required: false, placeholder: "60" })}
        </div>
        <GrowthByType {...view} />
        <Factors {...view} />
        <OfferList {...view} faulty={faulty} />
        <footer class="stack">
          {refusal && <Notice tone="bad">{mistakes.map(({ text }) => text).join("\n") || refusal}</Notice>}
          <div class="buttons">
            <button type="submit" class="primary" disabled={schedule.sending || !!schedule.running}>
              Plan the purchases
            </button>
            {schedule.running && <small>A study is under way, in Purchases.</small>}
          </div>
        </footer>
      </ForWriters>
    </form>
  );
}

function GrowthByType({ growth: { draft, edit, today } }: View) {
  const own = new Map(draft.byType);
  const types = new Set([...today.snapshot.traffic_types.map(({ id }) => id), ...own.keys()]);
  return (
    <details open={own.size > 0}>
      <summary>Growth by traffic type</summary>
      <div class="fields">
        {[...types].map((type) => (
          <label key={type}>
            <span>
              {type} <span class="unit">(% a period)</span>
            </span>
            <input
              {...GROWTH}
              value={own.get(type) ?? ""}
              placeholder={draft.percent}
              onInput={(event) =>
                edit({ byType: [...new Map(own).set(type, event.currentTarget.value)], asLoaded: false })
              }
            />
          </label>
        ))}
      </div>
    </details>
  );
}

/** Shows the factor on today's traffic that the form's fields give each period. */
function Factors({ growth: { draft, today } }: View) {
  const periods = periodsOf(draft, today.snapshot).map((period) => {
    const range = [...new Set(factorRange(period, today.snapshot).map(times))].join(" to ");
    return `${range} in ${period.id}${period.change ? ", with a change to the network" : ""}`;
  });
  return (
    periods.length > 0 && (
      <p class="muted">
        Traffic against today’s: {periods.join("; ")}.
        {draft.asLoaded && " The loaded study’s own factors hold until you type a growth."}
      </p>
    )
  );
}
