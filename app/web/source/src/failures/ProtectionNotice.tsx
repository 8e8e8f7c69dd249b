import { Notice } from "../parts";
import type { ProtectionChange } from "../types";

/** A plan that protects less is often cheaper, which must not pass for a saving. */
export const ProtectionNotice = ({ change }: { change?: ProtectionChange | null }) =>
  change?.flows_weakened ? <Notice tone="warn">{change.message}</Notice> : null;
