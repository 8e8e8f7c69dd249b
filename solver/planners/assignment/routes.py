"""The routes that the assignment planner chooses from, stored as arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.allocation.placement import PlacedPiece
from solver.facility.sites import HostSites
from solver.problem.arrays import Floats, Ints, total_by
from solver.problem.trees import END, stacked


class CandidateRoutes(NamedTuple):
    """A list of routes, each of which takes one flow to one site by one path."""

    flow: Ints
    site: Ints
    paths: Ints
    """A row of arcs for each route, padded with `END`."""

    @staticmethod
    def of(pieces: Sequence[PlacedPiece], sites: HostSites) -> "CandidateRoutes":
        """The routes of these pieces."""
        paths = np.full((len(pieces), max((len(piece.path) for piece in pieces), default=0)), END)
        for row, piece in zip(paths, pieces, strict=True):
            row[: len(piece.path)] = piece.path
        flow, node = (np.array([piece[column] for piece in pieces], np.int64) for column in (0, 1))
        return CandidateRoutes(flow, np.searchsorted(sites.nodes, node), paths)

    def only(self, keep: Ints) -> "CandidateRoutes":
        """The routes at these indices."""
        return CandidateRoutes(self.flow[keep], self.site[keep], self.paths[keep])

    def plus(self, other: "CandidateRoutes") -> "CandidateRoutes":
        """These routes followed by those of `other` that are new. The present routes keep their indices."""
        both = CandidateRoutes(
            np.append(self.flow, other.flow), np.append(self.site, other.site), stacked(self.paths, other.paths)
        )
        return both.only(np.sort(np.unique(both.keys(), return_index=True)[1]))

    def keys(self) -> Ints:
        """A 64-bit hash of each route's flow and path, by which equal routes are recognised."""
        mixed = (np.column_stack([self.flow + 1, self.paths + 1]) * 0x1E3779B97F4A7C15).view(np.uint64)
        mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
        mixed ^= mixed >> np.uint64(32)
        keys: Ints = (mixed[:, 0] * np.uint64(0x94D049BB133111EB) + mixed[:, 1:].sum(axis=1)).view(np.int64)
        return keys

    def loads(self, rate: Floats, arcs: int) -> Floats:
        """By arc: its load, if each route carries this rate."""
        route, hop = np.nonzero(self.paths != END)
        return total_by(self.paths[route, hop], rate[route], arcs)

    def crossings(self, arcs: Ints, arc_count: int) -> sparse.csr_array:
        """By route and by each of these arcs: 1 where the route crosses it."""
        column = np.full(arc_count + 1, END)
        column[arcs] = np.arange(len(arcs))
        route, hop = np.nonzero(column[self.paths] != END)
        places = route, column[self.paths[route, hop]]
        return sparse.csr_array((np.ones(len(route)), places), (len(self.flow), len(arcs)))
