"""What a node, a link and a route cost under the current weights. None of these changes the state."""

import math

from solver.search.state import Record, State, kernel

_LEAST_TIME_LEFT = 0.03


@kernel
def arc_latency(arc: Record, load: float) -> float:
    """Continued along its tangent close to saturation, so that an overload is dear but finite."""
    headroom: float = arc.bandwidth - load
    least: float = arc.least_headroom
    delay: float = arc.delay
    return delay + (1 / headroom if headroom >= least else (2 - headroom / least) / least)


@kernel
def demands(flow: Record, part: float, latency: float) -> tuple[float, float, float]:
    """A piece with headroom y costs base + pull² / (y − need). Gives need, pull and base."""
    left = flow.deadline - latency
    counted = max(left, _LEAST_TIME_LEFT * flow.deadline)
    pull = flow.pull * math.sqrt(part)
    return 1 / counted, pull / counted, pull * pull / counted * (2 - left / counted)


@kernel
def headroom_cost(spare: float, pull: float, overload_root: float) -> float:
    """pull² / spare, continued along its tangent where capacity would be worth more than overload_root²."""
    if spare * overload_root > pull:
        return pull * pull / spare
    return overload_root * (2 * pull - overload_root * spare)


@kernel
def budget_cost(totals: Record, capacity: float) -> float:
    cost: float = totals.budget_price * max(0.0, capacity - totals.most, totals.least - capacity)
    return cost


@kernel
def best_level(state: State, node: Record, taken: float, pull: float) -> tuple[float, float]:
    """The cheapest level for this load and need, and its cost with what it adds to an overrun of the budget."""
    totals = state.totals[0]
    others = totals.capacity - node.level
    best, least = 0.0, math.inf
    for index in range(node.first_level, node.last_level):
        level = state.levels[index]
        cost = node.price * level + headroom_cost(level - taken, pull, totals.overload_root)
        cost += budget_cost(totals, others + level)
        if cost < least:
            best, least = level, cost
    return best, least - budget_cost(totals, totals.capacity)


@kernel
def route_cost(state: State, route: int, rate: float) -> tuple[float, float]:
    """The latency of a route with this much more load, and what that load costs the pieces already on it."""
    latency = burden = 0.0
    for hop in range(state.routes[route].first_hop, state.routes[route].last_hop):
        arc = state.arcs[state.hops[hop]]
        loaded = arc_latency(arc, arc.load + rate)
        latency += loaded
        burden += arc.weight * (loaded - arc_latency(arc, arc.load))
        burden += state.totals[0].overload_price * min(
            rate, max(0.0, arc.load + rate + arc.least_headroom - arc.bandwidth)
        )
    return latency, burden


@kernel
def route_room(state: State, route: int) -> float:
    """The spare bandwidth of its narrowest arc."""
    room = math.inf
    for hop in range(state.routes[route].first_hop, state.routes[route].last_hop):
        arc = state.arcs[state.hops[hop]]
        room = min(room, arc.bandwidth - arc.load)
    return room


@kernel
def moved(state: State, flow: Record, route: int, rate: float) -> float:
    """How much of this rate the previous plan did not have on this route."""
    for piece in range(flow.first_piece, flow.last_piece):
        if state.pieces[piece].home_route == route:
            excess: float = rate - state.pieces[piece].home_rate
            return max(0.0, excess)
    return rate


@kernel
def best_route(state: State, flow: Record, reach: int, rate: float) -> int:
    """The cheapest way to a host for this rate."""
    first: int = state.reach[reach].first_route
    last: int = state.reach[reach].last_route
    if last == first + 1:
        return first
    best, least, move_price = first, math.inf, state.totals[0].move_price
    for route in range(first, last):
        latency, burden = route_cost(state, route, rate)
        cost = flow.weight * latency + burden
        if move_price > 0:
            cost += move_price * moved(state, flow, route, rate)
        if cost < least:
            best, least = route, cost
    return best
