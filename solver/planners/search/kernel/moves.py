"""The annealing moves. Each edits the state around one piece, and returns False if it could not be made.

The caller then keeps the edits or undoes them.
"""

from solver.planners.search.kernel.costs import added_terms, best_route, route_cost, route_room
from solver.planners.search.kernel.edits import assign, mark, piece_on, reprice_touched, set_level, transfer, undo
from solver.planners.search.kernel.insertion import insert
from solver.planners.search.kernel.jit import compute_for, kernel
from solver.planners.search.kernel.random_numbers import random_below, uniform
from solver.planners.search.kernel.state import NONE, FlowState, NodeState, SearchState
from solver.planners.search.kernel.tuning import MOVES


@kernel
def relocate(state: SearchState, piece: int) -> bool:
    """Moves the piece to another node, usually one that is on."""
    return _send(state, piece, _pick_host(state, piece, uniform(state) < MOVES.host_is_on))


@kernel
def exchange(state: SearchState, piece: int) -> bool:
    """Moves the piece to another node, from which one or two pieces come back or go on to a third node."""
    here, candidate = state.pieces[piece].node, _pick_host(state, piece, True)
    if candidate == NONE:
        return False
    there = state.nodes[state.candidates[candidate].node]
    displaced = 2 if there.count > 1 and uniform(state) < MOVES.exchange_two else 1
    for _ in range(displaced):
        other = _pick_piece(state, there)
        swaps = uniform(state) < MOVES.exchange_swaps
        target = _candidate_of(state, other, here) if swaps else _pick_host(state, other, True)
        if state.pieces[other].flow == state.pieces[piece].flow or not _send(state, other, target):
            return False
    return _send(state, piece, candidate)


@kernel
def split(state: SearchState, piece: int) -> bool:
    """Sends part of a piece elsewhere: any amount, or enough to balance the two nodes at these levels or others."""
    own = state.pieces[piece]
    flow, here = state.flows[own.flow], state.nodes[own.node]
    candidate = _pick_host(state, piece, uniform(state) < MOVES.host_is_on)
    if flow.count > 1 and uniform(state) < MOVES.split_to_sibling:
        candidate = _candidate_of(state, piece, state.pieces[_pick_slot(state, flow)].node)
    if candidate == NONE:
        return False
    there = state.nodes[state.candidates[candidate].node]
    route = best_route(state, flow, candidate, own.rate / 2)
    if uniform(state) < MOVES.split_at_random:
        return transfer(state, piece, route, min(own.rate, route_room(state, route)) * uniform(state) ** 2)
    need = claim = 0.0
    if piece_on(state, flow, state.candidates[candidate].node) == NONE:
        need, claim, _ = added_terms(state, flow, route, 0.5, route_cost(state, flow, route, 0.0)[0])
    level_here = here.level if uniform(state) < MOVES.split_keeps_level else _pick_level(state, here)
    level_there = there.level if there.count and uniform(state) < MOVES.split_keeps_level else _pick_level(state, there)
    spare_here, spare_there = _spare(state, here, level_here), _spare(state, there, level_there) - need
    load = _balancing(spare_here, here.claim, spare_there, there.claim + claim)
    return transfer(state, piece, route, load / flow.work)


@kernel
def reroute(state: SearchState, piece: int) -> bool:
    """Gives the piece another path to the same node."""
    own = state.pieces[piece]
    candidate = state.candidates[_candidate_of(state, piece, own.node)]
    route = candidate.first_route + random_below(state, candidate.last_route - candidate.first_route)
    return route != own.route and transfer(state, piece, route, own.rate)


@kernel
def resize(state: SearchState, piece: int) -> bool:
    """Gives the piece's node another level, and perhaps a node nearby too. That pays where split flows can follow."""
    here = state.pieces[piece].node
    candidate = _pick_host(state, piece, True) if uniform(state) < MOVES.resize_two else NONE
    level = _pick_level(state, state.nodes[here])
    if level == state.nodes[here].level:
        return False
    set_level(state, here, level)
    if candidate != NONE:
        there = state.candidates[candidate].node
        set_level(state, there, _pick_level(state, state.nodes[there]))
    return True


@kernel
def move_node(state: SearchState, piece: int) -> bool:
    """Moves all pieces of the piece's node to one other node."""
    here, candidate = (
        state.nodes[state.pieces[piece].node],
        _pick_host(state, piece, uniform(state) < MOVES.node_joins_another),
    )
    if candidate == NONE or here.count > MOVES.most_pieces:
        return False
    while here.count:
        member = state.members[here.first_member]
        if not _send(state, member, _candidate_of(state, member, state.candidates[candidate].node)):
            return False
    return True


@kernel
def close_node(state: SearchState, piece: int) -> bool:
    """Empties the piece's node, and inserts its pieces where they fit best among the nodes that are on."""
    closing = state.pieces[piece].node
    here = state.nodes[closing]
    if here.count > MOVES.most_pieces:
        return False
    while here.count:
        index = _pick_piece(state, here)
        flow, rate = state.flows[state.pieces[index].flow], state.pieces[index].rate
        assign(state, index, NONE, 0.0, 0.0)
        if not insert(state, flow, rate, closing, False):
            return False
    return True


@kernel
def open_node(state: SearchState, piece: int) -> bool:
    """Switches a node on for this piece, and moves other pieces there from nearby until they fill a level."""
    candidate = _pick_host(state, piece, False)
    if candidate == NONE or state.nodes[state.candidates[candidate].node].count:
        return False
    opening = state.candidates[candidate].node
    there = state.nodes[opening]
    capacity = state.levels[_pick_level(state, there)].capacity
    if not _send(state, piece, candidate):
        return False
    for _ in range(MOVES.opening_tries):
        nearby = _pick_host(state, state.members[there.first_member + there.count - 1], True)
        if nearby != NONE:
            other = _pick_piece(state, state.nodes[state.candidates[nearby].node])
            load = compute_for(state.flows[state.pieces[other].flow].work, state.pieces[other].rate)
            if there.load + there.need * (1 + 1 / there.count) + load < capacity:
                _send(state, other, _candidate_of(state, other, opening))
    return True


@kernel
def rebalance(state: SearchState, host: int) -> None:
    """Follows up a move: shifts part of a split flow between this node and another, if that lowers the energy."""
    node = state.nodes[host]
    if not node.count:
        return
    start = random_below(state, node.count)
    for offset in range(min(node.count, MOVES.most_pieces)):
        index = state.members[node.first_member + (start + offset) % node.count]
        flow = state.flows[state.pieces[index].flow]
        if flow.count > 1:
            other = _pick_slot(state, flow)
            while other == index:
                other = _pick_slot(state, flow)
            there = state.nodes[state.pieces[other].node]
            spare_here, spare_there = _spare(state, node, node.level), _spare(state, there, there.level)
            rate = _balancing(spare_here, node.claim, spare_there, there.claim) / flow.work
            source, target = (index, other) if rate > 0 else (other, index)
            before = mark(state)
            if transfer(state, source, state.pieces[target].route, abs(rate)):
                reprice_touched(state, True)
                if state.totals[0].energy >= before.energy:
                    undo(state, before)
            return


@kernel
def pick_any_piece(state: SearchState) -> int:
    """A random piece of a random flow."""
    return _pick_slot(state, state.flows[random_below(state, len(state.flows))])


@kernel
def _spare(state: SearchState, node: NodeState, level: int) -> float:
    return state.levels[level].capacity - node.load - node.need


@kernel
def _balancing(spare_here: float, claim_here: float, spare_there: float, claim_there: float) -> float:
    """The load to send there so that capacity is worth the same on both nodes."""
    return (spare_here + spare_there) * claim_here / (claim_here + claim_there) - spare_here


@kernel
def _send(state: SearchState, index: int, candidate: int) -> bool:
    """Moves a whole piece to a candidate host, by its best route. False if it cannot."""
    piece = state.pieces[index]
    if candidate == NONE or state.candidates[candidate].node == piece.node:
        return False
    return transfer(state, index, best_route(state, state.flows[piece.flow], candidate, piece.rate), piece.rate)


@kernel
def _pick_host(state: SearchState, index: int, must_be_on: bool) -> int:
    """A random candidate host for a piece, other than its own, or NONE. Near ones are likelier."""
    piece = state.pieces[index]
    flow = state.flows[piece.flow]
    count = flow.last_candidate - flow.first_candidate
    offset = int(count * uniform(state) ** 3)
    step = 1 if uniform(state) < 0.5 else count - 1  # Forwards or backwards through the list.
    for _ in range(count):
        candidate = flow.first_candidate + offset
        node = state.candidates[candidate].node
        if node != piece.node and (state.nodes[node].count or not must_be_on):
            return candidate
        offset += step
        if offset >= count:  # Wraps round, without the division that `%` would take.
            offset -= count
    return NONE


@kernel
def _candidate_of(state: SearchState, piece: int, node: int) -> int:
    """This node's index among the candidates, or NONE if the piece's flow may not use it."""
    flow = state.flows[state.pieces[piece].flow]
    for candidate in range(flow.first_candidate, flow.last_candidate):
        if state.candidates[candidate].node == node:
            return candidate
    return NONE


@kernel
def _pick_piece(state: SearchState, node: NodeState) -> int:
    return state.members[node.first_member + random_below(state, node.count)]


@kernel
def _pick_slot(state: SearchState, flow: FlowState) -> int:
    skip = random_below(state, flow.count) if flow.count > 1 else 0
    for piece in range(flow.first_piece, flow.last_piece):
        if state.pieces[piece].route != NONE:
            if not skip:
                return piece
            skip -= 1
    return NONE


@kernel
def _pick_level(state: SearchState, node: NodeState) -> int:
    return node.first_level + random_below(state, node.last_level - node.first_level)
