"""The queueing and cost functions. Everything that plans, bounds, reports or generates takes them from here.

Beyond its type's fixed latency, a flow takes the time of its radio slice, and of its slowest piece's path and slice:

    queue_delay(size, slice − rate)
    + Σ link_delay(size, bandwidth − load, delay)
    + queue_delay(compute_for(work, size), compute slice − compute_for(work, rate))

The functions hold in any consistent units, for numbers and arrays alike. Those that the search compiles are plain
arithmetic, and call nothing. Only the verifier writes the equations again, so that the two cannot share a mistake.
"""

import math
from typing import TypeVar

import numpy as np

from solver.problem.arrays import Floats

Amount = TypeVar("Amount", float, Floats)


def queue_size(message_size: float, percentile: float | None) -> float:
    """k·m: the `size` of a type. In an M/M/1 queue, a percentile of the delay is k times its mean."""
    return message_size if percentile is None else -math.log1p(-percentile / 100) * message_size


def queue_delay(size: Amount | float, headroom: Amount) -> Amount:
    """The delay in a queue whose capacity exceeds its load by this positive headroom."""
    return size / headroom


def headroom_for(size: Amount | float, delay: Amount) -> Amount:
    """The headroom that keeps a queue's delay to this positive time."""
    return size / delay


def queue_delays(size: Floats | float, headroom: Floats) -> Floats:
    """`queue_delay`, but infinite where a queue has no headroom."""
    return np.where(headroom > 0, queue_delay(size, np.where(headroom > 0, headroom, 1.0)), np.inf)


def headrooms_for(size: Floats | float, delay: Floats) -> Floats:
    """`headroom_for`, but infinite where no time is left."""
    return np.where(delay > 0, headroom_for(size, np.where(delay > 0, delay, 1.0)), np.inf)


def link_delay(size: Floats | float, headroom: Floats, propagation: Floats | float) -> Floats:
    """The time to cross links that have this much bandwidth to spare. It is infinite on a saturated one."""
    return path_delay(size, queue_delays(1.0, headroom), propagation)


def path_delay(size: Amount | float, queueing: Amount, propagation: Amount | float) -> Amount:
    """`link_delay` as plain arithmetic, for compiled code and scalar loops. It holds for one link or a whole path.

    `queueing` is the sum of the queues' delays for a size of 1.
    """
    return size * queueing + propagation


def compute_for(work: Amount | float, traffic: Amount) -> Amount:
    """f·r: the compute that a rate takes. Of a type's size, it gives the size in a compute slice."""
    return work * traffic


def level_cost(fixed_cost: Amount | float, unit_cost: Amount | float, level: Amount) -> Amount:
    """What a node costs while it is on at this level."""
    return fixed_cost + unit_cost * level


def transit_cost(toll: Amount | float, load: Amount) -> Amount:
    """What this load costs on a link direction, or along a path whose tolls add up to `toll`."""
    return toll * load


def objective(latency_weight: float, total_latency: float, cost_weight: float, cost: float) -> float:
    """T + w·J, or the cost alone where the latency has no weight.

    The cost alone is the default, because an operator can seldom say what a millisecond is worth.
    """
    return latency_weight * total_latency + cost_weight * cost
