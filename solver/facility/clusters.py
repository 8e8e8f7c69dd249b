"""Merges flows that cost about the same at every site, so that a program has dozens of clients and not thousands."""

import heapq
from itertools import count

import numpy as np

from solver.facility.columns import Columns
from solver.problem.arrays import Floats, Ints

_SITES_THAT_MATTER = 10
"""The variation allowed within clusters grows with the number of sites, up to this many."""
_LEAST_WEIGHT = 0.3
"""Each flow weighs this share of the mean flow more, since even a tiny one may decide which sites must be on."""
_POWER_STEPS = 3
"""The steps of power iteration that find the axis along which a cluster varies most."""


def profiles(need: Floats, price: Floats, unit_price: float) -> Floats:
    """Describes each flow by how much dearer it is at each site than at its best one. Similar flows get similar rows.

    The table is by flow and site. An entry is relative to the flow's own cost and at most 1, or 2 where the flow cannot
    go.
    """
    with np.errstate(invalid="ignore"):
        cost = price + unit_price * need
        least = cost.min(axis=1, keepdims=True)
        return np.where(
            np.isfinite(cost), np.minimum((cost - least) / (least + unit_price * need.min(axis=1)[:, None]), 1), 2
        )


def find_clusters(kind: Ints, size: Floats, profile: Floats, *, most: int, spread: float) -> list[Ints]:
    """Groups flows with similar profiles by principal direction divisive partitioning. Returns each cluster's flows.

    The most varied cluster is halved until there are `most`, or until profiles differ within clusters by about
    `spread`. All flows of a cluster have the same `kind`, and a site that they can all use. That may take more than
    `most` clusters.
    """
    weight, order = size + _LEAST_WEIGHT * size.mean(), count()
    enough = spread**2 * weight.sum() * min(profile.shape[1], _SITES_THAT_MATTER)

    # On the heap, clusters with no common site come first, and then the most varied.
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
    """The columns of these clusters, summed from tables by flow.

    A cluster's flows all go to each site in the same share, so any solution for the clusters is one for the flows too.
    """
    return Columns.of_tables(
        *(np.array([table[flows].sum(axis=0) for flows in clusters]) for table in (need, load, price))
    )
