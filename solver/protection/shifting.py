"""On a network of a few flows, moves one piece at a time to another host or path, and covers the result exactly.

The joint program knows one path to each site. Where flows are few, it is the path that decides what a failure frees.
"""

from collections.abc import Iterator
from itertools import chain

from solver.allocation.failure_evaluation import FailureEvaluation
from solver.allocation.placement import Piece, Placement, Solution
from solver.problem.clock import Clock
from solver.protection.detours import Detours
from solver.protection.outcome import Covered, covered, trimmed
from solver.protection.slicing import resliced

_MOST_FLOWS, _MOST_ARCS = 5, 60
_TRIES_PER_SECOND, _MOST_TRIES = 4, 80


def shifts(best: Covered, clock: Clock) -> Iterator[Covered]:
    """Better and better solutions. Nothing on a larger network."""
    network = best.solution.network
    if network.flow_count > _MOST_FLOWS or len(network.tail) > _MOST_ARCS:
        return
    tries, waiting = min(_TRIES_PER_SECOND * clock.limit_s, _MOST_TRIES), _neighbours(best.solution)
    while tries >= 1 and (placement := next(waiting, None)) and not clock.expired():
        tries -= 1
        if solution := resliced(network, placement, clock, may_raise=True):
            found = trimmed(covered(solution, clock))
            if found.rank < (*best.rank[:-1], best.rank[-1] * (1 - 1e-6)):
                best, waiting = found, _neighbours(found.solution)
                yield best


def _neighbours(solution: Solution) -> Iterator[Placement]:
    """Each piece on the quickest way to each host, and on the quickest without each link."""
    network, placement = solution.network, solution.placement
    detours, pieces = Detours(FailureEvaluation(solution)), placement.pieces
    for index, piece in enumerate(pieces):
        others = pieces[:index] + pieces[index + 1 :]
        taken = {other.node for other in others if other.flow == piece.flow}
        own = dict.fromkeys(piece.path, -float(network.measured[piece.flow]) * piece.share)
        ways = (detours.around(index, link, (), own) for link in (-1, *network.failures.links))
        for host, path, _ in dict.fromkeys(chain.from_iterable(ways)):
            if path != piece.path and host not in taken:
                yield Placement.of([*others, Piece(piece.flow, host, path, piece.share)], placement.level)
