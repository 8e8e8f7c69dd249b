import { useIsOutOfContact } from "../contact";
import { Icon } from "../parts";
import type { Network } from "../types";

/** The badge that says which version the controller has applied, and whether that still meets the SLAs. */
export function AppliedBadge({ network: { applied_version, applied_meets_sla, plan } }: { network: Network }) {
  const isOutOfContact = useIsOutOfContact();
  if (applied_version == null || isOutOfContact) return null;
  const behind = applied_version !== plan?.version;
  const tone = applied_meets_sla ? (behind ? "warn" : "good") : "bad";
  return (
    <span class={`badge ${tone}`}>
      <Icon name={tone} />
      {behind || !applied_meets_sla ? `${behind ? "Still on" : "On"} version ${applied_version}` : "Applied"}
      {!applied_meets_sla && ", which breaks an SLA"}
    </span>
  );
}
