"""The fibre of an operator's network.

Each region is an aggregation ring of hubs. Access rings of cells run from one hub to the next, and one or two data
centres hang on two hubs each. A core joins the regions, and every few regions have transit to a distant cloud.
"""

import cmath
import math
from dataclasses import dataclass, field
from itertools import pairwise
from random import Random
from typing import Literal

import networkx as nx

from app.formats.topology.draft import Role
from app.studies.generate import topology
from app.studies.generate.witness import Route
from app.studies.recipe import Recipe

Layer = Literal["access", "aggregation", "core", "transit"]

_CELLS_A_REGION = 80
_REGIONS_A_CLOUD = 4
_REGION_SPREAD = 70
"""Regions lie like the sites of a metro network, but this many times as far apart."""
_RING_RADIUS_KM = (7.0, 18.0)
_HUBS = (3, 8)
_DC_DETOUR_MS = (0.1, 0.9)
"""From a data centre in town to one a hundred kilometres out, too far for the tightest SLA."""
_CLOUD_DELAY_MS = (5.0, 11.0)


@dataclass
class Fibre:
    """The graph of a generated network, with its rings and each cell's route to a hub.

    Nodes have an `id`, a `role` and a `place`, in km east + i·km north. Links have a `layer` and a `delay_ms`.
    """

    graph: "nx.Graph[int]" = field(default_factory=nx.Graph)
    backhaul: dict[int, Route] = field(default_factory=dict)
    """Each cell's route to the nearer hub of its ring. Between a user's sites, hubs have one to the core too."""
    rings: list[Route] = field(default_factory=list)
    """The rings whose links all have one bandwidth, each from a hub to a hub."""

    def having(self, role: Role) -> list[int]:
        """The nodes that have this role."""
        return [node for node, fields in self.graph.nodes.items() if fields["role"] == role]

    def name(self, node: int) -> str:
        return str(self.graph.nodes[node]["id"])

    def place(self, node: int) -> complex:
        return complex(self.graph.nodes[node]["place"])

    def add(self, name: str, role: Role, place: complex) -> int:
        self.graph.add_node(node := len(self.graph), id=name, role=role, place=place)
        return node

    def join(self, first: int, second: int, layer: Layer, detour_ms: float = 0.0) -> None:
        delay = abs(self.place(first) - self.place(second)) * topology.FIBRE_MS_PER_KM + detour_ms
        self.graph.add_edge(first, second, layer=layer, delay_ms=round(delay, 3))

    def level_rings(self) -> None:
        """Give each ring the `bandwidth_gbps` of its widest link all round."""
        for ring in self.rings:
            links = [self.graph.edges[hop] for hop in pairwise(ring)]
            widest = max(link["bandwidth_gbps"] for link in links)
            for link in links:
                link["bandwidth_gbps"] = widest


@dataclass(frozen=True)
class _RingRegion:
    name: str
    centre: complex
    radius_km: float
    hubs: list[int]

    def at(self, hub: float, radii: float) -> complex:
        """The place in the direction of a hub, or of a point between two, at `radii` times the ring's radius."""
        return self.centre + cmath.rect(radii * self.radius_km, math.tau * hub / len(self.hubs))


def lay_fibre(recipe: Recipe) -> Fibre:
    """Lay the regions, core and clouds of a random operator's network."""
    fibre, random = Fibre(), recipe.stream("topology")
    count = max(1, round(recipe.cells / _CELLS_A_REGION))
    sites = topology.metro_sites(count, random)
    weights = [random.uniform(1, 2.5) for _ in sites]
    regions = [
        _add_region(fibre, f"r{index + 1}", complex(*site) * _REGION_SPREAD, cells, recipe, random)
        for index, (site, cells) in enumerate(zip(sites, _divide(recipe.cells, weights), strict=True))
    ]
    if count > 1:
        for first, second in topology.metro(sites, min(count * 3 // 2, 2 * count - 3), random):
            fibre.join(
                _facing(fibre, regions[first], regions[second]), _facing(fibre, regions[second], regions[first]), "core"
            )
    for index, region in enumerate(regions[::_REGIONS_A_CLOUD]):
        # Drawn where its transit starts, or else the regions would shrink to dots on a map.
        cloud, delay = fibre.add(f"cloud{index + 1}", "cloud", region.at(0, 2.2)), random.uniform(*_CLOUD_DELAY_MS)
        for hub in region.hubs[:2]:
            fibre.join(hub, cloud, "transit", delay * random.uniform(1, 1.15))
    return fibre


def _divide(total: int, weights: list[float]) -> list[int]:
    """Split a total into whole parts in about the proportions of `weights`."""
    ends = [round(total * sum(weights[:index]) / sum(weights)) for index in range(len(weights) + 1)]
    return [end - start for start, end in pairwise(ends)]


def _facing(fibre: Fibre, region: _RingRegion, other: _RingRegion) -> int:
    return min(region.hubs, key=lambda hub: abs(fibre.place(hub) - other.centre))


def _add_region(fibre: Fibre, name: str, centre: complex, cells: int, recipe: Recipe, random: Random) -> _RingRegion:
    spurs = min(round(cells * recipe.spur_share), cells - 1)
    weights = [random.uniform(1, 1.6) for _ in range(math.ceil((cells - spurs) / recipe.ring_cells))]
    sizes = [size for size in _divide(cells - spurs, weights) if size]
    hub_count = min(max(math.ceil(len(sizes) / 2), _HUBS[0]), _HUBS[1])
    region = _RingRegion(
        name, centre, random.uniform(*_RING_RADIUS_KM), list(range(len(fibre.graph), len(fibre.graph) + hub_count))
    )
    for index in range(hub_count):
        fibre.add(f"{name}-hub{index + 1}", "hub", region.at(index, random.uniform(0.92, 1.08)))
    for ends in pairwise([*region.hubs, region.hubs[0]]):
        fibre.join(*ends, "aggregation")
    _add_data_centres(fibre, region, random)
    on_rings = [cell for index, size in enumerate(sizes) for cell in _add_ring(fibre, region, index, size, random)]
    for index in range(spurs):
        parent = random.choice(on_rings)
        place = fibre.place(parent) + cmath.rect(0.14 * region.radius_km, random.uniform(0, math.tau))
        cell = fibre.add(f"{name}-spur{index + 1}", "cell", place)
        fibre.join(parent, cell, "access")
        fibre.backhaul[cell] = (cell, *fibre.backhaul[parent])
    return region


def _add_data_centres(fibre: Fibre, region: _RingRegion, random: Random) -> None:
    for index, first in enumerate(random.sample(range(len(region.hubs)), random.randint(1, 2))):
        centre = fibre.add(f"{region.name}-dc{index + 1}", "dc", region.at(first + 0.5, 0.25))
        detour = random.uniform(*_DC_DETOUR_MS)
        for hub in first, first + 1:
            fibre.join(region.hubs[hub % len(region.hubs)], centre, "aggregation", detour)


def _add_ring(fibre: Fibre, region: _RingRegion, index: int, size: int, random: Random) -> list[int]:
    """Add an arc of cells from one hub to the next, outside the arcs that are there already. Return its cells."""
    lap, first = divmod(index, len(region.hubs))
    cells = []
    for position in range(1, size + 1):
        along = position / (size + 1)
        radii = 1 + (0.15 + 0.4 * lap) * math.sin(math.pi * along) ** 0.5 + random.uniform(-0.05, 0.05)
        cells.append(fibre.add(f"{region.name}-ring{index + 1}-{position}", "cell", region.at(first + along, radii)))
    ring = (region.hubs[first], *cells, region.hubs[(first + 1) % len(region.hubs)])
    fibre.rings.append(ring)
    for ends in pairwise(ring):
        fibre.join(*ends, "access")
    for position, cell in enumerate(cells, start=1):
        fibre.backhaul[cell] = ring[position::-1] if 2 * position <= size else ring[position:]
    return cells
