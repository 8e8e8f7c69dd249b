"""Greedy insertion, which builds the first placement and rehouses the pieces of a node that closes."""

import math

from solver.search.costs import best_level, best_route, demands, moved, route_cost, route_room
from solver.search.edits import add, has_journal_for, piece_on, settle
from solver.search.state import NONE, Record, State, kernel

_LINK_FILL = 0.7
_LEAST_PORTION = 0.05


@kernel
def insert(state: State, flow: Record, rate: float, barred: int, may_open: bool) -> bool:
    """Places this much of a flow where each unit costs least, in several pieces if it must. Not on `barred`."""
    while rate > 0:
        free = flow.last_piece - flow.first_piece - flow.count
        best, portion, least = NONE, rate, math.inf
        for reach in range(flow.first_reach, flow.last_reach):
            host = state.reach[reach].node
            if host == barred or not (may_open or state.nodes[host].count):
                continue
            joins = piece_on(state, flow, host) != NONE
            if not (joins or free):
                continue
            route = state.pieces[piece_on(state, flow, host)].route if joins else best_route(state, flow, reach, rate)
            fits = rate if joins or free == 1 else _fitting(state, flow, route, rate)
            cost = _unit_cost(state, flow, route, fits, joins, fits < rate)
            if cost < least:
                best, portion, least = route, fits, cost
        if best == NONE or not has_journal_for(state, flow):
            return False
        add(state, flow, best, portion)
        settle(state, False)
        rate -= portion
    return True


@kernel
def _fitting(state: State, flow: Record, route: int, rate: float) -> float:
    """As much as the route and its node can take, unless that is nearly all or next to nothing."""
    node = state.nodes[state.routes[route].node]
    need, pull, _ = demands(flow, 1.0, route_cost(state, route, 0.0)[0])
    room: float = node.top - node.load - node.need - need - 2 * (node.pull + pull) / state.totals[0].overload_root
    room = min(room, _LINK_FILL * route_room(state, route))
    return room if _LEAST_PORTION * min(rate, node.top) < room < 0.99 * rate else rate


@kernel
def _unit_cost(state: State, flow: Record, route: int, rate: float, joins: bool, splits: bool) -> float:
    """Capacity that this leaves unused, or uses up, counts at most of its price, as later pieces will fill it."""
    totals, node = state.totals[0], state.nodes[state.routes[route].node]
    latency, burden = route_cost(state, route, rate)
    need, pull, base = (0.0, 0.0, 0.0) if joins else demands(flow, 1.0, latency)
    level, cost = best_level(state, node, node.load + node.need + rate + need, node.pull + pull)
    cost += node.base + base - node.cost + burden - 0.8 * node.price * (level - node.level - rate - need)
    if not joins:
        cost -= flow.pull**2 / flow.deadline
    if splits:
        cost += node.price * need
    if totals.move_price > 0:
        cost += totals.move_price * moved(state, flow, route, rate)
    return float(cost / rate)
