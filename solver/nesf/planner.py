"""NESF's outer loop, and Algorithm 3, which solves the reduced problems."""

import math
from collections.abc import Callable, Sequence

from solver.allocation import allocate, allocation_seconds
from solver.clock import Clock
from solver.nesf.candidates import Candidates
from solver.nesf.dealing import deal, offer_all
from solver.nesf.scope import Scope
from solver.network import Network
from solver.run import Run
from solver.scip.solve import Effort, Outcome, solve_p1
from solver.scip.variables import Candidate

_REDUCED = Effort(gap=1e-3, nodes=300)
_RELAXED = Effort(gap=1e-2, nodes=1)
_UNFIXED = Effort(gap=1e-2, nodes=3000)
_NEAREST_HOSTS = 6

Dealer = Callable[[Network, int, Scope, list[int]], list[Candidate]]


def plan_nesf(run: Run, clock: Clock, *, persist: bool = True) -> None:
    """Runs NESF with the given H. With `persist`, H doubles for as long as there is no plan and more to see."""
    depth = run.options.nesf_hops
    while True:
        scopes = []
        for ingress in range(len(run.network.radio)):
            if clock.expired():
                return
            scopes.append(Scope(run.graph, ingress, depth))
        search = _Search(run, scopes, clock)
        search.follow_paper(depth)
        if search.best < math.inf or not persist:
            return
        if depth >= 2 * run.options.nesf_hops or all(scope.complete for scope in scopes):
            search.leave_placement_free()
        if search.best < math.inf or all(scope.complete for scope in scopes):
            return
        depth *= 2


class _Search:
    def __init__(self, run: Run, scopes: list[Scope], clock: Clock) -> None:
        self.run, self.network, self.scopes, self.clock = run, run.network, scopes, clock
        self.candidates = Candidates(run.network, scopes)
        self.best = math.inf
        """O_t"""

    def follow_paper(self, depth: int) -> None:
        if self.candidates.share_between_ingresses():
            self._improve([deal] * len(self.scopes), self.candidates.hosts, _REDUCED)
        for skip in self.candidates.explore(depth, self.run.options.nesf_skip_ratio, self.clock):
            had_plan = self.best < math.inf
            if not self._rank_and_solve() and had_plan and not skip:
                return

    def leave_placement_free(self) -> None:
        """For networks that the dealing does not suit: SCIP chooses among the candidates and the nearest hosts."""
        hosts = [
            list(dict.fromkeys(chosen + [node for node in scope.hops if self.network.levels[node]][:_NEAREST_HOSTS]))
            for scope, chosen in zip(self.scopes, self.candidates.hosts, strict=True)
        ]
        self._improve([offer_all] * len(hosts), hosts, _UNFIXED)

    def _rank_and_solve(self) -> bool:
        """Algorithm 3. In the relaxation, b is fixed only at ingresses with no more candidates than flows."""
        hosts, flows_of = self.candidates.hosts, self.network.flows_of
        dealers = [deal if len(nodes) <= len(flows_of(ingress)) else offer_all for ingress, nodes in enumerate(hosts)]
        use = self._solve(dealers, hosts, _RELAXED, relaxed=True).use
        if not use:
            return False
        ranked = [
            sorted(nodes, key=lambda node: -round(sum(use.get((flow, node), 0.0) for flow in flows_of(ingress)), 2))
            for ingress, nodes in enumerate(hosts)
        ]
        return self._improve([deal] * len(hosts), ranked, _REDUCED)

    def _improve(self, dealers: Sequence[Dealer], hosts: list[list[int]], effort: Effort) -> bool:
        for placement in self._solve(dealers, hosts, effort, relaxed=False).placements:
            if solution := allocate(self.network, placement, self.clock):
                self.run.offer(solution)
                improved, self.best = solution.objective < self.best, min(self.best, solution.objective)
                return improved
        return False

    def _solve(self, dealers: Sequence[Dealer], hosts: list[list[int]], effort: Effort, *, relaxed: bool) -> Outcome:
        clock = self.clock.saving(allocation_seconds(self.network))
        pieces: list[Candidate] = []
        for ingress, dealer in enumerate(dealers):
            if clock.expired():
                return Outcome()
            pieces += dealer(self.network, ingress, self.scopes[ingress], hosts[ingress])
        if len({piece.flow for piece in pieces}) < self.network.flow_count:
            return Outcome()
        below = math.inf if relaxed else self.best
        return solve_p1(self.network, self.run.pooled, pieces, effort, clock, below=below, relaxed=relaxed)
