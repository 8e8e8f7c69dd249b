"""Proposes hosts and paths for many pieces in a row, quickly, by ignoring how each slows the others."""

import math
from bisect import bisect_left
from functools import cached_property

import numpy as np

from solver.allocation.failure_evaluation import LENIENCE
from solver.failover.partial import NOWHERE, MovablePiece, PartialSolution, least_level, levels_for
from solver.problem.arrays import Flags, Floats, Ints
from solver.problem.equations import compute_for, headroom_for, headrooms_for, link_delay
from solver.problem.graph import Graph, Tree
from solver.problem.network import Path

_FILL = 0.99
"""A draft fills this share of a level. The rest is for the slowing that a draft does not count."""


class Router:
    """Finds paths and hosts in a network, without the nodes and arcs that a failure takes, if one is given."""

    def __init__(self, graph: Graph, failure: int | None = None) -> None:
        self.graph, self.network = graph, graph.network
        self.failed_nodes: Flags = np.zeros(self.network.node_count, bool)
        self.failed_arcs: Flags = np.zeros(len(self.network.tail), bool)
        if failure is not None:
            self.failed_nodes, self.failed_arcs = self.network.failures.taken_by(failure)
        self.trees = 0
        """The number of shortest-path trees that it has worked out."""
        self._towards: dict[tuple[int, int], _TreePaths] = {}

    def hosts_for(self, flow: int) -> Ints:
        """The nodes that may host this flow, and that the failure spares."""
        pin = self.network.pins.get(flow)
        return self._hosts if pin is None else self._hosts[np.isin(self._hosts, list(pin))]

    def from_ingress(self, flow: int, load: Floats) -> Tree:
        """The quickest paths from a flow's ingress under this load, which includes the flow's own."""
        return self.graph.of_flow(flow).cheapest_from(int(self.network.flow_node[flow]), self._lengths(flow, load))

    def to_host(self, flow: int, host: int, load: Floats) -> Path | None:
        """A path from a flow's ingress to this host, or None if there is none.

        One tree serves all flows of a type to a host. It is built under the `load` of the first call.
        """
        key = int(self.network.flow_type[flow]), host
        if key not in self._towards:
            self._towards[key] = _TreePaths(self.graph.of_flow(flow).cheapest_to(host, self._lengths(flow, load)))
        return self._towards[key].path(int(self.network.flow_node[flow]))

    def is_out_of_reach(self, flow: int) -> bool:
        """Whether idle links to its nearest host would already break its SLA, so that no plan serves it."""
        tree = self.from_ingress(flow, np.zeros(len(self.failed_arcs)))
        return not np.any(tree.distance[self.hosts_for(flow)] < self.network.flow_sla[flow])

    @cached_property
    def _hosts(self) -> Ints:
        return np.flatnonzero((self.network.top > 0) & ~self.failed_nodes)

    def _lengths(self, flow: int, load: Floats) -> Floats:
        self.trees += 1
        network = self.network
        latency = network.arc_latency(network.flow_type[flow], load)
        return np.where(self.failed_arcs | (load > network.limit * LENIENCE), np.inf, latency)


class _TreePaths:
    """The paths of a tree towards a host. Most share their far part, which is walked only once."""

    def __init__(self, tree: Tree) -> None:
        near, far, arcs, _ = tree.adjacency
        count = len(tree.parent)
        found = np.searchsorted(near[arcs] * count + far[arcs], np.arange(count) * count + tree.parent)
        self._tree, self._arc = tree, np.append(arcs, NOWHERE)[found]
        self._paths: dict[int, Path] = {}

    def path(self, node: int) -> Path | None:
        if self._tree.distance[node] == np.inf:
            return None
        walked = []
        while node not in self._paths and (parent := self._tree.parent.item(node)) >= 0:
            walked.append(node)
            node = parent
        path = self._paths.get(node, ())
        for node in reversed(walked):
            path = self._paths[node] = (self._arc.item(node), *path)
        return path


class DraftSolution:
    """Running estimates of a partial solution's loads, needs and levels, as pieces are proposed for it."""

    def __init__(self, router: Router, partial: PartialSolution, fill: float = _FILL) -> None:
        self.router, self.network, self.time_allowed, self.budget = (
            router,
            router.network,
            partial.time_allowed,
            partial.budget,
        )
        self.load, self.level = partial.evaluation.arc_load.copy(), partial.level.copy()
        self.node_need, self.node_load, self.fill = partial.node_need.copy(), partial.evaluation.node_load.copy(), fill
        self.pool_headroom = partial.evaluation.pool_headroom(partial.time_allowed)
        self._successor: dict[tuple[int, int], int] = {}
        """The node that the last piece of each type and former host went to."""

    def propose(self, piece: MovablePiece) -> MovablePiece | None:
        """Finds a piece a place and counts it there, or returns None if it fits nowhere.

        It tries the piece's own host, then the host that took the last such piece, and then the best that it can reach.
        """
        flow, key = piece.flow, (int(self.network.flow_type[piece.flow]), piece.node)
        for host in dict.fromkeys([piece.node, self._successor.get(key, NOWHERE)]):
            if host != NOWHERE and self.level[host] and self.network.may_host(flow, host):
                path = self.router.to_host(flow, host, self.load)
                if path is not None and self._take(piece.moved(host, path), may_raise=False):
                    return piece.moved(host, path)
        for option in self.options(piece, 1):
            if self._take(option, may_raise=True):
                self._successor[key] = option.node
                return option
        return None

    def options(self, piece: MovablePiece, count: int) -> list[MovablePiece]:
        """Up to `count` places for a piece: the nearest hosts that have room, then the cheapest to raise."""
        network, flow, rate = self.network, piece.flow, self._rate(piece)
        hosts, tree = self.router.hosts_for(flow), self.router.from_ingress(flow, self.load + rate)
        demand = compute_for(float(network.flow_work[flow]), rate)
        headroom = headrooms_for(float(network.processing_size[flow]), self.time_allowed[flow] - tree.distance[hosts])
        need = demand + np.maximum(headroom - self.pool_headroom[hosts, network.flow_type[flow]], 0.0)
        least = least_level(network, (self.node_need[hosts] + need) / self.fill, self.node_load[hosts] + demand)
        level = np.maximum(levels_for(network, hosts, least), self.level[hosts])
        fits = np.isfinite(level) & (np.where(np.isfinite(level), level, 0.0) - self.level[hosts] <= self._unspent)
        hosts, level = hosts[fits], level[fits]
        table, cost, was = network.level_table[hosts], network.cost[hosts], self.level[hosts]
        added = (cost * (table == level[:, None])).sum(axis=1) - (cost * (table == was[:, None])).sum(axis=1)
        order = np.lexsort((tree.distance[hosts], added, level > was))
        return [piece.moved(host, tree.path(host) or ()) for host in hosts[order[:count]].tolist()]

    @property
    def _unspent(self) -> float:
        return self.budget - float(self.level.sum())

    def _rate(self, piece: MovablePiece) -> float:
        return piece.share * float(self.network.rate[piece.flow])

    def _latency(self, piece: MovablePiece) -> float:
        """The time that a piece takes on its path. It is infinite if the piece does not fit there."""
        network, arcs = self.network, np.array(piece.path, np.int64)
        load = self.load[arcs] + self._rate(piece)
        if (load > network.limit[arcs] * LENIENCE).any():
            return math.inf
        return float(
            link_delay(network.flow_size[piece.flow], network.bandwidth[arcs] - load, network.delay[arcs]).sum()
        )

    def _take(self, piece: MovablePiece, *, may_raise: bool) -> bool:
        """Counts a piece on its host and path, if it fits there. Returns whether it did."""
        network, flow, host = self.network, piece.flow, piece.node
        if (left := float(self.time_allowed[flow]) - self._latency(piece)) <= 0:
            return False
        demand = compute_for(float(network.flow_work[flow]), self._rate(piece))
        pool = host, network.flow_type[flow]
        more = max(headroom_for(float(network.processing_size[flow]), left) - self.pool_headroom[pool], 0.0)
        need = self.node_need[host] + demand + more
        load = self.node_load[host] + demand
        if (least := max(need, load / (network.node_limit * LENIENCE))) > self.level[host]:
            levels = network.levels[host]
            if not may_raise or least > levels[-1]:
                return False
            self.level[host] = levels[bisect_left(levels, least)]
        self.node_need[host], self.node_load[host] = need, load
        if network.flow_pooled[flow]:
            self.pool_headroom[pool] += more
        self.load[list(piece.path or ())] += self._rate(piece)
        return True
