"""Compiled search for the few best paths from an ingress to each of its nearest hosts."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from solver.network import Flags, Floats, Ints
from solver.search.state import allocating_kernel

PATHS_PER_HOST = 4
_DETOUR = 2.5
_FREE_STEPS = 60
"""So many steps are taken whatever has been found, so that a flow with few hosts gets its long ways round too."""


class Terrain(NamedTuple):
    first_arc: Ints
    head: Ints
    length: Floats
    """What to minimise: each arc's latency under a typical load."""
    idle_latency: Floats
    transit: Flags
    top: Floats
    allowed: Flags
    arrivals: Ints
    """Scratch, all zero between calls: how many paths have reached each node."""
    ends: Ints
    """Scratch: a code for the first and last arc of each of those paths."""


@allocating_kernel
def trace(
    terrain: Terrain, source: int, width: int, wanted: float, horizon: float, effort: int
) -> tuple[Ints, Ints, Ints]:
    """The host, the number of arcs and the arcs of each path, shortest first.

    This is Dijkstra's search, but a node is reached several times, by simple paths that differ in their first or last
    arc: that is where the bottlenecks are. It takes `width` hosts, and more until their top levels add up to
    `wanted`. After `effort` steps it settles for that capacity, and for one path to each further node.
    """
    node_of, parent_of, arc_of, first_of, idle_of = [source], [-1], [-1], [-1], [0.0]
    queue, found, reached = [(0.0, 0)], [0][:0], [0][:0]
    hosts, capacity, limit, steps = 0, 0.0, math.inf, 0
    while queue:
        distance, label = heapq.heappop(queue)
        if (distance > limit and steps > _FREE_STEPS) or (steps > effort and capacity >= wanted):
            break
        node, code = node_of[label], first_of[label] * len(terrain.head) + arc_of[label]
        arrivals = terrain.arrivals[node]
        if arrivals >= (PATHS_PER_HOST if steps <= effort else 1) or code in terrain.ends[node, :arrivals]:
            continue
        enough = hosts >= width and capacity >= wanted and steps > _FREE_STEPS
        if not arrivals:
            if enough:
                continue
            reached.append(node)
        terrain.ends[node, arrivals] = code
        terrain.arrivals[node] += 1
        steps += 1
        if terrain.allowed[node]:
            found.append(label)
            if not arrivals:
                hosts, capacity = hosts + 1, capacity + terrain.top[node]
                limit = _DETOUR * distance if hosts >= width and capacity >= wanted else limit
        if label and not terrain.transit[node]:
            continue
        for arc in range(terrain.first_arc[node], terrain.first_arc[node + 1]):
            onward, ancestor = terrain.head[arc], label
            if terrain.arrivals[onward] >= PATHS_PER_HOST or idle_of[label] + terrain.idle_latency[arc] > horizon:
                continue
            while terrain.arrivals[onward] and ancestor >= 0 and node_of[ancestor] != onward:
                ancestor = parent_of[ancestor]
            if ancestor < 0 or not terrain.arrivals[onward]:
                heapq.heappush(queue, (distance + terrain.length[arc], len(node_of)))
                node_of.append(onward)
                parent_of.append(label)
                arc_of.append(arc)
                first_of.append(first_of[label] if label else arc)
                idle_of.append(idle_of[label] + terrain.idle_latency[arc])
    for node in reached:
        terrain.arrivals[node] = 0

    nodes, sizes, backwards = np.empty(len(found), np.int64), np.zeros(len(found), np.int64), [0][:0]
    for index in range(len(found) - 1, -1, -1):
        label = found[index]
        nodes[index] = node_of[label]
        while label:
            backwards.append(arc_of[label])
            sizes[index] += 1
            label = parent_of[label]
    backwards.reverse()
    return nodes, sizes, np.array(backwards)
