"""The cheapest path of every part to every host, at given prices."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from solver.bound.packing.parts import Parts
from solver.problem.arrays import Floats, Ints
from solver.problem.equations import transit_cost
from solver.problem.network import Network

_TREES_AT_ONCE = 16


class CheapestPaths:
    """Finds each part's cheapest path to each host, again for each set of multipliers.

    Where nothing but latency has a price, the quickest path is the cheapest, and is found only once.
    """

    def __init__(self, network: Network, parts: Parts, hosts: Ints) -> None:
        self.network, self.parts, self.hosts = network, parts, hosts
        self.latency = parts.link_latency(network)
        self.rate = parts.share * network.rate[parts.flow]
        self.toll = network.toll * network.cost_weight
        self._kind, self._source = network.flow_type[parts.flow], network.flow_node[parts.flow]
        distance, self._quickest = self._grow(np.arange(len(parts)), self.latency)
        self._parent = self._quickest
        self._least = distance
        self._least[:: parts.each][distance[:: parts.each] > network.flow_sla[:, None]] = np.inf
        for flow, nodes in network.pins.items():
            self._least[parts.flow == flow] += np.where(np.isin(hosts, list(nodes)), 0.0, np.inf)

    def costs(self, urgency: Floats, part: Ints, arc: Ints, surcharge: Floats) -> Floats:
        """The cost of the cheapest path, by part and host.

        `urgency` is the price of each flow's latency. Each `part` pays its `surcharge` on the matching `arc`.
        """
        price, self._parent = urgency[self.parts.flow, None], self._quickest
        costs: Floats = self._least * price
        charged = np.arange(len(self.parts)) if self.toll.any() else np.unique(part[surcharge > 0])
        if len(charged):
            length = self.latency[charged] * price[charged] + transit_cost(self.toll, self.rate[charged, None])
            paid = surcharge > 0
            length[np.searchsorted(charged, part[paid]), arc[paid]] += surcharge[paid]
            self._parent = self._quickest.copy()
            distance, self._parent[charged] = self._grow(charged, length)
            costs[charged] = np.where(np.isfinite(self._least[charged]), distance, np.inf)
        return costs

    def hops(self, part: Ints, host: Ints) -> tuple[Ints, Ints]:
        """The arcs of the paths that `costs` last found, each with the position of its part."""
        network, size = self.network, self.network.node_count
        going, node, owners, ends = np.arange(len(part)), self.hosts[host], [], []
        while len(going):
            before = self._parent[part[going], node]
            going, node, before = going[before >= 0], node[before >= 0], before[before >= 0]
            owners.append(going)
            ends.append(np.where(network.downlink[self._kind[part[going]]], node * size + before, before * size + node))
            node = before
        return np.concatenate(owners), np.searchsorted(network.tail * size + network.head, np.concatenate(ends))

    def _grow(self, part: Ints, length: Floats) -> tuple[Floats, Ints]:
        """Grow a shortest-path tree for each part. One search serves several parts, each in a copy of the network."""
        network, size = self.network, self.network.node_count
        distance, parent = np.empty((len(part), size)), np.empty((len(part), size), np.int64)
        for downlink in np.unique(network.downlink):
            own = np.flatnonzero(network.downlink[self._kind[part]] == downlink)
            near, far, arcs, first = network.adjacency(int(np.argmax(network.downlink == downlink)))
            for start in range(0, len(own), _TREES_AT_ONCE):
                rows = own[start : start + _TREES_AT_ONCE]
                source, copy = self._source[part[rows], None], np.arange(len(rows))[:, None]
                lengths = np.where(network.transit[near] | (near == source), length[rows], np.inf)[:, arcs]
                starts = np.append(first[:-1] + copy * len(arcs), lengths.size)
                entries = lengths.ravel(), (far[arcs] + copy * size).ravel(), starts
                matrix, roots = sparse.csr_matrix(entries, (len(rows) * size,) * 2), (source + copy * size).ravel()
                found, before, _ = csgraph.dijkstra(matrix, indices=roots, min_only=True, return_predecessors=True)
                distance[rows], parent[rows] = found.reshape(-1, size), before.reshape(-1, size) - copy * size
        return distance[:, self.hosts], parent
