// What the API takes and tells of growth.

import type { Study as StudyJob } from "../study";
import type { Change, Diagnosis, Plan, Units } from "../types";

export interface Period {
  id: string;
  growth?: number | Record<string, number>;
  change?: Change;
}

export type Places = "all" | string[] | string[][];

export interface Upgrade {
  id: string;
  cost?: number;
  links?: Places;
  bandwidth_gbps?: number;
  nodes?: Places;
  levels_gbps?: number[];
  ingresses?: Places;
  capacity_gbps?: number;
}

export interface Study {
  periods: Period[];
  hours?: number;
  discount_rate?: number;
  upgrades?: Upgrade[];
}

/** A link, a node's edge cloud, or the radio of an ingress. A limit with none of them is the compute budget. */
export interface Asset {
  link?: string[];
  node?: string;
  ingress?: string;
}

interface Answer {
  seconds: number;
  stopped_by?: "time_limit" | "cancel";
  diagnosis?: Diagnosis;
}

export interface Runway extends Answer {
  growth: number;
  limits: (Asset & { growth: number; capacity_gbps: number })[];
}

export interface Purchase extends Asset {
  upgrade: string;
  cost: number;
  why: "needed" | "saves";
  needed_for?: "traffic" | "cover" | "peaks";
  saving?: number;
  basis: "proven" | "tried" | "untried";
}

export interface PeriodPlan {
  id: string;
  purchases: Purchase[];
  purchase_cost: number;
  running_cost: number;
  discount: number;
  change: Change;
  plan: Plan;
}

export interface Schedule extends Answer {
  status: "optimal" | "feasible" | "infeasible" | "unknown";
  total_cost: number;
  purchase_cost: number;
  running_cost: number;
  lower_bound: number;
  gap: number;
  units?: Units;
  periods: PeriodPlan[];
  unplanned_period?: string;
}

export interface GrowthJob<Own extends Answer = Answer> extends StudyJob {
  revision: number;
  created_at: string;
  options: { time_limit_s: number };
  progress: (NonNullable<StudyJob["progress"]> & { lower_bound: number | null; growth: number | null }) | null;
  growth: Own | null;
}
