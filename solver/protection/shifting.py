"""The solutions that differ from a given one in the host or the path of one piece."""

from collections.abc import Iterator
from itertools import chain

from solver.allocation.failure_evaluation import FailureEvaluation
from solver.allocation.placement import Piece, Placement
from solver.allocation.sizing import at_fitting_levels
from solver.allocation.solution import Solution
from solver.protection.detours import Detours


def neighbours(solution: Solution) -> Iterator[Solution | None]:
    """Each piece on the quickest way to each host, and on the quickest without each link. They have no backups."""
    network, placement = solution.network, solution.placement
    detours, pieces = Detours(FailureEvaluation(solution)), placement.pieces
    for index, piece in enumerate(pieces):
        others = pieces[:index] + pieces[index + 1 :]
        taken = {other.node for other in others if other.flow == piece.flow}
        own = dict.fromkeys(piece.path, -float(network.measured[piece.flow]) * piece.share)
        ways = (detours.around(index, link, (), own) for link in (-1, *network.failures.links))
        for host, path, _ in dict.fromkeys(chain.from_iterable(ways)):
            if path != piece.path and host not in taken:
                moved = Placement.of([*others, Piece(piece.flow, host, path, piece.share)], network.top)
                yield at_fitting_levels(network, moved)
