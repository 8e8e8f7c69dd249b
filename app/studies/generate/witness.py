"""A rough plan for a generated network.

The network is then sized to fit it, so the network is sure to have a plan.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice, pairwise

import networkx as nx

from solver.problem.equations import compute_for, headroom_for, path_delay, queue_delay

_NEIGHBOURHOOD = 200
"""How many nodes around an ingress are tried as hosts. A fixed number keeps the time linear."""
_SMALLEST_PIECE_GBPS = 2.0

Route = tuple[int, ...]
"""The nodes of a path by number, from an ingress to a host."""


@dataclass(frozen=True)
class Demand:
    """A flow that the rough plan must carry, with what its traffic type asks. The ingress is a node's number."""

    ingress: int
    kind: str
    rate_gbps: float
    sla_ms: float
    size: float = 1.0
    """The message size times the factor of the percentile. A queue's delay is this over its headroom."""
    work: float = 1.0
    """The type's compute factor."""
    downlink: bool = False
    radio_share: float = 0.55
    """The part of its SLA that the flow spends in its radio slice."""
    processing_share: float = 0.3
    """The part of its SLA that the flow spends in its compute slice. The rest is for links."""

    @property
    def radio_gbps(self) -> float:
        return self.rate_gbps + headroom_for(self.size, self.radio_share * self.sla_ms)

    @property
    def compute_headroom_gbps(self) -> float:
        return headroom_for(compute_for(self.work, self.size), self.processing_share * self.sla_ms)

    def hops(self, route: Route) -> Iterator[tuple[int, int]]:
        """The link directions that it loads on a route from its ingress."""
        return pairwise(route[::-1] if self.downlink else route)


@dataclass
class Witness:
    """A rough plan: each flow's rate on each route, and the compute and bandwidth that this takes."""

    pieces: dict[Demand, dict[Route, float]] = field(default_factory=dict)
    booked_gbps: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    load_gbps: dict[tuple[int, int], float] = field(default_factory=lambda: defaultdict(float))

    def book(self, demand: Demand, route: Route, rate: float) -> None:
        """Send `rate` of a flow along a route, and have the route's last node process it."""
        pieces = self.pieces.setdefault(demand, {})
        # A flow has only one piece on each node, so more traffic for that node joins the piece that is there.
        route = next((known for known in pieces if known[-1] == route[-1]), route)
        work = compute_for(demand.work, rate)
        self.booked_gbps[route[-1]] += work if route in pieces else work + demand.compute_headroom_gbps
        pieces[route] = pieces.get(route, 0.0) + rate
        for hop in demand.hops(route):
            self.load_gbps[hop] += rate

    def slas(self, graph: "nx.Graph[int]") -> dict[str, float]:
        """Each type's usual SLA, loosened where a flow has a long route to its host."""

        def latency(demand: Demand, hop: tuple[int, int]) -> float:
            link = graph.edges[hop]
            queueing = queue_delay(1.0, link["bandwidth_gbps"] - self.load_gbps[hop])
            return float(path_delay(demand.size, queueing, link.get("delay_ms", 0.0)))

        slas: dict[str, float] = {}
        for demand, routes in self.pieces.items():
            on_links = max(sum(latency(demand, hop) for hop in demand.hops(route)) for route in routes)
            needed = (demand.radio_share + demand.processing_share) * demand.sla_ms + on_links
            slas[demand.kind] = max(slas.get(demand.kind, demand.sla_ms), round_up(needed, 0.25))
        return slas


def round_up(value: float, step: float) -> float:
    """Round up to a multiple of `step`."""
    return math.ceil(value / step) * step


def place(graph: "nx.Graph[int]", top_gbps: dict[int, float], demands: dict[int, list[Demand]]) -> Witness:
    """Make a rough plan by filling the hosts around each ingress, the nearest first.

    What they cannot hold overbooks the nearest host, which the caller then enlarges. `top_gbps` has each host's top
    level.
    """
    witness = Witness()
    towards_host = dict(_breadth_first(graph, top_gbps))
    for ingress, flows in demands.items():
        towards_ingress = dict(islice(_breadth_first(graph, [ingress]), _NEIGHBOURHOOD))
        hosts = deque(node for node in towards_ingress if node in top_gbps)
        for demand in flows:
            rest = demand.rate_gbps
            while hosts and rest > 0:
                room = top_gbps[hosts[0]] - witness.booked_gbps.get(hosts[0], 0.0) - demand.compute_headroom_gbps
                if room >= min(rest, _SMALLEST_PIECE_GBPS):
                    witness.book(demand, _follow(towards_ingress, hosts[0])[::-1], min(rest, room))
                    rest -= min(rest, room)
                if rest > 0:
                    hosts.popleft()
            if rest > 0:
                witness.book(demand, _follow(towards_host, ingress), rest)
    return witness


def _breadth_first(graph: "nx.Graph[int]", sources: Iterable[int]) -> Iterator[tuple[int, int]]:
    """Each node, nearest first, with the next one on its way to a source. A source names itself."""
    queue = deque(sources)
    seen = set(queue)
    yield from [(source, source) for source in queue]
    while queue:
        node = queue.popleft()
        for neighbour in graph[node]:
            if neighbour not in seen:
                seen.add(neighbour)
                queue.append(neighbour)
                yield neighbour, node


def _follow(towards: dict[int, int], start: int) -> Route:
    route = [start]
    while towards[route[-1]] != route[-1]:
        route.append(towards[route[-1]])
    return tuple(route)
