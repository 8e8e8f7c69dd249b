"""The peer's view of a snapshot: its defaults are filled in, and its radios are sliced by a rule of thumb."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

from solver import Snapshot
from solver.model.snapshot import MaxUtilisation, Node, TrafficType
from solver.problem.equations import compute_for, level_cost, path_delay, queue_delay, queue_size

Hop = tuple[str, str]
Path = tuple[str, ...]
PoolKey = tuple[str, str]
"""A host and a traffic type."""

_USUAL_LINK_CAP = 0.9
_HIGHEST_LINK_CAP = 0.98
"""Links are assumed to be at their cap, and a link that is quite full would have an infinite latency."""


@dataclass(frozen=True, eq=False)
class Demand:
    """A flow, with its radio slice."""

    ingress: str
    kind: TrafficType
    rate: float
    size: float
    radio_headroom: float

    @property
    def radio_ms(self) -> float:
        return queue_delay(self.size, self.radio_headroom)

    @property
    def load(self) -> float:
        return compute_for(self.kind.compute_factor, self.rate)

    def hops(self, path: Path) -> Iterator[Hop]:
        return pairwise(path[::-1] if self.kind.direction == "downlink" else path)


@dataclass(frozen=True)
class Route:
    """A host and a path that could serve a whole flow."""

    demand: Demand
    path: Path
    headroom: float
    """The spare compute that its queue needs."""

    @property
    def host(self) -> str:
        return self.path[-1]

    @property
    def pool(self) -> PoolKey | None:
        return (self.host, self.demand.kind.id) if self.demand.kind.pooled else None

    @property
    def compute(self) -> float:
        """The compute that this route books on its host. In a pool, the headroom is booked by the pool."""
        return self.demand.load + (0.0 if self.pool else self.headroom)


def by_pool(routes: Iterable[Route]) -> dict[PoolKey, list[Route]]:
    """Group the routes of pooled types by their host and type."""
    pools = defaultdict(list)
    for route in routes:
        if route.pool:
            pools[route.pool].append(route)
    return pools


class PeerNetwork:
    """The nodes and links of a snapshot that are up, with their prices and limits, and its flows by ingress."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        listed, caps = {node.id: node for node in snapshot.nodes}, snapshot.max_utilisation or MaxUtilisation()
        nodes = (listed.get(name) or Node(id=name) for name in sorted(snapshot.node_ids()))
        self.nodes = {node.id: node for node in nodes if node.up}
        self.links = {
            hop: link
            for link in snapshot.links
            for hop in link.directions
            if link.up and link.bandwidth_gbps and link.source in self.nodes and link.target in self.nodes
        }
        link_cap, self.node_cap = min(caps.links or _USUAL_LINK_CAP, _HIGHEST_LINK_CAP), caps.nodes or 1.0
        self.most_load = {hop: link_cap * link.bandwidth_gbps for hop, link in self.links.items()}
        self.prices = {name: prices for name, node in self.nodes.items() if (prices := self._prices(node))}
        """For each host, what each of its levels costs."""
        self.demands = dict(self._demands())
        """By ingress."""

    def links_ms(self, demand: Demand, path: Path, loads: Mapping[Hop, float]) -> float:
        links = [(self.links[hop], loads[hop]) for hop in demand.hops(path)]
        queueing = sum(queue_delay(1.0, link.bandwidth_gbps - load) for link, load in links)
        return path_delay(demand.size, queueing, sum(link.delay_ms for link, _ in links))

    def toll(self, route: Route) -> float:
        return sum(self.links[hop].unit_cost for hop in route.demand.hops(route.path))

    def _prices(self, node: Node) -> dict[float, float]:
        usual = self.snapshot.compute
        levels, fixed, unit = (
            getattr(usual if getattr(node, field) is None else node, field)
            for field in ("levels_gbps", "fixed_cost", "unit_cost")
        )
        return {level: level_cost(fixed, unit, level) for level in levels if level}

    def _demands(self) -> Iterator[tuple[str, list[Demand]]]:
        """Give each flow its radio slice. The radio takes the same part of the SLA of every flow at a cell."""
        kinds = {kind.id: kind for kind in self.snapshot.traffic_types}
        sizes = {name: queue_size(self.snapshot.message_size(kind), kind.percentile) for name, kind in kinds.items()}
        capacities = {ingress.node: ingress.capacity_gbps for ingress in self.snapshot.ingresses}
        cells: dict[str, dict[str, float]] = defaultdict(dict)
        for (ingress, name), rate in self.snapshot.flow_rates().items():
            cells[ingress][name] = rate
        for ingress, rates in cells.items():
            claims = {name: sizes[name] / kinds[name].max_latency_ms for name in rates}
            scale = (capacities[ingress] - sum(rates.values())) / sum(claims.values())
            yield ingress, [Demand(ingress, kinds[n], rate, sizes[n], scale * claims[n]) for n, rate in rates.items()]
