"""The sites and links of each shape of generated network, before it has traffic.

Each shape is a function that fills a graph, whose nodes and edges hold the fields of a snapshot's nodes and links.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from random import Random
from typing import NamedTuple

import networkx as nx
from scipy.spatial import Delaunay

from solver.model.snapshot import MAX_LEVELS

Range = tuple[float, float]


class _Site(NamedTuple):
    levels_gbps: Sequence[float]
    fixed_cost: Range
    unit_cost: Range


class Layout:
    """A graph under construction, with the nodes at which traffic will enter."""

    def __init__(self, cell_count: int, random: Random) -> None:
        self.graph: nx.Graph[str] = nx.Graph()
        self.cells = [f"cell{number}" for number in range(cell_count)]
        self.random = random

    def link(self, first: str, second: str, gbps: float, delay_ms: Range, toll: Range = (0, 0)) -> None:
        delay, price = round(self.random.uniform(*delay_ms), 3), round(self.random.uniform(*toll), 3)
        self.graph.add_edge(first, second, bandwidth_gbps=gbps, delay_ms=delay, unit_cost=price)

    def equip(self, nodes: Sequence[str], site: _Site) -> None:
        """Make each of these nodes a site of this kind, with prices of its own."""
        for node in nodes:
            fixed, unit = (round(self.random.uniform(*cost), 2) for cost in (site.fixed_cost, site.unit_cost))
            self.graph.add_node(node, levels_gbps=list(site.levels_gbps), fixed_cost=fixed, unit_cost=unit)

    def some_cells(self, share: float) -> list[str]:
        return self.random.sample(self.cells, math.ceil(share * len(self.cells)))

    def groups(self, prefix: str, size: int) -> dict[str, list[str]]:
        """Divide the cells into runs of about this size, at least two, each under the name of a new node."""
        total = len(self.cells)
        count = max(2, round(total / size))
        return {f"{prefix}{n}": self.cells[n * total // count : (n + 1) * total // count] for n in range(count)}

    def add_cloud(
        self, gateways: Sequence[str], gbps_per_cell: float, delay_ms: Range = (9, 12), unit_cost: Range = (0.25, 0.4)
    ) -> None:
        """Add a cloud that is cheap, far away, and behind links that charge for their load."""
        step = math.ceil(gbps_per_cell * len(self.cells) / MAX_LEVELS)
        self.equip(["cloud"], _Site([step * level for level in range(1, MAX_LEVELS + 1)], (0, 0), unit_cost))
        self.graph.nodes["cloud"]["transit"] = False
        for gateway in gateways:
            self.link("cloud", gateway, 400, delay_ms, (0.12, 0.18))


def microwave(layout: Layout) -> None:
    """Trees of thin radio links hang on a fibre ring of hubs, so most cells have only one way out."""
    trees = layout.groups("hub", 14)
    hubs = list(trees)
    for hub, cells in trees.items():
        parents = {cell: layout.random.choice([hub, hub, *cells[:place]]) for place, cell in enumerate(cells)}
        behind = dict.fromkeys([hub, *cells], 1)
        for cell in reversed(cells):
            behind[parents[cell]] += behind[cell]
            gbps = 1 if behind[cell] <= 2 else 2.5 if behind[cell] <= 6 else 5
            layout.link(cell, parents[cell], gbps, (0.1, 0.25))
        # One spare link closes a loop in each tree.
        if pairs := sorted(sorted(pair) for pair in nx.non_edges(layout.graph.subgraph(cells))):
            first, second = layout.random.choice(pairs)
            layout.link(first, second, 1, (0.1, 0.25))
    for first, second in pairwise([*hubs, hubs[0]]):
        layout.link(first, second, 10, (0.25, 0.5))
    layout.equip(hubs, _Site([1, 2, 4, 8], (2, 4), (0.8, 1.3)))
    layout.equip(layout.some_cells(1 / 6), _Site([0.5, 1, 2], (0.5, 1.5), (1.4, 1.9)))
    layout.add_cloud(hubs[::3] if len(hubs) > 3 else hubs[:2], 0.4)


def mesh(layout: Layout) -> None:
    """Poles form a grid of thin links, and a few of them have fibre to an office."""
    cells, width = layout.cells, math.ceil(math.sqrt(len(layout.cells)))
    for place, cell in enumerate(cells):
        for neighbour in ([place - 1] if place % width else []) + ([place - width] if place >= width else []):
            layout.link(cells[neighbour], cell, layout.random.choice([2, 2, 4]), (0.1, 0.2))
    offices = list(layout.groups("office", 40))
    for place, pole in enumerate(layout.random.sample(cells, max(len(offices), len(cells) // 10))):
        layout.link(pole, offices[place % len(offices)], 10, (0.02, 0.05))
    for first, second in pairwise(offices):
        layout.link(first, second, 100, (0.08, 0.12))
    layout.equip(offices, _Site([4, 8, 12, 16, 24, 32], (5, 8), (0.55, 0.75)))
    layout.equip(layout.some_cells(0.2), _Site([1, 2, 4], (0.6, 1.5), (1, 1.5)))
    layout.add_cloud(offices, 0.8)


def highway(layout: Layout) -> None:
    """Masts form one long chain, with a cabinet at every fourth and a town now and then."""
    cells, towns = layout.cells, list(layout.groups("town", 18))
    for first, second in pairwise(cells):
        layout.link(first, second, 10, (0.04, 0.08))
    for place, town in enumerate(towns):
        layout.link(town, cells[place * (len(cells) - 2) // (len(towns) - 1)], 25, (0.2, 0.5))
    for first, second in pairwise(towns):
        layout.link(first, second, 100, (0.6, 0.9))
    layout.equip(towns, _Site([4, 8, 16, 24], (5, 8), (0.5, 0.8)))
    layout.equip(cells[1::4], _Site([0.5, 1, 2, 4, 6], (0.8, 2), (1, 1.5)))
    layout.add_cloud([towns[0], towns[-1]], 0.4)


def backbone(layout: Layout) -> None:
    """Cities are joined by long links that charge by distance. No single cut divides them, and there is no cloud."""
    cities, side_ms = layout.cells, 0.65 * math.sqrt(len(layout.cells))
    places = {city: (layout.random.uniform(0, side_ms), layout.random.uniform(0, side_ms)) for city in cities}
    triangles = Delaunay(list(places.values())).simplices
    graph = nx.Graph((cities[a], cities[b]) for corners in triangles for a, b in pairwise([*corners, corners[0]]))
    lengths = {(a, b): math.dist(places[a], places[b]) for a, b in graph.edges}
    for ends in sorted(lengths, key=lengths.__getitem__, reverse=True):
        if graph.number_of_edges() <= 1.75 * len(cities):
            break
        graph.remove_edge(*ends)
        detour = list(pairwise(nx.shortest_path(graph, *ends)))
        if not nx.has_path(nx.restricted_view(graph, [], detour), *ends):
            graph.add_edge(*ends)
    for (first, second), length in lengths.items():
        if graph.has_edge(first, second):
            delay, toll = 0.1 + length, 0.012 + 0.03 * length
            layout.link(first, second, 100, (delay, delay), (toll, toll))
    layout.equip(layout.some_cells(0.65), _Site([8, 16, 32, 64, 96], (6, 15), (0.35, 0.9)))


def spokes(layout: Layout) -> None:
    """Each cell has a link to its own exchange and an often thinner one to the next. It forwards nothing."""
    areas, spines = layout.groups("exchange", 16), ["spine0", "spine1"]
    for own, other in pairwise([*areas, next(iter(areas))]):
        for spine in spines:
            layout.link(own, spine, layout.random.choice([10, 10, 25]), (0.2, 0.9), (0.01, 0.1))
        for cell in areas[own]:
            layout.graph.add_node(cell, transit=False)
            layout.link(cell, own, 10, (0.01, 0.05))
            layout.link(cell, other, layout.random.choice([1, 2.5, 10]), (0.05, 0.2))
    layout.equip(list(areas), _Site([3, 6, 9, 12, 18], (2.5, 6), (0.6, 1.2)))
    layout.add_cloud(spines, 0.8)


def rings(layout: Layout) -> None:
    """A city's access rings run from a hub to itself or to the next, and two data centres sit on the ring of hubs."""
    districts, centres = layout.groups("hub", 12), ["centre0", "centre1"]
    hubs = list(districts)
    for hub, other in pairwise([*hubs, hubs[0]]):
        layout.link(hub, other, 100, (0.05, 0.1))
        cells = districts[hub]
        count = math.ceil(len(cells) / 6)
        for ring in range(count):
            for first, second in pairwise([hub, *cells[ring::count], layout.random.choice([hub, other])]):
                layout.link(first, second, 10, (0.02, 0.06))
    for centre, place in zip(centres, (0, len(hubs) // 2), strict=True):
        for hub in hubs[place], hubs[place - 1]:
            layout.link(centre, hub, 100, (0.03, 0.09))
    step = math.ceil(len(layout.cells) / 12)
    layout.equip(hubs, _Site([4, 8, 12, 16], (1.2, 1.8), (0.27, 0.33)))
    layout.equip(centres, _Site([step * level for level in range(1, 13)], (2.5, 3.5), (0.16, 0.2)))
    layout.add_cloud(centres, 1.3, delay_ms=(3.5, 4.5), unit_cost=(0.1, 0.14))
