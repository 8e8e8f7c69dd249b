"""Spends the breaches that each type may have where they save the most capacity."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import isotonic_regression

from solver.problem.arrays import Floats, Ints


def cut_capacities(needs: Floats, queue: Ints, kind: Ints, allowed: Ints, node: Ints, room: Floats) -> Floats:
    """A capacity for each queue, such that each node's fit its `room` if the breaches that are `allowed` suffice.

    `needs` is by slot and piece, and `queue`, `kind` and `node` by piece. A need above the capacity is a breach.
    Every queue starts at its highest need. It is then cut by the greedy rule for a multiple-choice knapsack: along the
    convex hull of capacity against breaches, most saved for a breach first.
    """
    order = np.argsort(queue, kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(queue[order])) + 1) if len(order) else []
    first = np.array([own[0] for own in members], np.int64)
    kind, node = kind[first], node[first]
    ladders = [_ladder(needs[:, own], allowed[of]) for own, of in zip(members, kind, strict=True)]
    capacity = np.array([ladder[0] for ladder in ladders])
    excess = np.bincount(node, capacity, len(room)) - room
    left, spent = allowed.copy(), np.zeros(len(ladders), np.int64)
    for each, end in _in_turn(ladders, np.flatnonzero(excess[node] > 0), kind, allowed):
        if excess[node[each]] > 0:
            ladder = ladders[each]
            lower = ladder[min(end, spent[each] + left[kind[each]])]
            breaches = int(np.count_nonzero(ladder > lower))
            excess[node[each]] -= capacity[each] - lower
            left[kind[each]] -= breaches - spent[each]
            capacity[each], spent[each] = lower, breaches
    return capacity


def _ladder(needs: Floats, allowed: int) -> Floats:
    """At each place, the least capacity that has no more than that many breaches."""
    return np.sort(np.append(needs[needs > 0], 0.0))[::-1][: allowed + 1]


def _in_turn(ladders: list[Floats], queues: Ints, kind: Ints, allowed: Ints) -> Iterator[tuple[int, int]]:
    """Each cut, as its queue and the place that it leads to. The types use up their breaches at the same pace."""
    cuts: list[tuple[float, int, int, int]] = []
    for each in queues.tolist():
        if len(ladders[each]) > 1:
            hull = isotonic_regression(-np.diff(ladders[each]), increasing=False)
            edges = zip(hull.blocks[:-1].tolist(), hull.blocks[1:].tolist(), strict=True)
            cuts += [(-hull.x[start], each, start, end) for start, end in edges]
    used, paced = np.zeros(len(allowed)), []
    for _, each, start, end in sorted(cuts):
        paced.append((used[kind[each]] / allowed[kind[each]], each, end))
        used[kind[each]] += end - start
    return ((each, end) for _, each, end in sorted(paced))
