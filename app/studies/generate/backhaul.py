"""Lays made-up fibre between given sites: rings of cells to hubs, rings of hubs to core sites, and a meshed core."""

import cmath
import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, product
from random import Random

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from app.formats.topology.draft import EARTH_RADIUS_KM, DraftNode, Position, Role
from app.studies.generate import topology
from app.studies.generate.rings import Fibre, Layer
from app.studies.generate.witness import Route

_CELLS_A_HUB, _HUB_REACH_KM = 28, 60.0
"""An area that has more sites than this, or any that is farther from its middle, is split between two hubs."""
_HUBS_A_CORE, _CORE_REACH_KM = 14, 400.0
"""An area that has more hubs than this, or any farther from its middle, is split between two core sites."""
_HUBS_A_RING = 6
_FEW = 4
"""Fewer sites than this are not worth a hub if another is within reach, and fewer hubs need no core above them."""
_SECOND_HOME = 1.5
"""A ring ends at two different sites if that makes it at most this many times as long."""
_REMOTE = 1.5
"""A cell hangs on a spur if it is this many times as far from its nearest neighbour as that is from its fourth."""
_NEIGHBOURS = 16
"""This many of the nearest sites are tried as the next on a ring. A fixed number keeps the time about linear."""
_SCATTER_KM = 0.02
"""Each site is moved this far at most while the fibre is laid, so that no two coincide and no three are in line."""
_MEANS_ROUNDS = 10
"""The rounds of k-means with which an area is split in two."""


def lay_backhaul(sites: Sequence[DraftNode], roles: Sequence[Role], ring_cells: int, random: Random) -> Fibre:
    """Lay links between the sites, and give each cell and hub its route one tier up.

    If `roles` has no hubs or no core, some sites are promoted. A ring has up to `ring_cells` cells.
    """
    fibre = Fibre()
    for site, role, place in zip(sites, roles, _on_a_plane([position_of(site) for site in sites]), strict=True):
        scatter = cmath.rect(_SCATTER_KM * math.sqrt(random.random()), random.uniform(0, math.tau))
        fibre.add(site.key, role, place + scatter)
    layer = _FibreLayer(fibre, sites, random)
    if not fibre.having("hub"):
        layer.promote("cell", "hub", _CELLS_A_HUB, _HUB_REACH_KM, least=2 * _FEW)
    if not fibre.having("dc") and len(fibre.having("hub")) >= _FEW:
        layer.promote("hub", "dc", _HUBS_A_CORE, _CORE_REACH_KM, least=_FEW)
    hubs, centres, clouds = fibre.having("hub"), fibre.having("dc"), fibre.having("cloud")
    layer.add_rings(fibre.having("cell"), hubs + centres, ring_cells, "access")
    if centres:
        layer.add_rings(hubs, centres, _HUBS_A_RING, "aggregation")
    layer.add_mesh(core := centres or hubs or clouds)
    if core is not clouds:
        for cloud, nearest in zip(clouds, layer.nearest(clouds, core, 2), strict=True):
            for node in nearest:
                fibre.join(node, cloud, "transit")
    return fibre


def position_of(site: DraftNode) -> Position:
    """The latitude and longitude of a site that is known to have them."""
    if site.position is None:
        raise ValueError(f"the site {site.key} has no position")
    return site.position


def _on_a_plane(positions: Sequence[Position]) -> list[complex]:
    """Project places to km east + i·km north of their middle.

    The projection is the azimuthal equidistant one, which has no seam at the date line.
    """
    north, east = np.radians(positions).T
    x, y, z = (np.cos(north) * np.cos(east)).sum(), (np.cos(north) * np.sin(east)).sum(), np.sin(north).sum()
    middle, east = math.atan2(z, math.hypot(x, y)), east - math.atan2(y, x)
    across = np.cos(north) * np.sin(east)
    along = math.cos(middle) * np.sin(north) - math.sin(middle) * np.cos(north) * np.cos(east)
    ahead = math.sin(middle) * np.sin(north) + math.cos(middle) * np.cos(north) * np.cos(east)
    distance = EARTH_RADIUS_KM * np.arctan2(np.hypot(across, along), ahead)
    return list(map(complex, distance * np.exp(1j * np.arctan2(along, across))))


class _FibreLayer:
    """Lays the links of a `Fibre` whose nodes are all there."""

    def __init__(self, fibre: Fibre, sites: Sequence[DraftNode], random: Random) -> None:
        self._fibre, self._random = fibre, random
        self._places = [fibre.place(node) for node in fibre.graph]
        self._array = np.array(self._places)
        self._served = np.ones(len(sites))
        """How many sites each stands for, so that a core site is put where most of them are."""
        self._is_non_transit = [False in (site.settings.get("up"), site.settings.get("transit")) for site in sites]
        """Whether each site forwards no traffic, and so cannot lie on a ring."""
        self._has_no_compute = [site.settings.get("levels_gbps") == [] for site in sites]
        """Whether each site is known to have no compute, and so makes a poor hub."""

    def nearest(self, nodes: Sequence[int], among: Sequence[int], count: int) -> list[list[int]]:
        """For each of `nodes`, the `count` nearest of `among`, the nearest first."""
        if not nodes:
            return []
        _, found = KDTree(self._points(among)).query(self._points(nodes), range(1, min(count, len(among)) + 1))
        return [[among[index] for index in row] for row in found.tolist()]

    def promote(self, role: Role, higher: Role, most: int, reach_km: float, least: int) -> None:
        """Split the sites of a role into areas, and give the site in the middle of each the `higher` role.

        With `least` sites or more there are at least two areas, so that the promoted sites can back each other up.
        """
        nodes = self._fibre.having(role)
        most = min(most, len(nodes) - 1) if len(nodes) >= least else most
        areas = sorted(self._areas(np.array(nodes), most, reach_km), key=len, reverse=True) if nodes else []
        middles = list(map(self._middle, areas))
        self._served[middles] = [self._served[area].sum() for area in areas]
        large = middles[: max(2, sum(len(area) >= _FEW for area in areas))]
        small = middles[len(large) :]
        remote = (
            node
            for node, [other] in zip(small, self.nearest(small, large, 1), strict=True)
            if self._km(node, other) > reach_km
        )
        for node in (*large, *remote):
            self._fibre.graph.nodes[node]["role"] = higher

    def add_rings(self, members: Sequence[int], homes: Sequence[int], most: int, layer: Layer) -> None:
        """Put the members on rings of up to `most`, which start and end at `homes`, the sites one tier up.

        Only in the access layer may a member hang on a single link.
        """
        near = dict(zip(members, self.nearest(members, homes, 2), strict=True))
        remote = set(self._remote(members, homes)) if layer == "access" else set()
        alone = [node for node in members if node in remote or self._is_non_transit[node]]
        laid = list(homes)
        for chain in self._chains(sorted(set(members).difference(alone)), near, most):
            ring = self._closed(chain, near)
            if len(chain) == 1 and ring[0] == ring[-1]:
                alone += chain
            else:
                self._add_ring(ring, layer)
                laid += chain
        for node, others in zip(alone, self.nearest(alone, laid, 2), strict=True):
            for other in others[: 1 if layer == "access" else 2]:
                self._fibre.join(node, other, layer)
            onward = self._fibre.backhaul.get(others[0], (others[0],))
            self._fibre.backhaul[node] = (node, *onward)

    def add_mesh(self, nodes: Sequence[int]) -> None:
        """Join these sites so that the loss of any one leaves the others connected."""
        mesh: nx.Graph[int] = nx.Graph()
        if len(nodes) > 1:
            sites = [(self._places[node].real, self._places[node].imag) for node in nodes]
            edges = topology.metro(sites, min(len(nodes) * 4 // 3, 2 * len(nodes) - 3), self._random)
            mesh.add_edges_from((nodes[first], nodes[second]) for first, second in edges)
        sides: dict[int, list[list[int]]] = {node: [] for node in nodes}
        for edges in nx.biconnected_component_edges(mesh):
            block = {end for edge in edges for end in edge}
            for node in block:
                sides[node].append([other for other in mesh[node] if other in block])
        for own in sides.values():
            for one, other in pairwise(own):
                mesh.add_edge(*min(product(one, other), key=lambda ends: self._km(*ends)))
        for first, second in mesh.edges:
            self._fibre.join(first, second, "core")

    def _areas(self, nodes: NDArray[np.int_], most: int, reach_km: float) -> Iterator[NDArray[np.int_]]:
        """Split sites into areas that are small enough, by bisecting k-means from a cut in a random direction."""
        waiting = [nodes]
        while waiting:
            area = waiting.pop()
            places = self._array[area] - self._array[area].mean()
            if len(area) <= most and abs(places).max() <= reach_km:
                yield area
                continue
            side = (places * cmath.rect(1, self._random.uniform(0, math.tau))).real > 0
            for _ in range(_MEANS_ROUNDS):
                side = abs(places - places[side].mean()) < abs(places - places[~side].mean())
            waiting += [area[side], area[~side]]

    def _middle(self, area: NDArray[np.int_]) -> int:
        middle = complex(np.average(self._array[area], weights=self._served[area]))
        nodes: list[int] = area.tolist()
        return min(
            nodes,
            key=lambda node: (self._is_non_transit[node], self._has_no_compute[node], abs(self._places[node] - middle)),
        )

    def _remote(self, members: Sequence[int], homes: Sequence[int]) -> list[int]:
        """The members that lie so far out that a second fibre to them would not be laid."""
        nodes = [*members, *homes]
        if len(nodes) <= _FEW:
            return []
        around = dict(zip(nodes, self.nearest(nodes, nodes, _FEW + 1), strict=True))
        spacing = {node: self._km(node, others[-1]) for node, others in around.items()}
        return [
            node
            for node in members
            if self._km(node, around[node][1]) > _REMOTE * max(spacing[around[node][1]], _SCATTER_KM)
        ]

    def _chains(self, members: Sequence[int], near: dict[int, list[int]], most: int) -> list[list[int]]:
        """The savings method of Clarke and Wright: join two chains end to end where that spares the most fibre."""
        home_km = {node: self._km(node, near[node][0]) for node in members}
        around = zip(members, self.nearest(members, members, _NEIGHBOURS), strict=True)
        pairs = {(min(node, other), max(node, other)) for node, others in around for other in others if other != node}
        chains = {node: [node] for node in members}
        for loss, first, second in sorted((self._km(a, b) - home_km[a] - home_km[b], a, b) for a, b in pairs):
            one, other = chains[first], chains[second]
            are_ends = first in (one[0], one[-1]) and second in (other[0], other[-1])
            if loss < 0 and are_ends and one is not other and len(one) + len(other) <= most:
                joined = (one if one[-1] == first else one[::-1]) + (other if other[0] == second else other[::-1])
                chains |= dict.fromkeys(joined, joined)
        return [chain for node, chain in chains.items() if chain[0] == node]

    def _closed(self, chain: list[int], near: dict[int, list[int]]) -> Route:
        """Close a chain into the shortest ring, with a site of the tier above at each end."""
        homes = product(near[chain[0]], near[chain[-1]])
        rings = (self._untangled([start, *chain, end]) for start, end in homes)
        return min(rings, key=lambda ring: self._km(*ring) * (_SECOND_HOME if ring[0] == ring[-1] else 1))

    def _untangled(self, ring: list[int]) -> Route:
        """2-opt: reverse a stretch for as long as that shortens the ring."""
        is_shorter = True
        while is_shorter:
            is_shorter = False
            for start, end in combinations(range(1, len(ring) - 1), 2):
                before, first, last, after = ring[start - 1], ring[start], ring[end], ring[end + 1]
                if self._km(before, last) + self._km(first, after) < self._km(before, first) + self._km(last, after):
                    ring[start : end + 1], is_shorter = ring[end : start - 1 : -1], True
        return tuple(ring)

    def _add_ring(self, ring: Route, layer: Layer) -> None:
        self._fibre.rings.append(ring)
        for ends in pairwise(ring):
            self._fibre.join(*ends, layer)
        for position in range(1, len(ring) - 1):
            routes = ring[position::-1], ring[position:]
            self._fibre.backhaul[ring[position]] = min(routes, key=lambda route: self._km(*route))

    def _km(self, *route: int) -> float:
        return sum(abs(self._places[first] - self._places[second]) for first, second in pairwise(route))

    def _points(self, nodes: Sequence[int]) -> NDArray[np.float64]:
        places = self._array[list(nodes)]
        return np.column_stack([places.real, places.imag])
