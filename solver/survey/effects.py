"""What each failure does to a plan's pieces, before anything is replanned."""

from typing import NamedTuple

import numpy as np

from solver.allocation.failure_evaluation import FailureEvaluation
from solver.failover.partial import MovablePiece, PartialSolution
from solver.problem.arrays import Floats, total_by
from solver.problem.network import Path


class FailureEffect(NamedTuple):
    """The pieces that one failure touches, by their indices."""

    failure: int
    cut: list[int]
    """These pieces lose their paths, and have no backup that avoids the failure."""
    covered: dict[int, Path]
    """These pieces move, each to this backup."""
    lost: list[int]
    """These pieces enter at a node that fails."""


def failure_effects(partial: PartialSolution) -> list[FailureEffect]:
    """Lists the failures that touch a piece, worst first.

    They are ranked by the traffic cut at each priority from the highest, then by that lost, and then by that moved.
    """
    evaluation = FailureEvaluation(partial.as_solution())
    network, effects = partial.network, []
    ingress = network.flow_node[partial.placement.flow]
    starts, pieces = evaluation.ended.indptr, evaluation.ended.indices
    for failure in np.flatnonzero(np.diff(starts)).tolist():
        ended, covered = np.sort(pieces[starts[failure] : starts[failure + 1]]), evaluation.moves[failure]
        is_lost = network.failures.taken_by(failure)[0][ingress[ended]]
        cut = [piece for piece in ended[~is_lost].tolist() if piece not in covered]
        effects.append(FailureEffect(failure, cut, covered, ended[is_lost].tolist()))

    def harm(effect: FailureEffect) -> list[float]:
        parts = effect.cut, effect.lost, list(effect.covered)
        return [*(float(f"{rate:.9g}") for part in parts for rate in by_tier(partial, part).tolist()), -effect.failure]

    return sorted(effects, key=harm, reverse=True)


def by_tier(partial: PartialSolution, pieces: list[int]) -> Floats:
    """The traffic of these pieces, from the highest priority to the lowest."""
    tier = partial.network.flow_tier
    return total_by(tier[partial.placement.flow[pieces]], partial.evaluation.rate[pieces], int(tier.max()) + 1)


def after_switchover(partial: PartialSolution, effect: FailureEffect) -> tuple[PartialSolution, list[MovablePiece]]:
    """Gives the solution once the backups have taken over, and the pieces that then wait for a place."""
    network, pieces = partial.network, partial.pieces
    moved = (
        pieces[index].moved(network.host_of(pieces[index].flow, path), path) for index, path in effect.covered.items()
    )
    left = partial.without([*effect.cut, *effect.covered, *effect.lost]).joined(moved)
    level = np.where(network.failures.taken_by(effect.failure)[0], 0.0, left.level)
    return left.at_levels(level), [pieces[index]._replace(path=None) for index in effect.cut]
