"""The report of a replay, as the API returns it and `replay --report` writes it."""

import math
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from solver.model.snapshot import Units

Verdict = Literal["saving", "loss", "breaches", "unserved", "exposed", "partial", "none"]


def allowed_breaches(risk: float | None, flows: int) -> int:
    """How many breaches a breach risk allows among `flows`, which counts each flow once a slot.

    A type with no breach risk may not breach at all.
    """
    return math.floor((risk or 0.0) * flows + 1e-9)


class ReplaySlot(BaseModel):
    """One time of the trace, once it was planned."""

    time: datetime
    status: str = Field(description="The status of the slot's plan")
    traffic_gbps: float = Field(description="All flows together, in Gb/s")
    compute_gbps: float = Field(description="The sum of the levels that are on, in Gb/s")
    cost: float | None = Field(description="Null if no plan was found")
    sized_once_cost: float | None = Field(description="What the network that is sized once costs with this traffic")
    baseline_cost: float | None = Field(default=None, description="What the fair baseline costs with this traffic")
    moved_flows: float | None = Field(description="The share of flows that moved; null unless a plan followed a plan")
    changed_slices: float | None = Field(
        default=None, description="The share of slices that were made, removed or resized; null in the same case"
    )
    breaches: int = Field(description="How many flows missed their SLA under the plan of the slot before")
    exposed_flows: int | None = Field(default=None, description="How many protected flows a single failure could cut")


class Breaches(BaseModel):
    """How often a type's flows missed their SLA under the plan of the slot before."""

    id: str
    breaches: int
    flows: int = Field(description="Each flow counts once a slot")
    risk: float | None = Field(description="The type's `breach_risk`")


class SizedOnceFigures(BaseModel):
    """The network that is sized once, for every flow's highest rate in the trace."""

    status: str = Field(description="The status of its plan")
    gap: float | None = Field(description="The gap of its plan. A better plan would leave less to save")
    compute_gbps: float = Field(description="The sum of its levels, in Gb/s")
    mean_cost: float | None = Field(description="Over the slots that have a cost; null if it has no plan")


class Totals(BaseModel):
    """Costs summed over time, in the comparison's `unit`, and the breaches that came with them."""

    cost: float = Field(description="The cost of replanning")
    baseline_cost: float | None = Field(description="Null if no baseline was found, as are the other figures of it")
    saved: float | None = Field(description="The baseline's cost less that of replanning. A loss is negative")
    saving: float | None = Field(description="The same as a share of the baseline's cost")
    breaches: int = Field(description="How many flows missed their SLA under the replay's plan of the slot before")
    flows: int = Field(description="How many flows came. Each counts once a slot, except in the trace's first")
    baseline_breaches: int | None = Field(description="How many missed it under the baseline")
    baseline_flows: int | None = Field(
        description="How many flows came to the baseline. Each counts once in every slot"
    )
    within_risk: bool = Field(description="Whether the replay's breaches are as few as the baseline's have to be")


class _TypeAndRisk(BaseModel):
    id: str
    risk: float | None = Field(description="Its `breach_risk`. With none, the baseline has no breach")


class TypeTotals(Totals, _TypeAndRisk):
    """One traffic type's part. It pays its own transit, and of each node the share of the load that it makes."""


class Comparison(BaseModel):
    """The replay beside the baseline, which is the cheapest single plan found that keeps within the breach risks."""

    verdict: Verdict = Field(
        description="`saving` or `loss`. Or else it cost less, but that is no saving: it had more `breaches` than a "
        "risk allows, left traffic `unserved`, left more flows `exposed` than the baseline, or covers a `partial` "
        "trace. `none`: there is nothing to compare with"
    )
    message: str = Field(description="The verdict in words")
    start: datetime = Field(description="When the first slot that counts begins")
    end: datetime = Field(description="When the last one ends")
    hours: float = Field(description="The length of the slots that count, less those that had no plan")
    unit: str = Field(description="The unit of the totals: EUR where costs are in EUR/h")
    baseline_mean_cost: float | None = Field(description="In the snapshot's unit, over the slots that have a cost")
    baseline_compute_gbps: float | None = Field(description="The sum of its levels, in Gb/s")
    baseline_exposed_flows: int | None = Field(default=None, description="How many protected flows it leaves exposed")
    total: Totals
    types: list[TypeTotals] = Field(description="Their costs add up to the total")


class Replay(BaseModel):
    """A trace, planned slot after slot on a copy of the network."""

    trace_slots: int = Field(description="How many the trace has. A replay that was stopped early has fewer `slots`")
    learning_slots: int = Field(default=0, description="How many of them, at its start, are left out of every figure")
    sample: bool = Field(description="Whether the traffic was made up")
    notes: list[str] = Field(description="What was assumed in reading the trace")
    units: Units | None = Field(description="How to show costs and compute")
    mean_cost: float | None = Field(description="Over the slots that had a plan")
    saving: float | None = Field(description="The share of the cost of `sized_once` that replanning saved")
    comparison: Comparison | None = Field(default=None, description="The fair saving. Null in an earlier release's job")
    sized_once: SizedOnceFigures
    breaches: list[Breaches] = Field(description="By traffic type")
    slots: list[ReplaySlot]
