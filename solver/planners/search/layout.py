"""Builds the state from which every run on a network starts."""

import math
from dataclasses import dataclass

import numpy as np

from solver.bound.pooled import PooledBound
from solver.planners.search.candidates import RouteTables
from solver.planners.search.kernel import state as records
from solver.planners.search.kernel.state import JOURNAL_SIZE, NONE, OFF, SearchState
from solver.planners.search.kernel.tables import RecordArray, table
from solver.planners.search.kernel.tuning import EPOCHS
from solver.problem.arrays import Floats, Ints, most_by, spans, total_by
from solver.problem.equations import queue_delay
from solver.problem.graph import Graph
from solver.problem.network import Network


@dataclass(frozen=True)
class LayoutTuning:
    """The numbers that shape the search's first state."""

    pieces: int = 3
    """A flow may have this many pieces, and as many more for each typical host or link that it would fill."""
    most_pieces: int = JOURNAL_SIZE // 8
    """No flow has more pieces, so that one move's edits always fit in the undo journal."""
    least_link_headroom: float = 1e-4
    """A link counts as overloaded once less than this share of its bandwidth is free, if not before."""
    small_queue: float = 0.1
    """A link or host that is smaller than this share of the mean flow has a higher price on overloads."""
    least_type_weight: float = 0.05
    """Each flow's first weight is at least this, divided by the number of flows of its type."""
    first_headroom: float = 0.25
    """A flow's first curve allows for processing with this share of the largest host as its headroom."""
    first_slack: float = 0.2
    """A flow's first deadline lies this share beyond the time that it is allowed."""


TUNING = LayoutTuning()


def lay_out(
    graph: Graph, pooled: PooledBound, routes: RouteTables, known_flows: list[int], breadth: int
) -> SearchState:
    """Builds the search's state with no piece placed.

    `known_flows` lists a flow once for each piece that it must have a slot for.
    """
    network = graph.network
    slots = np.maximum(_slots(network, routes, breadth), np.bincount(known_flows, minlength=network.flow_count))
    flows = _flows(graph, pooled)
    flows["first_piece"], flows["last_piece"] = spans(slots)
    flows["first_candidate"], flows["last_candidate"] = routes.first_candidate, routes.last_candidate
    free = dict.fromkeys(["route", "node", "previous_route", "best_route"], NONE)

    starting, ending = (
        np.bincount(edge, minlength=len(routes.candidates) + 1)
        for edge in (routes.first_candidate, routes.last_candidate)
    )
    users = np.cumsum(starting - ending)[:-1].astype(float)
    members = total_by(routes.candidates["node"], users, network.node_count).astype(np.int64)
    offered = np.isfinite(network.level_table)
    nodes = table(records.NodeState, network.node_count, top=network.top, unit_price=network.unit_price)
    nodes["overload_factor"] = _overload_factors(network.demand, network.top)
    nodes["first_member"] = spans(members)[0]
    pools = np.where(members > 0, np.count_nonzero(network.pooled), 0)
    nodes["first_pool"] = spans(pools)[0]
    nodes["first_level"], nodes["last_level"] = np.array(spans(offered.sum(axis=1))) + OFF + 1
    capacity, price = (np.append(0.0, values[offered]) for values in (network.level_table, network.price))
    least_headroom = np.clip(
        network.minimum_headroom.min(), TUNING.least_link_headroom * network.bandwidth, network.bandwidth
    )
    budget = network.budget * (1 + 1e-10)
    return SearchState(
        pieces=table(
            records.PieceState, slots.sum(), flow=np.repeat(np.arange(network.flow_count), slots), bias=1, **free
        ),
        flows=flows,
        nodes=nodes,
        pools=table(records.PoolState, pools.sum()),
        levels=table(records.Level, len(price), capacity=capacity, price=price),
        arcs=table(
            records.Arc,
            len(network.tail),
            bandwidth=network.bandwidth,
            limit=network.restricted.limit,
            overload_factor=_overload_factors(network.rate, network.limit),
            least_headroom=least_headroom,
        ),
        routes=routes.routes,
        candidates=routes.candidates,
        ingresses=table(records.IngressState, len(network.radio), slack=network.radio_slack),
        kinds=table(records.TypeState, len(network.sla), sla=network.sla),
        hops=routes.hops,
        members=table(int, members.sum()),
        touched=table(int, network.node_count),
        piece_edits=table(records.PieceEdit, 2 * JOURNAL_SIZE),
        level_edits=table(records.LevelEdit, 2 * JOURNAL_SIZE),
        order=table(int, 0),
        totals=table(
            records.SearchTotals, 1, budget=budget, node_limit=network.restricted.node_limit, best_value=math.inf
        ),
    )


def stretch_to_allowances(state: SearchState) -> None:
    """Stretches each flow's first penalty curve, so that its deadline is no earlier than its type's allowance."""
    flows = state.flows
    stretch = np.maximum(state.kinds["allowance"][flows["kind"]] / flows["deadline"], 1.0)
    flows["deadline"] *= stretch
    flows["root_penalty"] *= stretch


def _overload_factors(loads: Floats, capacity: Floats) -> Floats:
    """A factor on the price of overloading each of these capacities. It is above 1 for very small ones.

    Overloads have one price for each Gb/s, which would be next to nothing on a queue far smaller than the flows.
    """
    small = TUNING.small_queue * float(loads.mean())
    return np.clip(small / np.where(capacity > 0, capacity, small), 1.0, EPOCHS.most_overload_factor)


def _slots(network: Network, routes: RouteTables, breadth: int) -> Ints:
    """By flow: the most pieces that it may have."""
    host, link = np.median(network.top[routes.candidates["node"]]), np.median(np.append(network.limit, np.inf))
    wanted = breadth * TUNING.pieces * (1 + np.maximum(network.demand / host, network.rate / link))
    slots: Ints = np.minimum(wanted, np.where(network.flow_whole, 1, TUNING.most_pieces)).astype(np.int64)
    return np.minimum(slots, routes.last_candidate - routes.first_candidate)


def _flows(graph: Graph, pooled: PooledBound) -> RecordArray[records.FlowState]:
    """The table of flows. Their first penalty curves come from the pooled relaxation and the nearest host's latency."""
    network, kind = graph.network, graph.network.flow_type
    weight = np.maximum(pooled.weight, TUNING.least_type_weight / np.bincount(kind)[kind])
    claim = np.sqrt(weight * network.flow_size)
    radio = queue_delay(
        network.flow_size, claim * (network.radio_slack / network.by_ingress(claim))[network.flow_ingress]
    )
    roomy = np.full(network.flow_count, TUNING.first_headroom * graph.useful_top.max())
    processing = np.maximum(pooled.type_latency[kind] - radio, queue_delay(network.processing_size, roomy))
    slowest = most_by(kind, radio + processing + graph.least_link_latency, len(network.sla))
    allowed = np.maximum(np.minimum(slowest, network.sla)[kind] - radio, processing + graph.least_link_latency)
    return table(
        records.FlowState,
        network.flow_count,
        ingress=network.flow_ingress,
        kind=kind,
        pool=np.where(network.pooled, np.cumsum(network.pooled) - 1, NONE)[kind],
        rate=network.rate,
        size=network.flow_size,
        work=network.flow_work,
        processing_size=network.processing_size,
        move_weight=network.move_share * network.rate.sum() / network.rate,
        weight=weight,
        least_weight=weight,
        deadline=(1 + TUNING.first_slack) * allowed,
        root_penalty=TUNING.first_slack * allowed * np.sqrt(weight),
    )
