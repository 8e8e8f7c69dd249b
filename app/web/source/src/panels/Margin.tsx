import { marginOf } from "../format";
import { Notice } from "../parts";
import type { View } from "../view";

/** Says how much traffic margin the plan on show has, against the margin that the options ask for. */
export function Margin({ model: { plan } }: View) {
  if (plan?.margin_achieved == null) return null;
  const [has, asked] = [marginOf(plan.margin_achieved), marginOf(plan.traffic_margin ?? plan.margin_achieved)];
  return (
    <Notice
      tone={has === asked ? "neutral" : "warn"}
      title={`A margin of ${has}${has === asked ? "" : `, of the ${asked} asked for`}.`}
    >
      That is how far all rates can rise with every SLA still met.
      {has !== asked && " The rest does not fit, or traffic has grown into it."}
    </Notice>
  );
}
