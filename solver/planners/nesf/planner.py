"""NESF's outer loop, and Algorithm 3, which solves the reduced problems."""

import math
from collections.abc import Callable, Sequence

from solver.allocation.slices import allocation_seconds
from solver.planners.nesf.candidates import Candidates
from solver.planners.nesf.dealing import deal, offer_all
from solver.planners.nesf.scope import Scope
from solver.problem.clock import Clock
from solver.problem.network import Network
from solver.scip.solve import ScipLimits, ScipResult, solve_p1
from solver.scip.variables import CandidatePiece
from solver.state.run import Run

_REDUCED = ScipLimits(gap=1e-3, nodes=300)
"""SCIP's limits for a problem in which the hosts have been dealt to the flows."""
_RELAXED = ScipLimits(gap=1e-2, nodes=1)
"""SCIP's limits for the relaxation that only ranks the hosts."""

Dealer = Callable[[Network, int, Scope, list[int]], list[CandidatePiece]]


def nesf_seconds(network: Network) -> float:
    """An estimate of NESF's time. Both its number of solves and their size grow with the number of flows."""
    return 0.15 + 0.001 * network.flow_count**2


def plan_nesf(run: Run, clock: Clock, work_s: float = math.inf) -> None:
    """Plan with the paper's heuristic NESF, and offer each better solution to the run.

    It starts no new round after about `work_s` seconds of work. With no such limit, the most hops to a host (H) double
    once if no plan is found.
    """
    hops = run.options.nesf_hops
    for depth in [hops, 2 * hops] if math.isinf(work_s) else [hops]:
        scopes = []
        for ingress in range(len(run.network.radio)):
            if clock.expired():
                return
            scopes.append(Scope(run.graph, ingress, depth))
        first, second = _NeighbourExploration(run, scopes, clock), _NeighbourExploration(run, scopes, clock)
        first.try_ingresses_only()
        first.explore(depth, work_s)
        # An ingress that Algorithm 1 lends is dealt whole flows from then on, which often overloads it.
        if first.candidates.lent and first.failures > first.successes:
            second.explore(depth, work_s - first.work_s)
        if first.successes or second.successes or all(scope.complete for scope in scopes):
            return


class _NeighbourExploration:
    """One pass of NESF, from no candidates to the point where more of them stop helping."""

    def __init__(self, run: Run, scopes: list[Scope], clock: Clock) -> None:
        self.run, self.network, self.scopes, self.clock = run, run.network, scopes, clock
        self.candidates = Candidates(run.network, scopes)
        self.best = math.inf
        """The best objective of this pass: the paper's O_t."""
        self.successes = self.failures = 0
        self.work_s = 0.0

    def try_ingresses_only(self) -> None:
        if self.candidates.share_between_ingresses():
            self._improve(self.candidates.hosts)

    def explore(self, depth: int, work_s: float) -> None:
        for skip in self.candidates.explore(depth, self.run.options.nesf_skip_ratio, self.clock):
            if self.work_s >= work_s:
                return
            if not self._rank_and_solve():
                self.failures += 1
                if self.successes and not skip:
                    return

    def _rank_and_solve(self) -> bool:
        """Algorithm 3: rank the hosts by their use in a relaxation, deal them and solve. True if the plan is better.

        In the relaxation, hosts are dealt only at ingresses that have no more candidates than flows.
        """
        hosts, flows_of = self.candidates.hosts, self.network.flows_of
        dealers = [deal if len(nodes) <= len(flows_of(ingress)) else offer_all for ingress, nodes in enumerate(hosts)]
        use = self._solve(dealers, hosts, _RELAXED, relaxed=True).use
        if not use:
            return False
        ranked = [
            sorted(nodes, key=lambda node: -round(sum(use.get((flow, node), 0.0) for flow in flows_of(ingress)), 2))
            for ingress, nodes in enumerate(hosts)
        ]
        return self._improve(ranked)

    def _improve(self, hosts: list[list[int]]) -> bool:
        result = self._solve([deal] * len(hosts), hosts, _REDUCED, relaxed=False)
        solution = result.allocated(self.network, self.clock)
        if not solution or solution.objective >= self.best:
            return False
        self.run.offer(solution)
        self.best = solution.objective
        self.successes += 1
        return True

    def _solve(
        self, dealers: Sequence[Dealer], hosts: list[list[int]], limits: ScipLimits, *, relaxed: bool
    ) -> ScipResult:
        clock = self.clock.saving(allocation_seconds(self.network))
        pieces: list[CandidatePiece] = []
        for ingress, dealer in enumerate(dealers):
            if clock.expired():
                return ScipResult()
            pieces += dealer(self.network, ingress, self.scopes[ingress], hosts[ingress])
        below = math.inf if relaxed else self.best
        result = solve_p1(self.network, self.run.pooled, pieces, limits, clock, below=below, relaxed=relaxed)
        self.work_s += result.work_s
        return result
