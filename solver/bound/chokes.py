"""Proofs that links cannot carry the traffic that must cross them.

They are too slow to try on every link and flow, so a placement that failed says where to look.
"""

import heapq
import math
from collections.abc import Iterator

import numpy as np

from solver.allocation.evaluation import Evaluation
from solver.allocation.placement import Placement
from solver.bound.proofs import Cause, gbps, ingress_ids, links_fall_short, listing
from solver.model.errors import quote
from solver.problem.arrays import Flags, Floats, Ints
from solver.problem.clock import Clock
from solver.problem.graph import Graph

_MOST_ARCS = 6
"""How many of the fullest arcs are examined."""
_MOST_FLOWS = 200
"""A proof about one arc or one type counts at most this many of the largest flows."""
_MOST_SINGLE_FLOWS = 4
"""How many of the latest flows are examined one by one."""


def prove_choked(graph: Graph, placement: Placement, lateness: Floats, clock: Clock) -> Cause | None:
    """Try to prove that a lack of link capacity rules out every plan. None if no proof is found.

    It examines the fullest links and the latest flows of a placement that failed. `lateness` is by flow, and is above 1
    for a flow that misses its SLA.
    """
    network = graph.network
    late = np.argsort(-lateness, kind="stable")[: np.count_nonzero(lateness > 1)]
    fullness = Evaluation(network, placement).arc_load / network.limit
    late_arcs = np.unique(placement.hop_arc[np.isin(placement.flow[placement.hop_piece], late)])

    def attempts() -> Iterator[Cause | None]:
        for arc in late_arcs[np.argsort(-fullness[late_arcs], kind="stable")[:_MOST_ARCS]].tolist():
            users = np.unique(placement.flow[placement.hop_piece[placement.hop_arc == arc]])
            yield _unavoidable_link(graph, arc, _largest(graph, users))
        for flow in late[:_MOST_SINGLE_FLOWS].tolist():
            yield _no_wide_path(graph, flow)
            yield _no_room_within_reach(graph, np.array([flow]))
        for group in network.flow_type, network.downlink[network.flow_type]:
            for value in np.unique(group[late]):
                yield _no_room_within_reach(graph, _largest(graph, late[group[late] == value]))

    return next((cause for cause in attempts() if cause or clock.expired()), None)


def _largest(graph: Graph, flows: Ints) -> Ints:
    return np.sort(flows[np.argsort(-graph.network.rate[flows], kind="stable")[:_MOST_FLOWS]])


def _hosts_within_reach(graph: Graph, flow: int, closed: int | None = None) -> Flags:
    """The hosts that a flow may use, and can reach within its SLA without the `closed` arc."""
    network, links = graph.network, graph.of_flow(flow)
    latency = np.where(np.arange(len(network.tail)) == closed, np.inf, links.idle_latency)
    hosts: Flags = (network.top > 0) & (
        links.cheapest_from(int(network.flow_node[flow]), latency).distance < network.flow_sla[flow]
    )
    if flow in network.pins:
        hosts &= np.isin(np.arange(network.node_count), list(network.pins[flow]))
    return hosts


def _unavoidable_link(graph: Graph, arc: int, users: Ints) -> Cause | None:
    """A proof that the flows which cannot avoid this arc are more than it can carry."""
    network = graph.network
    flows = users[[not _hosts_within_reach(graph, flow, arc).any() for flow in users.tolist()]]
    if not len(flows):
        return None
    traffic = float(network.rate[flows].sum())
    most = max(min(network.limit[arc], network.bandwidth[arc] - network.minimum_headroom[flows].max()), 0.0)
    if traffic <= most * (1 + 1e-9):
        return None
    ends, places = [network.node_ids[end[arc]] for end in (network.tail, network.head)], ingress_ids(network, flows)
    limit = "its cap on utilisation" if most == network.limit[arc] else "the SLAs"
    message = (
        f"{gbps(network, traffic)} of the traffic at {listing(places)} has no way to a host but the link from "
        f"{quote(ends[0])} to {quote(ends[1])}, which can carry {gbps(network, most)} within {limit}."
    )
    return Cause("link_capacity", message, list(dict.fromkeys(places + ends)), flows, arcs=np.array([arc]))


def _no_room_within_reach(graph: Graph, flows: Ints) -> Cause | None:
    own = np.isin(np.arange(graph.network.flow_count), flows)
    return links_fall_short(graph.network, own, np.any([_hosts_within_reach(graph, flow) for flow in flows], axis=0))


def _no_wide_path(graph: Graph, flow: int) -> Cause | None:
    """A proof that one flow is larger than the widest paths to all its hosts together.

    A flow reaches each host by one path, so links side by side do not add up for it.
    """
    network, most, hosts, arcs = graph.network, 0.0, [], []
    room = network.top * network.node_limit / network.flow_work[flow]
    for node, width, arc in _widest_paths(graph, flow):
        if network.may_host(flow, node):
            most += min(width, room[node])
            hosts.append(node)
            if width < room[node]:
                arcs.append(arc)
        if most >= network.rate[flow] * (1 - 1e-9):
            return None
    ingress, kind = network.flow_keys[flow]
    message = (
        f"The flow {quote(kind)} at {quote(ingress)} is {gbps(network, network.rate[flow])}. It takes one path to each "
        f"host, and the widest paths carry {gbps(network, most)} in all."
    )
    return (
        Cause("link_capacity", message, [ingress], np.array([flow]), np.array(hosts, int), np.array(arcs, int))
        if arcs
        else None
    )


def _widest_paths(graph: Graph, flow: int) -> Iterator[tuple[int, float, int]]:
    """Yield each node, the most that one path can carry there, and that path's thinnest arc. The widest is first."""
    network, adjacency = graph.network, graph.of_flow(flow).adjacency
    usable = np.clip(network.bandwidth - network.minimum_headroom[flow], 0.0, network.limit)
    source, settled = int(network.flow_node[flow]), set()
    queue = [(-math.inf, source, -1)]
    while queue:
        negative_width, node, thinnest = heapq.heappop(queue)
        if node not in settled:
            settled.add(node)
            yield node, -negative_width, thinnest
            for arc in adjacency.leaving(node).tolist() if node == source or network.transit[node] else ():
                width, narrowest = max((negative_width, thinnest), (-float(usable[arc]), arc))
                heapq.heappush(queue, (width, int(adjacency.far[arc]), narrowest))
