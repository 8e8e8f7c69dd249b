"""The solution that a failover works on: pieces come and go, while the radio slices stay."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from solver.allocation.evaluation import ROUNDING, Evaluation
from solver.allocation.failure_evaluation import LENIENCE
from solver.allocation.placement import Placement
from solver.allocation.solution import Solution
from solver.problem.arrays import Flags, Floats, Ints, total_by
from solver.problem.network import Network, Path

NOWHERE = -1
"""Stands for the node of a piece that has never had one, or whose node is gone."""


class MovablePiece(NamedTuple):
    """A piece of a flow, with what the previous plan gave it. The shares of a partly served flow sum to less than 1."""

    flow: int
    node: int
    path: Path | None
    """The path is None while the piece waits for a place. `node` is then where it was, or NOWHERE."""
    share: float
    backups: tuple[Path, ...] = ()
    compute_slice: float = 0.0
    """The slice that the piece had, if it is still on that node."""

    def moved(self, node: int, path: Path) -> "MovablePiece":
        """This piece on another route. It keeps its compute slice only if the host is the same."""
        compute_slice = self.compute_slice if node == self.node else 0.0
        return MovablePiece(self.flow, node, path, self.share, self.backups, compute_slice)


@dataclass(frozen=True, eq=False)
class PartialSolution:
    """A solution in the making, with the pieces that have a place so far and fixed radio slices.

    Its methods return changed copies. A piece that is taken out keeps its index, with a share of zero.
    """

    evaluation: Evaluation
    radio_slice: Floats
    level: Floats
    """The level of each node. The levels in `evaluation.placement` are not kept up to date, so read these."""
    pieces: list[MovablePiece]

    @classmethod
    def of(cls, network: Network, radio_slice: Floats, level: Floats, pieces: Iterable[MovablePiece]) -> Self:
        return cls(Evaluation(network, _placement([], level)), radio_slice, level, []).joined(pieces)

    def joined(self, pieces: Iterable[MovablePiece]) -> Self:
        """Adds pieces. A flow has one path to a node, so a piece beside another of its flow takes that one's path."""
        pieces = list(pieces)
        arriving = np.zeros(self.network.flow_count, bool)
        arriving[[piece.flow for piece in pieces]] = True
        siblings = (self.pieces[index] for index in np.flatnonzero(arriving[self.placement.flow] & self.placed))
        paths = {(piece.flow, piece.node): piece.path for piece in siblings}
        for index, piece in enumerate(pieces):
            if (path := paths.setdefault((piece.flow, piece.node), piece.path)) != piece.path:
                pieces[index] = piece._replace(path=path)
        evaluation = self.evaluation.joined(_placement(pieces, self.level))
        return replace(self, evaluation=evaluation, pieces=self.pieces + pieces)

    def without(self, indices: Ints | list[int]) -> Self:
        """Takes out the pieces at these indices."""
        return replace(self, evaluation=self.evaluation.without(indices))

    def at_rates(self, rate: Floats) -> Self:
        return replace(self, evaluation=Evaluation(self.network.with_rates(rate), self.placement))

    def at_levels(self, level: Floats) -> Self:
        """Changes the levels, and keeps the figures that have been worked out, since none depends on them."""
        other = copy(self)
        other.__dict__["level"] = level
        return other

    def fitted(self) -> Self | None:
        """Raises the levels to hold the pieces. Gives None if no levels do, or if a link is over its limit."""
        if self.overloaded.any():
            return None
        if not (short := self.short_nodes).size:
            return self
        level = self.level.copy()
        level[short] = levels_for(self.network, short, self.least_level[short])
        return self.at_levels(level) if np.isfinite(level).all() and level.sum() <= self.budget else None

    def as_solution(self) -> Solution:
        """Gives the pieces with the compute slices that they had, and with their backups on nodes that are on."""
        network, level = self.network, self.level
        backups = {
            index: [path for path in piece.backups if level[network.host_of(piece.flow, path)]]
            for index, piece in enumerate(self.pieces)
            if piece.backups
        }
        compute_slice = np.array([piece.compute_slice for piece in self.pieces])
        return Solution(network, replace(self.placement, level=level), self.radio_slice, compute_slice, backups)

    @property
    def network(self) -> Network:
        return self.evaluation.network

    @property
    def placement(self) -> Placement:
        return self.evaluation.placement

    @property
    def budget(self) -> float:
        return self.network.budget * (1 + ROUNDING)

    @cached_property
    def placed(self) -> Flags:
        """Marks the pieces that have not been taken out."""
        return self.placement.share > 0

    @cached_property
    def served(self) -> Floats:
        """The share of each flow that has a place."""
        return total_by(self.placement.flow, self.placement.share, self.network.flow_count)

    @cached_property
    def overloaded(self) -> Flags:
        """Whether each arc is saturated or over its cap."""
        load = self.evaluation.arc_load
        return (load > self.network.limit * LENIENCE) | (load >= self.network.bandwidth)

    @cached_property
    def time_allowed(self) -> Floats:
        return self.evaluation.time_allowed(self.radio_slice, LENIENCE)

    @cached_property
    def need(self) -> Floats:
        """The least compute slice of each piece. It is infinite for a piece with no time left."""
        return np.where(self.placed, self.evaluation.demand + self.evaluation.headroom(self.time_allowed), 0.0)

    @cached_property
    def node_need(self) -> Floats:
        return self.evaluation.by_node(self.need)

    @cached_property
    def least_level(self) -> Floats:
        return least_level(self.network, self.node_need, self.evaluation.node_load)

    @property
    def short_nodes(self) -> Ints:
        """The nodes whose level is too low for their pieces."""
        return np.flatnonzero(self.least_level > self.level)


def _placement(pieces: list[MovablePiece], level: Floats) -> Placement:
    flow = np.array([piece.flow for piece in pieces], np.int64)
    node = np.array([piece.node for piece in pieces], np.int64)
    share = np.array([piece.share for piece in pieces], float)
    return Placement(flow, node, [piece.path or () for piece in pieces], share, level)


def least_level(network: Network, need: Floats, load: Floats) -> Floats:
    """The least capacity that holds slices adding up to `need`, and keeps `load` under the cap on utilisation."""
    return np.maximum(need, load / (network.node_limit * LENIENCE))


def levels_for(network: Network, nodes: Ints, least: Floats) -> Floats:
    """The lowest level of each of these nodes that is at least `least`. It is infinite if the node has none."""
    table = network.level_table[nodes]
    levels: Floats = np.where(table >= least[:, None], table, np.inf).min(axis=1)
    return levels
