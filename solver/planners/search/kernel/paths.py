"""Compiled search for the few best paths from an ingress to each of its nearest hosts."""

import math

from solver.planners.search.kernel.jit import kernel
from solver.planners.search.kernel.state import NONE, Label, PathGraph
from solver.planners.search.kernel.tuning import PATHS


@kernel
def trace(graph: PathGraph) -> None:
    """Finds the paths that `graph.query` asks for, and lists their labels in `graph.found`, shortest first.

    This is Dijkstra's search, but a node is reached several times, by simple paths that differ in their first or last
    arc: that is where the bottlenecks are. It takes `width` hosts, and more until their top levels add up to `wanted`.
    After `effort` steps it settles for that capacity, and for one path to each further node.
    """
    query, root = graph.query[0], graph.labels[0]
    root.node, root.parent, root.arc, root.first_arc, root.length, root.idle = query.source, NONE, NONE, NONE, 0.0, 0.0
    query.labels, query.queued, query.found, graph.queue[0] = 1, 1, 0, 0
    hosts, capacity, limit, steps = 0, 0.0, math.inf, 0
    while query.queued:
        index = _pop(graph)
        label = graph.labels[index]
        if (label.length > limit and steps > PATHS.free_steps) or (steps > query.effort and capacity >= query.wanted):
            break
        path_node = graph.path_nodes[label.node]
        enough = hosts >= query.width and capacity >= query.wanted and steps > PATHS.free_steps
        most = PATHS.per_host if steps <= query.effort else 1
        if path_node.arrivals >= most or (enough and not path_node.arrivals) or _has_like_ends(graph, label):
            continue
        graph.arrived[label.node * PATHS.per_host + path_node.arrivals] = index
        path_node.arrivals += 1
        steps += 1
        if path_node.top > 0:
            graph.found[query.found] = index
            query.found += 1
            if path_node.arrivals == 1:
                hosts, capacity = hosts + 1, capacity + path_node.top
                if hosts >= query.width and capacity >= query.wanted:
                    limit = PATHS.detour * label.length
        if path_node.transit or not index:
            _extend(graph, index)
    for index in range(query.labels):
        graph.path_nodes[graph.labels[index].node].arrivals = 0


@kernel
def _has_like_ends(graph: PathGraph, label: Label) -> bool:
    """Whether a path with the same first and last arc has reached its node."""
    for arrival in range(graph.path_nodes[label.node].arrivals):
        other = graph.labels[graph.arrived[label.node * PATHS.per_host + arrival]]
        if other.first_arc == label.first_arc and other.arc == label.arc:
            return True
    return False


@kernel
def _extend(graph: PathGraph, index: int) -> None:
    """Queues each simple path that is one arc longer."""
    query, label = graph.query[0], graph.labels[index]
    for place in range(graph.path_nodes[label.node].first_step, graph.path_nodes[label.node].last_step):
        step = graph.steps[place]
        arrivals, ancestor = graph.path_nodes[step.far].arrivals, index
        if arrivals >= PATHS.per_host or label.idle + step.idle > query.horizon:
            continue
        while arrivals and ancestor != NONE and graph.labels[ancestor].node != step.far:
            ancestor = graph.labels[ancestor].parent
        if ancestor == NONE or not arrivals:
            new = graph.labels[query.labels]
            new.node, new.parent, new.arc = step.far, index, step.arc
            new.first_arc = label.first_arc if index else step.arc
            new.length, new.idle = label.length + step.length, label.idle + step.idle
            _push(graph, query.labels)
            query.labels += 1


@kernel
def _push(graph: PathGraph, label: int) -> None:
    place = graph.query[0].queued
    graph.query[0].queued += 1
    while place and _precedes(graph, label, graph.queue[(place - 1) >> 1]):
        graph.queue[place] = graph.queue[(place - 1) >> 1]
        place = (place - 1) >> 1
    graph.queue[place] = label


@kernel
def _pop(graph: PathGraph) -> int:
    query, queue = graph.query[0], graph.queue
    query.queued -= 1
    first, last, place = queue[0], queue[query.queued], 0
    while 2 * place + 1 < query.queued:
        child = 2 * place + 1
        if child + 1 < query.queued and _precedes(graph, queue[child + 1], queue[child]):
            child += 1
        if not _precedes(graph, queue[child], last):
            break
        queue[place], place = queue[child], child
    queue[place] = last
    return first


@kernel
def _precedes(graph: PathGraph, one: int, other: int) -> bool:
    length, other_length = graph.labels[one].length, graph.labels[other].length
    return length < other_length or (length == other_length and one < other)
