"""A link's subproblem in the packing bound: which crowd of parts earns it most, in fares less the delay they cause."""

from typing import NamedTuple

import numpy as np

from solver.problem.equations import queue_delay, queue_delays

_MOST_STEPS = 400
"""The search for the best crowd takes at most this many steps, and then bounds the rest."""
_LARGE, _LARGE_STEPS = 7, 10
"""With more flows than the first number, a search would seldom end, and gets only the second number of steps."""
_SLICES = 150
"""For a large crowd, the range of the link's load is divided into this many equal intervals."""


class PartOnLink(NamedTuple):
    """A part of a flow that offers a fare to cross one link."""

    flow: int
    share: float
    load: float
    weight: float
    """What a unit of queueing costs it."""
    fare: float


def best_crowd(parts: list[PartOnLink], bandwidth: float, limit: float) -> tuple[float, float, list[int], int]:
    """Search for the crowd of parts that earns a link the most.

    Returns an upper bound on the earning, the earning of the best crowd found, its members, and the steps taken. A part
    may be in a crowd several times, as long as the shares of its flow add up to no more than 1.
    """
    nets = [each.fare + each.weight * queue_delay(1.0, bandwidth - each.load) for each in parts]
    most_steps = _LARGE_STEPS if len({each.flow for each in parts}) > _LARGE else _MOST_STEPS
    best, crowd, most, steps = 0.0, list[int](), 0.0, 0
    stack: list[tuple[list[int], float, float, float, float]] = [([], 0.0, 0.0, 0.0, 0.0)]
    while stack:
        members, load, weight, paid, earning = stack.pop()
        if earning > best:
            best, crowd = earning, members
        taken: dict[int, float] = {}
        for member in members:
            taken[parts[member].flow] = taken.get(parts[member].flow, 0.0) + parts[member].share
        larger, yields = [], dict[int, float]()
        for index in range(members[-1] if members else 0, len(parts)):
            each = parts[index]
            total, left = load + each.load, 1 - taken.get(each.flow, 0.0)
            if each.share <= left + 1e-9 and total < bandwidth and total <= limit:
                more = paid + nets[index] - (weight + each.weight) * queue_delay(1.0, bandwidth - total)
                if more > earning:  # Each part adds less to a larger crowd.
                    larger.append(([*members, index], total, weight + each.weight, paid + nets[index], more))
                    yields[each.flow] = max(yields.get(each.flow, 0.0), (more - earning) * left / each.share)
        steps += 1
        most_earning = earning + sum(yields.values())
        if steps > most_steps:
            most = max(most, most_earning)
        elif most_earning > best:
            stack += sorted(larger, key=lambda entry: entry[-1])
    if most > best:
        at_most, earning, members = _by_load(parts, nets, bandwidth, limit)
        most, steps = min(most, at_most), steps + len(parts)
        best, crowd = max((best, crowd), (earning, members))
    return max(most, best), best, crowd, steps


def _by_load(
    parts: list[PartOnLink], nets: list[float], bandwidth: float, limit: float
) -> tuple[float, float, list[int]]:
    """Bound the earning of a large crowd. Also return a good crowd's earning, and its members.

    While the load is in one interval of its range, the queue is no quicker than at that interval's lower end. With that
    delay, choosing a crowd is a knapsack problem, which divisible parts bound.
    """
    _, share, load, weight, _ = np.transpose(parts)
    index = np.repeat(np.arange(len(nets)), (1 / share + 1e-9).astype(int))
    load, weight, net = load[index], weight[index], np.take(nets, index)
    ends = np.linspace(0.0, min(limit, bandwidth, load.sum()), _SLICES + 1)[:, None]
    worth = np.maximum(net - weight * queue_delay(1.0, bandwidth - ends[:-1]), 0.0) / load
    order = np.argsort(-worth, axis=1, kind="stable")
    total = load[order].cumsum(axis=1)
    taken = np.clip(ends[1:] - total + load[order], 0.0, load[order])
    earning = net[order].cumsum(axis=1) - weight[order].cumsum(axis=1) * queue_delays(1.0, bandwidth - total)
    earning[total > limit] = -np.inf
    row, last = divmod(int(earning.argmax()), len(index))
    most = (taken * np.take_along_axis(worth, order, 1)).sum(axis=1).max()
    return float(most), float(earning[row, last]), index[order[row, : last + 1]].tolist()
