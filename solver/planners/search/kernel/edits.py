"""The few edits from which moves are made. Each keeps the energy up to date, and is logged in a journal for undoing."""

import math
from typing import NamedTuple

from solver.planners.search.kernel.costs import best_level, budget_cost, moved, node_cost, penalty_terms, route_cost
from solver.planners.search.kernel.jit import compute_for, kernel
from solver.planners.search.kernel.state import JOURNAL_SIZE, NONE, OFF, FlowState, PieceState, SearchState
from solver.planners.search.kernel.tuning import MOVES


class Mark(NamedTuple):
    """A point to undo to."""

    piece_edits: int
    level_edits: int
    energy: float
    capacity: float


@kernel
def mark(state: SearchState) -> Mark:
    """The present point in the journal, for `undo`. No node may be waiting for `reprice_touched`."""
    totals = state.totals[0]
    return Mark(totals.piece_edits, totals.level_edits, totals.energy, totals.capacity)


@kernel
def undo(state: SearchState, point: Mark) -> None:
    """Takes back every edit that was made since this mark."""
    totals = state.totals[0]
    while totals.piece_edits > point.piece_edits:
        totals.piece_edits -= 1
        edit = state.piece_edits[totals.piece_edits]
        _detach(state, edit.piece)
        attach(state, edit.piece, edit.route, edit.rate, edit.link_latency, edit.part)
    while totals.level_edits > point.level_edits:
        totals.level_edits -= 1
        old = state.level_edits[totals.level_edits]
        node = state.nodes[old.node]
        node.level, node.capacity, node.cost = old.level, state.levels[old.level].capacity, old.cost
    totals.energy, totals.capacity = point.energy, point.capacity
    clear_touched(state)


@kernel
def commit(state: SearchState) -> None:
    """Empties the journal, so that the edits so far can no longer be undone."""
    state.totals[0].piece_edits = state.totals[0].level_edits = 0


@kernel
def clear_touched(state: SearchState) -> None:
    """Empties the list of nodes whose cost is out of date."""
    totals = state.totals[0]
    for index in range(totals.touched):
        state.nodes[state.touched[index]].touched = 0
    totals.touched = 0


@kernel
def touch(state: SearchState, node: int) -> None:
    """Notes that a node's cost is out of date."""
    if not state.nodes[node].touched:
        totals = state.totals[0]
        state.nodes[node].touched = 1
        state.touched[totals.touched] = node
        totals.touched += 1


@kernel
def set_level(state: SearchState, index: int, level: int) -> None:
    """Gives a node this level, and brings its cost up to date."""
    totals, node = state.totals[0], state.nodes[index]
    edit = state.level_edits[totals.level_edits]
    totals.level_edits += 1
    edit.node, edit.level, edit.cost = index, node.level, node.cost
    capacity = totals.capacity + state.levels[level].capacity - node.capacity
    node.level, node.capacity = level, state.levels[level].capacity
    node.cost = node_cost(state, node) if node.count else 0.0
    totals.energy += node.cost - edit.cost + budget_cost(totals, capacity) - budget_cost(totals, totals.capacity)
    totals.energy -= totals.opening_bonus * (int(level != OFF) - int(edit.level != OFF))
    totals.capacity = capacity


@kernel
def reprice_touched(state: SearchState, keep_levels: bool) -> None:
    """Brings the cost of each touched node up to date, at its best level.

    With `keep_levels`, a node that is on and stays on keeps its level.
    """
    for index in range(state.totals[0].touched):
        node = state.nodes[state.touched[index]]
        level = node.level if node.count else OFF
        if node.count and not (keep_levels and node.level != OFF):
            level = best_level(state, node, node.load, node.need, node.claim)[0]
        set_level(state, state.touched[index], level)
    clear_touched(state)


@kernel
def piece_on(state: SearchState, flow: FlowState, node: int) -> int:
    """The flow's piece on this node, or NONE if it has none. Asking for the node NONE finds a free slot."""
    for piece in range(flow.first_piece, flow.last_piece):
        if state.pieces[piece].node == node:
            return piece
    return NONE


@kernel
def has_journal_for(state: SearchState, flow: FlowState) -> bool:
    """Whether the journal has room for any one transfer of this flow, and for repricing its nodes."""
    totals = state.totals[0]
    used = max(totals.piece_edits, totals.level_edits + totals.touched)
    slots = flow.last_piece - flow.first_piece
    return used + 4 * slots + 16 < JOURNAL_SIZE


@kernel
def transfer(state: SearchState, source: int, route: int, rate: float) -> bool:
    """Moves this much of a piece to a route, joining the flow's piece on that node if any. False if it cannot."""
    piece = state.pieces[source]
    flow = state.flows[piece.flow]
    node, had = state.routes[route].node, piece.rate
    whole = rate >= had - MOVES.least_share * flow.rate
    if not has_journal_for(state, flow) or (not whole and (rate < MOVES.least_share * flow.rate or node == piece.node)):
        return False
    target = piece_on(state, flow, node)
    if whole and target in (NONE, source):
        assign(state, source, route, had, piece.part)
        return True
    if target == NONE and flow.count == flow.last_piece - flow.first_piece:
        return False
    assign(state, source, NONE if whole else piece.route, had - rate, piece.part)
    add(state, flow, route, had if whole else rate)
    return True


@kernel
def add(state: SearchState, flow: FlowState, route: int, rate: float) -> None:
    """Puts traffic on a route, or on the flow's piece at that node. The flow must have such a piece or a free slot."""
    target = piece_on(state, flow, state.routes[route].node)
    if target == NONE:
        assign(state, piece_on(state, flow, NONE), route, rate, 1 / (flow.count + 1))
    else:
        assign(state, target, state.pieces[target].route, state.pieces[target].rate + rate, 1 / flow.count)
    for index in range(flow.first_piece, flow.last_piece):
        piece = state.pieces[index]
        if piece.route != NONE and piece.part != 1 / flow.count:
            assign(state, index, piece.route, piece.rate, 1 / flow.count)


@kernel
def assign(state: SearchState, index: int, route: int, rate: float, part: float) -> None:
    """Sets a slot's route and rate, and counts the change on links. Its nodes are left for `reprice_touched`."""
    totals, piece = state.totals[0], state.pieces[index]
    flow, edit = state.flows[piece.flow], state.piece_edits[totals.piece_edits]
    totals.piece_edits += 1
    edit.piece, edit.route, edit.rate = index, piece.route, piece.rate
    edit.link_latency, edit.part = piece.link_latency, piece.part
    if edit.route != NONE:
        touch(state, piece.node)
        _detach(state, index)
        totals.energy -= route_cost(state, flow, edit.route, edit.rate)[1]
        if totals.move_price > 0:
            totals.energy -= totals.move_price * moved(state, flow, edit.route, edit.rate)
    if route != NONE:
        latency, cost = route_cost(state, flow, route, rate)
        attach(state, index, route, rate, latency, part)
        touch(state, piece.node)
        totals.energy += cost
        if totals.move_price > 0:
            totals.energy += totals.move_price * moved(state, flow, route, rate)


@kernel
def attach(state: SearchState, index: int, route: int, rate: float, latency: float, part: float) -> None:
    """Fills a free slot, with no entry in the journal and no effect on the energy."""
    if route == NONE:
        return
    piece = state.pieces[index]
    piece.route, piece.node = route, state.routes[route].node
    piece.rate, piece.link_latency, piece.part = rate, latency, part
    node = state.nodes[piece.node]
    piece.member = node.first_member + node.count
    state.members[piece.member] = index
    node.count += 1
    state.flows[piece.flow].count += 1
    contribute(state, piece, 1.0)


@kernel
def _detach(state: SearchState, index: int) -> None:
    piece = state.pieces[index]
    if piece.route == NONE:
        return
    contribute(state, piece, -1.0)
    node = state.nodes[piece.node]
    node.count -= 1
    last = state.members[node.first_member + node.count]
    state.members[piece.member] = last
    state.pieces[last].member = piece.member
    if not node.count:
        node.load = node.need = node.claim = node.base = 0.0
    state.flows[piece.flow].count -= 1
    piece.route = piece.node = NONE


@kernel
def contribute(state: SearchState, piece: PieceState, sign: float) -> None:
    """Adds a piece to the sums of its node and arcs if `sign` is 1, or takes it out if it is −1."""
    flow, node, route = state.flows[piece.flow], state.nodes[piece.node], state.routes[piece.route]
    need, claim, base = penalty_terms(flow, piece.part, piece.link_latency)
    if flow.pool != NONE:
        need, claim = _join_pool(state, piece, need, claim) if sign > 0 else _leave_pool(state, piece, claim)
    node.load += sign * compute_for(flow.work, piece.rate)
    node.need += sign * need
    node.claim += sign * claim
    node.base += sign * base
    for hop in range(route.first_hop, route.last_hop):
        arc = state.arcs[state.hops[hop]]
        arc.load += sign * piece.rate
        arc.weight += sign * flow.weight * flow.size * piece.part


@kernel
def _join_pool(state: SearchState, piece: PieceState, need: float, claim: float) -> tuple[float, float]:
    """Adds a piece to its pool, and returns what that adds to the pool's need and claim."""
    pool = state.pools[state.nodes[piece.node].first_pool + state.flows[piece.flow].pool]
    had_need, had_claim = pool.need, math.sqrt(pool.squared_claim)
    piece.need, pool.need = need, max(need, pool.need)
    pool.count += 1
    pool.squared_claim += claim**2
    return pool.need - had_need, math.sqrt(pool.squared_claim) - had_claim


@kernel
def _leave_pool(state: SearchState, piece: PieceState, claim: float) -> tuple[float, float]:
    """Takes a piece out of its pool, and returns what that takes from the pool's need and claim.

    The pool's other pieces are scanned only if this one was the neediest.
    """
    node, place = state.nodes[piece.node], state.flows[piece.flow].pool
    pool = state.pools[node.first_pool + place]
    had_need, had_claim = pool.need, math.sqrt(pool.squared_claim)
    pool.count -= 1
    pool.squared_claim = max(pool.squared_claim - claim**2, 0.0) if pool.count else 0.0
    if piece.need >= pool.need:
        pool.need = 0.0
        for member in range(node.first_member, node.first_member + node.count):
            other = state.pieces[state.members[member]]
            if member != piece.member and state.flows[other.flow].pool == place and pool.need < had_need:
                pool.need = max(pool.need, other.need)
    return had_need - pool.need, had_claim - math.sqrt(pool.squared_claim)
