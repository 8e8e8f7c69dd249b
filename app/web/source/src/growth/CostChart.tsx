// Each period's running cost and capital, as a bar. Choosing one shows its period on the map.

import { number, percent } from "../format";
import type { Schedule } from "../types";
import { currency } from "./words";

interface Props {
  schedule: Schedule;
  step: number;
  onStep(step: number): void;
}

export function CostChart({ schedule: { periods, units }, step, onStep }: Props) {
  const widest = Math.max(...periods.map((period) => period.running_cost + period.purchase_cost)) || 1;
  return (
    <figure class="outlay">
      <figcaption class="spread">
        Cost by period ({currency(units)})
        <span class="parts">
          <span>
            <i class="swatch running" />
            Running
          </span>
          <span>
            <i class="swatch capital" />
            Capital
          </span>
        </span>
      </figcaption>
      {periods.map(({ id, running_cost, purchase_cost }, index) => (
        <button key={id} type="button" aria-pressed={index === step} onClick={() => onStep(index)}>
          <span>{id}</span>
          <span class="bar" aria-hidden="true">
            <span class="running" style={{ width: percent(running_cost / widest, 2) }} />
            <span class="capital" style={{ width: percent(purchase_cost / widest, 2) }} />
          </span>
          <span class="figure">{number(running_cost + purchase_cost)}</span>
        </button>
      ))}
    </figure>
  );
}
