"""Reachability and shortest paths, under the rule that a path crosses only transit nodes."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from solver.clock import Clock
from solver.network import Flags, Floats, Network, Path


class Graph:
    """A network's arcs in the forms that searches need."""

    def __init__(self, network: Network, clock: Clock) -> None:
        self.network, self._clock = network, clock

    @cached_property
    def _lists(self) -> tuple[list[int], list[int], list[bool], list[float]]:
        network = self.network
        return (
            network.first_arc.tolist(),
            network.head.tolist(),
            network.transit.tolist(),
            network.idle_latency.tolist(),
        )

    @cached_property
    def useful_top(self) -> Floats:
        """Each node's top level, but zero where no ingress can reach it."""
        network = self.network
        sends = network.transit.copy()
        sends[network.ingress_node] = True
        distance = csgraph.dijkstra(self._matrix(sends[network.tail]), indices=network.ingress_node, min_only=True)
        return np.where(np.isfinite(distance), network.top, 0.0)

    @cached_property
    def host_latency(self) -> Floats:
        """From each node to the nearest node that can host."""
        return self.latency_to(self.network.top > 0)

    @cached_property
    def least_link_latency(self) -> Floats:
        """From each flow's ingress to the nearest node that may host it. Once time is up, pins count for nothing."""
        network = self.network
        latency = self.host_latency[network.flow_node]
        pinned: dict[frozenset[int], list[int]] = defaultdict(list)
        for flow, nodes in network.pins.items():
            if not network.may_host(flow, int(network.flow_node[flow])):
                pinned[nodes].append(flow)
        for nodes, flows in pinned.items():
            if self._clock.expired():
                break
            targets = np.zeros(network.node_count, bool)
            targets[list(nodes)] = True
            latency[flows] = self.latency_to(targets & (network.top > 0))[network.flow_node[flows]]
        return latency

    def latency_to(self, targets: Flags) -> Floats:
        """From each node to its nearest target, over idle links. Infinite where there is no path."""
        network = self.network
        if not targets.any():
            return np.full(network.node_count, np.inf)
        backwards = self._matrix((network.transit | targets)[network.head]).T
        distance: Floats = csgraph.dijkstra(backwards, indices=np.flatnonzero(targets), min_only=True)
        return distance

    def loaded_latency_from(self, source: int, rate: float) -> Floats:
        """To each node, over links that carry this rate and nothing else."""
        network = self.network
        usable = (network.bandwidth > rate) & (network.transit[network.tail] | (network.tail == source))
        latency = 1 / np.where(usable, network.bandwidth - rate, 1.0) + network.delay
        distance: Floats = csgraph.dijkstra(self._matrix(usable, latency), indices=source)
        return distance

    def nearest(self, source: int, *, by_hops: bool = False) -> Iterator[tuple[int, float, Path]]:
        """Each node that `source` reaches, nearest first, with its idle latency and path. Work is done on demand."""
        first_arc, head, transit, latency = self._lists
        settled = set()
        queue: list[tuple[int, float, int, Path]] = [(0, 0.0, source, ())]
        while queue:
            hops, distance, node, path = heapq.heappop(queue)
            if node in settled:
                continue
            settled.add(node)
            yield node, distance, path
            if node == source or transit[node]:
                for arc in range(first_arc[node], first_arc[node + 1]):
                    if head[arc] not in settled:
                        heapq.heappush(queue, (hops + by_hops, distance + latency[arc], head[arc], (*path, arc)))

    def _matrix(self, usable: Flags, latency: Floats | None = None) -> sparse.csr_matrix:
        network = self.network
        ends = network.tail[usable], network.head[usable]
        latency = network.idle_latency if latency is None else latency
        return sparse.csr_matrix((latency[usable], ends), shape=(network.node_count,) * 2)
