"""The compute that each node needs once a failure has struck, and the backups have taken over."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from solver.verifier.audit import TOLERANCE, Audit, Queue
from solver.verifier.losses import Loss

Floats = NDArray[np.float64]
Routes = NDArray[np.int64] | slice
_AT_A_TIME = 48
"""How many failures are worked out together. It bounds the size of the dense tables."""


class NodeNeeds:
    """Works out the compute that each node needs after each failure that sets a backup to work.

    A *route* is a piece's own path, or one of its backups. For each failure, only those routes are looked at that it
    switches on or off, or whose links it gives another load.
    """

    def __init__(self, audit: Audit) -> None:
        number = {name: index for index, name in enumerate(audit.levels)}
        hops = {hop: index for index, hop in enumerate(audit.links)}
        switched: dict[Loss, list[int]] = defaultdict(list)
        covered: set[Loss] = set()
        hosts: list[int] = []
        pools: dict[Queue, list[int]] = defaultdict(list)
        figures, used, ends = [], [], [0]
        for key, flow in audit.flows.items():
            kind, size = audit.kinds[key[1]], audit.size(key)
            radio_ms = size / (flow.slice_gbps - audit.rates[key])
            allowed_ms = kind.max_latency_ms * (1 + TOLERANCE) - kind.fixed_latency_ms - radio_ms
            gone = dict.fromkeys(audit.losses.of_node(flow.ingress))
            for piece in flow.pieces:
                own, paths = len(hosts), [piece.path, *(backup.path for backup in piece.backups or ())]
                for loss, detour in (audit.losses.detours(piece) | gone).items():
                    switched[loss].append(own)
                    if detour:
                        switched[loss].append(own + paths.index(detour, 1))
                        covered.add(loss)
                for place, path in enumerate(paths):
                    figures.append((piece.share * audit.rates[key], size, kind.compute_factor, allowed_ms, not place))
                    if kind.pooled:
                        pools[audit.queue(key, path[-1])].append(len(hosts))
                    hosts.append(number[path[-1]])
                    used += [hops[hop] for hop in audit.hops(key, path)]
                    ends.append(len(used))
        self.losses = sorted(covered)
        self.pooled = np.array([route for members in pools.values() for route in members], np.int64)
        """The routes of pooled types, pool after pool."""
        self.is_pooled = np.isin(np.arange(len(hosts)), self.pooled)
        self.pool_starts = np.cumsum([0, *map(len, pools.values())])[:-1]
        self.rate, self.size, self.work, self.allowed_ms, self.is_own = np.array(figures).T
        routes = [route for loss in self.losses for route in switched[loss]]
        starts, count = np.cumsum([0, *(len(switched[loss]) for loss in self.losses)]), len(hosts)
        self.switch = csr_matrix((1 - 2 * self.is_own[routes], routes, starts), (len(self.losses), count))
        """By failure and route: -1 if it is cut, and 1 if it takes over."""
        self.uses = csr_matrix((np.ones(len(used)), used, ends), (count, len(hops)))
        self.hosting = csr_matrix((np.ones(count), hosts, np.arange(count + 1)), (count, len(number)))
        self.spare = np.array([link.bandwidth_gbps - audit.load.get(hop, 0.0) for hop, link in audit.links.items()])
        delay_ms = np.array([link.delay_ms for link in audit.links.values()])
        self.path_ms = self.size * (self.uses @ _wait(self.spare)) + self.uses @ delay_ms

    def needs(self) -> Iterator[tuple[Loss, Floats]]:
        """For each failure that sets a backup to work, by node: the least compute that meets all SLAs there."""
        before = np.where(self.is_own > 0, self._need(slice(None), self.path_ms), 0.0)
        by_node, routes_on_link = before @ self.hosting, self.uses.T.tocsr()
        more = (self.switch.multiply(self.rate).tocsr() @ self.uses).tocsr()
        more.data = _wait(self.spare[more.indices] - more.data) - _wait(self.spare[more.indices])
        for start in range(0, len(self.losses), _AT_A_TIME):
            batch = slice(start, start + _AT_A_TIME)
            switch, slower = self.switch[batch].toarray(), (more[batch] @ routes_on_link).toarray()
            routes = np.flatnonzero(switch.any(axis=0) | (slower.any(axis=0) & (self.is_own > 0)))
            need = self._need(routes, self.path_ms[routes] + self.size[routes] * slower[:, routes])
            change = np.where(self.is_own[routes] + switch[:, routes] > 0, need, 0.0) - before[routes]
            needs = by_node + change @ self.hosting[routes] + self._pool_headroom(switch, slower)
            yield from zip(self.losses[batch], needs, strict=True)

    def _need(self, routes: Routes, path_ms: Floats) -> Floats:
        """Returns the compute that each route needs.

        A pooled route needs only its load, since its pool has the headroom.
        """
        spare = np.where(self.is_pooled[routes], 0.0, self._spare(routes, path_ms))
        need: Floats = self.work[routes] * (self.rate[routes] + spare)
        return need

    def _pool_headroom(self, switch: Floats, slower: Floats) -> Floats | float:
        """Returns the headroom of each node's pools after each failure.

        A pool is sized for its route with the least time left.
        """
        if not len(routes := self.pooled):
            return 0.0
        spare = self._spare(routes, self.path_ms[routes] + self.size[routes] * slower[:, routes])
        in_use = np.where(self.is_own[routes] + switch[:, routes] > 0, self.work[routes] * spare, 0.0)
        most = np.maximum.reduceat(in_use, self.pool_starts, axis=1)
        by_node: Floats = most @ self.hosting[routes[self.pool_starts]]
        return by_node

    def _spare(self, routes: Routes, path_ms: Floats) -> Floats:
        left = self.allowed_ms[routes] - path_ms
        spare: Floats = np.divide(self.size[routes], left, out=np.full(left.shape, np.inf), where=left > 0)
        return spare


def _wait(spare: Floats) -> Floats:
    """Returns the wait for each Mbit in the queues of links that have this much bandwidth to spare."""
    waits: Floats = np.divide(1.0, spare, out=np.full(len(spare), np.inf), where=spare > 0)
    return waits
