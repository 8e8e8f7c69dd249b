import type { GrowthState } from "./state";

/** The buttons over the map that choose whose plan it shows: today's, or that of a period of the schedule. */
export const PeriodSteps = ({ steps, step, setStep }: GrowthState) =>
  steps && (
    <fieldset class="segments periods" aria-label="Period on the map">
      {["Today", ...steps.map(({ id }) => id)].map((title, index) => (
        <button key={index} type="button" aria-pressed={step === index - 1} onClick={() => setStep(index - 1)}>
          {title}
        </button>
      ))}
    </fieldset>
  );
