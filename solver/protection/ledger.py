"""The running totals while backups are chosen: each node's level, and what each failure adds to links and nodes."""

import math
from bisect import bisect_left
from itertools import pairwise

import numpy as np
from scipy import sparse

from solver.allocation.evaluation import ROUNDING
from solver.allocation.failure_evaluation import FailureEvaluation
from solver.allocation.solution import Solution
from solver.problem.arrays import Floats
from solver.problem.equations import headroom_for
from solver.problem.network import Path
from solver.protection.detours import Detours

_LEAST_NEED = 1e-12
"""A floor on a backup's need, because prices are divided by it."""


class Ledger:
    """Tracks each node's level, and the load and compute that each failure's backups add to arcs and nodes.

    `book` is quick, and counts only a backup's own load and need. How that slows other pieces is known only after a
    `refresh`.
    """

    def __init__(self, solution: Solution) -> None:
        self.evaluation = FailureEvaluation(solution)
        self.detours, self.network = Detours(self.evaluation), self.evaluation.network
        self.level = solution.placement.level.copy()
        self.load: dict[int, dict[int, float]] = {}
        """The load that each failure adds to each arc."""
        self.need: dict[int, dict[int, float]] = {}
        """The compute that each failure adds to each node's need."""
        self._pool_headroom: dict[int, dict[int, float]] = {}
        """The part of `need` that is extra headroom for each pool, by failure."""

    def refresh(self, failures: list[int]) -> None:
        """Works out exactly what these failures add to each arc, node and pool."""
        increase = self.evaluation.after(failures)
        self.load.update(zip(failures, _rows(increase.arc_load), strict=True))
        self.need.update(zip(failures, _rows(increase.node_need), strict=True))
        self._pool_headroom.update(zip(failures, _rows(increase.pool_headroom), strict=True))

    def need_on(self, piece: int, path: Path, failure: int) -> float:
        """The compute that a piece would add at the end of this path, after that failure. It is never quite zero."""
        return max(float(self.evaluation.demand[piece]) + self._more_headroom(piece, path, failure), _LEAST_NEED)

    def _more_headroom(self, piece: int, path: Path, failure: int) -> float:
        evaluation = self.evaluation
        left = float(evaluation.allowed[piece]) - self.detours.latency(piece, path, self.load[failure])
        headroom = headroom_for(float(evaluation.processing_size[piece]), left) if left > 0 else math.inf
        if (pool := self._pool(piece, path)) is None:
            return headroom
        return max(headroom - float(evaluation.pools.headroom[pool]) - self._pool_headroom[failure].get(pool, 0.0), 0.0)

    def _pool(self, piece: int, path: Path) -> int | None:
        pools = self.evaluation.pools
        return int(pools.place(piece, self.evaluation.host(piece, path))) if pools.is_pooled[piece] else None

    def total(self, failure: int, node: int) -> float:
        """The compute that a node needs in all after this failure."""
        return float(self.evaluation.node_need[node]) + self.need[failure].get(node, 0.0)

    def book(self, piece: int, path: Path, failures: list[int]) -> None:
        """Adds a path as the piece's last backup, which these failures then use."""
        evaluation = self.evaluation
        host, rate, pool = evaluation.host(piece, path), float(evaluation.rate[piece]), self._pool(piece, path)
        for failure in failures:
            load, need = self.load[failure], self.need[failure]
            need[host] = need.get(host, 0.0) + self.need_on(piece, path, failure)
            if pool is not None:
                pools = self._pool_headroom[failure]
                pools[pool] = pools.get(pool, 0.0) + self._more_headroom(piece, path, failure)
            for arc in path:
                load[arc] = load.get(arc, 0.0) + rate
        evaluation.set_backups(piece, [*evaluation.backups.get(piece, ()), path])

    def excess(self, failure: int) -> dict[int, float]:
        """The nodes that need more than their levels after this failure, and by how much."""
        level, base = self.level, self.evaluation.node_need
        return {
            node: float(base[node] + more - level[node])
            for node, more in self.need[failure].items()
            if more > 0 and base[node] + more > level[node] * (1 + ROUNDING)
        }

    def levels_for(self, node: int, need: float) -> list[tuple[float, float]]:
        """Each of the node's levels that holds this need within the budget, with what it costs more than now."""
        network, now = self.network, float(self.level[node])
        ladder, prices = network.levels[node], network.price[node].tolist()
        paid = prices[ladder.index(now)] if now else 0.0
        most = now + network.budget * (1 + ROUNDING / 10) - self.level.sum() if network.budget < math.inf else math.inf
        first = bisect_left(ladder, need / (1 + ROUNDING))
        return [
            (level, price - paid) for level, price in zip(ladder[first:], prices[first:], strict=False) if level <= most
        ]

    def make_room(self, failures: list[int]) -> bool:
        """Raises the nodes that these failures overload. If it cannot, it changes no level and gives False."""
        before = self.level.copy()
        for failure in failures:
            for node in self.excess(failure):
                if not (higher := self.levels_for(node, self.total(failure, node))):
                    self.level = before
                    return False
                self.level[node] = higher[0][0]
        return True

    def price(self, level: Floats) -> float:
        """What these levels add to the objective."""
        return float(self.network.cost_at(level).sum()) * self.network.cost_weight


def _rows(table: sparse.csr_array) -> list[dict[int, float]]:
    columns, values, starts = table.indices.tolist(), table.data.tolist(), np.asarray(table.indptr).tolist()
    return [dict(zip(columns[start:end], values[start:end], strict=True)) for start, end in pairwise(starts)]
