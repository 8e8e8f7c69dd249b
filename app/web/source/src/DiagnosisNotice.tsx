// The notice that says why there is no plan, or none for all the traffic, and offers fixes to try.

import { Fixes } from "./Fixes";
import { Notice } from "./parts";
import type { Diagnosis, Fix, Plan } from "./types";

const TITLES: Record<string, string> = {
  unreachable: "no site in reach",
  pins: "a pin or a type’s hosts are in the way",
  radio_capacity: "too little radio capacity",
  compute_capacity: "too little compute",
  compute_budget: "the compute budget is too small",
  link_capacity: "the links cannot carry the traffic",
  latency: "an SLA cannot be met",
};

interface Props {
  diagnosis: Diagnosis;
  /** The plan on show, which may be an older one. */
  plan?: Plan;
  disabled: boolean;
  onTry(fix: Fix): void;
}

export function DiagnosisNotice({ diagnosis, plan, disabled, onTry }: Props) {
  const partial = plan?.status === "partial";
  const cause = TITLES[diagnosis.reason];
  const title = `${partial ? "No plan for all the traffic" : "No plan"}${cause ? `: ${cause}` : ""}.`;
  return (
    <Notice tone={partial ? "warn" : "bad"} title={title}>
      <p>
        {diagnosis.message}
        {plan?.version && !partial
          ? ` Below is version ${plan.version}, the last valid plan, with its figures from then.`
          : ""}
      </p>
      <Fixes fixes={diagnosis.fixes} disabled={disabled} onTry={onTry} />
    </Notice>
  );
}
