"""Carries a cover over to a solution with other slices, levels or pieces."""

from dataclasses import replace

import numpy as np

from solver.allocation.failure_evaluation import FailureEvaluation
from solver.allocation.placement import Solution
from solver.problem.arrays import Floats
from solver.problem.network import Path

Backups = dict[tuple[int, int], list[Path]]
"""By a piece's flow and node."""
_ROUNDING = 1e-8
_BLENDS = 1.0, 0.5, 0.25, 0.1


def backups_of(solution: Solution) -> Backups:
    flow, node = solution.placement.flow.tolist(), solution.placement.node.tolist()
    return {(flow[piece], node[piece]): paths for piece, paths in solution.backups.items()}


def with_backups(solution: Solution, backups: Backups, level: Floats) -> Solution:
    """Nodes with no piece stand by at `level`, if the budget allows. A backup on a node that is off is left out."""
    network, placement = solution.network, solution.placement
    level = np.where(placement.level > 0, placement.level, level)
    level = level if level.sum() <= network.budget * (1 + 1e-10) else placement.level
    kept, used = {}, np.bincount(placement.node, minlength=len(level)) > 0
    for piece, key in enumerate(zip(placement.flow.tolist(), placement.node.tolist(), strict=True)):
        hosts = [(network.nodes_on(key[0], path)[-1], path) for path in backups.get(key, ())]
        if paths := [path for host, path in hosts if level[host]]:
            kept[piece] = paths
            used[[host for host, _ in hosts]] = True
    return replace(solution, placement=replace(placement, level=level * used), backups=kept)


def holds(solution: Solution) -> bool:
    """Whether a valid solution's backups have the room that they need, after every failure."""
    return not solution.backups or bool(
        np.all(FailureEvaluation(solution).peak_need() <= solution.placement.level * (1 + _ROUNDING))
    )


def keeping_cover(found: Solution, touched: Solution) -> Solution:
    """`touched` with the backups of `found`, if they cover as much and still hold. Or else `found`.

    Where only the slices differ, they are taken as far as the cover allows.
    """
    if touched is found or not found.network.protected.any():
        return touched
    if touched.placement is not found.placement:
        other = with_backups(touched, backups_of(found), found.placement.level)
        return other if other.exposed <= found.exposed and holds(other) else found
    for part in _BLENDS:
        radio, compute = (
            part * new + (1 - part) * old
            for new, old in ((touched.radio_slice, found.radio_slice), (touched.compute_slice, found.compute_slice))
        )
        if holds(blend := replace(found, radio_slice=radio, compute_slice=compute)):
            return blend
    return found
