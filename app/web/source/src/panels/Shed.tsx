import { number } from "../format";
import { type Choice, flowKey, type Model } from "../model";
import { useShowMore } from "../parts";

/** Lists the traffic that a partial plan leaves unserved, the most first. */
export function Shed({ model, onChoose }: { model: Model; onChoose(choice: Choice): void }) {
  const cuts = model.plan?.unserved?.toSorted((first, second) => second.rate_gbps - first.rate_gbps) ?? [];
  const [shown, more] = useShowMore(cuts, 4, "shed flow");
  if (!cuts.length) return null;
  return (
    <>
      <h2>Traffic shed</h2>
      <ul class="changes">
        {shown.map((cut) => (
          <li key={flowKey(cut)} class="spread">
            <button type="button" class="link" onClick={() => onChoose({ kind: "node", key: cut.ingress })}>
              {cut.traffic_type} at {model.label(cut.ingress)}
            </button>
            <span class="figure">
              <strong>{number(cut.rate_gbps)}</strong> of{" "}
              {number(cut.rate_gbps + (model.flows.get(flowKey(cut))?.rate_gbps ?? 0))} Gb/s
            </span>
          </li>
        ))}
      </ul>
      {more}
    </>
  );
}
