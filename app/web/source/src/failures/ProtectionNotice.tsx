import { Notice } from "../parts";
import type { ProtectionChange } from "../types";

/** Warns that a plan protects less than the one before. It is then often cheaper, which must not pass for a saving. */
export const ProtectionNotice = ({ change }: { change?: ProtectionChange | null }) =>
  change?.flows_weakened ? <Notice tone="warn">{change.message}</Notice> : null;
