"""Greedy insertion, which builds the first placement, and places the pieces of a node that closes."""

import math

from solver.planners.search.kernel.costs import (
    added_terms,
    best_level,
    best_route,
    moved,
    overload_root,
    route_cost,
    route_room,
)
from solver.planners.search.kernel.edits import add, has_journal_for, piece_on, reprice_touched
from solver.planners.search.kernel.jit import compute_for, kernel
from solver.planners.search.kernel.state import NONE, FlowState, SearchState
from solver.planners.search.kernel.tuning import INSERTION


@kernel
def insert(state: SearchState, flow: FlowState, rate: float, barred: int, may_open: bool) -> bool:
    """Places this much of a flow where each unit costs least, in several pieces if it must. False if it cannot.

    It never uses the node `barred`, and switches a node on only if `may_open`.
    """
    while rate > 0:
        free = flow.last_piece - flow.first_piece - flow.count
        best, portion, least = NONE, rate, math.inf
        for candidate in range(flow.first_candidate, flow.last_candidate):
            host = state.candidates[candidate].node
            if host == barred or not (may_open or state.nodes[host].count):
                continue
            sibling = piece_on(state, flow, host)
            joins = sibling != NONE
            if not (joins or free):
                continue
            route = state.pieces[sibling].route if joins else best_route(state, flow, candidate, rate)
            fits = rate if joins or free == 1 else _fitting(state, flow, route, rate)
            cost = _unit_cost(state, flow, route, fits, joins, fits < rate)
            if cost < least:
                best, portion, least = route, fits, cost
        if best == NONE or not has_journal_for(state, flow):
            return False
        add(state, flow, best, portion)
        reprice_touched(state, False)
        rate -= portion
    return True


@kernel
def _fitting(state: SearchState, flow: FlowState, route: int, rate: float) -> float:
    """The part of this rate that the route and its node can take. If that is nearly all or very little, it is all."""
    totals, node = state.totals[0], state.nodes[state.routes[route].node]
    need, claim, _ = added_terms(state, flow, route, 1.0, route_cost(state, flow, route, 0.0)[0])
    most_load = node.top - node.need - need - 2 * (node.claim + claim) / overload_root(totals, node)
    room = (min(most_load, totals.node_limit * node.top) - node.load) / flow.work
    room = min(room, INSERTION.link_fill * route_room(state, route))
    least = INSERTION.least_portion * min(rate, node.top / flow.work)
    return room if least < room < INSERTION.most_portion * rate else rate


@kernel
def _unit_cost(state: SearchState, flow: FlowState, route: int, rate: float, joins: bool, splits: bool) -> float:
    """The cost for each unit of putting this rate on a route.

    Capacity that a higher level leaves unused is mostly refunded, and spare capacity that is used up is mostly charged,
    since later pieces would fill it.
    """
    totals, node = state.totals[0], state.nodes[state.routes[route].node]
    latency, on_links = route_cost(state, flow, route, rate)
    need, claim, base = (0.0, 0.0, 0.0) if joins else added_terms(state, flow, route, 1.0, latency)
    load = compute_for(flow.work, rate)
    level, cost = best_level(state, node, node.load + load, node.need + need, node.claim + claim)
    unused = state.levels[level].capacity - node.capacity - load - need
    cost += node.base + base - node.cost + on_links - INSERTION.later_use * node.unit_price * unused
    if not joins:
        cost -= flow.root_penalty**2 / flow.deadline
    if splits:
        cost += node.unit_price * need
    if totals.move_price > 0:
        cost += totals.move_price * moved(state, flow, route, rate)
    return cost / rate
