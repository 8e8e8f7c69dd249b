"""The room that a plan leaves on links and hosts after each failure, and what keeps an exposed flow out of it."""

import math
from collections import defaultdict
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.allocation.failure_evaluation import FailureEvaluation
from solver.allocation.solution import Solution
from solver.diagnosis.exposure.search import BackupRoute, BackupSearch
from solver.model.plan import ExposureReason
from solver.problem.arrays import least_by
from solver.problem.equations import headroom_for, headrooms_for, path_delay, queue_delays

_MOST_HOSTS = 32
"""The number of nearest hosts that are checked for room."""


class FlowCut(NamedTuple):
    """The pieces of one flow that a failure cuts, and whose backups it cuts too."""

    flow: int
    failure: int
    pieces: list[int]


class RoomForBackups:
    """The spare bandwidth and compute that a solution has after each of some failures.

    It is reckoned at the measured rates, with the solution's radio slices, and with all other pieces on their backups.
    """

    def __init__(self, solution: Solution, search: BackupSearch, failures: list[int]) -> None:
        self.search, self.placement = search, solution.placement
        network, evaluation = search.network, FailureEvaluation(solution)
        self._evaluation, self._after = evaluation, evaluation.after(failures)
        self._row = {failure: row for row, failure in enumerate(failures)}
        self._changes: dict[int, tuple[dict[int, float], dict[int, float]]] = {}
        self._spare: list[float] = evaluation.spare.tolist()
        level, table = self.placement.level, network.level_table
        is_affordable = np.isfinite(table) & (table <= (network.budget - level.sum() + level)[:, None] * (1 + 1e-9))
        self._affordable = np.maximum(np.where(is_affordable, table, 0.0).max(axis=1), level)

        left = evaluation.allowed - solution.evaluation.measured.link_latency
        unused = np.maximum(self._affordable - evaluation.node_need, 0.0)[self.placement.node]
        quickest = queue_delays(evaluation.processing_size, headrooms_for(evaluation.processing_size, left) + unused)
        tolerable = np.maximum(left - quickest, 0.0) / evaluation.size
        bearable = least_by(self.placement.hop_arc, tolerable[self.placement.hop_piece], len(self._spare))
        self.least_spare: list[float] = (1 / (1 / evaluation.spare + bearable)).tolist()
        """The spare bandwidth that each arc must keep, or a piece on it misses its SLA whatever its host does."""

    def rate(self, cut: FlowCut) -> float:
        """The measured rate of the pieces that are cut."""
        return float(sum(self._evaluation.rate[piece] for piece in cut.pieces))

    def demand(self, cut: FlowCut) -> float:
        """The compute that the pieces that are cut take, before any headroom."""
        return float(sum(self._evaluation.demand[piece] for piece in cut.pieces))

    def allowed(self, cut: FlowCut) -> float:
        """The time that the cut flow has for its path and its processing."""
        return float(self._evaluation.allowed[cut.pieces[0]])

    def spare(self, failure: int, arc: int) -> float:
        """An arc's spare bandwidth after this failure."""
        return self._spare[arc] - self._changed_by(failure)[0][arc]

    def need(self, failure: int, node: int) -> float:
        """The compute that a node needs after this failure, without the flows that stay exposed to it."""
        return float(self._evaluation.node_need[node]) + self._changed_by(failure)[1][node]

    def best_route(self, cut: FlowCut, *, any_host: bool = False) -> tuple[BackupRoute, ExposureReason | None]:
        """The detour that lacks the least, and what it lacks, if anything. The flow must be able to reach some host."""
        search, rate, size = self.search, self.rate(cut), float(self.search.network.flow_size[cut.flow])

        def loaded(arc: int) -> float:
            spare = self.spare(cut.failure, arc) - rate
            return path_delay(size, 1 / spare, search.delay[arc]) if spare > self.least_spare[arc] else math.inf

        if found := self._best_host(cut, loaded, any_host):
            return found
        if found := self._best_host(cut, None, any_host):
            return found[0], "link_capacity"
        return next(search.to_hosts(cut.flow, cut.failure, any_host=any_host)), "latency"

    def _best_host(
        self, cut: FlowCut, latency: Callable[[int], float] | None, any_host: bool
    ) -> tuple[BackupRoute, ExposureReason | None] | None:
        """The route to the best host that is in time, and what that host lacks.

        That is the nearest host with room, or else the nearest that lacks only budget, or else the nearest of all.
        """
        search, allowed, demand = self.search, self.allowed(cut), self.demand(cut)
        size = float(search.network.processing_size[cut.flow])
        lacking: dict[ExposureReason, BackupRoute] = {}
        for route in islice(search.to_hosts(cut.flow, cut.failure, latency, allowed, any_host=any_host), _MOST_HOSTS):
            if (headroom := headroom_for(size, allowed - route.latency)) < search.top[route.host]:
                need = self.need(cut.failure, route.host) + demand + headroom * len(cut.pieces)
                if need <= self._affordable[route.host]:
                    return route, None
                lacking.setdefault("compute_budget" if need <= search.top[route.host] else "compute_capacity", route)
        reason: ExposureReason = "compute_budget" if "compute_budget" in lacking else "compute_capacity"
        return (lacking[reason], reason) if lacking else None

    def _changed_by(self, failure: int) -> tuple[dict[int, float], dict[int, float]]:
        if failure not in self._changes:
            row = self._row[failure]
            self._changes[failure] = _entries(self._after.arc_load, row), _entries(self._after.node_need, row)
        return self._changes[failure]


def _entries(table: sparse.csr_array, row: int) -> dict[int, float]:
    span = slice(table.indptr[row], table.indptr[row + 1])
    return defaultdict(float, zip(table.indices[span].tolist(), table.data[span].tolist(), strict=True))
