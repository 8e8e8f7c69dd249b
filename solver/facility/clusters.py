"""Merges flows that fare alike at every site, so that a program has a few clients in place of thousands."""

import heapq
from itertools import count

import numpy as np

from solver.facility.columns import Columns
from solver.problem.arrays import Floats, Ints

_SITES_THAT_MATTER = 10
"""A difference at so many sites counts as a difference at all of them."""
_LEAST_WEIGHT = 0.3
"""Of the mean flow's, for even the smallest flow: where it can go may decide which sites must be on."""
_POWER_STEPS = 3


def profiles(need: Floats, price: Floats, unit_price: float) -> Floats:
    """By flow and site: how much dearer a flow is there than at its best, in its own worth. 1 at most; 2 if barred."""
    with np.errstate(invalid="ignore"):
        cost = price + unit_price * need
        least = cost.min(axis=1, keepdims=True)
        return np.where(
            np.isfinite(cost), np.minimum((cost - least) / (least + unit_price * need.min(axis=1)[:, None]), 1), 2
        )


def find_clusters(kind: Ints, size: Floats, profile: Floats, *, most: int, spread: float) -> list[Ints]:
    """Halves the most varied cluster until there are `most`, or profiles differ within clusters by about `spread`.

    A cluster has one kind of flow, and a site that all its flows can use. That may take more than `most`.
    """
    weight, order = size + _LEAST_WEIGHT * size.mean(), count()
    enough = spread**2 * weight.sum() * min(profile.shape[1], _SITES_THAT_MATTER)

    def entry(flows: Ints) -> tuple[bool, float, int, Ints]:
        own = profile[flows]
        variation = float(weight[flows] @ ((own - np.average(own, 0, weight[flows])) ** 2).sum(axis=1))
        return len(flows) == 1 or bool((own < 2).all(axis=0).any()), -variation, next(order), flows

    heap = sorted(entry(np.flatnonzero(kind == each)) for each in np.unique(kind))
    while not heap[0][0] or (len(heap) < most and -sum(each[1] for each in heap) > enough):
        flows = heapq.heappop(heap)[-1]
        centred = profile[flows] - np.average(profile[flows], 0, weight[flows])
        axis = centred[np.argmax((centred**2).sum(axis=1))]
        for _ in range(_POWER_STEPS):
            axis = (weight[flows] * (centred @ axis)) @ centred
            axis /= np.abs(axis).max() or 1.0
        side = centred @ axis > 0
        if side.all() or not side.any():
            side = np.arange(len(flows)) < len(flows) / 2
        for half in flows[side], flows[~side]:
            heapq.heappush(heap, entry(half))
    return [each[-1] for each in heap]


def merged(clusters: list[Ints], need: Floats, load: Floats, price: Floats) -> Columns:
    """A cluster's flows all go to each site in the same share. So any solution is one for the flows too."""
    return Columns.of_tables(
        *(np.array([table[flows].sum(axis=0) for flows in clusters]) for table in (need, load, price))
    )
