"""The hosts and paths that the search may give each flow."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from solver.allocation.placement import PlacedPiece
from solver.planners.search import entries
from solver.planners.search.kernel.state import (
    ArcStep,
    CandidateHost,
    Label,
    PathGraph,
    PathNode,
    PathQuery,
    RouteState,
)
from solver.planners.search.kernel.tables import table, whole_numbers
from solver.planners.search.kernel.tuning import PATHS
from solver.problem.arrays import spans, total_by
from solver.problem.clock import Clock
from solver.problem.equations import link_delay
from solver.problem.graph import Graph, TypeGraph
from solver.problem.network import Network, Path

Choices = dict[int, list[Path]]
"""One flow's paths to each of its hosts, nearest host first."""


@dataclass(frozen=True)
class CandidateTuning:
    """How many hosts and paths each flow starts with.

    None of these grows with the network's size, so time and memory grow only with the number of ingresses.
    """

    hosts: int = 2400
    """The hosts for all ingresses together. Each gets an equal part, from `least_hosts` to `most_hosts`."""
    least_hosts: int = 20
    most_hosts: int = 48
    capacity: float = 4.0
    """More hosts are taken until their top levels hold an ingress's traffic this many times."""
    steps: int = 100_000
    """The steps of the path search for all ingresses together. Each gets at least `least_steps`."""
    least_steps: int = 400
    least_headroom: float = 0.1
    """Paths are ranked under the median flow's load, but each link keeps this share of its bandwidth."""


TUNING = CandidateTuning()


def find_choices(graph: Graph, breadth: int, clock: Clock) -> list[Choices] | None:
    """Each flow's nearest hosts with a few paths to each, or None if time ran out.

    `breadth` multiplies the number of hosts. Flows with the same ingress, pin, message size and direction share one
    dict.
    """
    network, count = graph.network, len(graph.network.radio)
    width = breadth * min(max(TUNING.hosts // count, TUNING.least_hosts), TUNING.most_hosts)
    effort = breadth * max(TUNING.least_steps, TUNING.steps // count)
    path_graphs = {links: _path_graph(links) for links in graph.groups}
    demand = network.by_ingress(network.demand)
    sharing: dict[tuple[int, TypeGraph, frozenset[int] | None], list[int]] = {}
    for flow, ingress in enumerate(network.flow_ingress.tolist()):
        sharing.setdefault((ingress, graph.of_flow(flow), network.pins.get(flow)), []).append(flow)
    found: dict[int, Choices] = {}
    for (ingress, links, pin), flows in sharing.items():
        if clock.expired():
            return None
        within, hosts = path_graphs[links], width
        if pin is not None:
            within, hosts = within._replace(path_nodes=within.path_nodes.copy()), min(width, len(pin))
            within.path_nodes["top"] = 0.0
            within.path_nodes["top"][list(pin)] = network.top[list(pin)]
        wanted = min(TUNING.capacity * breadth * demand[ingress], 0.999 * float(within.path_nodes["top"].sum()))
        source, horizon = network.ingress_node[ingress], network.flow_sla[flows].max()
        query = table(PathQuery, 1, source=source, width=hosts, wanted=wanted, horizon=horizon, effort=effort)
        found |= dict.fromkeys(flows, _trace(within._replace(query=query)) or _quickest(graph, flows[0]))
    return [found[flow] for flow in range(network.flow_count)]


def _path_graph(links: TypeGraph) -> PathGraph:
    """The tables on which the compiled path search works, for the links as one traffic type sees them."""
    network = links.network
    headroom = np.maximum(network.bandwidth - float(np.median(network.rate)), TUNING.least_headroom * network.bandwidth)
    length = link_delay(links.size, headroom, network.delay)
    first, arcs, far = links.adjacency.first, links.adjacency.arcs, links.adjacency.far
    most_labels, most_arrivals = PATHS.per_host * len(arcs) + 1, PATHS.per_host * network.node_count
    path_nodes = table(PathNode, network.node_count, transit=network.transit, top=network.top)
    path_nodes["first_step"], path_nodes["last_step"] = first[:-1], first[1:]
    return PathGraph(
        path_nodes=path_nodes,
        steps=table(ArcStep, len(arcs), arc=arcs, far=far[arcs], length=length[arcs], idle=links.idle_latency[arcs]),
        labels=table(Label, most_labels),
        queue=table(int, most_labels),
        arrived=table(int, most_arrivals),
        found=table(int, most_arrivals),
        query=table(PathQuery, 1),
    )


def _trace(graph: PathGraph) -> Choices:
    """Runs the compiled path search, and reads its paths by following each label back to the source."""
    entries.trace(graph)
    nodes, parents, arcs = (
        graph.labels[name][: graph.query["labels"][0]].tolist() for name in ("node", "parent", "arc")
    )
    choices: Choices = {}
    for label in np.asarray(graph.found)[: graph.query["found"][0]].tolist():
        paths, backwards = choices.setdefault(nodes[label], []), []
        while label:
            backwards.append(arcs[label])
            label = parents[label]
        paths.append(tuple(reversed(backwards)))
    return choices


def _quickest(graph: Graph, flow: int) -> Choices:
    """The route to the nearest host.

    It is a fallback, since the path search prefers wide links that may be too slow.
    """
    nearest = graph.of_flow(flow).nearest(int(graph.network.flow_node[flow]))
    return next(({node: [path]} for node, _, path in nearest if graph.network.may_host(flow, node)), {})


def add_choices(choices: list[Choices], pieces: Iterable[PlacedPiece]) -> list[PlacedPiece]:
    """Adds these pieces' routes to their flows' choices, and returns the pieces whose routes were new."""
    added = []
    for piece in pieces:
        paths = choices[piece.flow].setdefault(piece.node, [])
        if piece.path not in paths:
            paths.append(piece.path)
            added.append(piece)
    return added


class RouteTables:
    """All flows' choices, as the tables that compiled code reads."""

    def __init__(self, network: Network, choices: list[Choices]) -> None:
        distinct = list({id(own): own for own in choices}.values())
        hosts, path_lists = list(chain.from_iterable(distinct)), [paths for own in distinct for paths in own.values()]
        self.paths = list(chain.from_iterable(path_lists))
        counts, lengths = [len(paths) for paths in path_lists], [len(path) for path in self.paths]
        hops = np.fromiter(chain.from_iterable(self.paths), np.int64)
        self.hops = whole_numbers(hops)
        self.candidates = table(CandidateHost, len(hosts), node=hosts)
        self.candidates["first_route"], self.candidates["last_route"] = spans(counts)
        route = np.repeat(np.arange(len(lengths)), lengths)
        self.routes = table(
            RouteState,
            len(lengths),
            node=np.repeat(self.candidates["node"], counts),
            delay=total_by(route, network.delay[hops], len(lengths)),
            toll=total_by(route, network.restricted.toll[hops] * network.cost_weight, len(lengths)),
        )
        self.routes["first_hop"], self.routes["last_hop"] = spans(lengths)
        first = dict(zip(map(id, distinct), spans([len(own) for own in distinct])[0].tolist(), strict=True))
        self.first_candidate = np.array([first[id(own)] for own in choices], np.int64)
        self.last_candidate = self.first_candidate + [len(own) for own in choices]
        self._choices = choices

    def route_of(self, piece: PlacedPiece) -> int:
        """The number of a piece's route in the tables. The route must be among its flow's choices."""
        choices = self._choices[piece.flow]
        candidate = self.first_candidate[piece.flow] + list(choices).index(piece.node)
        return int(self.candidates["first_route"][candidate]) + choices[piece.node].index(piece.path)
