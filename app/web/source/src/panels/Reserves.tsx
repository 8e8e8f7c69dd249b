// What the plan on show holds ready for the next slot.

import { counted, number, percent, sum } from "../format";
import { type Choice, flowKey, type Model, reserved, totalRate } from "../model";
import { useShowMore } from "../parts";
import type { Flow } from "../types";

/** A flow that has less than this share of its peak reserved is short by more than rounding. */
const IN_FULL = 0.999;

const peak = (flow: Flow) => Math.max(flow.peak_gbps ?? 0, reserved(flow));

/** Whether any of these flows has a peak or a reserve above its rate. */
export const hasReserves = (flows: Flow[]) => flows.some((flow) => peak(flow) > flow.rate_gbps);

export function Reserves({ model, flows, onChoose }: { model: Model; flows: Flow[]; onChoose(choice: Choice): void }) {
  const short = flows
    .filter((flow) => reserved(flow) < IN_FULL * peak(flow))
    .sort((first, second) => reserved(first) / peak(first) - reserved(second) / peak(second));
  const [shown, more] = useShowMore(short, 5, "flow");
  const types = [...model.trafficTypes.keys()]
    .map((id) => ({ id, own: flows.filter((flow) => flow.traffic_type === id) }))
    .filter(({ own }) => hasReserves(own));
  return (
    <>
      <header>
        <h2>Reserves</h2>
        <p class="muted">The SLAs hold with every flow at its reserved rate, all at once.</p>
      </header>
      <ul class="rows reserves" aria-label="Reserves by type">
        {types.map(({ id, own }) => {
          const [now, held, wanted] = [totalRate(own), sum(own.map(reserved)), sum(own.map(peak))];
          return (
            <li key={id}>
              <div class="spread">
                <strong>{id}</strong>
                <span class="figure">
                  {number(now)} now, <strong>{number(held)}</strong>
                  {held < IN_FULL * wanted && ` of ${number(wanted)}`} Gb/s reserved
                </span>
              </div>
              <div class="bar" aria-hidden="true">
                <span class="came" style={{ width: percent(now / wanted, 2) }} />
                <span class="held" style={{ width: percent((held - now) / wanted, 2) }} />
              </div>
            </li>
          );
        })}
      </ul>
      {short.length > 0 && (
        <>
          <h2>{counted(short.length, "peak does", "peaks do")} not fit</h2>
          <ul class="changes" aria-label="Peaks that do not fit">
            {shown.map((flow) => (
              <li key={flowKey(flow)} class="spread">
                <button type="button" class="link" onClick={() => onChoose({ kind: "flow", key: flowKey(flow) })}>
                  {flow.traffic_type} at {model.label(flow.ingress)}
                </button>
                <span class="figure">
                  {number(reserved(flow))} of {number(peak(flow))} Gb/s
                </span>
              </li>
            ))}
          </ul>
          {more}
        </>
      )}
    </>
  );
}
