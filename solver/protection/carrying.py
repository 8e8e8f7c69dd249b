"""Gives a solution its cover, and carries that over to a solution with other slices, levels or pieces."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.allocation.evaluation import ROUNDING
from solver.allocation.failure_evaluation import FailureEvaluation
from solver.allocation.sizing import at_levels, levels_for
from solver.allocation.solution import Backups, Solution
from solver.problem.arrays import Floats
from solver.problem.clock import Clock
from solver.problem.network import Path
from solver.protection.cover import Cover

_BLENDS = 1.0, 0.5, 0.25, 0.1


class Covered(NamedTuple):
    """A solution whose backups hold, and what was learnt in finding them."""

    solution: Solution
    need: Floats
    """By node: the capacity that it needs with no failure, and after the worst."""
    crowded: bool
    """True if more room would cover more."""

    @property
    def at_least_levels(self) -> Solution:
        """The solution at the lowest levels that hold it."""
        solution = self.solution
        level = np.minimum(levels_for(solution.network, self.need), solution.placement.level)
        return solution if np.array_equal(level, solution.placement.level) else at_levels(solution, level)


def covered(solution: Solution, clock: Clock, *, may_raise: bool = True) -> Covered:
    """A valid solution with those of its backups that hold, and new ones. Short of room, it also starts afresh."""
    first = Cover(solution, may_raise=may_raise)
    best = _completed(solution, first, None, clock)
    if best.crowded and not clock.expired():
        bare = replace(solution, backups={})
        other = _completed(bare, Cover(bare, may_raise=may_raise), first.cornered, clock)
        if other.solution.exposed < best.solution.exposed:
            return other
    return best


def _completed(solution: Solution, cover: Cover, last: set[int] | None, clock: Clock) -> Covered:
    """No node ends higher than it need be, unless it was before. One that has no use is switched off."""
    cover.complete(clock, last=last)
    evaluation, before = solution.evaluation, solution.placement.level
    usual = evaluation.node_need(evaluation.headroom(evaluation.time_allowed(solution.radio_slice)))
    need = np.maximum(cover.evaluation.peak_need(), usual)
    level = np.maximum(np.minimum(levels_for(solution.network, need), cover.ledger.level), before * (need > 0))
    return Covered(replace(at_levels(solution, level), backups=cover.evaluation.backups), need, cover.crowded)


def with_backups(solution: Solution, backups: Backups, level: Floats) -> Solution:
    """Nodes with no piece stand by at `level`, if the budget allows. A backup on a node that is off is left out."""
    network, placement = solution.network, solution.placement
    level = np.where(placement.hosts, placement.level, level)
    level = level if level.sum() <= network.budget * (1 + ROUNDING) else placement.level * placement.hosts
    kept, used = dict[int, list[Path]](), placement.hosts
    for piece, (flow, place) in enumerate(zip(placement.flow.tolist(), solution.places, strict=True)):
        for path in backups.get(place, ()):
            if level[host := network.host_of(flow, path)]:
                kept[piece], used[host] = [*kept.get(piece, ()), path], True
    return replace(solution, placement=placement.at_levels(level * used), backups=kept)


def holds(solution: Solution) -> bool:
    """True if a valid solution's backups have the room that they need, after every failure."""
    level = solution.placement.level * (1 + 10 * ROUNDING)
    return not solution.backups or bool(np.all(FailureEvaluation(solution).peak_need() <= level))


def keeping_cover(found: Solution, touched: Solution) -> Solution:
    """`touched` with the backups of `found`, if they cover as much and still hold. Otherwise it is `found`.

    Where only the slices differ, they are taken as far as the cover allows.
    """
    if touched is found or not found.network.protected.any():
        return touched
    if touched.placement is not found.placement:
        other = with_backups(touched, found.backups_by_place, found.placement.level)
        return other if other.exposed <= found.exposed and holds(other) else found
    for part in _BLENDS:
        radio = part * touched.radio_slice + (1 - part) * found.radio_slice
        compute = part * touched.compute_slice + (1 - part) * found.compute_slice
        if holds(blend := replace(found, radio_slice=radio, compute_slice=compute)):
            return blend
    return found
