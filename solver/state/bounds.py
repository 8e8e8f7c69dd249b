"""The lower bounds that a solve has proven, and the guard against false ones."""

from typing import Literal, NamedTuple

import numpy as np

from solver.allocation.solution import Solution
from solver.problem.arrays import Floats
from solver.problem.drops import report_drop
from solver.problem.network import Network

Kind = Literal["pooled", "quick", "slow"]
"""How long a bound takes to prove.

Replanning works out the pooled bound and the quick ones, and skips the slow ones.
"""
ROUNDING = 1e-4
"""The share by which a valid plan may lie below a bound, since it may pass a barely met SLA by a rounding error."""


class _Bound(NamedTuple):
    """A lower bound on the objective, with the plans for which it holds."""

    rates: Floats
    """The bound holds for every plan that serves all traffic and reserves at least these rates."""
    value: float
    kind: Kind
    exposures: frozenset[tuple[int, int]] | None
    """For a bound that counts failures: it holds only for plans that have no other `Solution.exposures` than these."""


class Bounds:
    """The lower bounds that a solve has proven. Each holds only for solutions that reserve and cover enough."""

    def __init__(self, at_peaks: Network) -> None:
        self._at_peaks, self._bounds = at_peaks, list[_Bound]()

    def add(self, network: Network, value: float, kind: Kind, covering: Solution | None = None) -> None:
        """Records a bound for the plans that reserve this network's rates. `value` leaves out the fixed latencies.

        With `covering`, the bound holds only for plans that cover every failure which that solution covers.
        """
        rates, exposures = self._at_peaks.taken_from(network, network.rate), covering.exposures if covering else None
        self._bounds.append(_Bound(rates, float(value) + network.fixed_objective, kind, exposures))

    def counts_cover_of(self, solution: Solution) -> bool:
        """True if some bound counts all the failures that this solution covers."""
        return any(each.exposures == solution.exposures for each in self._for(solution))

    def of(self, solution: Solution, *kinds: Kind) -> float:
        """The best bound, of these kinds or of any, for a solution that serves all traffic."""
        return max((each.value for each in self._for(solution) if not kinds or each.kind in kinds), default=0.0)

    def drop_refuted(self, solution: Solution) -> None:
        """Logs and forgets each bound that is above a verified solution's objective. Only a bug can cause that."""
        refuted = [each for each in self._for(solution) if is_refuted(each.value, solution.measured_objective)]
        self._bounds = [each for each in self._bounds if not any(each is false for false in refuted)]

    def _for(self, solution: Solution) -> list[_Bound]:
        """Returns the bounds that hold for a solution.

        A traffic margin is ignored, so that its price shows in the gap.
        """
        reserved = np.minimum(self._at_peaks.taken_from(solution.network, solution.network.rate), self._at_peaks.rate)
        bounds = (each for each in self._bounds if np.all(each.rates <= reserved))
        return [each for each in bounds if each.exposures is None or solution.exposures <= each.exposures]


def is_refuted(bound: float, objective: float) -> bool:
    """True if a bound is above the objective of a valid plan. It is then logged, and listed in `dropped`."""
    if is_above := bound > objective * (1 + ROUNDING) + 1e-12:
        report_drop("verifier", "a lower bound was rejected: it is above the objective of a valid plan")
    return is_above
