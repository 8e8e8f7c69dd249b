"""The evaluator's part for failures: which pieces each failure moves, and the compute that each node then needs."""

from collections import defaultdict
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.allocation.evaluation import Evaluation
from solver.allocation.failure_pools import FailurePools, Moves
from solver.allocation.solution import Solution
from solver.problem.arrays import Floats, Ints, most_by, total_by
from solver.problem.equations import headrooms_for, link_delay, path_delay, queue_delays
from solver.problem.network import Path

_HUGE = 1e30
"""Stands for the delay of a saturated link, or the need of a piece with no time left.

Unlike infinity, it can be subtracted.
"""
LENIENCE = 1 + 5e-7
"""The factor on a limit that allows for rounding: more than a valid solution needs, and less than the verifier allows.
"""
_NEGLIGIBLE = 1e-5
"""A link that gets quicker by less than this share of the tightest SLA counts as unchanged, which saves much work."""


class Increase(NamedTuple):
    """How much each load and need rises after a failure. Each table has a row for each failure."""

    arc_load: sparse.csr_array
    node_need: sparse.csr_array
    pool_headroom: sparse.csr_array
    """The rise in each pool's headroom.

    A column is a pair of a node and a type, as `FailurePools.place` numbers them.
    """


class FailureEvaluation:
    """Evaluates a solution under each single failure, at the measured rates.

    Only its backups can be changed, by `set_backups`.
    """

    def __init__(self, solution: Solution) -> None:
        network = self.network = solution.network.unreserved
        placement = self.placement = solution.placement
        intact, flow, count = Evaluation(network, placement), placement.flow, len(placement.flow)
        self.rate, self.demand = intact.rate, intact.demand
        self.size, self.processing_size = network.flow_size[flow], network.processing_size[flow]
        self.allowed = intact.time_allowed(solution.radio_slice, LENIENCE)[flow]
        """The time that each piece has for its path and its processing together."""
        self.spare = network.bandwidth - intact.arc_load
        self._queueing, self._latency = queue_delays(1.0, self.spare), intact.link_latency
        headroom, self._is_private = self._headroom(np.arange(count), self._latency), ~network.flow_pooled[flow]
        self.pools = FailurePools(network, placement, headroom)
        self._need = self.demand + headroom * self._is_private
        self.node_need: Floats = intact.by_node(self._need) + self.pools.headroom.reshape(network.node_count, -1).sum(
            axis=1
        )
        """The compute that each node needs while nothing fails."""
        self.backups: dict[int, list[Path]] = {}
        self.moves: dict[int, dict[int, Path]] = defaultdict(dict)
        """The pieces that each failure moves, with their new paths."""

        self._pieces_on_arc = _incidence(placement.hop_arc, placement.hop_piece, (len(network.tail), count))
        entering = _incidence(network.flow_node[flow], np.arange(count), (network.node_count, count))
        self.ended = sparse.csr_array((network.failures.matrix @ sparse.vstack([entering, self._pieces_on_arc])).sign())
        """A row for each failure, with 1 for each piece whose ingress or primary path it takes."""
        self._freed = sparse.csr_array(self.ended @ (self._pieces_on_arc * self.rate).T)
        self._negligible = _NEGLIGIBLE * float((network.sla / network.size).min())
        self._flow, self._ingress = flow.tolist(), network.flow_node[flow].tolist()
        self._cuts: dict[int, list[int]] = {}
        for piece, paths in solution.backups.items():
            self.set_backups(piece, paths)

    def cuts(self, piece: int, path: Path | None = None) -> list[int]:
        """The failures that cut a path of this piece, by default its primary, in order from the ingress."""
        if path is not None:
            return self.network.failures.cutting(self._ingress[piece], path)
        if piece not in self._cuts:
            self._cuts[piece] = self.cuts(piece, self.placement.paths[piece])
        return self._cuts[piece]

    def host(self, piece: int, path: Path) -> int:
        return self.network.host_of(self._flow[piece], path)

    def exposure(self, piece: int) -> list[int]:
        """The failures that cut this piece and all its backups."""
        return [failure for failure in self.cuts(piece) if piece not in self.moves.get(failure, ())]

    def set_backups(self, piece: int, backups: list[Path]) -> None:
        """Replaces a piece's backups. A backup that no failure would use is left out."""
        waiting, used = self.cuts(piece), []
        if self.backups.pop(piece, None):
            for failure in waiting:
                self.moves[failure].pop(piece, None)
        for path in backups:
            cuts = set(self.cuts(piece, path))
            if not cuts.issuperset(waiting):
                used.append(path)
                for failure in set(waiting) - cuts:
                    self.moves[failure][piece] = path
                waiting = [failure for failure in waiting if failure in cuts]
        if used:
            self.backups[piece] = used

    def covered(self) -> list[int]:
        """Returns the failures that set a backup to work. Any other failure can only lighten the load."""
        return sorted(failure for failure, moves in self.moves.items() if moves)

    def peak_need(self, failures: list[int] | None = None) -> Floats:
        """The most that each node needs with no failure or after one of these, which by default are all."""
        need = self.after(self.covered() if failures is None else failures).node_need
        return self.node_need + most_by(need.indices, need.data, len(self.node_need))

    def after(self, failures: list[int]) -> Increase:
        """Works out how loads and needs rise after each of these failures.

        Only the arcs whose load changes, and the pieces that cross them, are looked at.
        """
        network, count, arcs = self.network, len(failures), len(self.spare)
        moves = [self.moves.get(failure, {}) for failure in failures]
        row = np.repeat(np.arange(count), list(map(len, moves)))
        moved = np.fromiter(chain.from_iterable(moves), np.int64)
        paths = [path for each in moves for path in each.values()]
        hop_arc = np.fromiter(chain.from_iterable(paths), np.int64)
        hop_move = np.repeat(np.arange(len(paths)), list(map(len, paths)))
        chosen = np.array(failures, np.int64)
        freed, ended = self._freed[chosen].tocoo(), self.ended[chosen].tocoo()

        # Each pair of a failure and an arc whose load changes.
        hop_key = row[hop_move] * arcs + hop_arc
        keys, place = np.unique(
            np.concatenate([hop_key, freed.row.astype(np.int64) * arcs + freed.col]), return_inverse=True
        )
        more = total_by(place, np.concatenate([self.rate[moved[hop_move]], -freed.data]), len(keys))
        arc, starts = keys % arcs, np.searchsorted(keys, np.arange(count + 1) * arcs)
        queueing = np.minimum(queue_delays(1.0, self.spare[arc] - more), _HUGE)
        slower = queueing - self._queueing[arc]
        counts = (slower > 0) | (slower < -self._negligible)
        latency_change = (
            sparse.csr_array((slower[counts], (keys[counts] // arcs, arc[counts])), (count, arcs)) @ self._pieces_on_arc
        ).tocoo()

        pieces = len(self.rate)
        stays = ~np.isin(
            latency_change.row.astype(np.int64) * pieces + latency_change.col,
            ended.row.astype(np.int64) * pieces + ended.col,
        )
        affected = latency_change.col[stays]
        affected_headroom = self._headroom(
            affected, path_delay(self.size[affected], latency_change.data[stays], self._latency[affected])
        )
        room = self.spare[hop_arc] - more[place[: len(hop_key)]]
        on_hops = link_delay(self.size[moved[hop_move]], room, network.delay[hop_arc])
        arrivals = self._headroom(moved, total_by(hop_move, on_hops, len(paths)))
        hosts = np.fromiter(map(self.host, moved.tolist(), paths), np.int64)

        # An affected piece stays on its path at another latency. It counts as leaving, and arriving with another need.
        node, affected_row = self.placement.node, latency_change.row[stays]
        leaving = Moves(
            *map(np.concatenate, ([affected_row, ended.row], [affected, ended.col], [node[affected], node[ended.col]]))
        )
        arriving = Moves(*map(np.concatenate, ([affected_row, row], [affected, moved], [node[affected], hosts])))
        headroom = np.concatenate([affected_headroom, arrivals])
        pools = self.pools.increase(leaving, arriving, headroom, count)
        need = self.demand[arriving.piece] + headroom * self._is_private[arriving.piece]
        need[: len(affected)] -= self._need[affected]
        change = np.concatenate([need, -self._need[ended.col], pools.data])
        rows = np.concatenate([arriving.row, ended.row, pools.row])
        nodes = np.concatenate([arriving.node, node[ended.col], self.pools.node_of(pools.col)])
        return Increase(
            sparse.csr_array((more, arc, starts), (count, arcs)),
            sparse.csr_array((change, (rows, nodes)), (count, network.node_count)),
            sparse.csr_array(pools),
        )

    def _headroom(self, pieces: Ints, latency: Floats) -> Floats:
        return np.minimum(headrooms_for(self.processing_size[pieces], self.allowed[pieces] - latency), _HUGE)


def _incidence(rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)
