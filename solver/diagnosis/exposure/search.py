"""Finds the hosts that a flow can reach after a failure, nearest first."""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from solver.problem.network import Network, Path

INTACT = -1
"""Stands for the failure's number where nothing has failed."""
_LEAST_STEPS, _ARCS_A_STEP = 100, 20
"""A table of distances costs as much as `_LEAST_STEPS` steps of a search, plus one for every `_ARCS_A_STEP` arcs."""

AllowedHosts = frozenset[int] | None
"""The only nodes that may host a flow, or None if any may."""
_Goal = tuple[int, AllowedHosts, int]
"""What a search is for: a traffic type, its allowed hosts, and a failure."""


class BackupRoute(NamedTuple):
    """A host that a flow reaches after a failure, with the path there and that path's latency."""

    host: int
    path: Path
    latency: float


class FailedParts(NamedTuple):
    """The nodes and arcs that one failure takes."""

    nodes: frozenset[int]
    arcs: frozenset[int]


class BackupSearch:
    """Finds routes to hosts by A* search, guided by each node's distance to a host in the intact network.

    Where a failure makes that a poor guide for many flows, they get a table of the distances without it, to share.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.top: list[float] = network.top.tolist()
        self.transit: list[bool] = network.transit.tolist()
        self.bandwidth: list[float] = network.bandwidth.tolist()
        self.delay: list[float] = network.delay.tolist()
        self._hosts = frozenset(np.flatnonzero(network.top).tolist())
        self._lists: dict[bool, tuple[list[int], list[int], list[int]]] = {}
        self._idle: dict[int, list[float]] = {}
        self._taken = {INTACT: FailedParts(frozenset(), frozenset())}
        self._guides: dict[_Goal, list[float]] = {}
        self._steps = Counter[_Goal]()

    def taken_by(self, failure: int) -> FailedParts:
        """The nodes and arcs that this failure takes."""
        if failure not in self._taken:
            matrix, count = self.network.failures.matrix, self.network.node_count
            columns = matrix.indices[matrix.indptr[failure] : matrix.indptr[failure + 1]].tolist()
            nodes, arcs = (at for at in columns if at < count), (at - count for at in columns if at >= count)
            self._taken[failure] = FailedParts(frozenset(nodes), frozenset(arcs))
        return self._taken[failure]

    def hosts_left(self, flow: int, failure: int) -> Iterator[int]:
        """The nodes that may host a flow and that a failure spares, whether or not the flow can reach them."""
        taken = self.taken_by(failure).nodes
        return (node for node in self.network.pins.get(flow, self._hosts) if self.top[node] and node not in taken)

    def idle(self, kind: int) -> list[float]:
        """The latency of each arc with no load."""
        if kind not in self._idle:
            self._idle[kind] = self.network.arc_latency(kind, 0.0).tolist()
        return self._idle[kind]

    def leaving(self, kind: int, node: int) -> list[tuple[int, int]]:
        """Each arc by which a path of this type can leave a node, with its far end."""
        if (downlink := bool(self.network.downlink[kind])) not in self._lists:
            _, far, arcs, first = self.network.adjacency(kind)
            self._lists[downlink] = first.tolist(), arcs.tolist(), far[arcs].tolist()
        starts, sorted_arcs, ends = self._lists[downlink]
        span = slice(starts[node], starts[node + 1])
        return list(zip(sorted_arcs[span], ends[span], strict=True))

    def to_hosts(
        self,
        flow: int,
        failure: int,
        latency: Callable[[int], float] | None = None,
        within: float = math.inf,
        *,
        any_host: bool = False,
    ) -> Iterator[BackupRoute]:
        """Yields the quickest route to each host that takes less than `within`, nearest first.

        `latency` gives each arc's latency, which must be at least its idle one. With `any_host`, pins are ignored.
        """
        network = self.network
        kind, ingress = int(network.flow_type[flow]), int(network.flow_node[flow])
        rule, cut = None if any_host else network.pins.get(flow), self.taken_by(failure).arcs
        goal, latency = (kind, rule, failure), latency or self.idle(kind).__getitem__
        is_costly = self._steps[goal] > _LEAST_STEPS + len(self.delay) // _ARCS_A_STEP
        guide = self._guide(goal if is_costly else (kind, None, INTACT))
        came: dict[int, tuple[int, int]] = {}
        queue = [(guide[ingress], 0.0, ingress, -1, -1)]
        while queue and queue[0][0] < within:
            _, so_far, node, before, by = heapq.heappop(queue)
            if node in came:
                continue
            came[node] = before, by
            self._steps[goal] += 1
            if self.top[node] and (rule is None or node in rule):
                yield BackupRoute(node, _path_to(node, came), so_far)
            if node == ingress or self.transit[node]:
                for arc, far in self.leaving(kind, node):
                    if far not in came and arc not in cut:
                        further = so_far + latency(arc)
                        heapq.heappush(queue, (further + guide[far], further, far, node, arc))

    def _guide(self, goal: _Goal) -> list[float]:
        """The distance from each node to its nearest host, over idle links."""
        if goal not in self._guides:
            network, (kind, rule, failure) = self.network, goal
            taken, (near, far, _, _) = self.taken_by(failure), network.adjacency(kind)
            hosts = sorted((self._hosts if rule is None else self._hosts & rule) - taken.nodes)
            usable = network.transit[far] | np.isin(far, hosts)
            usable[list(taken.arcs)] = False
            lengths = network.arc_latency(kind, 0.0)[usable]
            backwards = sparse.csr_matrix((lengths, (far[usable], near[usable])), (network.node_count,) * 2)
            found = csgraph.dijkstra(backwards, indices=hosts, min_only=True) if hosts else network.top + np.inf
            self._guides[goal] = found.tolist()
        return self._guides[goal]


def _path_to(node: int, came: dict[int, tuple[int, int]]) -> Path:
    arcs = []
    while came[node][0] >= 0:
        node, arc = came[node]
        arcs.append(arc)
    return tuple(reversed(arcs))
