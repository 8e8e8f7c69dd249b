import { counted, number, percent, sum } from "./format";
import { type Choice, type Model, totalRate } from "./model";
import { Notice } from "./parts";

const NAMED = 4;

/** Warns of traffic at ingresses that are down. Without it a plan is cheaper, which must not pass for a gain. */
export function LostNotice({ model, onChoose }: { model: Model; onChoose(choice: Choice): void }) {
  if (!model.lost.length) return null;
  const lost = totalRate(model.lost);
  const all = sum(model.snapshot.ingresses.map((ingress) => sum(Object.values(ingress.traffic_gbps))));
  const largestFirst = model.lost.toSorted((first, second) => second.rate_gbps - first.rate_gbps);
  const places = [...new Set(largestFirst.map((flow) => flow.ingress))];
  return (
    <Notice tone="warn" title={`${number(lost)} Gb/s is lost, ${percent(lost / all, 1)} of the traffic.`}>
      {places.length === 1 ? "Its ingress is down: " : "Its ingresses are down: "}
      {places.slice(0, NAMED).map((id, index) => (
        <span key={id}>
          {index > 0 && ", "}
          <button type="button" class="link" onClick={() => onChoose({ kind: "node", key: id })}>
            {model.label(id)}
          </button>
        </span>
      ))}
      {places.length > NAMED && ` and ${counted(places.length - NAMED, "other")}`}. No plan can serve it.
    </Notice>
  );
}
