"""A short list of routes for each flow: to the nearest hosts and the cheapest, by either side of its ring."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.peer.network import Demand, Path, PeerNetwork, Route
from solver.problem.equations import compute_for, headroom_for, path_delay, queue_delay

_NEAREST_HOSTS = 8
_CHEAPEST_HOSTS = 3


def candidate_routes(network: PeerNetwork) -> dict[Demand, list[Route]]:
    """For each flow, the routes to its nearest and its cheapest hosts that leave time for processing."""
    paths = _Paths(network)
    rate_of = {host: min(price / level for level, price in own.items()) for host, own in network.prices.items()}
    pins = {(pin.ingress, pin.traffic_type): pin.nodes for pin in network.snapshot.pins}
    routes = {}
    for ingress, demands in network.demands.items():
        distances = paths.start_from(ingress)
        nearest_first = sorted(network.prices, key=distances.__getitem__)
        for demand in demands:
            rules = [rule for rule in (demand.kind.hosts, pins.get((ingress, demand.kind.id))) if rule is not None]
            hosts = [host for host in nearest_first if distances[host] < np.inf and all(host in rule for rule in rules)]
            in_reach = [host for host in hosts if distances[host] < demand.kind.max_latency_ms]
            cheapest = sorted(in_reach, key=rate_of.__getitem__)[:_CHEAPEST_HOSTS]
            chosen = dict.fromkeys(hosts[:_NEAREST_HOSTS] + cheapest)
            routes[demand] = [
                route for host in chosen for path in paths.to(host) if (route := _route(network, demand, path))
            ]
    return routes


def _route(network: PeerNetwork, demand: Demand, path: Path) -> Route | None:
    if demand.radio_headroom <= 0:
        return None
    left_ms = demand.kind.max_latency_ms - demand.kind.fixed_latency_ms - demand.radio_ms
    left_ms -= network.links_ms(demand, path, network.most_load)
    if left_ms <= 0:
        return None
    return Route(demand, path, compute_for(demand.kind.compute_factor, headroom_for(demand.size, left_ms)))


class _Paths:
    """Shortest paths from one ingress at a time, over the links that serve both directions."""

    def __init__(self, network: PeerNetwork) -> None:
        self._names, self._hosts = list(network.nodes), list(network.prices)
        self._numbers = {name: number for number, name in enumerate(self._names)}
        self._exits: dict[str, dict[int, float]] = {name: {} for name in self._names}
        for (source, target), link in network.links.items():
            if (target, source) in network.links:
                length = path_delay(1.0, queue_delay(1.0, link.bandwidth_gbps), link.delay_ms)
                self._exits[source][self._numbers[target]] = length
        rows = [self._exits[name] if node.transit else {} for name, node in network.nodes.items()]
        self._graph = csr_array(
            (
                np.array([length for row in rows for length in row.values()], float),
                np.array([target for row in rows for target in row], np.int32),
                np.cumsum([0, *map(len, rows)], dtype=np.int32),
            ),
            shape=(len(rows), len(rows)),
        )

    def start_from(self, ingress: str) -> dict[str, float]:
        """Grow a tree from each neighbour that does not pass through the ingress. Return each host's distance."""
        self._ingress, exits, graph = ingress, self._exits[ingress], self._graph.copy()
        number = self._numbers[ingress]
        graph.data[graph.indptr[number] : graph.indptr[number + 1]] = np.inf
        self._distances, self._parents = dijkstra(graph, indices=list(exits), return_predecessors=True)
        nearest = (self._distances + np.array(list(exits.values()))[:, None]).min(axis=0, initial=np.inf)
        nearest[number] = 0.0
        return {host: nearest[self._numbers[host]] for host in self._hosts}

    def to(self, host: str) -> Iterator[Path]:
        if host == self._ingress:
            yield (host,)
            return
        for distances, parents in zip(self._distances, self._parents, strict=True):
            backwards = [self._numbers[host]]
            if distances[backwards[0]] < np.inf:
                while (parent := parents[backwards[-1]]) >= 0:
                    backwards.append(parent)
                yield (self._ingress, *(self._names[node] for node in reversed(backwards)))
