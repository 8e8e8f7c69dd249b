"""Compares two plans, and builds the `Diff` that the API returns."""

from pydantic import BaseModel, Field

from app.records.diff.changes import (
    FlowChange,
    LevelChange,
    PoolChange,
    SliceChange,
    flow_change,
    level_change,
    pool_change,
    slice_change,
)
from app.records.diff.decisions import Differences
from app.records.diff.procedure import steps_for
from app.records.diff.protection import ProtectionChange, protection_change
from app.records.diff.steps import Step, mark_weakening
from app.records.diff.whys import Whys
from solver.model.plan import Lost, Plan, changed_slices, moved_share
from solver.model.snapshot import Snapshot


class Diff(BaseModel):
    """What changed between two plans."""

    from_version: int | None = Field(description="Null when there was no plan before")
    to_version: int | None = Field(description="Null for a what-if")
    moved_share: float = Field(description="The share of traffic that is on another node or path than before")
    changed_slices: float | None = Field(
        default=None,
        description="The share of radio slices, compute slices and pools that are made, removed or resized. Null in a "
        "what-if that an earlier release stored",
    )
    objective_change: float = Field(description="The later plan's objective less the earlier one's")
    cost_change: float = Field(description="The later plan's cost less the earlier one's")
    compute_cost_change: float = Field(default=0.0, description="The part of that which is for nodes")
    transit_cost_change: float = Field(default=0.0, description="The part that is for the load on links")
    lost_change_gbps: float = Field(
        default=0.0, description="How much more traffic is lost at ingresses that are down. A plan is cheaper for it"
    )
    protection: ProtectionChange | None = Field(
        default=None,
        description="The flows that lose protection, for which a plan may be cheaper, and those that gain it. Null if "
        "neither plan has a protected flow",
    )
    total_latency_change_ms: float = Field(description="The later plan's total latency less the earlier one's, in ms")
    nodes_on: list[LevelChange] = Field(description="Switched on")
    nodes_off: list[LevelChange] = Field(description="Switched off")
    nodes_resized: list[LevelChange] = Field(description="On in both plans, at different levels")
    flows_moved: list[FlowChange] = Field(description="With other nodes, shares or paths")
    flows_added: list[FlowChange] = Field(description="Only in the later plan")
    flows_removed: list[FlowChange] = Field(description="Only in the earlier plan")
    flows_lost: list[Lost] = Field(default_factory=list, description="Lost in the later plan, and not in the earlier")
    slices_changed: list[SliceChange] = Field(description="Radio and compute slices of another size")
    pools_changed: list[PoolChange] = Field(default_factory=list, description="Pools of another capacity")
    backups_changed: list[FlowChange] = Field(
        default_factory=list, description="Flows that stay where they are, with other backups"
    )
    steps: list[Step] = Field(
        default_factory=list,
        description="All these changes in the order to apply them. Each fits its site and radio, unless it `overbooks`",
    )


def compare(before: Plan | None, after: Plan, whys: Whys, snapshot: Snapshot | None = None) -> Diff:
    """Return the diff from `before` to `after`. With no plan before, everything is new.

    `snapshot` is the later plan's. Without it, the steps' order respects the sizes of slices, but not the loads.
    """
    changed = Differences(before, after)
    protection, before = protection_change(before, after), changed.old.plan
    levels = [level_change(changed, name, whys) for name in changed.levels]
    flows = [flow_change(changed, key, whys.of_route(key)) for key in changed.routes]
    backups = [flow_change(changed, key, whys.of_backups(key)) for key in changed.backups]
    slices = [slice_change(changed, cut, whys) for cut in changed.slices]
    pools = [pool_change(changed, pool, whys) for pool in changed.pools]
    cost, transit = (after.cost or 0) - (before.cost or 0), (after.transit_cost or 0) - (before.transit_cost or 0)
    lost_before = {(flow.ingress, flow.traffic_type): flow.rate_gbps for flow in before.lost}
    steps = steps_for(changed, snapshot, levels, slices, pools, flows, backups)
    if protection:
        weakened = {(flow.ingress, flow.traffic_type) for flow in protection.weakened}
        mark_weakening(steps, weakened, {name for key in weakened for name in changed.old.standbys(key)})
    return Diff(
        from_version=getattr(before, "version", None),
        to_version=getattr(after, "version", None),
        moved_share=moved_share(before, after),
        changed_slices=changed_slices(before, after),
        objective_change=(after.objective or 0) - (before.objective or 0),
        cost_change=cost,
        compute_cost_change=cost - transit,
        transit_cost_change=transit,
        lost_change_gbps=sum(flow.rate_gbps for flow in after.lost) - sum(lost_before.values()),
        protection=protection,
        total_latency_change_ms=(after.total_latency_ms or 0) - (before.total_latency_ms or 0),
        nodes_on=[level for level in levels if not level.before_gbps],
        nodes_off=[level for level in levels if not level.after_gbps],
        nodes_resized=[level for level in levels if level.before_gbps and level.after_gbps],
        flows_moved=[flow for flow in flows if flow.before and flow.after],
        flows_added=[flow for flow in flows if not flow.before],
        flows_removed=[flow for flow in flows if not flow.after],
        flows_lost=[flow for flow in after.lost if (flow.ingress, flow.traffic_type) not in lost_before],
        slices_changed=slices,
        pools_changed=pools,
        backups_changed=backups,
        steps=steps,
    )
