"""The hosts and paths that the search may give each flow."""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from solver.clock import Clock
from solver.network import Ints, Network, Path
from solver.placement import Piece
from solver.search import compiled
from solver.search.paths import PATHS_PER_HOST, Terrain
from solver.search.state import REACH, ROUTE

Menu = dict[int, list[Path]]
"""The paths to each host, nearest host first."""


def find_menus(network: Network, breadth: int, clock: Clock) -> list[Menu] | None:
    """A menu for each flow, or None if time ran out. Flows with the same ingress and pin share theirs.

    A menu's size does not depend on the network's, so time and memory go with the number of ingresses.
    """
    headroom = network.bandwidth - float(np.median(network.rate))
    terrain = Terrain(
        network.first_arc,
        network.head,
        network.delay + 1 / np.maximum(headroom, 0.1 * network.bandwidth),
        network.idle_latency,
        network.transit,
        network.top,
        network.top > 0,
        np.zeros(network.node_count, np.int64),
        np.zeros((network.node_count, PATHS_PER_HOST), np.int64),
    )
    width = breadth * min(max(2400 // len(network.radio), 20), 48)
    effort = breadth * max(400, 100_000 // len(network.radio))
    shared: dict[tuple[int, frozenset[int] | None], Menu] = {}
    keys = [(ingress, network.pins.get(flow)) for flow, ingress in enumerate(network.flow_ingress.tolist())]
    for ingress, pin in dict.fromkeys(keys):
        if clock.expired():
            return None
        ground, hosts = terrain, width
        if pin is not None:
            ground = terrain._replace(allowed=np.zeros(network.node_count, bool))
            ground.allowed[list(pin)] = terrain.allowed[list(pin)]
            hosts = min(width, len(pin))
        wanted = min(4.0 * breadth * network.traffic[ingress], 0.999 * float(network.top @ ground.allowed))
        horizon = float(network.sla[network.flow_type[network.flows_of(ingress)]].max())
        source = int(network.ingress_node[ingress])
        nodes, sizes, arcs = compiled.trace(ground, source, hosts, wanted, horizon, effort)[0]
        menu = shared[ingress, pin] = {}
        hops, end = tuple(arcs.tolist()), 0
        for node, size in zip(nodes.tolist(), sizes.tolist(), strict=True):
            menu.setdefault(node, []).append(hops[end : end + size])
            end += size
    return [shared[key] for key in keys]


def add_to_menus(menus: list[Menu], pieces: Iterable[Piece]) -> None:
    for piece in pieces:
        paths = menus[piece.flow].setdefault(piece.node, [])
        if piece.path not in paths:
            paths.append(piece.path)


class Routes:
    """Menus as the arrays that compiled code reads."""

    def __init__(self, menus: list[Menu]) -> None:
        distinct = list({id(menu): menu for menu in menus}.values())
        choices = [paths for menu in distinct for paths in menu.values()]
        self.paths = list(chain.from_iterable(choices))
        self.hops = np.fromiter(chain.from_iterable(self.paths), np.int64)
        self.reach = np.zeros(len(choices), REACH)
        self.reach["node"] = list(chain.from_iterable(distinct))
        self.reach["first_route"], self.reach["last_route"] = spans([len(paths) for paths in choices])
        self.routes = np.zeros(len(self.paths), ROUTE)
        self.routes["node"] = np.repeat(self.reach["node"], [len(paths) for paths in choices])
        self.routes["first_hop"], self.routes["last_hop"] = spans([len(path) for path in self.paths])
        first = dict(zip(map(id, distinct), spans([len(menu) for menu in distinct])[0].tolist(), strict=True))
        self.first_reach = np.array([first[id(menu)] for menu in menus], np.int64)
        self.last_reach = self.first_reach + [len(menu) for menu in menus]
        self._menus = menus

    def of(self, piece: Piece) -> int:
        """The route of a piece that is on its flow's menu."""
        menu = self._menus[piece.flow]
        reach = self.first_reach[piece.flow] + list(menu).index(piece.node)
        return int(self.reach["first_route"][reach]) + menu[piece.node].index(piece.path)


def spans(sizes: list[int] | Ints) -> tuple[Ints, Ints]:
    """Where each of these many items starts and ends, laid end to end."""
    counts = np.asarray(sizes, np.int64)
    ends = np.cumsum(counts)
    return ends - counts, ends
