"""A covered solution, and how it compares with others."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solver.allocation.placement import Solution
from solver.problem.arrays import Floats
from solver.problem.clock import Clock
from solver.problem.network import Network
from solver.protection.cover import Cover
from solver.protection.slicing import at_levels, least_capacity

_SECONDS_PER_FLOW = 4e-3


@dataclass(frozen=True, eq=False)
class Covered:
    solution: Solution
    peak_need: Floats
    """By node: the most compute that any failure asks of it."""
    asked: Floats
    """The same if every piece had got the standby that it was meant to."""
    crowded: bool
    """Whether more room would cover more."""

    @cached_property
    def rank(self) -> tuple[float, ...]:
        """The lower, the better."""
        solution = self.solution
        return *solution.exposed, solution.under(solution.network.unreserved).objective


def protection_seconds(network: Network) -> float:
    """About how long it takes to cover a solution and verify that, for the stages before to leave."""
    return _SECONDS_PER_FLOW * int(np.count_nonzero(network.flow_protected))


def covered(
    solution: Solution, clock: Clock, standby: Mapping[int, int] | None = None, *, may_raise: bool = True
) -> Covered:
    """A valid solution with its backups that hold, and new ones. Where room is short, it also starts afresh."""
    first = Cover(solution, standby, may_raise=may_raise)
    best = _covered(solution, first, None, clock)
    if best.crowded and not clock.expired():
        bare = at_levels(solution, solution.placement.level, {})
        other = _covered(bare, Cover(bare, may_raise=may_raise), first.cornered, clock)
        if other.solution.exposed < best.solution.exposed:
            return replace(other, asked=best.asked)
    return best


def _covered(solution: Solution, cover: Cover, last: set[int] | None, clock: Clock) -> Covered:
    """No node stays higher than it need be, unless it was before. One that has no use is switched off."""
    cover.complete(clock, last=last)
    need, before = cover.evaluation.peak_need(), solution.placement.level
    needed = np.minimum(solution.placement.levels_for(solution.network, need), cover.ledger.level)
    level = np.maximum(needed, before * (need > 0))
    return Covered(at_levels(solution, level, cover.evaluation.backups), need, cover.asked, cover.crowded)


def trimmed(found: Covered) -> Covered:
    """At the lowest levels that hold, if that lowers the objective."""
    solution = found.solution
    capacity = np.maximum(found.peak_need, least_capacity(solution.network, solution.placement, solution.radio_slice))
    level = np.minimum(solution.placement.levels_for(solution.network, capacity), solution.placement.level)
    lower = replace(found, solution=at_levels(solution, level, solution.backups))
    return lower if lower.solution.valid and lower.rank < found.rank else found
