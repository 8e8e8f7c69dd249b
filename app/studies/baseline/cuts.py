"""Spends the breaches that each type may have where they save the most capacity."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.optimize import isotonic_regression

from solver.problem.arrays import Floats, Ints


class Cuts:
    """What each queue's capacity can be cut to, and for how many breaches.

    `needs` is by slot and piece, and `queue` and `kind` by piece. A need above its queue's capacity is a breach. Cuts
    follow the greedy rule for a multiple-choice knapsack: along each queue's convex hull of capacity against breaches,
    most saved for a breach first.
    """

    def __init__(self, needs: Floats, queue: Ints, kind: Ints, allowed: Ints) -> None:
        order = np.argsort(queue, kind="stable")
        members = np.split(order, np.flatnonzero(np.diff(queue[order])) + 1) if len(order) else []
        self._kind, self._allowed = [int(kind[own[0]]) for own in members], allowed
        self._ladders = [_ladder(needs[:, own], allowed[of]) for own, of in zip(members, self._kind, strict=True)]
        self._cuts = sorted(cut for each, ladder in enumerate(self._ladders) for cut in _hull(each, ladder))

    def capacities(self, node: Ints, room: Floats) -> Floats:
        """By queue: its highest need, cut until the queues of its `node` fit the `room` there, or breaches run out."""
        capacity = np.array([ladder[0] for ladder in self._ladders])
        excess = (np.bincount(node, capacity, len(room)) - room).tolist()
        left, spent, nodes = self._allowed.tolist(), [0] * len(capacity), node.tolist()
        for each, end in self._in_turn([excess[at] > 0 for at in nodes]):
            if excess[nodes[each]] > 0 and left[kind := self._kind[each]]:
                ladder = self._ladders[each]
                lower = ladder[min(end, spent[each] + left[kind])]
                breaches = int(np.count_nonzero(ladder > lower))
                excess[nodes[each]] -= capacity[each] - lower
                left[kind] -= breaches - spent[each]
                capacity[each], spent[each] = lower, breaches
        return capacity

    def _in_turn(self, is_crowded: list[bool]) -> Iterator[tuple[int, int]]:
        """Each cut, as its queue and the place that it leads to. The types use up their breaches at the same pace."""
        used, paced = [0] * len(self._allowed), []
        for _, each, start, end in self._cuts:
            if is_crowded[each]:
                paced.append((used[self._kind[each]] / self._allowed[self._kind[each]], each, end))
                used[self._kind[each]] += end - start
        return ((each, end) for _, each, end in sorted(paced))


def _ladder(needs: Floats, allowed: int) -> Floats:
    """A queue's *ladder*: entry n is the least capacity with which it has no more than n breaches."""
    return np.sort(np.append(needs[needs > 0], 0.0))[::-1][: allowed + 1]


def _hull(queue: int, ladder: Floats) -> list[tuple[float, int, int, int]]:
    """The edges of a ladder's lower convex hull, each as its slope, the queue, and the entries at its two ends."""
    if len(ladder) == 1:
        return []
    hull = isotonic_regression(np.diff(ladder))
    return [(float(hull.x[start]), queue, start, end) for start, end in pairwise(hull.blocks.tolist())]
