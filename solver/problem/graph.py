"""Reachability and shortest paths, under the rule that a path crosses only transit nodes."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from solver.problem.arrays import Flags, Floats, Ints
from solver.problem.clock import Clock
from solver.problem.network import Adjacency, Network, Path


class Tree(NamedTuple):
    """The shortest paths from one node or, if `inward`, to it."""

    adjacency: Adjacency
    inward: bool
    distance: Floats
    parent: Ints
    """Negative at the root, and where no path leads."""

    def path(self, node: int) -> Path | None:
        """Returns the arcs between the root and this node, in the order of travel, or None if there is no path."""
        if self.distance[node] == np.inf:
            return None
        arcs = []
        while (parent := int(self.parent[node])) >= 0:
            near, far = (node, parent) if self.inward else (parent, node)
            leaving = self.adjacency.leaving(near)
            arcs.append(int(leaving[np.searchsorted(self.adjacency.far[leaving], far)]))
            node = parent
        return tuple(arcs if self.inward else reversed(arcs))


class TypeGraph:
    """Shortest paths for one traffic type: in its direction, and with the delays of its message size."""

    def __init__(self, network: Network, kind: int) -> None:
        self.network, self.kind, self.adjacency = network, kind, network.adjacency(kind)
        self.size, self.idle_latency = float(network.size[kind]), network.arc_latency(kind, 0.0)

    @cached_property
    def host_latency(self) -> Floats:
        """The latency over idle links from each node to the nearest node that can host."""
        return self.latency_to(self.network.top > 0)

    def reached_from(self, sources: Ints) -> Flags:
        """Marks the nodes that a path from any of these sources can reach."""
        sends = self.network.transit.copy()
        sends[sources] = True
        matrix = self.matrix(sends[self.adjacency.near], self.idle_latency)
        reached: Flags = np.isfinite(csgraph.dijkstra(matrix, indices=sources, min_only=True))
        return reached

    def latency_to(self, targets: Flags, length: Floats | None = None) -> Floats:
        """Returns each node's distance to its nearest target, or infinity.

        An arc's length is by default its idle latency.
        """
        network = self.network
        if not targets.any():
            return np.full(network.node_count, np.inf)
        length = self.idle_latency if length is None else length
        backwards = self.matrix((network.transit | targets)[self.adjacency.far] & np.isfinite(length), length).T
        distance: Floats = csgraph.dijkstra(backwards, indices=np.flatnonzero(targets), min_only=True)
        return distance

    def loaded_latency_from(self, source: int, rate: float) -> Floats:
        """Returns the least latency from a source to each node, over links that carry this rate and nothing else."""
        return self.cheapest_from(source, self.network.arc_latency(self.kind, rate)).distance

    def cheapest_from(self, source: int, length: Floats) -> Tree:
        """Returns the shortest paths from a source to every node, over the arcs whose length is finite."""
        return self._tree(source, length, inward=False)

    def cheapest_to(self, target: int, length: Floats) -> Tree:
        """Returns the shortest paths from every node to a target, over the arcs whose length is finite."""
        return self._tree(target, length, inward=True)

    def _tree(self, root: int, length: Floats, *, inward: bool) -> Tree:
        near, far, arcs, first = self.adjacency
        rootward = far if inward else near
        length = np.where(self.network.transit[rootward] | (rootward == root), length, np.inf)
        matrix = sparse.csr_matrix((length[arcs], far[arcs], first), (self.network.node_count,) * 2)
        distance, parent = csgraph.dijkstra(matrix.T if inward else matrix, indices=root, return_predecessors=True)
        return Tree(self.adjacency, inward, distance, parent)

    def nearest(self, source: int, *, by_hops: bool = False) -> Iterator[tuple[int, float, Path]]:
        """Yields each node that `source` reaches, nearest first, with its idle latency and path.

        It is Dijkstra's search, done on demand.
        """
        first, arcs, far, transit, latency = self._lists
        settled = set()
        queue: list[tuple[int, float, int, Path]] = [(0, 0.0, source, ())]
        while queue:
            hops, distance, node, path = heapq.heappop(queue)
            if node in settled:
                continue
            settled.add(node)
            yield node, distance, path
            if node == source or transit[node]:
                for arc in arcs[first[node] : first[node + 1]]:
                    if far[arc] not in settled:
                        heapq.heappush(queue, (hops + by_hops, distance + latency[arc], far[arc], (*path, arc)))

    def matrix(self, usable: Flags, length: Floats) -> sparse.csr_matrix:
        """Returns the lengths of the usable arcs as a sparse matrix, from their near ends to their far ones."""
        ends = self.adjacency.near[usable], self.adjacency.far[usable]
        return sparse.csr_matrix((length[usable], ends), shape=(self.network.node_count,) * 2)

    @cached_property
    def _lists(self) -> tuple[list[int], list[int], list[int], list[bool], list[float]]:
        _, far, arcs, first = self.adjacency
        return first.tolist(), arcs.tolist(), far.tolist(), self.network.transit.tolist(), self.idle_latency.tolist()


class Graph:
    """Tells which nodes each flow of a network can reach, and how quickly. It holds a `TypeGraph` for each type."""

    def __init__(self, network: Network, clock: Clock) -> None:
        self.network, self._clock = network, clock

    @cached_property
    def of_type(self) -> list[TypeGraph]:
        """Each traffic type's graph. Types with the same message size and direction share one."""
        profiles = list(zip(self.network.size.tolist(), self.network.downlink.tolist(), strict=True))
        graphs = {profile: TypeGraph(self.network, profiles.index(profile)) for profile in dict.fromkeys(profiles)}
        return [graphs[profile] for profile in profiles]

    def of_flow(self, flow: int) -> TypeGraph:
        return self.of_type[int(self.network.flow_type[flow])]

    @cached_property
    def groups(self) -> dict[TypeGraph, Ints]:
        """The flows that share each type graph."""
        return {
            graph: np.flatnonzero(np.array([own is graph for own in self.of_type])[self.network.flow_type])
            for graph in dict.fromkeys(self.of_type)
        }

    @cached_property
    def useful_top(self) -> Floats:
        """Each node's top level, but zero where no flow can reach it."""
        network = self.network
        reached = [graph.reached_from(np.unique(network.flow_node[flows])) for graph, flows in self.groups.items()]
        return np.where(np.any(reached, axis=0), network.top, 0.0)

    @cached_property
    def host_latency(self) -> Floats:
        """The latency over idle links from each flow's ingress to the nearest node that can host, whatever the pins."""
        latency = np.empty(self.network.flow_count)
        for graph, flows in self.groups.items():
            latency[flows] = graph.host_latency[self.network.flow_node[flows]]
        return latency

    @cached_property
    def least_link_latency(self) -> Floats:
        """The latency over idle links from each flow's ingress to the nearest node that may host it.

        Once time is up, the remaining pins are ignored, which still gives a lower bound.
        """
        network, latency = self.network, self.host_latency.copy()
        pinned: dict[tuple[TypeGraph, frozenset[int]], list[int]] = defaultdict(list)
        for flow, nodes in network.pins.items():
            if not network.may_host(flow, int(network.flow_node[flow])):
                pinned[self.of_flow(flow), nodes].append(flow)
        for (graph, nodes), flows in pinned.items():
            if self._clock.expired():
                break
            targets = np.zeros(network.node_count, bool)
            targets[list(nodes)] = True
            latency[flows] = graph.latency_to(targets & (network.top > 0))[network.flow_node[flows]]
        return latency
