"""The part of the network that an ingress may use: its neighbours within H hops, and the links between them."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from solver.problem.graph import Graph, TypeGraph
from solver.problem.network import Path

PATH_CHOICES = 3
"""A piece may take one of this many quickest paths to its host."""
_PINNED_CHOICES = 3
"""A pinned flow may use this many of the nearest nodes that its pin allows."""


class _ScopeLinks(NamedTuple):
    """The links within a scope, between its nodes as they are numbered there."""

    number: dict[int, int]
    latency: sparse.csr_array
    arc: dict[tuple[int, int], int]


class Scope:
    """The nodes within `depth` hops of one ingress and the links between them: the paper's E_k and L_k.

    It reaches further only for the nearest nodes that a pin names.
    """

    def __init__(self, graph: Graph, ingress: int, depth: int) -> None:
        network = graph.network
        self.graph, self.source = graph, int(network.ingress_node[ingress])
        self.hops: dict[int, int] = {}
        """G_k: the hop count of each node within H hops, nearest first."""
        self.pinned: dict[int, list[int]] = {flow: [] for flow in network.flows_of(ingress) if flow in network.pins}
        """The nearest hosts of each pinned flow."""
        self.complete = True
        """Whether a larger H would add nothing."""
        self._nodes: set[int] = set()
        self._links: dict[TypeGraph, _ScopeLinks] = {}
        self._paths: dict[tuple[TypeGraph, int], list[Path]] = {}
        for links in dict.fromkeys(map(graph.of_flow, network.flows_of(ingress))):
            self._explore(links, depth)

    def paths_to(self, flow: int, node: int) -> list[Path]:
        """A flow's quickest few simple paths to a node within the scope, without any that use up its SLA when idle."""
        links = self.graph.of_flow(flow)
        if (links, node) not in self._paths:
            self._paths[links, node] = self._quickest(self._within(links), node)
        sla = self.graph.network.flow_sla[flow]
        return [path for path in self._paths[links, node] if links.idle_latency[list(path)].sum() < sla]

    def _explore(self, links: TypeGraph, depth: int) -> None:
        network = self.graph.network
        own = [flow for flow in self.pinned if self.graph.of_flow(flow) is links]
        wanted = {flow: min(_PINNED_CHOICES, len(network.pins[flow])) for flow in own}
        for node, _, path in links.nearest(self.source, by_hops=True):
            if len(path) <= depth:
                self.hops.setdefault(node, len(path))
                self._nodes.add(node)
            else:
                self.complete = False
                if all(len(self.pinned[flow]) >= count for flow, count in wanted.items()):
                    break
            for flow, count in wanted.items():
                if len(self.pinned[flow]) < count and network.may_host(flow, node):
                    self.pinned[flow].append(node)
                    self._nodes.update(network.nodes_on(flow, path))

    def _within(self, links: TypeGraph) -> _ScopeLinks:
        if links not in self._links:
            number = {node: place for place, node in enumerate(sorted(self._nodes | {self.source}))}
            arcs = {
                (number[near], number[far]): arc
                for near in number
                if near == self.source or links.network.transit[near]
                for arc in links.adjacency.leaving(near).tolist()
                if (far := int(links.adjacency.far[arc])) in number
            }
            ends = np.array(list(arcs), np.int32).reshape(-1, 2).T
            latency = sparse.csr_array((links.idle_latency[list(arcs.values())], tuple(ends)), (len(number),) * 2)
            self._links[links] = _ScopeLinks(number, latency, arcs)
        return self._links[links]

    def _quickest(self, within: _ScopeLinks, node: int) -> list[Path]:
        if node == self.source:
            return [()]
        source, target, paths = within.number[self.source], within.number[node], []
        for before in csgraph.yen(within.latency, source, target, PATH_CHOICES, return_predecessors=True)[1].tolist():
            back = [target]
            while back[-1] != source:
                back.append(before[back[-1]])
            paths.append(tuple(within.arc[hop] for hop in pairwise(reversed(back))))
        return paths
