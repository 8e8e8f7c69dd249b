// The Overview panel: the plan's warnings, latencies, queues and protection.

import { Protection } from "../failures/Protection";
import type { View } from "../view";
import { Busiest } from "./Busiest";
import { Demand } from "./Demand";
import { Latency } from "./Latency";
import { Margin } from "./Margin";
import { DroppedNotice } from "./Quality";
import { LateFlows, Queues, QueuesNotice } from "./Queues";
import { Shed } from "./Shed";

/** Stands in for a panel that has nothing to show without a plan. */
export const NoPlan = ({ network }: Pick<View, "network">) => (
  <p class="empty">
    {network.running_job || network.waiting_job
      ? "The first plan is on its way."
      : "There is no plan with flows to show."}
  </p>
);

export const Overview = (view: View) =>
  view.model.flows.size ? (
    <>
      <DroppedNotice {...view} />
      <Shed {...view} />
      <Margin {...view} />
      <QueuesNotice {...view} />
      <LateFlows {...view} />
      <Latency {...view} />
      <Queues {...view} />
      <Protection {...view} />
      <Busiest {...view} />
    </>
  ) : (
    <>
      <Demand {...view} />
      {(view.network.running_job || view.network.waiting_job) && <NoPlan {...view} />}
    </>
  );
