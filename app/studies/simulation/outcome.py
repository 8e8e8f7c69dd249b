"""What a simulation measured."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel

from app.studies.simulation.layout import tail_length
from app.studies.simulation.records import BATCHES, Records
from app.studies.simulation.settings import Links, Sizes
from app.studies.simulation.traffic import Stream
from solver.model.fields import optional

_STUDENTS_T = 4.785
"""The quantile of Student's t that the mean of eight batches exceeds once in 1,000 times."""


class FlowOutcome(BaseModel):
    """The latencies that a simulation measured for one flow, and whether they meet its SLA."""

    ingress: str
    traffic_type: str
    messages: int
    mean_ms: float
    percentile_ms: float | None
    meets_sla: bool
    late_share: float
    """The share of its messages that took longer than the SLA."""
    clear_miss: bool
    """True if it misses its SLA by more than sampling error explains, by the method of batch means."""
    messages_for_pool: Annotated[
        int | None, optional("If its pool is too full to judge: how many messages that takes")
    ] = None


class SimulationResult(BaseModel):
    """A simulation's settings and each flow's outcome, as `simulate --json` prints them."""

    sizes: Sizes
    links: Links = "shared"
    seed: int
    complete: bool
    """False if the run was stopped before every flow had had its messages."""
    rare_flows: int | None = None
    """How many flows a packet simulation did not wait for. Each has fewer messages, or is left out if it had none."""
    flows: list[FlowOutcome]


def outcome_of(stream: Stream, flow: Any, tails: Records, wanted: int) -> FlowOutcome:
    """Sum up the `FLOW` record of a flow that has had at least one of its `wanted` messages."""
    count, percentile = int(flow["arrived"]), stream.kind.percentile
    mean = float(flow["latency_sums"].sum()) / count
    if percentile is None:
        at_percentile, batches, limit = None, flow["latency_sums"], stream.kind.max_latency_ms
    else:
        slowest = np.sort(tails[flow["tail"] :][: flow["tail_length"]])
        at_percentile = float(slowest[-min(tail_length(percentile, count), count)])
        batches, limit = flow["late_counts"], 1 - percentile / 100
    meets_sla = (mean if at_percentile is None else at_percentile) <= stream.kind.max_latency_ms
    # Batches that are shorter than the queues' memory are alike, and would understate the error.
    independent = count / flow["measured_share"] / BATCHES >= stream.memory
    for_pool = math.ceil(BATCHES * stream.pool_memory * flow["measured_share"])
    return FlowOutcome(
        ingress=stream.ingress,
        traffic_type=stream.kind.id,
        messages=count,
        mean_ms=mean,
        percentile_ms=at_percentile,
        meets_sla=meets_sla,
        late_share=int(flow["late_counts"].sum()) / count,
        clear_miss=not meets_sla
        and count == wanted
        and independent
        and _lower_limit(batches * BATCHES / count) > limit,
        messages_for_pool=for_pool if for_pool > count else None,
    )


def _lower_limit(batch_means: Records) -> float:
    return float(batch_means.mean() - _STUDENTS_T * batch_means.std(ddof=1) / math.sqrt(BATCHES))
