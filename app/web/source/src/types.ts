// The API's documents. `npm run schemas` generates their types from openapi/openapi.json.

import type * as Api from "./schemas";

export type * from "./schemas";

export type Network = Api.NetworkStatus;
export type Progress = Api.JobProgress;
export type CalendarEvent = Api.Event & { change: Change };
export type Report = Api.Replay;
export type Step = Api.Resize | Api.Move;
export type Why = Step["why"];
/** The rate of one flow. */
export type Rate = Api.Lost;
export type FlowKey = Pick<Rate, "ingress" | "traffic_type">;
export type Latencies = Pick<Api.Flow, keyof Api.Flow & keyof Api.TypeLatency>;

/** The fields that a plan and its summary share. */
export type Figures = Pick<Api.Plan, keyof Api.Plan & keyof Api.PlanSummary>;

/** A plan, which has a version if it was published. */
export type Plan = Api.Plan & Partial<Pick<Api.PublishedPlan, "version">>;

/** A change as a fix, a cure or a period of a schedule gives it: the API does not describe its fields there. */
export type Change = Api.Fix["change"];

// The API always writes these fields, which its description leaves optional because they have defaults.
export type Pull = Required<Api.Pull>;
export type Preview = Required<Api.Preview>;
export type SourceStatus = Api.Source & { last_pull?: Pull | null };
export type Webhook = Required<Api.Webhook>;
export type Job = Api.Job & { options: Required<Api.Options> };

export type Schedule = Api.PurchaseSchedule;
export type Places = NonNullable<Api.Upgrade["links" | "nodes" | "ingresses"]>;

/** A link, a site's compute, or the radio of an ingress. A limit with none of them is the compute budget. */
export type Asset = Pick<Api.Limit, "link" | "node" | "ingress">;

/** A job whose answer is known to be a runway, or a schedule. */
export type GrowthJob<Answer = Api.Runway | Schedule> = Omit<Job, "growth"> & { growth?: Answer | null };
