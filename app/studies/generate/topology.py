"""Connected random graphs on the nodes 0 to n − 1, and their places on the map."""

import math
from collections import Counter
from itertools import combinations
from random import Random

from networkx.utils import UnionFind

from solver.model.errors import InputError

Edge = tuple[int, int]
Point = tuple[float, float]

ROUTE_FACTOR = 1.5
"""A fibre follows roads, and is this many times as long as the straight line."""
FIBRE_MS_PER_KM = 0.005 * ROUTE_FACTOR
"""The delay of light in fibre, for each km of the straight line between a link's ends."""

_CENTRE_DEGREES = (48.0, 11.0)
_KM_PER_DEGREE = 111.2
_SPACING_KM = 1.5
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def erdos_renyi(nodes: int, links: int, random: Random) -> list[Edge]:
    """A random graph G(n, m), made connected: links that only close a cycle give way to links between components."""
    drawn = [_pair(index) for index in random.sample(range(math.comb(nodes, 2)), links)]
    forest, spare, components = _spanning_forest(nodes, drawn)
    groups = sorted(map(sorted, components.to_sets()), key=lambda group: (-len(group), group[0]))
    joined = groups[0]
    for group in groups[1:]:
        ends = random.choice(joined), random.choice(group)
        forest.append((min(ends), max(ends)))
        joined += group
    return sorted(forest + spare[: links - len(forest)])


def metro_sites(nodes: int, random: Random) -> list[Point]:
    """Places in km from a city's centre. They lie on a jittered spiral, so none collide, and are denser downtown."""
    sites = []
    for index in range(nodes):
        radius, angle = _SPACING_KM * (index + 0.5) ** 0.55, index * _GOLDEN_ANGLE
        east, north = (random.uniform(-0.6, 0.6) * _SPACING_KM for _ in range(2))
        sites.append((radius * math.cos(angle) + east, radius * math.sin(angle) + north))
    return sites


def metro(sites: list[Point], links: int, random: Random) -> list[Edge]:
    """A planar network as fibre is laid: the shortest tree, then links that close rings, first at its dead ends."""
    length = {edge: math.dist(sites[edge[0]], sites[edge[1]]) for edge in _triangulation(sites)}
    if links > len(length):
        raise InputError(f"a planar network on these sites has at most {len(length):,} links. Ask for fewer.")
    tree, spare, _ = _spanning_forest(len(sites), sorted(length, key=length.__getitem__))
    spare.sort(key=lambda edge: length[edge] * random.uniform(1, 1.6))
    degree = Counter(end for edge in tree for end in edge)
    second_exits, others = [], []
    for edge in spare:
        if min(degree[end] for end in edge) == 1:
            second_exits.append(edge)
            degree.update(edge)
        else:
            others.append(edge)
    return sorted((tree + second_exits + others)[:links])


def coordinates(site: Point) -> dict[str, float]:
    """The latitude and longitude of a place that is given in km from the made-up centre."""
    (east, north), (latitude, longitude) = site, _CENTRE_DEGREES
    return {
        "latitude": round(latitude + north / _KM_PER_DEGREE, 5),
        "longitude": round(longitude + east / _KM_PER_DEGREE / math.cos(math.radians(latitude)), 5),
    }


def _pair(index: int) -> Edge:
    """The pair at this place in (0, 1), (0, 2), (1, 2), (0, 3), …"""
    high = (1 + math.isqrt(1 + 8 * index)) // 2
    return index - math.comb(high, 2), high


def _spanning_forest(nodes: int, edges: list[Edge]) -> tuple[list[Edge], list[Edge], "UnionFind[int]"]:
    """Kruskal's pass: the edges that join two components, the others, and the components."""
    components = UnionFind(range(nodes))
    forest, spare = [], []
    for first, second in edges:
        if components[first] == components[second]:
            spare.append((first, second))
        else:
            components.union(first, second)
            forest.append((first, second))
    return forest, spare, components


def _triangulation(sites: list[Point]) -> list[Edge]:
    from scipy.spatial import Delaunay

    triangles = Delaunay(sites).simplices.tolist() if len(sites) > 3 else [range(len(sites))]
    return sorted({edge for corners in triangles for edge in combinations(sorted(corners), 2)})
