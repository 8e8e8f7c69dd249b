"""Restoration: makes a partial solution valid, and finds places for the pieces that wait, with no search."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby, takewhile

import numpy as np

from solver.allocation.failure_evaluation import LENIENCE
from solver.failover.drafting import DraftSolution, Router
from solver.failover.partial import NOWHERE, MovablePiece, PartialSolution
from solver.problem.arrays import Floats, Ints


@dataclass(frozen=True)
class RestorationTuning:
    """Limits on how hard a restoration tries to place a piece."""

    reliefs: int = 2
    """How often in a row pieces may leave a full node, to let others in."""
    relief_share: float = 0.005
    """The pieces that leave a full node free this share of its level too, for those that come later."""
    hosts_tried: int = 3
    """The number of hosts that are checked exactly for a piece that is placed by itself."""
    least_share: float = 0.1
    """A piece that fits nowhere is halved, down to this share of its flow. A whole flow keeps only one part."""


TUNING = RestorationTuning()


class Restoration:
    """Places the pieces that a failure has cut, greedily. `partial` holds the solution so far."""

    def __init__(self, router: Router, partial: PartialSolution) -> None:
        self.router, self.partial, self.network = router, partial, partial.network
        self._checks = 0

    @property
    def effort(self) -> int:
        """The number of solutions checked and trees built: a measure of time that is the same on any machine."""
        return self._checks + self.router.trees

    def run(self, waiting: list[MovablePiece], should_stop: Callable[[], bool]) -> bool:
        """Places the waiting pieces, higher priorities first. Returns False if it was stopped before the end.

        `partial` is valid afterwards in either case.
        """
        waiting = sorted(waiting + self._settle(), key=self._importance, reverse=True)
        draft, proposed = DraftSolution(self.router, self.partial), []
        for piece in waiting:
            if should_stop() or not (proposal := draft.propose(piece)):
                break
            proposed.append(proposal)
        else:
            if self._try(proposed):
                return True
        for _, tier in groupby(waiting, key=lambda piece: self.network.flow_tier[piece.flow]):
            for piece in self._place_together(list(tier), should_stop):
                if should_stop():
                    return False
                self._place_alone(piece)
        return True

    def _importance(self, piece: MovablePiece) -> tuple[int, bool, float]:
        """A sort key that is higher for a piece that should keep its place.

        Priority counts first, and then protection. Among equals the large give way, so that few flows are disturbed.
        """
        network, flow = self.network, piece.flow
        return -network.flow_tier[flow], network.flow_protected[flow], -piece.share * network.rate[flow]

    def _settle(self) -> list[MovablePiece]:
        """Raises levels where that is enough, and takes the least important pieces off what is still over a limit."""
        first, network = self.partial, self.network
        for arc in np.flatnonzero(first.overloaded).tolist():
            if (now := self.partial).overloaded[arc]:
                excess = now.evaluation.arc_load[arc] - min(network.limit[arc], network.bandwidth[arc] / LENIENCE)
                self._evict(now.placement.hop_piece[now.placement.hop_arc == arc], now.evaluation.rate, excess)
        if (late := np.flatnonzero(np.isinf(self.partial.need))).size:
            self.partial = self.partial.without(late)
        for node in self.partial.short_nodes.tolist():
            now, level = self.partial, self.partial.level.copy()
            most = now.budget - level.sum() + level[node]
            allowed = [step for step in network.levels[node] if step <= most]
            level[node] = next((step for step in allowed if step >= now.least_level[node]), max(allowed, default=0.0))
            self.partial = now.at_levels(level)
            there = np.flatnonzero(now.placement.node == node)
            self._evict(
                there,
                now.evaluation.demand,
                now.evaluation.node_load[node] - network.node_limit * LENIENCE * level[node],
            )
            self._evict(there, self.partial.need, self.partial.node_need[node] - level[node])
        return [first.pieces[index] for index in np.flatnonzero(first.placed & ~self.partial.placed).tolist()]

    def _evict(self, indices: Ints, amount: Floats, excess: float) -> None:
        """Takes out the least important of these pieces, until their amounts make up the excess."""
        if excess > 0:
            pieces, taken = self.partial.pieces, indices[self.partial.placed[indices]]
            order = sorted(taken.tolist(), key=lambda index: self._importance(pieces[index]))
            self.partial = self.partial.without(order[: np.searchsorted(np.cumsum(amount[order]), excess) + 1])

    def _place_together(self, pieces: list[MovablePiece], should_stop: Callable[[], bool]) -> list[MovablePiece]:
        """Keeps as much of a draft as holds. Returns the pieces that still wait."""
        draft = DraftSolution(self.router, self.partial)
        proposed = {
            index: found for index, piece in enumerate(pieces) if not should_stop() and (found := draft.propose(piece))
        }
        first, trial = len(self.partial.pieces), self.partial.joined(proposed.values())
        while not (fitted := self._fitted(trial)):
            trial = trial.without(_culprits(trial, first))
        self.partial = fitted
        kept = {index for position, index in enumerate(proposed) if fitted.placed[first + position]}
        return [piece for index, piece in enumerate(pieces) if index not in kept]

    def _place_alone(self, piece: MovablePiece) -> None:
        """Places one piece with exact checks, and halves it for as long as it fits nowhere."""
        left = share = piece.share
        while left > 1e-9:
            part = piece._replace(share=min(share, left))
            options = DraftSolution(self.router, self.partial, fill=1.0).options(part, TUNING.hosts_tried)
            if any(self._try([option]) for option in options):
                left = 0.0 if self.network.flow_whole[piece.flow] else left - part.share
            elif share < 2 * TUNING.least_share or (share == piece.share and self.router.is_out_of_reach(piece.flow)):
                return
            else:
                share /= 2

    def _try(self, pieces: list[MovablePiece]) -> bool:
        """Adds these pieces to the solution if they all fit. Returns whether they did."""
        fitted = self._fitted(self.partial.joined(pieces) if pieces else self.partial)
        self.partial = fitted or self.partial
        return fitted is not None

    def _fitted(self, trial: PartialSolution) -> PartialSolution | None:
        """Raises the levels to suit a trial, or gives None.

        More load on a link can overfill a node at its top level, however far off. Some of its pieces then move.
        """
        for turn in range(TUNING.reliefs + 1):
            self._checks += 1
            if fitted := trial.fitted():
                return fitted
            full = np.flatnonzero(trial.least_level > self.network.top).tolist()
            if turn == TUNING.reliefs or not full or trial.overloaded.any() or np.isinf(trial.need).any():
                break
            leaving = [index for node in full for index in self._relief(trial, node)]
            if not leaving:
                break
            pieces, trial = [trial.pieces[index]._replace(node=NOWHERE) for index in leaving], trial.without(leaving)
            proposed = list(takewhile(bool, map(DraftSolution(self.router, trial).propose, pieces)))
            if len(proposed) < len(pieces):
                break
            trial = trial.joined(filter(None, proposed))
        return None

    def _relief(self, trial: PartialSolution, node: int) -> list[int]:
        """Picks the pieces that must leave a full node: the least important of those that were there before."""
        excess = trial.least_level[node] - (1 - TUNING.relief_share) * self.network.top[node]
        there = np.flatnonzero(((trial.placement.node == node) & trial.placed)[: len(self.partial.pieces)]).tolist()
        order = sorted(there, key=lambda index: self._importance(trial.pieces[index]))
        return order[: np.searchsorted(np.cumsum(trial.evaluation.demand[order]), excess) + 1]


def _culprits(trial: PartialSolution, first: int) -> Ints:
    """Picks pieces from `first` on that keep a trial from fitting: the larger half of those nearest to the trouble."""
    network, new = trial.network, trial.placed & (np.arange(len(trial.pieces)) >= first)
    stuck = trial.least_level > network.top
    hurt = np.isinf(trial.need) if np.isinf(trial.need).any() else trial.placed & stuck[trial.placement.node]
    if not hurt.any():  # It is the budget that falls short.
        hurt = trial.placed & (trial.least_level > trial.level)[trial.placement.node]
    arcs = trial.overloaded.copy()
    if not arcs.any() and not (hurt & new).any():
        arcs[trial.placement.hop_arc[hurt[trial.placement.hop_piece]]] = True
    near = (
        np.bincount(trial.placement.hop_piece[arcs[trial.placement.hop_arc]], minlength=len(new)) > 0
        if arcs.any()
        else hurt
    )
    suspects = np.flatnonzero(near & new if (near & new).any() else new)
    return suspects[np.argsort(trial.evaluation.rate[suspects], kind="stable")[len(suspects) // 2 :]]
