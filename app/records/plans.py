"""The records of a published plan: the plan with its version, its summary, and the history of versions."""

from datetime import datetime
from typing import Self

from pydantic import BaseModel, Field

from app.records.diff.protection import ProtectionChange
from app.records.occasion import Occasion
from solver.model.options import Rung
from solver.model.outages import asks_for_cover
from solver.model.plan import Plan, PlanEvent, Status, TypeLatency
from solver.model.snapshot import Units

_PROTECTION = "How this version protects flows, against the one before. Null if neither has a protected flow"


class PublishedPlan(Plan):
    """A plan that is, or was, its network's current one."""

    version: int = Field(description="A new one means that there is something new to apply")
    job: str = Field(description="The job that last evaluated it")
    created_at: datetime = Field(description="When this version was first published")
    updated_at: datetime = Field(description="When its figures were last evaluated")
    occasion: Occasion | None = Field(default=None, description="What led to this version")
    protection: ProtectionChange | None = Field(default=None, description=_PROTECTION)


class PlanSummary(BaseModel):
    """A plan's headline figures. Those that are optional are null for a plan that release 0.1.0 published."""

    version: int
    job: str = Field(description="The job that gave these figures")
    created_at: datetime = Field(description="When this version was first published")
    updated_at: datetime = Field(description="When these figures were evaluated")
    occasion: Occasion | None = Field(default=None, description="What led to this version")
    protection: ProtectionChange | None = Field(default=None, description=_PROTECTION)
    status: Status
    replan: Rung | None = Field(description="The rung that gave these figures")
    objective: float | None = Field(description="Total latency + cost weight × cost; with no weight, the cost")
    total_latency_ms: float | None = Field(description="The sum over types of the slowest flow's latency, in ms")
    cost: float | None = Field(description="Of the nodes that are on, and of transit")
    compute_cost: float | None = Field(default=None, description="The part that is for nodes")
    transit_cost: float | None = Field(default=None, description="The part that is for the load on links")
    units: Units | None = Field(default=None, description="How to show costs and compute")
    gap: float | None = Field(description="1 − lower bound / objective")
    moved_share: float | None = Field(description="The share of traffic moved from the plan before")
    changed_slices: float | None = Field(default=None, description="The share of slices that differ from that plan's")
    solve_seconds: float | None = Field(description="Time in the solver")
    traffic_types: list[TypeLatency] = Field(description="Each type's slowest flow, against its SLA")
    events: list[PlanEvent] | None = Field(default=None, description="The calendar's events that it was made with")
    nodes_on: int = Field(description="How many nodes are on")
    compute_gbps: float = Field(description="The sum of the levels that are on, in Gb/s")
    compute_load_gbps: float | None = Field(default=None, description="How much of that the traffic takes, in Gb/s")
    served_gbps: float = Field(description="In Gb/s")
    unserved_gbps: float = Field(description="What a partial plan turns away, in Gb/s")
    unreserved_gbps: float | None = Field(
        default=None, description="The part of the peaks that does not fit, in Gb/s; null for an earlier release's plan"
    )
    lost_gbps: float | None = Field(default=None, description="The traffic of ingresses that were down, in Gb/s")
    protected_flows: int = Field(default=0, description="How many flows have backups, or are exposed for want of them")
    exposed_flows: int = Field(default=0, description="How many of those a single failure could cut")
    unavoidably_exposed_flows: int = Field(default=0, description="For how many of these that is proven unavoidable")
    max_link_utilisation: float = Field(description="Load over bandwidth on the busiest link")

    @property
    def compute_utilisation(self) -> float:
        """Load over capacity of the sites that are on. Release 0.1.0 stored no load, which equalled the traffic."""
        load = self.served_gbps if self.compute_load_gbps is None else self.compute_load_gbps
        return load / self.compute_gbps if self.compute_gbps else 0.0

    @classmethod
    def of(cls, plan: PublishedPlan) -> Self:
        return cls(
            **{field: value for field, value in plan if field in cls.model_fields},
            nodes_on=len(plan.nodes),
            compute_gbps=sum(node.capacity_gbps for node in plan.nodes),
            compute_load_gbps=sum(node.load_gbps or 0.0 for node in plan.nodes),
            served_gbps=sum(flow.rate_gbps for flow in plan.flows),
            unserved_gbps=sum(flow.rate_gbps for flow in plan.unserved),
            unreserved_gbps=plan.peak_shortfall.gbps if plan.peak_shortfall else 0.0,
            lost_gbps=sum(flow.rate_gbps for flow in plan.lost),
            protected_flows=sum(map(asks_for_cover, plan.flows)),
            exposed_flows=sum(bool(flow.exposed_to) for flow in plan.flows),
            unavoidably_exposed_flows=sum(flow.is_unavoidably_exposed for flow in plan.flows),
            max_link_utilisation=max((link.utilisation for link in plan.links), default=0.0),
        )


class PlanHistory(BaseModel):
    """A page of versions, newest first, each with its figures as first published."""

    plans: list[PlanSummary]
    next: str | None = Field(description="The path of the next page, or null on the last")
