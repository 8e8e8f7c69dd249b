"""What each single failure does to a solution: which pieces move, and the compute that each node then needs."""

from collections import defaultdict
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.allocation.placement import Solution
from solver.problem.arrays import Floats, Ints, most_by, total_by
from solver.problem.equations import headrooms_for, path_delay, queue_delay, queue_delays
from solver.problem.network import Path

ENDLESS = 1e30
"""The delay of a saturated link, or the need of a piece with no time left. Unlike infinity, it can be subtracted."""
SLA_ROUNDING = 5e-7
"""More than a valid solution can miss an SLA by, and less than the verifier allows."""
_NEGLIGIBLE = 1e-5
"""Of the tightest SLA. A link that gets quicker by less is taken as unchanged, which spares the work on trunk links."""


class Aftermath(NamedTuple):
    """By some failures: how much more there is than with no failure."""

    load: sparse.csr_array
    """On each arc."""
    need: sparse.csr_array
    """On each node."""


class Strikes:
    """A solution's primaries and radio slices, with backups that can be changed. All is at the measured rates."""

    def __init__(self, solution: Solution) -> None:
        network = self.network = solution.network.unreserved
        placement = self.placement = solution.placement
        flow, count = placement.flow, len(placement.flow)
        self.rate, self.demand = placement.rates(network), placement.demands(network)
        self.size, self.processing_size = network.flow_size[flow], network.processing_size[flow]
        radio = queue_delay(network.flow_size, solution.radio_slice - network.rate)
        self.allowed = (network.flow_sla * (1 + SLA_ROUNDING) - radio)[flow]
        """For each piece's path and processing together."""
        others = network.by_ingress(network.urgency)[network.flow_ingress] - network.urgency
        least = queue_delays(network.flow_size, network.radio_slack[network.flow_ingress] - others)
        self.most_allowed = np.maximum((network.flow_sla - least)[flow], self.allowed)
        """The same with all the radio that the other flows could spare, if they had no reserves."""
        self.spare = network.bandwidth - placement.arc_load(network)
        self._queueing = queue_delay(1.0, self.spare)
        self._latency = placement.path_latency(network, placement.arc_load(network))
        self._need = self._needs(np.arange(count), self._latency)
        self.node_need = total_by(placement.node, self._need, network.node_count)
        """With no failure."""
        self.backups: dict[int, list[Path]] = {}
        self.moves: dict[int, dict[int, Path]] = defaultdict(dict)
        """By failure: the pieces that it moves, and their new paths."""

        arc, piece = placement.hop_arc, placement.hop_piece
        self._riders = sparse.csr_array((np.ones(len(arc)), (arc, piece)), (len(network.tail), count))
        entering = sparse.csr_array(
            (np.ones(count), (network.flow_node[flow], np.arange(count))), (network.node_count, count)
        )
        self._ended = sparse.csr_array((network.failures.matrix @ sparse.vstack([entering, self._riders])).sign())
        """By failure and piece: whether its primary ends."""
        self._freed = sparse.csr_array(self._ended @ (self._riders * self.rate).T)
        self._negligible = _NEGLIGIBLE * float((network.sla / network.size).min())
        self._flow, self._ingress = flow.tolist(), network.flow_node[flow].tolist()
        self._downlink = network.downlink[network.flow_type[flow]].tolist()
        self._far = network.head.tolist(), network.tail.tolist()
        for each, paths in solution.backups.items():
            self.give(each, paths)

    def cuts(self, piece: int, path: Path | None = None) -> list[int]:
        """The failures that cut a path of this piece, by default its primary, in order from the ingress."""
        return self.network.failures.cutting(
            self._ingress[piece], self.placement.paths[piece] if path is None else path
        )

    def host(self, piece: int, path: Path) -> int:
        return int(self._far[self._downlink[piece]][path[-1]] if path else self._ingress[piece])

    def exposure(self, piece: int) -> list[int]:
        return [failure for failure in self.cuts(piece) if piece not in self.moves.get(failure, ())]

    def give(self, piece: int, backups: list[Path]) -> None:
        """In place of those that it had. One that no failure would use is left out."""
        waiting, used = self.cuts(piece), []
        for failure in waiting if self.backups.pop(piece, None) else ():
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
        """The failures that set a backup to work. Any other can only lighten the load."""
        return sorted(failure for failure, moves in self.moves.items() if moves)

    def peak_need(self, failures: list[int] | None = None) -> Floats:
        """By node: the most that it needs with no failure, or after any of these. By default, after any at all."""
        need = self.after(self.covered() if failures is None else failures).need
        return self.node_need + most_by(need.indices, need.data, len(self.node_need))

    def after(self, failures: list[int]) -> Aftermath:
        network, count, arcs = self.network, len(failures), len(self.spare)
        moves = [self.moves.get(failure, {}) for failure in failures]
        row = np.repeat(np.arange(count), list(map(len, moves)))
        moved = np.fromiter(chain.from_iterable(moves), np.int64)
        paths = [path for each in moves for path in each.values()]
        hop_arc = np.fromiter(chain.from_iterable(paths), np.int64)
        hop_move = np.repeat(np.arange(len(paths)), list(map(len, paths)))
        chosen = np.array(failures, np.int64)
        freed, ended = self._freed[chosen].tocoo(), self._ended[chosen].tocoo()

        # Each pair of a failure and an arc whose load changes.
        hop_key = row[hop_move] * arcs + hop_arc
        keys, place = np.unique(
            np.concatenate([hop_key, freed.row.astype(np.int64) * arcs + freed.col]), return_inverse=True
        )
        more = total_by(place, np.concatenate([self.rate[moved[hop_move]], -freed.data]), len(keys))
        arc, starts = keys % arcs, np.searchsorted(keys, np.arange(count + 1) * arcs)
        queueing = np.minimum(queue_delays(1.0, self.spare[arc] - more), ENDLESS)
        slower = queueing - self._queueing[arc]
        counts = (slower > 0) | (slower < -self._negligible)
        felt = (
            sparse.csr_array((slower[counts], (keys[counts] // arcs, arc[counts])), (count, arcs)) @ self._riders
        ).tocoo()

        pieces = len(self.rate)
        stays = ~np.isin(felt.row.astype(np.int64) * pieces + felt.col, ended.row.astype(np.int64) * pieces + ended.col)
        rider = felt.col[stays]
        riders = self._needs(rider, self._latency[rider] + path_delay(self.size[rider], felt.data[stays], 0.0))
        on_paths = (
            total_by(hop_move, each, len(paths)) for each in (queueing[place[: len(hop_key)]], network.delay[hop_arc])
        )
        arrivals = self._needs(moved, path_delay(self.size[moved], *on_paths))
        hosts = np.fromiter(map(self.host, moved.tolist(), paths), np.int64)
        node = self.placement.node
        change = np.concatenate([riders - self._need[rider], arrivals, -self._need[ended.col]])
        where = np.concatenate([felt.row[stays], row, ended.row]), np.concatenate([node[rider], hosts, node[ended.col]])
        return Aftermath(
            sparse.csr_array((more, arc, starts), (count, arcs)),
            sparse.csr_array((change, where), (count, network.node_count)),
        )

    def _needs(self, pieces: Ints, latency: Floats) -> Floats:
        headroom = headrooms_for(self.processing_size[pieces], self.allowed[pieces] - latency)
        return self.demand[pieces] + np.minimum(headroom, ENDLESS)
