"""Best-first search of the layouts: the one with the lowest bound is branched on next."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from solver.allocation.placement import Placement
from solver.bound.layouts.layout import Layout, LayoutBranching
from solver.bound.layouts.relaxation import LayoutRelaxation
from solver.bound.pooled import PooledBound, level_step, total_range
from solver.problem.arrays import Floats
from solver.problem.clock import Clock
from solver.problem.graph import Graph

_SECONDS_PER_LAYOUT, _SECONDS_PER_FLOW = 2e-3, 2e-4


class LayoutSearch:
    """A search that yields ever better placements, and keeps a lower bound on all that it has not ruled out."""

    def __init__(self, graph: Graph, pooled: PooledBound, type_latency: Floats, below: float) -> None:
        network = self.network = graph.network
        self.below = below
        """Only plans under this objective are of interest. The caller lowers it as better plans turn up."""
        self._branching = LayoutBranching(graph, total_range(network, graph.useful_top), pooled.weight * network.demand)
        self._relaxation = LayoutRelaxation(graph, self._branching, type_latency, below)
        self._step, self._order = level_step(network), count(1)
        self._queue = [(pooled.bound, 0, self._branching.first)]
        self._least_finished = math.inf

    @property
    def bound(self) -> float:
        return min(self.below, self._least_finished, self._queue[0][0] if self._queue else math.inf)

    def placements(self, work_s: float, clock: Clock) -> Iterator[Placement]:
        """Yield each placement that may beat `below`, until none is left or about `work_s` seconds of work are done."""
        for _ in range(int(work_s / (_SECONDS_PER_LAYOUT + _SECONDS_PER_FLOW * self.network.flow_count))):
            if not self._queue or self._queue[0][0] >= self.below or clock.expired():
                return
            bound, _, layout = heapq.heappop(self._queue)
            relaxed = self._relaxation.solve(layout, clock)
            if (bound := max(bound, relaxed.bound)) >= self.below:
                continue
            following = self._by_total(layout, relaxed.total) or self._branching.next(layout)
            if following is None:
                self._least_finished = min(self._least_finished, bound)
                yield self._branching.placement(layout)
            for each in following or ():
                heapq.heappush(self._queue, (bound, -next(self._order), each))

    def _by_total(self, layout: Layout, total: float) -> list[Layout]:
        """Branch into below and above `total`, if no levels can add up to it. Otherwise there are no branches."""
        (least, most), step = layout.totals, self._step
        if not step or not least < total < most or abs(total / step - round(total / step)) < 0.01:
            return []
        below = math.floor(total / step) * step
        return [replace(layout, totals=(least, below)), replace(layout, totals=(below + step, most))]
