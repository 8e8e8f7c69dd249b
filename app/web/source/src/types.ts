// The parts of the API's documents that the page reads. openapi/openapi.json describes them whole.

export interface Node {
  id: string;
  name?: string;
  latitude?: number;
  longitude?: number;
  levels_gbps?: number[];
  up?: boolean;
  risks?: string[];
  address?: string;
  sid?: number;
  waypoint?: boolean;
}

export interface Link {
  source: string;
  target: string;
  bandwidth_gbps: number;
  delay_ms?: number;
  unit_cost?: number;
  directed?: boolean;
  members?: { id: string; bandwidth_gbps: number; up?: boolean }[];
  up?: boolean;
  risks?: string[];
}

export interface Ingress {
  node: string;
  capacity_gbps: number;
  traffic_gbps: Record<string, number>;
}

export interface TrafficType {
  id: string;
  max_latency_ms: number;
  percentile?: number;
  direction?: "uplink" | "downlink";
  protected?: boolean;
  fixed_latency_ms?: number;
  split?: boolean;
  pooled?: boolean;
  compute_factor?: number;
  dedicated?: boolean;
  queue?: number;
  dscp?: number;
}

export interface Units {
  cost?: string;
  gbps_per_vcpu?: number;
}

export interface Snapshot {
  nodes?: Node[];
  links: Link[];
  traffic_types: TrafficType[];
  ingresses: Ingress[];
  compute: { levels_gbps: number[]; budget_gbps?: number };
  cost_weight?: number;
  units?: Units;
}

export type Change = Record<string, unknown>;

export interface CalendarEvent {
  id: string;
  start: string;
  end: string;
  every_seconds?: number;
  change: Change;
}

export interface Latencies {
  latency_ms: number;
  fixed_latency_ms?: number;
  radio_latency_ms: number;
  link_latency_ms: number;
  processing_latency_ms: number;
}

export interface FlowKey {
  ingress: string;
  traffic_type: string;
}

export interface Route {
  node: string;
  share: number;
  path: string[];
}

export interface Rate extends FlowKey {
  rate_gbps: number;
}

export interface Failure {
  node?: string;
  link?: string[];
  risk?: string;
}

export interface Piece extends Route {
  backups?: { node: string; path: string[] }[];
  compute_gbps: number;
  hop_latency_ms?: number[];
  processing_latency_ms: number;
}

export interface CheaperHost {
  node: string;
  kept_by: "rule" | "sla" | "full" | "links" | "cost" | "latency";
}

export interface Cure {
  description: string;
  change?: Change;
}

export interface Exposure {
  failures: Failure[];
  unavoidable: boolean;
  message: string;
  cures: Cure[];
}

export interface CoverChange extends Rate {
  change: "exposed" | "more_exposed" | "unprotected" | "covered" | "less_exposed";
}

export interface ProtectionChange {
  message: string;
  flows_weakened: number;
  flows_strengthened: number;
  weakened: CoverChange[];
  strengthened: CoverChange[];
}

export interface Flow extends Rate, Latencies {
  slice_gbps: number;
  peak_gbps?: number;
  reserved_gbps?: number;
  pieces: Piece[];
  exposed_to?: Failure[];
  exposure?: Exposure[];
  /** Its estimated latency on routers, if that is above its SLA. */
  packet_latency_ms?: number;
  cheaper_hosts?: CheaperHost[];
}

export interface Fix {
  description: string;
  change: Change;
}

export interface Diagnosis {
  reason: string;
  message: string;
  where: string[];
  fixes: Fix[];
}

export interface Figures {
  status: "optimal" | "feasible" | "partial" | "infeasible" | "unknown";
  objective?: number;
  total_latency_ms?: number;
  cost?: number;
  compute_cost?: number | null;
  transit_cost?: number | null;
  units?: Units | null;
  gap?: number;
  moved_share?: number | null;
  changed_slices?: number | null;
  replan?: string;
  events?: { id: string; start: string; end: string }[] | null;
}

export interface Drop {
  source: string;
  message: string;
}

export interface LinkLoad {
  source: string;
  target: string;
  load_gbps: number;
  utilisation: number;
  cost?: number;
  needs_queues?: boolean;
}

export interface Plan extends Figures {
  lower_bound?: number;
  solve_seconds?: number;
  stopped_by?: string;
  stages?: { name: string; seconds: number; objective?: number; lower_bound?: number; dropped?: Drop[] }[];
  version?: number;
  traffic_types?: (Latencies & TrafficType)[];
  nodes?: {
    id: string;
    capacity_gbps: number;
    load_gbps: number;
    utilisation: number;
    cost?: number;
    pools?: { traffic_type: string; compute_gbps: number }[];
  }[];
  links?: LinkLoad[];
  flows?: Flow[];
  unserved?: Rate[];
  lost?: Rate[];
  diagnosis?: Diagnosis;
  peak_shortfall?: { message: string; fixes: Fix[] };
}

export interface Occasion {
  posted: "snapshot" | "telemetry" | "calendar";
  failover: boolean;
  changed: string[];
  down: Failure[];
  up: Failure[];
}

export interface PlanSummary extends Figures {
  version: number;
  occasion?: Occasion | null;
  protection?: ProtectionChange | null;
  exposed_flows?: number;
  served_gbps: number;
  traffic_types: (Latencies & TrafficType)[];
  created_at: string;
  updated_at: string;
}

export type Why = "failure" | "request" | "sla" | "protection" | "peak" | "cost";

export type Step = Partial<FlowKey> & { why: Why; overbooks?: boolean; weakens?: boolean } & (
    | (Resize & { action: "raise" | "lower"; kind: "level" | "compute" | "radio" | "pool"; node: string })
    | { action: "move"; kind: "stop" | "route" | "start" | "backups"; routes: Route[] }
  );

interface Resize {
  why?: Why;
  before_gbps: number;
  after_gbps: number;
}

export interface FlowChange extends FlowKey {
  why?: Why;
  moved_gbps: number;
  before: Route[];
  after: Route[];
}

export interface SliceChange extends FlowKey, Resize {
  kind: "radio" | "compute";
  node: string;
}

export interface PoolChange extends Resize {
  node: string;
  traffic_type: string;
}

export interface Diff {
  from_version: number | null;
  moved_share: number;
  changed_slices?: number | null;
  objective_change: number;
  cost_change: number;
  transit_cost_change?: number;
  lost_change_gbps?: number;
  protection?: ProtectionChange | null;
  nodes_on: (Resize & { id: string })[];
  nodes_off: (Resize & { id: string })[];
  nodes_resized: (Resize & { id: string })[];
  flows_moved: FlowChange[];
  flows_added: FlowChange[];
  flows_removed: FlowChange[];
  backups_changed?: FlowChange[];
  steps?: Step[];
  flows_lost?: Rate[];
  slices_changed: SliceChange[];
  pools_changed?: PoolChange[];
}

export interface Progress {
  job: string;
  stage: string;
  seconds: number;
  objective: number | null;
}

export interface Job {
  id: string;
  state: "queued" | "running" | "done" | "failed" | "cancelled" | "superseded";
  error: string | null;
  result?: Plan | null;
  diff?: Diff | null;
}

export interface Network {
  name: string;
  created_at: string;
  plan_meets_sla: boolean;
  applied_version: number | null;
  applied_meets_sla: boolean | null;
  lost_gbps: number | null;
  breaches: { traffic_type: string; flows: number }[];
  plan: PlanSummary | null;
  snapshot: { revision: number; received_at: string; observed_at: string | null; ingresses: number } | null;
  calendar: { updated_at: string; time: string; misfits: Record<string, string> } | null;
  effective_options: { lead_seconds: number };
  diagnosis: Diagnosis | null;
  last_job: Job | null;
  running_job: string | null;
  waiting_job: string | null;
}
