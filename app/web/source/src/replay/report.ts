// What the API tells of a replay.

import type { Study } from "../study";
import type { Units } from "../types";

export interface ReplaySlot {
  time: string;
  status: string;
  traffic_gbps: number;
  compute_gbps: number;
  cost: number | null;
  sized_once_cost: number | null;
  baseline_cost?: number | null;
  moved_flows: number | null;
  changed_slices?: number | null;
  breaches: number;
}

export interface Totals {
  cost: number;
  baseline_cost: number | null;
  saved: number | null;
  saving: number | null;
  breaches: number;
  flows: number;
  baseline_breaches: number | null;
  baseline_flows: number | null;
  within_risk: boolean;
}

export interface Comparison {
  verdict: "saving" | "loss" | "breaches" | "unserved" | "exposed" | "partial" | "none";
  message: string;
  hours: number;
  unit: string;
  baseline_mean_cost: number | null;
  baseline_compute_gbps: number | null;
  total: Totals;
  types: (Totals & { id: string; risk: number | null })[];
}

export interface Report {
  trace_slots: number;
  learning_slots?: number;
  /** A replay of an earlier release has none. */
  comparison?: Comparison | null;
  sample: boolean;
  notes: string[];
  units: Units | null;
  mean_cost: number | null;
  saving: number | null;
  sized_once: { status: string; gap: number | null; compute_gbps: number; mean_cost: number | null };
  breaches: { id: string; breaches: number; flows: number; risk: number | null }[];
  slots: ReplaySlot[];
}

export interface ReplayJob extends Study {
  replay: Report | null;
}
