"""Merges the pieces that gain nothing. Each one is a path and a slice that somebody must set up."""

from collections.abc import Iterator

import numpy as np

from solver.allocation.placement import Placement
from solver.allocation.slices import allocation_seconds, best_slices
from solver.allocation.solution import Solution
from solver.problem.clock import Clock
from solver.protection.backups import with_backups

SLIVER = 0.01
"""A piece with less than this share of its flow is a *sliver*, which is hardly worth setting up."""
_SLIVER_LOSS, _MERGING_LOSS = 1e-3, 1e-5
"""The share by which the objective may rise in all: to be rid of slivers, and to make a flow whole."""
_SHARE_OF_TIME = 0.05
"""The share of the time limit that may go to trying merges."""


def with_fewer_pieces(solution: Solution, clock: Clock) -> Solution:
    """The solution with split flows merged and slivers removed, wherever that costs next to nothing.

    The smallest pieces are tried first. Where latency counts, a split nearly always gains, so only slivers are tried.
    """
    network, before = solution.network, solution.objective
    backups, level = solution.backups_by_place, solution.placement.level
    tries = int(_SHARE_OF_TIME * max(clock.limit_s, 1.0) / allocation_seconds(network)) + 2
    tried: set[tuple[int, int]] = set()
    while len(tried) < tries:
        placement = solution.placement
        most = SLIVER if network.latency_weight else 0.5
        small = np.argsort(placement.share, kind="stable")[: np.count_nonzero(placement.share <= most)].tolist()
        keys = {piece: (int(placement.flow[piece]), int(placement.node[piece])) for piece in small}
        if (piece := next((piece for piece in small if keys[piece] not in tried), None)) is None or clock.expired():
            break
        tried.add(keys[piece])
        limit = before * (1 + (_SLIVER_LOSS if placement.share[piece] < SLIVER else _MERGING_LOSS))
        for other, keep_shares in _without(placement, piece):
            simpler = best_slices(network, other, clock, keep_shares=keep_shares)
            is_cheap = simpler and with_backups(simpler, backups, level).objective <= limit
            if simpler and is_cheap and _slivers(simpler.placement) <= _slivers(placement):
                solution = simpler
                break
    return solution


def _slivers(placement: Placement) -> int:
    return int(np.count_nonzero(placement.share < SLIVER))


def _without(placement: Placement, piece: int) -> Iterator[tuple[Placement, bool]]:
    """Yields the placement without this piece and then, if it is a sliver, with the piece enlarged instead.

    Each comes with a flag that says whether its shares must be kept when slices are computed.
    """
    yield placement.only(np.arange(len(placement.flow)) != piece), False
    if placement.share[piece] < SLIVER:
        share = placement.share.copy()
        share[piece] = 1.02 * SLIVER
        yield placement.with_shares(share), True
