"""What a node, a link and a route cost under the present weights. None of these changes the state."""

import math

from solver.planners.search.kernel.jit import headroom_for, kernel, path_delay, queue_delay, transit_cost
from solver.planners.search.kernel.state import NONE, OFF, Arc, FlowState, NodeState, SearchState, SearchTotals
from solver.planners.search.kernel.tuning import WEIGHTS


@kernel
def arc_queueing(arc: Arc, load: float) -> float:
    """An arc's queueing delay at this load, for a message of size 1.

    Close to saturation it goes on along its tangent, so that an overload is dear but finite.
    """
    headroom, least = arc.bandwidth - load, arc.least_headroom
    return queue_delay(1.0, headroom) if headroom >= least else queue_delay(2 - headroom / least, least)


@kernel
def arc_overload(arc: Arc) -> float:
    """The load by which an arc exceeds what it may carry. It is negative while the arc has room."""
    return arc.load - min(arc.limit, arc.bandwidth - arc.least_headroom)


@kernel
def overload_root(totals: SearchTotals, node: NodeState) -> float:
    """The square root of what a unit of overload costs on this node."""
    return totals.overload_root * node.overload_factor


@kernel
def is_overloaded(totals: SearchTotals, node: NodeState) -> bool:
    """Whether a node is above its cap, or so full that more capacity would be worth more than an overload costs."""
    starved = (node.capacity - node.load) * overload_root(totals, node) <= node.root_weights
    return starved or node.load > totals.node_limit * node.capacity


@kernel
def penalty_terms(flow: FlowState, part: float, link_latency: float) -> tuple[float, float, float]:
    """A piece's need, claim and base. With the compute headroom y, its penalty is base + claim² / (y − need)."""
    left = flow.deadline - link_latency
    counted = max(left, WEIGHTS.least_time_left * flow.deadline)
    root = flow.root_penalty / counted
    claim = root * math.sqrt(part * flow.processing_size)
    return headroom_for(flow.processing_size, counted), claim, part * root * root * (2 * counted - left)


@kernel
def added_terms(
    state: SearchState, flow: FlowState, route: int, part: float, link_latency: float
) -> tuple[float, float, float]:
    """What a new piece on this route would add to its node's need, claim and base."""
    need, claim, base = penalty_terms(flow, part, link_latency)
    if flow.pool == NONE:
        return need, claim, base
    pool = state.pools[state.nodes[state.routes[route].node].first_pool + flow.pool]
    return max(need - pool.need, 0.0), math.sqrt(pool.squared_claim + claim**2) - math.sqrt(pool.squared_claim), base


@kernel
def crowding_cost(
    totals: SearchTotals, node: NodeState, capacity: float, load: float, need: float, claim: float
) -> float:
    """The penalty that a node's pieces pay for having limited headroom, plus that for any load above its cap.

    The first is claim² / spare. It goes on along its tangent where capacity would be worth more than an overload costs.
    """
    spare, root = capacity - load - need, overload_root(totals, node)
    cost = claim * claim / spare if spare * root > claim else root * (2 * claim - root * spare)
    if totals.node_limit < 1:
        cost += root * root * max(0.0, load - totals.node_limit * capacity)
    return cost


@kernel
def node_cost(state: SearchState, node: NodeState) -> float:
    """A node's part of the energy: its level's price and its pieces' penalties."""
    crowding = crowding_cost(state.totals[0], node, node.capacity, node.load, node.need, node.claim)
    return state.levels[node.level].price + node.base + crowding


@kernel
def budget_cost(totals: SearchTotals, capacity: float) -> float:
    """The penalty for a total of levels that is over the budget, or away from the total that the run steers towards."""
    return totals.budget_price * max(0.0, capacity - totals.most_capacity, totals.least_capacity - capacity)


@kernel
def best_level(state: SearchState, node: NodeState, load: float, need: float, claim: float) -> tuple[int, float]:
    """A node's cheapest level for this load, need and claim, and its cost with any change in the budget's penalty."""
    totals = state.totals[0]
    others = totals.capacity - node.capacity
    best, least = OFF, math.inf
    for index in range(node.first_level, node.last_level):
        level = state.levels[index]
        cost = level.price + crowding_cost(totals, node, level.capacity, load, need, claim)
        cost += budget_cost(totals, others + level.capacity)
        if cost < least:
            best, least = index, cost
    return best, least - budget_cost(totals, totals.capacity)


@kernel
def route_cost(state: SearchState, flow: FlowState, index: int, rate: float) -> tuple[float, float]:
    """A flow's latency on a route with this much more load, and what that load costs: in tolls, and to other pieces."""
    route = state.routes[index]
    queueing, cost = 0.0, transit_cost(route.toll, rate)
    for hop in range(route.first_hop, route.last_hop):
        arc = state.arcs[state.hops[hop]]
        loaded = arc_queueing(arc, arc.load + rate)
        queueing += loaded
        cost += arc.weight * (loaded - arc_queueing(arc, arc.load))
        cost += state.totals[0].overload_price * arc.overload_factor * min(rate, max(0.0, arc_overload(arc) + rate))
    return path_delay(flow.size, queueing, route.delay), cost


@kernel
def route_room(state: SearchState, route: int) -> float:
    """The load that a route's fullest arc can still take."""
    room = math.inf
    for hop in range(state.routes[route].first_hop, state.routes[route].last_hop):
        arc = state.arcs[state.hops[hop]]
        room = min(room, arc.limit - arc.load)
    return room


@kernel
def moved(state: SearchState, flow: FlowState, route: int, rate: float) -> float:
    """How much of this rate the previous plan did not have on this route, times the flow's `move_weight`."""
    for piece in range(flow.first_piece, flow.last_piece):
        if state.pieces[piece].previous_route == route:
            return flow.move_weight * max(0.0, rate - state.pieces[piece].previous_rate)
    return flow.move_weight * rate


@kernel
def best_route(state: SearchState, flow: FlowState, candidate: int, rate: float) -> int:
    """The cheapest of a flow's routes to this candidate host, for this rate."""
    first, last = state.candidates[candidate].first_route, state.candidates[candidate].last_route
    if last == first + 1:
        return first
    best, least, move_price = first, math.inf, state.totals[0].move_price
    for route in range(first, last):
        latency, cost = route_cost(state, flow, route, rate)
        cost += flow.weight * latency
        if move_price > 0:
            cost += move_price * moved(state, flow, route, rate)
        if cost < least:
            best, least = route, cost
    return best
