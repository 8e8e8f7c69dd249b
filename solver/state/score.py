"""How all stages rank solutions.

In order, a solution should serve the traffic, cover failures, reserve peaks, keep to the limits on change, cost little,
and change little.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from solver.allocation.solution import Solution, exposure_by_priority
from solver.problem.arrays import Floats, total_by
from solver.state.problem import RUNGS, Problem
from solver.state.start import Start

_RATE_TIE = 2e-3
"""Shortfalls that differ by less than this share count as equal, since each is cut a little deeper than it must be."""


class Score(NamedTuple):
    """The figures by which solutions are ranked, most important first. Lower is better in each.

    A field that is a tuple has its figures for each priority in turn, from the highest.
    """

    unserved: tuple[float, ...]
    """For each priority, the flows that get nothing (if types have priorities) and the rate turned away.

    The last figure counts the ingresses that turn traffic away.
    """
    exposed: tuple[int, ...]
    """For each priority of a protected type, the exposed flows and the number of their failures."""
    unreserved: tuple[float, ...]
    """For each priority, the rate of the peaks that is not reserved. The last figure is the missing traffic margin."""
    lowered: int
    """How many nodes are lowered although `hold_seconds` holds them."""
    excess_moves: float
    """How many flows move beyond the move budget."""
    objective: float
    """The plan's objective. A step towards a saving that takes several slots has the objective at that saving's end."""
    moved: float
    """The flows that have moved, each weighed by its `move_share`."""
    rung: int
    """The index in `RUNGS` of the lowest rung that allows the solution's changes."""
    hops: float
    """The sum of rate × hops over all pieces, which breaks ties in favour of short paths."""

    @property
    def serves_all(self) -> bool:
        return not any(self.unserved)

    @property
    def keeps_limits(self) -> bool:
        """True if the solution keeps to the move budget, and lowers no node that is held."""
        return not (self.lowered or self.excess_moves)

    @property
    def shortfalls(self) -> tuple[float, ...]:
        """All the figures that outrank the objective, as one flat tuple."""
        return *self.unserved, *self.exposed, *self.unreserved, self.lowered, self.excess_moves


def moved_shares(start: Start | None, solution: Solution) -> Floats:
    """By flow: the share that has another host or path than at the start. A new flow has not moved."""
    network, placement = solution.network, solution.placement
    if not start:
        return np.zeros(network.flow_count)
    ids, before = network.flow_id[placement.flow], {(piece.flow, piece.path): piece.share for piece in start.pieces}
    had = [before.get(key, 0.0) for key in zip(ids.tolist(), placement.paths, strict=True)]
    moved = total_by(placement.flow, np.maximum(placement.share - had, 0.0) * start.was_placed[ids], network.flow_count)
    return np.where(moved > 1e-6, moved, 0.0)


def score(problem: Problem, solution: Solution, moved: Floats, margin: float, *, is_cold: bool) -> Score:
    """The score of a solution that has moved these shares, and has this traffic margin."""
    at_peaks, network, placement = problem.at_peaks, solution.network, solution.placement
    served, reserved = at_peaks.taken_from(network, network.measured), at_peaks.taken_from(network, network.rate)
    missing = np.maximum(at_peaks.measured - served, 0.0)
    gets_nothing = (missing > 0) & (served == 0)
    starved = at_peaks.by_tier(np.zeros_like(missing) if at_peaks.priority is None else gets_nothing.astype(float))
    unserved = (
        *np.column_stack([starved, at_peaks.by_tier(missing)]).ravel(),
        np.count_nonzero(at_peaks.by_ingress(missing)),
    )
    # A protected flow with only a peak counts as exposed if it is left out, or else leaving it out would look better.
    exposed_to = at_peaks.taken_from(network, solution.exposed_to.astype(float))
    exposed_to[at_peaks.flow_protected & (reserved == 0) & (at_peaks.measured == 0)] = len(at_peaks.failures)
    unreserved = np.maximum(problem.peaks[0] * (1 - 1e-9) - np.maximum(reserved, at_peaks.measured), 0.0)

    start = problem.in_force
    rung = _rung(start, solution, has_moved=bool(moved.any())) if start and not is_cold else RUNGS.index("cold")
    may_use_up_margin = rung == RUNGS.index("keep") and problem.had_margin
    return Score(
        unserved=tuple(map(float, unserved)),
        exposed=exposure_by_priority(at_peaks, exposed_to.astype(np.int64)),
        unreserved=(
            *at_peaks.by_tier(unreserved).tolist(),
            0.0 if may_use_up_margin else problem.options.traffic_margin - margin,
        ),
        lowered=int(np.count_nonzero(placement.level < problem.held)),
        excess_moves=max(np.count_nonzero(moved) - problem.most_moves(network.flow_count), 0),
        objective=solution.measured_objective,
        moved=float(f"{moved @ at_peaks.move_share[network.flow_id]:.6g}") if moved.any() else 0.0,
        rung=rung,
        hops=float(solution.evaluation.measured.arc_load.sum()),
    )


def _rung(start: Start, solution: Solution, *, has_moved: bool) -> int:
    """The index in `RUNGS` of the lowest rung that allows what a solution changes from the start."""
    ids, level = solution.network.flow_id, solution.placement.level
    if has_moved or not start.was_placed[ids].all():
        return RUNGS.index("repair")
    if np.any((level != start.level) & (level > 0)):
        return RUNGS.index("levels")
    is_same = not start.count_changes(solution) and start.has_backups_of(solution)
    return RUNGS.index("keep" if is_same else "reslice")


def best_before_cost(scores: Sequence[Score], tolerance: float) -> list[int]:
    """Returns the indices of the scores that are best in all the figures that outrank the objective.

    The figures are taken in turn, and only the scores near the least go on. A rate may be above the least by the
    tolerance, but a count must equal it.
    """
    places, first, slack = list(range(len(scores))), scores[0], _RATE_TIE + tolerance
    slacks = [*[0.0, slack] * (len(first.unserved) // 2), 0.0, *[0.0] * len(first.exposed)]
    slacks += [*[slack] * len(first.unreserved), 0.0, 0.0]
    shortfalls = [each.shortfalls for each in scores]
    for figure, share in enumerate(slacks):
        most = min(shortfalls[place][figure] for place in places) * (1 + share)
        places = [place for place in places if shortfalls[place][figure] <= most]
    return places


def best_of(scores: Sequence[Score], tolerance: float, is_accepted: Callable[[int], bool]) -> int:
    """Returns the index of the best score: the one that changes least among those within the tolerance of the cheapest.

    If `is_accepted` is true for some of their indices, because their gap is small enough, only those count.
    """
    places = best_before_cost(scores, tolerance)
    least = min(scores[place].objective for place in places)
    places = [place for place in places if scores[place].objective * (1 - tolerance) <= least]
    places = list(filter(is_accepted, places)) or places

    def change_then_cost(place: int) -> tuple[float, ...]:
        own = scores[place]
        return own.moved, own.rung, own.objective, own.hops

    return min(places, key=change_then_cost)
