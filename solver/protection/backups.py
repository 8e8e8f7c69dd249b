"""Adds backups to a solution, and carries them over to a solution with other slices, levels or pieces."""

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
"""The shares of a change of slices that are tried in turn, until the backups still hold."""


class Covered(NamedTuple):
    """A solution whose backups hold, and what was learnt in finding them."""

    solution: Solution
    need: Floats
    """The capacity that each node needs, with no failure or after its worst one."""
    crowded: bool
    """True if some failure stays uncovered only for lack of capacity."""

    @property
    def at_lowest_levels(self) -> Solution:
        """The solution at the lowest levels that hold it."""
        solution = self.solution
        level = np.minimum(levels_for(solution.network, self.need), solution.placement.level)
        return solution if np.array_equal(level, solution.placement.level) else at_levels(solution, level)


def covered(solution: Solution, clock: Clock, *, may_raise: bool = True) -> Covered:
    """Gives a valid solution backups: those of its own that still hold, and new ones for what is exposed.

    If capacity is short, it also tries again from no backups, and keeps the result that exposes less. Levels may be
    raised only if `may_raise` is true.
    """
    first = Cover(solution, may_raise=may_raise)
    best = _completed(solution, first, None, clock)
    if best.crowded and not clock.expired():
        bare = replace(solution, backups={})
        other = _completed(bare, Cover(bare, may_raise=may_raise), first.without_detour, clock)
        if other.solution.exposed < best.solution.exposed:
            return other
    return best


def _completed(solution: Solution, cover: Cover, last: set[int] | None, clock: Clock) -> Covered:
    """Completes the cover, raises each node only as far as it needs, and switches off the nodes that have no use."""
    cover.complete(clock, last=last)
    evaluation, before = solution.evaluation, solution.placement.level
    usual = evaluation.node_need(evaluation.headroom(evaluation.time_allowed(solution.radio_slice)))
    need = np.maximum(cover.evaluation.peak_need(), usual)
    level = np.maximum(np.minimum(levels_for(solution.network, need), cover.ledger.level), before * (need > 0))
    return Covered(replace(at_levels(solution, level), backups=cover.evaluation.backups), need, cover.crowded)


def with_backups(solution: Solution, backups: Backups, level: Floats) -> Solution:
    """Attaches another solution's backups to the matching pieces of this one, without checking that they have room.

    Nodes that host no piece stand by at `level`, if the budget allows. A backup on a node that is off is left out.
    """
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
    """Applies a finishing touch to a solution only as far as its backups still hold.

    `touched` is `found` after the touch. If their placements differ, the result is `touched` with the backups of
    `found`, provided those hold and cover as much. If only the slices differ, the result is a blend of the two. Failing
    that, it is `found`.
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
