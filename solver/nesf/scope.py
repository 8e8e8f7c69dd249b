"""The part of the network that an ingress may use: its neighbours within H hops, and the links between them."""

from functools import cached_property
from itertools import islice, pairwise

import networkx as nx

from solver.graph import Graph
from solver.network import Path

PATH_CHOICES = 3
_PINNED_CHOICES = 3


class Scope:
    """E_k and L_k. It reaches beyond H hops only for the nearest nodes that a pin names."""

    def __init__(self, graph: Graph, ingress: int, depth: int) -> None:
        network = self.network = graph.network
        self.source = int(network.ingress_node[ingress])
        self.hops: dict[int, int] = {}
        """G_k: the hop count of each node within H hops, nearest first."""
        self.pinned: dict[int, list[int]] = {flow: [] for flow in network.flows_of(ingress) if flow in network.pins}
        """The nearest hosts of each pinned flow."""
        self.complete = True
        """Whether a larger H would add nothing."""
        self._nodes: set[int] = set()
        self._paths: dict[int, list[Path]] = {}
        wanted = {flow: min(_PINNED_CHOICES, len(network.pins[flow])) for flow in self.pinned}
        for node, _, path in graph.nearest(self.source, by_hops=True):
            if len(path) <= depth:
                self.hops[node] = len(path)
                self._nodes.add(node)
            else:
                self.complete = False
                if all(len(self.pinned[flow]) >= count for flow, count in wanted.items()):
                    break
            for flow, hosts in self.pinned.items():
                if len(hosts) < wanted[flow] and network.may_host(flow, node):
                    hosts.append(node)
                    self._nodes.update(network.head[list(path)].tolist())

    def paths_to(self, node: int) -> list[Path]:
        """The quickest few simple paths within the scope."""
        if node not in self._paths:
            found = nx.shortest_simple_paths(self._links, self.source, node, weight="latency")
            self._paths[node] = [
                tuple(self._links.edges[hop]["arc"] for hop in pairwise(nodes)) for nodes in islice(found, PATH_CHOICES)
            ]
        return self._paths[node]

    @cached_property
    def _links(self) -> "nx.DiGraph[int]":
        network = self.network
        links: nx.DiGraph[int] = nx.DiGraph()
        links.add_node(self.source)
        for tail in sorted(self._nodes):
            if tail == self.source or network.transit[tail]:
                for arc in network.arcs_from(tail):
                    if (head := int(network.head[arc])) in self._nodes:
                        links.add_edge(tail, head, arc=arc, latency=float(network.idle_latency[arc]))
        return links
