"""The lower bounds that a solve has proven, and the guard against false ones."""

from typing import Literal, NamedTuple

import numpy as np

from solver.allocation.solution import Solution
from solver.problem.arrays import Floats
from solver.problem.drops import report_drop
from solver.problem.network import Network

Kind = Literal["pooled", "quick", "slow"]
"""A warm slot works out the pooled bound and the quick ones, but has no time for the slow ones."""
ROUNDING = 1e-4
"""A plan may pass an SLA by a rounding error. Where the SLA is barely met, that can take it so far below a bound."""


class _Bound(NamedTuple):
    rates: Floats
    """It holds for every plan that serves all traffic and reserves at least these."""
    value: float
    kind: Kind
    exposures: frozenset[tuple[int, int]] | None
    """If it counts failures, it holds only for plans that have no other `exposures` than these."""


class Bounds:
    def __init__(self, wished: Network) -> None:
        self._wished, self._bounds = wished, list[_Bound]()

    def add(self, network: Network, value: float, kind: Kind, covering: Solution | None = None) -> None:
        """Notes a bound on the objective of the plans that reserve this network's rates, less fixed latencies.

        It may be only for those that cover all that some solution does.
        """
        rates, exposures = self._wished.taken_from(network, network.rate), covering.exposures if covering else None
        self._bounds.append(_Bound(rates, float(value) + network.fixed_objective, kind, exposures))

    def counts_cover_of(self, solution: Solution) -> bool:
        """True if some bound counts all the failures that this solution covers."""
        return any(each.exposures == solution.exposures for each in self._for(solution))

    def of(self, solution: Solution, *kinds: Kind) -> float:
        """The best bound, of these kinds or of any, for a solution that serves all traffic."""
        return max((each.value for each in self._for(solution) if not kinds or each.kind in kinds), default=0.0)

    def drop_refuted(self, solution: Solution) -> None:
        """A bound above a verified solution can only come from a fault, so it is logged and forgotten."""
        refuted = [each for each in self._for(solution) if is_refuted(each.value, solution.measured_objective)]
        self._bounds = [each for each in self._bounds if not any(each is false for false in refuted)]

    def _for(self, solution: Solution) -> list[_Bound]:
        """A traffic margin does not count, as its price is to show in the gap."""
        reserved = np.minimum(self._wished.taken_from(solution.network, solution.network.rate), self._wished.rate)
        bounds = (each for each in self._bounds if np.all(each.rates <= reserved))
        return [each for each in bounds if each.exposures is None or solution.exposures <= each.exposures]


def is_refuted(bound: float, objective: float) -> bool:
    """True if a bound is above the objective of a valid plan. That is reported as a drop."""
    if is_above := bound > objective * (1 + ROUNDING) + 1e-12:
        report_drop("verifier", "a lower bound was rejected: it is above the objective of a valid plan")
    return is_above
