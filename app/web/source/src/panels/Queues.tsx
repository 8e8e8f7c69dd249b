// The priority queues that a plan counts on, the links that cannot do without them, and the flows that are late even so.

import { byText, counted, fullness, number } from "../format";
import { flowKey, linkLabel, type Model } from "../model";
import { Notice, useShowMore } from "../parts";
import type { View } from "../view";

/** The links that need priority queues, the fullest first. */
const linksInNeed = (model: Model) =>
  [...model.links.values()]
    .filter((link) => link.needsQueuesTo.length)
    .sort((first, second) => second.utilisation - first.utilisation);

/** The flows that may miss their SLA on routers, the furthest beyond it first. */
const lateFlows = (model: Model) =>
  [...model.flows.values()]
    .flatMap((flow) => {
      const [ms, sla] = [flow.packet_latency_ms, model.trafficTypes.get(flow.traffic_type)?.max_latency_ms];
      return ms && sla ? [{ flow, ms, sla }] : [];
    })
    .sort((first, second) => second.ms / second.sla - first.ms / first.sla);

/** Warns of flows that may miss their SLA on routers, even with priority queues. */
export function LateFlows({ model, onChoose }: Pick<View, "model" | "onChoose">) {
  const late = lateFlows(model);
  const [shown, more] = useShowMore(late, 3, "late flow");
  if (!late.length) return null;
  return (
    <>
      <Notice tone="warn" title={`${counted(late.length, "flow")} may miss the SLA on routers, even with the queues.`}>
        These estimates count the wait behind other types’ packets. Try an earlier queue for the type, or a lower cap on
        links. <code>sliceplan simulate --links priority</code> checks them.
      </Notice>
      <ul class="changes" aria-label="Flows that may be late">
        {shown.map(({ flow, ms, sla }) => (
          <li key={flowKey(flow)} class="spread">
            <button type="button" class="link" onClick={() => onChoose({ kind: "flow", key: flowKey(flow) })}>
              {flow.traffic_type} at {model.label(flow.ingress)}
            </button>
            <span class="figure">
              about {number(ms)} ms, for an SLA of {number(sla)}
            </span>
          </li>
        ))}
      </ul>
      {more}
    </>
  );
}

/** Warns that the SLAs hold only if some links have priority queues. */
export function QueuesNotice({ model }: Pick<View, "model">) {
  const count = linksInNeed(model).length;
  return count ? (
    <Notice tone="warn" title={`The SLAs hold only with priority queues on ${counted(count, "link")}.`}>
      With one queue for all, urgent messages would wait behind others. Set up the queues that are listed below.
    </Notice>
  ) : null;
}

/** Lists each type's queue, and the links that need those queues. */
export function Queues({ model, onChoose }: Pick<View, "model" | "onChoose">) {
  const links = linksInNeed(model);
  const [shown, more] = useShowMore(links, 5, "link");
  const types = (model.plan?.traffic_types ?? [])
    .filter((type) => type.queue != null)
    .sort((first, second) => (first.queue ?? 0) - (second.queue ?? 0) || byText(first.id, second.id));
  const hasMarks = types.some((type) => type.dscp != null);
  if (types.length < 2 || !model.plan?.links?.length) return null;
  return (
    <>
      <header>
        <h2>Queues on links</h2>
        <p class="muted">
          Links serve the lowest queue first, and each queue in order of arrival.{" "}
          {links.length
            ? "On the links below, one queue for all would break an SLA."
            : "For this plan, one queue for all will do on every link."}
        </p>
      </header>
      <table class="readings" aria-label="Queues">
        <thead>
          <tr>
            <th>Traffic type</th>
            <th class="figure">Queue</th>
            {hasMarks && <th class="figure">DSCP</th>}
          </tr>
        </thead>
        <tbody>
          {types.map(({ id, queue, dscp }) => (
            <tr key={id}>
              <td>{id}</td>
              <td class="figure">{queue}</td>
              {hasMarks && <td class="figure">{dscp ?? "–"}</td>}
            </tr>
          ))}
        </tbody>
      </table>
      {links.length > 0 && (
        <ul class="changes" aria-label="Links that need queues">
          {shown.map((link) => (
            <li key={link.key} class="spread">
              <button type="button" class="link" onClick={() => onChoose({ kind: "link", key: link.key })}>
                {linkLabel(model, link)}
              </button>
              <span>
                {link.needsQueuesTo.length > 1 ? "both ways" : `towards ${model.label(link.needsQueuesTo[0])}`},{" "}
                {fullness(link.utilisation)} full
              </span>
            </li>
          ))}
        </ul>
      )}
      {more}
    </>
  );
}
