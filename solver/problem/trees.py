"""The shortest paths from every flow's ingress to each of some hosts, all at once."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from solver.problem.arrays import Floats, Ints
from solver.problem.network import Network

END = -1
"""Pads a path in a table of paths."""


class Trees:
    """For each type and host, the tree of shortest paths towards that host. Tables are by flow, then by host."""

    def __init__(self, network: Network, hosts: Ints, length: Callable[[int], Floats]) -> None:
        """`length(type)` gives the length of each arc for a traffic type. An infinite length bars the arc."""
        self.network, self.hosts = network, hosts
        self.distance = np.empty((network.flow_count, len(hosts)))
        """The length of the shortest path from each flow's ingress to each host, or infinity if there is none."""
        self._onward = np.empty((len(network.sla), len(hosts), network.node_count), np.int32)
        """By type, host and node: the first arc of the path from that node to that host."""
        self._flows = [np.flatnonzero(network.flow_type == kind) for kind in range(len(network.sla))]
        for kind, flows in enumerate(self._flows):
            distance, self._onward[kind] = self._grow(kind, length(kind))
            self.distance[flows] = distance[:, network.flow_node[flows]].T

    def total(self, per_arc: Callable[[int], Floats]) -> Floats:
        """Sums a value of each arc along the path from each flow to each host. Arcs must have positive lengths.

        It uses pointer jumping: each round doubles the number of hops summed.
        """
        network, totals = self.network, np.zeros_like(self.distance)
        places = np.arange(self._onward[0].size, dtype=np.int32).reshape(self._onward[0].shape)
        for kind, (onward, flows) in enumerate(zip(self._onward, self._flows, strict=True)):
            if (values := per_arc(kind)).any():
                sums, far = np.append(values, 0.0).take(onward), np.append(network.adjacency(kind).far, 0)
                ahead = np.where(onward == END, places, places[:, :1] + far.take(onward))
                while not np.array_equal(further := ahead.take(ahead), ahead):
                    sums += sums.take(ahead)
                    ahead = further
                totals[flows] = sums[:, network.flow_node[flows]].T
        return np.where(np.isfinite(self.distance), totals, np.inf)

    def paths(self, flow: Ints, host: Ints, start: Ints | None = None) -> Ints:
        """Returns a row of arcs for each pair of a flow and a host, padded with END.

        It begins at `start`, or at the ingress.
        """
        network = self.network
        kind, node, hops = network.flow_type[flow], (network.flow_node[flow] if start is None else start).copy(), []
        downlink, going = network.downlink[kind], np.arange(len(flow))
        while len(going):
            arc = self._onward[kind[going], host[going], node[going]]
            hops.append(np.full(len(flow), END))
            hops[-1][going] = arc
            going, arc = going[arc != END], arc[arc != END]
            node[going] = np.where(downlink[going], network.tail[arc], network.head[arc])
        return np.array(hops, np.int64).reshape(len(hops), len(flow)).T

    def _grow(self, kind: int, length: Floats) -> tuple[Floats, Ints]:
        """Searches backwards from a copy of each host, so that a path may end at a node that takes no transit."""
        network, count, size = self.network, len(self.hosts), self.network.node_count
        near, far, arcs, _ = network.adjacency(kind)
        twin = np.full(size, END)
        twin[self.hosts] = size + np.arange(count)
        crossing, ending = (np.isfinite(length) & allowed[far] for allowed in (network.transit, twin != END))
        ends = np.concatenate([far[crossing], twin[far[ending]]]), np.concatenate([near[crossing], near[ending]])
        matrix = sparse.csr_matrix((np.concatenate([length[crossing], length[ending]]), ends), (size + count,) * 2)
        distance, before = csgraph.dijkstra(matrix, indices=twin[self.hosts], return_predecessors=True)
        distance, before = distance[:, :size], before[:, :size]
        distance[np.arange(count), self.hosts], before[np.arange(count), self.hosts] = 0.0, END
        wanted = np.arange(size) * size + np.where(before >= size, self.hosts[:, None], before)
        found = np.append(arcs, END)[np.searchsorted(near[arcs] * size + far[arcs], wanted)]
        return distance, np.where(before < 0, END, found)


def along(paths: Ints, per_arc: Floats) -> Floats:
    """Sums a value of each arc along each row of a table of paths."""
    sums: Floats = np.append(per_arc, 0.0)[paths].sum(axis=1)
    return sums


def stacked(*tables: Ints) -> Ints:
    """Joins tables of paths, one below the other, padding the narrower with END."""
    width = max(table.shape[1] for table in tables)
    return np.vstack([np.pad(table, ((0, 0), (0, width - table.shape[1])), constant_values=END) for table in tables])
