"""The discrete decisions of a plan: each node's level, and each flow's pieces with their paths."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, compress
from typing import NamedTuple, Self

import numpy as np

from solver.problem.arrays import Flags, Floats, Ints, total_by
from solver.problem.network import Network, Path


class PlacedPiece(NamedTuple):
    """One piece of a placement: a share of a flow, with its host and its path."""

    flow: int
    node: int
    path: Path
    share: float = 1.0


def renumbered(pieces: Iterable[PlacedPiece], source: Network, target: Network) -> list[PlacedPiece]:
    """These pieces of one network, by the flow numbers of another. Those of flows that it lacks are left out."""
    ids, number = source.flow_id.tolist(), {flow_id: flow for flow, flow_id in enumerate(target.flow_id.tolist())}
    return [PlacedPiece(number[ids[piece.flow]], *piece[1:]) for piece in pieces if ids[piece.flow] in number]


@dataclass(frozen=True, eq=False)
class Placement:
    """A plan's levels, hosts, paths and shares, without its slices.

    `level` has an entry for each node, which is zero if it is off. The other fields have one for each piece, sorted by
    flow and node.
    """

    flow: Ints
    node: Ints
    paths: list[Path]
    share: Floats
    level: Floats

    @classmethod
    def of(cls, pieces: Iterable[PlacedPiece], level: Floats) -> Self:
        """Makes a placement from pieces.

        It scales each flow's shares to a sum of 1, and turns off nodes that have no piece.
        """
        ordered = sorted(pieces)
        flow = np.array([piece.flow for piece in ordered], np.int64)
        node = np.array([piece.node for piece in ordered], np.int64)
        share = np.array([piece.share for piece in ordered], float)
        used = np.bincount(node, minlength=len(level)) > 0
        return cls(flow, node, [piece.path for piece in ordered], share / total_by(flow, share, 0)[flow], level * used)

    @property
    def pieces(self) -> list[PlacedPiece]:
        return list(map(PlacedPiece, self.flow.tolist(), self.node.tolist(), self.paths, self.share.tolist()))

    @property
    def hosts(self) -> Flags:
        """The nodes that have a piece."""
        return np.bincount(self.node, minlength=len(self.level)) > 0

    @cached_property
    def hop_arc(self) -> Ints:
        """The arcs of all paths, end to end."""
        return np.fromiter(chain.from_iterable(self.paths), np.int64)

    @cached_property
    def hop_piece(self) -> Ints:
        """The piece that each entry of `hop_arc` belongs to."""
        return np.repeat(np.arange(len(self.paths)), np.fromiter(map(len, self.paths), np.int64))

    def only(self, keep: Flags) -> Self:
        """Returns the placement with only the marked pieces, whose shares grow to make up for the others."""
        return self.of(compress(self.pieces, keep), self.level)

    def with_shares(self, share: Floats) -> Self:
        """Returns the placement with other shares, scaled to a sum of 1 for each flow."""
        return replace(self, share=share / total_by(self.flow, share, 0)[self.flow])

    def at_levels(self, level: Floats) -> Self:
        """Returns the same pieces with other levels."""
        other = replace(self, level=level)
        other.__dict__.update(hop_arc=self.hop_arc, hop_piece=self.hop_piece)
        return other

    def renumbered(self, source: Network, target: Network) -> Self:
        """This placement of one network, by the flow numbers of another."""
        if np.array_equal(source.flow_id, target.flow_id):
            return self
        return self.of(renumbered(self.pieces, source, target), self.level)

    def along_paths(self, per_arc: Floats) -> Floats:
        """Sums a value of each arc along each piece's path."""
        return total_by(self.hop_piece, per_arc[self.hop_arc], len(self.flow))
