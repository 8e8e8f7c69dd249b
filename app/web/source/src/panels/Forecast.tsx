// The Forecast panel: reserves, and the forecast against the traffic that came, for the network or for one ingress.

import { useEffect, useMemo, useState } from "preact/hooks";
import { networkPath } from "../api";
import { byText, counted, number, percent, sum, timestamp } from "../format";
import { useDocument } from "../hooks";
import { Notice, Waiting } from "../parts";
import { useTabState } from "../tabState";
import type { Forecast as Outlook, SlotOutcome, TypeForecast } from "../types";
import type { View } from "../view";
import { hasReserves, Reserves } from "./Reserves";
import { TimeChart } from "./TimeChart";

/** The longest pause between slots, as a share of the whole axis, that a chart still draws to scale. */
const WIDEST_PAUSE = 0.8;
const KEY = { came: "Came", wanted: "Peak", held: "Reserved", breach: "A flow breached" };

export function Forecast({ network, live, model, choice, onChoose }: View) {
  const [picked, setPicked] = useTabState(network, "forecast’s ingress", "");
  const chosen = choice?.kind === "flow" ? model.flows.get(choice.key)?.ingress : choice?.key;
  useEffect(() => {
    if (chosen && model.nodes.get(chosen)?.ingress) setPicked(chosen);
  }, [chosen]);
  const ingress = model.nodes.get(picked)?.ingress ? picked : "";
  const options = useMemo(
    () =>
      live.snapshot.ingresses
        .map(({ node }) => ({ node, label: model.label(node) }))
        .sort((first, second) => byText(first.label, second.label)),
    [live.snapshot, model],
  );
  const query = ingress && `?ingress=${encodeURIComponent(ingress)}`;
  const { data, error } = useDocument<Outlook>(
    `${networkPath(network.name)}/forecast${query}`,
    JSON.stringify([network.basis, network.last_job?.state, network.plan?.updated_at]),
  );

  const all = [...model.flows.values()];
  if (data && !data.traffic_types.length && !hasReserves(all)) {
    return (
      <p class="empty">
        This plan reserves nothing above its traffic. To have a traffic type’s peaks forecast, give it “A breach risk”
        in What-if, and make that real. Telemetry can also give an ingress its own <code>peak_gbps</code>.
      </p>
    );
  }
  const flows = all.filter((flow) => !ingress || flow.ingress === ingress);
  const types = data?.traffic_types.filter((type) => type.flows && type.slots.length > 1) ?? [];
  const pooled = types.filter((type) => type.pooled).map((type) => type.traffic_type);
  return (
    <>
      <select aria-label="Whose flows" value={ingress} onChange={(event) => setPicked(event.currentTarget.value)}>
        <option value="">All ingresses</option>
        {options.map(({ node, label }) => (
          <option key={node} value={node}>
            {label}
          </option>
        ))}
      </select>
      {hasReserves(flows) && <Reserves model={model} flows={flows} onChoose={onChoose} />}
      {error && <Notice tone="bad">{error}</Notice>}
      {!data && !error && <Waiting>Loading the forecast…</Waiting>}
      {!!data?.traffic_types.length && (
        <header>
          <h2>The forecast against what came</h2>
          <p class="parts outcomes">
            {types.length
              ? Object.entries(KEY).map(([style, title]) => (
                  <span key={style}>
                    <i class={`swatch ${style}`} />
                    {title}
                  </span>
                ))
              : "This begins after two slots of telemetry. Until there is a history, the peaks are cautious."}
          </p>
        </header>
      )}
      {pooled.length > 0 && (
        <p class="muted">
          Pooled: {pooled.join(", ")}. Such peaks are for the sums in pools. One flow may pass its part of that, up to
          its radio slice.
        </p>
      )}
      {types.map((type) => (
        <Outcomes key={type.traffic_type} type={type} withSlice={!!type.pooled && !!ingress} />
      ))}
    </>
  );
}

/**
 * Whether the slots can be drawn on an axis of time. Reports with and without times of their own go by two clocks, and
 * a few of one kind would then crowd out all the others.
 */
function hasOneClock(slots: SlotOutcome[]): boolean {
  const times = slots.map((slot) => Date.parse(slot.time));
  const pauses = times.slice(1).map((time, index) => time - times[index]);
  return Math.min(...pauses) >= 0 && (pauses.length < 2 || Math.max(...pauses) <= WIDEST_PAUSE * sum(pauses));
}

function Outcomes({ type, withSlice }: { type: TypeForecast; withSlice: boolean }) {
  const [hovered, setHovered] = useState<number>();
  const { slots } = type;
  const evenly = !hasOneClock(slots);
  const slot = slots[hovered ?? -1] as SlotOutcome | undefined;
  const share = `${percent(type.breach_share, 1)} of flows breached, for a breach risk of ${number(100 * type.breach_risk)}%`;
  const figures = ({ rate_gbps, peak_gbps, slice_gbps }: SlotOutcome) =>
    withSlice && slice_gbps
      ? `${number(rate_gbps)}, peak ${number(peak_gbps)}, radio ${number(slice_gbps)}`
      : `${number(rate_gbps)} for a peak of ${number(peak_gbps)} Gb/s`;
  return (
    <figure>
      <figcaption class="spread">
        <strong>{type.traffic_type}, Gb/s</strong>
        <span class="figure">{slot ? `${timestamp(slot.time)}: ${figures(slot)}` : share}</span>
      </figcaption>
      <TimeChart
        key={evenly}
        evenly={evenly}
        label={`${type.traffic_type}: traffic and peaks of ${counted(type.slots.length, "slot")}, with ${counted(type.breaches, "breach", "breaches")}`}
        times={slots.map(({ time }) => time)}
        lines={[
          { tint: "blue-pale", shape: "area", values: slots.map((each) => each.reserved_gbps) },
          { tint: "blue", shape: "dashes", values: slots.map((each) => each.peak_gbps) },
          { tint: "ink", shape: "line", values: slots.map((each) => each.rate_gbps) },
          { tint: "red", shape: "dots", values: slots.map((each) => (each.breaches ? each.rate_gbps : null)) },
        ]}
        format={number}
        height={76}
        withTimes
        onHover={setHovered}
      />
    </figure>
  );
}
