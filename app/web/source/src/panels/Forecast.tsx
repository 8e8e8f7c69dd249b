// Reserves, and the forecast against what came: for the whole network, or for one ingress.

import { useEffect, useMemo, useState } from "preact/hooks";
import { networkPath } from "../api";
import { byText, clock, counted, number, percent, sum } from "../format";
import { useDocument } from "../hooks";
import { useKept } from "../kept";
import { Notice, Waiting } from "../parts";
import type { Forecast as Outlook, SlotOutcome, TypeForecast } from "../types";
import type { View } from "../view";
import { hasReserves, Reserves } from "./Reserves";
import { TimeChart } from "./TimeChart";

/** As a share of the whole axis. */
const WIDEST_PAUSE = 0.8;
const KEY = { came: "Came", wanted: "Peak", held: "Reserved", breach: "A flow breached" };

export function Forecast({ network, live, model, choice, onChoose }: View) {
  const [picked, setPicked] = useKept(network, "forecast’s ingress", "");
  const chosen = choice?.kind === "flow" ? model.flows.get(choice.key)?.ingress : choice?.key;
  useEffect(() => {
    if (chosen && model.sites.get(chosen)?.ingress) setPicked(chosen);
  }, [chosen]);
  const ingress = model.sites.get(picked)?.ingress ? picked : "";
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
  const kinds = data?.traffic_types.filter((kind) => kind.flows && kind.slots.length > 1) ?? [];
  const pooled = kinds.filter((kind) => kind.pooled).map((kind) => kind.traffic_type);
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
            {kinds.length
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
      {kinds.map((kind) => (
        <Outcomes key={kind.traffic_type} kind={kind} withSlice={!!kind.pooled && !!ingress} />
      ))}
    </>
  );
}

/** Reports with and without times of their own go by two clocks. On one axis, a few would crowd out all the others. */
function hasOneClock(slots: SlotOutcome[]): boolean {
  const times = slots.map((slot) => Date.parse(slot.time));
  const pauses = times.slice(1).map((time, index) => time - times[index]);
  return Math.min(...pauses) >= 0 && (pauses.length < 2 || Math.max(...pauses) <= WIDEST_PAUSE * sum(pauses));
}

function Outcomes({ kind, withSlice }: { kind: TypeForecast; withSlice: boolean }) {
  const [hovered, setHovered] = useState<number>();
  const { slots } = kind;
  const evenly = !hasOneClock(slots);
  const slot = slots[hovered ?? -1] as SlotOutcome | undefined;
  const share = `${percent(kind.breach_share, 1)} of flows breached, for a breach risk of ${number(100 * kind.breach_risk)}%`;
  const figures = ({ rate_gbps, peak_gbps, slice_gbps }: SlotOutcome) =>
    withSlice && slice_gbps
      ? `${number(rate_gbps)}, peak ${number(peak_gbps)}, radio ${number(slice_gbps)}`
      : `${number(rate_gbps)} for a peak of ${number(peak_gbps)} Gb/s`;
  return (
    <figure>
      <figcaption class="spread">
        <strong>{kind.traffic_type}, Gb/s</strong>
        <span class="figure">{slot ? `${clock(slot.time)}: ${figures(slot)}` : share}</span>
      </figcaption>
      <TimeChart
        key={evenly}
        evenly={evenly}
        label={`${kind.traffic_type}: traffic and peaks of ${counted(kind.slots.length, "slot")}, with ${counted(kind.breaches, "breach", "breaches")}`}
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
