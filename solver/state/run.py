"""What the engines share while they work at one set of rates."""

import math
from functools import cached_property

from solver.allocation.solution import Solution
from solver.bound.located import LocatedBound
from solver.bound.pooled import PooledBound, pooled_bound
from solver.bound.proofs import Cause
from solver.problem.clock import Clock
from solver.problem.graph import Graph
from solver.problem.network import Network
from solver.state.bounds import Kind, is_refuted
from solver.state.incumbent import Incumbent
from solver.state.writing import OPTIMAL_GAP


class Run:
    """What the engines share while they plan for one set of rates: the network, its bound and its best solution.

    A solve makes a new run whenever it aims for other rates, such as lower peaks or less traffic.
    """

    def __init__(self, network: Network, incumbent: Incumbent, clock: Clock) -> None:
        self.network, self.incumbent, self.clock = network, incumbent, clock
        self.options, self.tuning = incumbent.problem.options, incumbent.problem.tuning
        self.graph = Graph(network, clock)
        self.best: Solution | None = None
        """The cheapest solution made from nothing at these rates. It has no backups."""
        self.bound = 0.0
        """The best lower bound at these rates. It is infinite once it is proven that there is no plan."""
        self.located: LocatedBound | None = None
        """The located bound, once it has been computed."""
        self.facility_bound_tried = self.packing_bound_tried = False
        self.finished_from = math.inf
        """The objective of `best` when `auto` last tried to prove it optimal."""
        self.cause: Cause | None = None
        """Why there is no plan, if an engine has proven that of some part of the network."""

    @cached_property
    def relaxed(self) -> Graph:
        """The graph of `Network.relaxed`, for bounds and proofs that cannot tell planned rates from measured ones."""
        return Graph(self.network.relaxed, self.clock) if self.network.has_reserves else self.graph

    @cached_property
    def pooled(self) -> PooledBound:
        """The pooled bound, which is worked out and recorded when it is first asked for."""
        pooled = pooled_bound(self.network, self.graph.useful_top)
        self.raise_bound(pooled.bound, "pooled")
        return pooled

    @property
    def objective(self) -> float:
        """The objective of `best`, or infinity while there is none."""
        return self.best.objective if self.best else math.inf

    @property
    def settled(self) -> bool:
        """True if `best` is proven optimal, or there is proven to be no solution."""
        return self.bound >= self.objective * (1 - OPTIMAL_GAP)

    def raise_bound(self, bound: float, kind: Kind = "quick") -> None:
        """Records a lower bound for these rates, unless the best solution refutes it.

        With reserves and a cost weight, the bound counts latencies at the planned rates, and a plan's objective counts
        them at the measured ones. The bound then guides this run, but no plan reports it.
        """
        if not is_refuted(bound, self.objective):
            self.bound = max(self.bound, float(bound))  # NumPy's numbers compare to flags that are no `bool`.
            if not (self.network.latency_weight and self.network.has_reserves):
                self.incumbent.bounds.add(self.network, bound, kind)

    def rule_out(self, cause: Cause) -> None:
        """Records a proof that there is no plan at these rates."""
        self.cause = cause
        self.raise_bound(math.inf)

    def offer(self, solution: Solution | None) -> bool:
        """Offers a solution to the incumbent if it beats `best`.

        If it is taken, it becomes `best`, and the result is True.
        """
        if not solution or solution.objective >= self.objective * (1 - 1e-7):
            return False
        if is_taken := self.incumbent.offer(solution, is_cold=True):
            self.best = solution
        return is_taken
