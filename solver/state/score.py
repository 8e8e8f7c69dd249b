"""The one order of solutions: serve, cover, reserve, keep to the limits, cost little, and change little."""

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
    """Lower is better. Each tuple has its figures by priority, from the highest."""

    unserved: tuple[float, ...]
    """The flows that get nothing if types have priorities, and the rate turned away. Last, the ingresses cut."""
    exposed: tuple[int, ...]
    unreserved: tuple[float, ...]
    """The peaks' rate that is not reserved. Last, the traffic margin that is missing."""
    lowered: int
    """The held nodes that are lowered."""
    excess_moves: float
    objective: float
    """For a step of a saving that takes several slots, it is the objective at the end."""
    moved: float
    """The flows that have moved, each weighed by its `move_share`."""
    rung: int
    """The place in `RUNGS` of the lowest rung that allows its changes."""
    hops: float
    """Σ rate × hops."""

    @property
    def serves_all(self) -> bool:
        return not any(self.unserved)

    @property
    def keeps_limits(self) -> bool:
        return not (self.lowered or self.excess_moves)

    @property
    def wishes(self) -> tuple[float, ...]:
        """All the figures that come before the objective."""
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
    wished, network, placement = problem.wished, solution.network, solution.placement
    served, reserved = wished.taken_from(network, network.measured), wished.taken_from(network, network.rate)
    missing = np.maximum(wished.measured - served, 0.0)
    starved = wished.by_tier(((missing > 0) & (served == 0)) * float(wished.priority is not None))
    unserved = (
        *np.column_stack([starved, wished.by_tier(missing)]).ravel(),
        np.count_nonzero(wished.by_ingress(missing)),
    )
    # A protected flow with only a peak counts as exposed if it is left out, or else leaving it out would look better.
    exposed_to = wished.taken_from(network, solution.exposed_to.astype(float))
    exposed_to[wished.flow_protected & (reserved == 0) & (wished.measured == 0)] = len(wished.failures)
    unreserved = np.maximum(problem.peaks[0] * (1 - 1e-9) - np.maximum(reserved, wished.measured), 0.0)

    start = problem.in_force
    rung = _rung(start, solution, has_moved=bool(moved.any())) if start and not is_cold else RUNGS.index("cold")
    is_excused = rung == RUNGS.index("keep") and problem.had_margin
    return Score(
        unserved=tuple(map(float, unserved)),
        exposed=exposure_by_priority(wished, exposed_to.astype(np.int64)),
        unreserved=(
            *wished.by_tier(unreserved).tolist(),
            0.0 if is_excused else problem.options.traffic_margin - margin,
        ),
        lowered=int(np.count_nonzero(placement.level < problem.held)),
        excess_moves=max(np.count_nonzero(moved) - problem.most_moves(network.flow_count), 0),
        objective=solution.measured_objective,
        moved=float(f"{moved @ wished.move_share[network.flow_id]:.6g}") if moved.any() else 0.0,
        rung=rung,
        hops=float(solution.evaluation.measured.arc_load.sum()),
    )


def _rung(start: Start, solution: Solution, *, has_moved: bool) -> int:
    ids, level = solution.network.flow_id, solution.placement.level
    if has_moved or not start.was_placed[ids].all():
        return RUNGS.index("repair")
    if np.any((level != start.level) & (level > 0)):
        return RUNGS.index("levels")
    is_same = not start.count_changes(solution) and start.has_backups_of(solution)
    return RUNGS.index("keep" if is_same else "reslice")


def most_fulfilling(scores: Sequence[Score], tolerance: float) -> list[int]:
    """The places of the scores that are best in all that comes before the objective.

    Figure by figure, those stay that come near the least. A rate may be the tolerance above it, and a count nothing.
    """
    places, first, slack = list(range(len(scores))), scores[0], _RATE_TIE + tolerance
    slacks = [*[0.0, slack] * (len(first.unserved) // 2), 0.0, *[0.0] * len(first.exposed)]
    slacks += [*[slack] * len(first.unreserved), 0.0, 0.0]
    wishes = [each.wishes for each in scores]
    for figure, share in enumerate(slacks):
        most = min(wishes[place][figure] for place in places) * (1 + share)
        places = [place for place in places if wishes[place][figure] <= most]
    return places


def best_of(scores: Sequence[Score], tolerance: float, is_accepted: Callable[[int], bool]) -> int:
    """The place of the best score: of those within the tolerance of the least objective, the one that changes least.

    If some of them are accepted for their gap, only those count.
    """
    places = most_fulfilling(scores, tolerance)
    least = min(scores[place].objective for place in places)
    places = [place for place in places if scores[place].objective * (1 - tolerance) <= least]
    places = list(filter(is_accepted, places)) or places
    return min(places, key=lambda place: (*scores[place][-3:-1], scores[place].objective, scores[place].hops))
