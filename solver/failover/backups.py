"""Which of the backups that a failure has left can still be promised."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy import sparse

from solver.failover.seating import Seating, host_of
from solver.problem.arrays import Flags, Floats, Ints
from solver.problem.equations import compute_for, headrooms_for, path_delay, queue_delays
from solver.problem.network import Path

_CELLS = 60_000
"""Failures are worked out together, in tables of about so many figures."""
_LEAST_BATCH = 8
_GENTLE_ROUNDS = 2
"""After these, a failure that does not fit loses all of its backups at once."""


def holding_backups(seating: Seating) -> dict[int, list[Path]]:
    """By seat. Where a failure would overload a node, the lowest priority gives up its backups there."""
    routes = _Routes(seating)
    doubtful, turn = set(routes.cut), 0
    while doubtful:
        given_up = set()
        for detours, short in routes.misfits(sorted(doubtful)):
            if turn < _GENTLE_ROUNDS:
                detours = detours[short[routes.host[detours]]] if short[routes.host[detours]].any() else detours
                tier = seating.network.flow_tier[routes.flow[detours]]
                detours = detours[tier == tier.max()]
            given_up.update(detours.tolist())
        doubtful, turn = routes.give_up(given_up), turn + 1
    return {seat: [routes.paths[route] for route in own] for seat, own in routes.backups.items() if own}


class _Routes:
    """First each seat's own route, under the seat's index, and then the backups."""

    def __init__(self, seating: Seating) -> None:
        network = seating.network
        self.seating, self.count = seating, len(seating.seats)
        self.paths = [seat.path or () for seat in seating.seats]
        self.backups: dict[int, list[int]] = {}
        owners, hosts = list(range(self.count)), seating.node.tolist()
        for index, seat in enumerate(seating.seats):
            for path in seat.backups:
                if path != seat.path and seating.level[host := host_of(network, seat.flow, path)]:
                    self.backups.setdefault(index, []).append(len(self.paths))
                    self.paths.append(path)
                    owners.append(index)
                    hosts.append(host)
        self.owner, self.host = np.array(owners, np.int64), np.array(hosts, np.int64)
        self.flow, self.rate = seating.flow[self.owner], seating.rate[self.owner]
        arcs = np.fromiter(chain.from_iterable(self.paths), np.int64)
        starts = np.cumsum([0, *map(len, self.paths)])
        used, columns = np.unique(arcs, return_inverse=True)
        self.arcs = sparse.csr_matrix((np.ones(len(arcs)), columns, starts), (len(self.paths), len(used)))
        self.bandwidth, self.delay = network.bandwidth[used], self.arcs @ network.delay[used]
        self.failures = [
            {*network.failures.cutting(ingress, path), *network.failures.of_node[ingress]}
            for path, ingress in zip(self.paths, network.flow_node[self.flow].tolist(), strict=True)
        ]
        """Of each route, with its ingress: that failure cuts all its backups too."""
        self.cut: dict[int, list[int]] = {}
        for index in range(self.count):
            for failure in self.failures[index]:
                self.cut.setdefault(failure, []).append(index)

    def give_up(self, routes: set[int]) -> set[int]:
        """Returns the failures that now go otherwise."""
        seats = set(self.owner[list(routes)].tolist())
        for seat in seats:
            self.backups[seat] = [route for route in self.backups[seat] if route not in routes]
        return set().union(*(self.failures[seat] for seat in seats))

    def misfits(self, failures: list[int]) -> Iterator[tuple[Ints, Flags]]:
        """For each failure that does not fit: the backups that it sets to work, and the nodes that fall short."""
        covered = [(failure, detours) for failure in failures if (detours := self._detours(failure))]
        step = max(_LEAST_BATCH, _CELLS // max(self.arcs.shape))
        for start in range(0, len(covered), step):
            batch = covered[start : start + step]
            working = np.zeros((len(self.paths), len(batch)), bool)
            working[: self.count] = True
            for column, (failure, detours) in enumerate(batch):
                working[self.cut[failure], column], working[detours, column] = False, True
            short = self._needs(working) > self.seating.level[:, None]
            for column in np.flatnonzero(short.any(axis=0)).tolist():
                yield np.array(batch[column][1]), short[:, column]

    def _detours(self, failure: int) -> list[int]:
        detours = []
        for seat in self.cut[failure]:
            for route in self.backups.get(seat, ()):
                if failure not in self.failures[route]:
                    detours.append(route)
                    break
        return detours

    def _needs(self, working: Flags) -> Floats:
        """By node and failure."""
        routes = np.flatnonzero(working.any(axis=1))
        network, flow, rate, count = self.seating.network, self.flow[routes], self.rate[routes], len(routes)
        arcs, working = self.arcs[routes], working[routes]
        queueing = arcs @ queue_delays(1.0, self.bandwidth[:, None] - arcs.T @ (working * rate[:, None]))
        on_links = path_delay(network.flow_size[flow, None], queueing, self.delay[routes, None])
        headroom = headrooms_for(network.processing_size[flow, None], self.seating.allowance[flow, None] - on_links)
        need = np.where(working, compute_for(network.flow_work[flow], rate)[:, None] + headroom, 0.0)
        hosting = sparse.csr_matrix(
            (np.ones(count), (self.host[routes], np.arange(count))), (network.node_count, count)
        )
        needs: Floats = hosting @ need
        return needs
