"""The moves. Each edits the state around one piece, and says whether it did anything that is worth judging."""

from solver.search.costs import best_route, demands, route_cost, route_room
from solver.search.edits import assign, mark, piece_on, set_level, settle, touch, transfer, undo
from solver.search.insertion import insert
from solver.search.state import NONE, Record, State, below, kernel, uniform

_MOST_PIECES = 24
"""A node with more is not moved or closed at one go, so that a move's time stays bounded."""


@kernel
def relocate(state: State, piece: int) -> bool:
    """To another node, usually one that is on."""
    return _send(state, piece, _pick_host(state, piece, uniform(state) < 0.85))


@kernel
def exchange(state: State, piece: int) -> bool:
    """For one or two pieces of another node, which come here or go on to a third."""
    here, reach = state.pieces[piece].node, _pick_host(state, piece, True)
    if reach == NONE:
        return False
    there = state.nodes[state.reach[reach].node]
    for _ in range(1 + (there.count > 1 and uniform(state) < 0.3)):
        other = _pick_piece(state, there)
        target = _reach_of(state, other, here) if uniform(state) < 0.75 else _pick_host(state, other, True)
        if state.pieces[other].flow == state.pieces[piece].flow or not _send(state, other, target):
            return False
    return _send(state, piece, reach)


@kernel
def split(state: State, index: int) -> bool:
    """Sends part of a piece elsewhere: enough to balance the nodes, to fill a level there, to shed one here, or any."""
    piece = state.pieces[index]
    flow, here = state.flows[piece.flow], state.nodes[piece.node]
    reach = _pick_host(state, index, uniform(state) < 0.85)
    if flow.count > 1 and uniform(state) < 0.5:
        reach = _reach_of(state, index, state.pieces[_pick_slot(state, flow)].node)
    if reach == NONE:
        return False
    there = state.nodes[state.reach[reach].node]
    route = best_route(state, flow, reach, piece.rate / 2)
    if uniform(state) < 0.25:
        return transfer(state, index, route, min(piece.rate, route_room(state, route)) * uniform(state) ** 2)
    need = pull = 0.0
    if piece_on(state, flow, state.reach[reach].node) == NONE:
        need, pull, _ = demands(flow, 0.5, route_cost(state, route, 0.0)[0])
    level_here = here.level if uniform(state) < 0.6 else _pick_level(state, here)
    level_there = there.level if there.count and uniform(state) < 0.6 else _pick_level(state, there)
    spare_here, spare_there = level_here - here.load - here.need, level_there - there.load - there.need - need
    return transfer(state, index, route, _balancing(spare_here, here.pull, spare_there, there.pull + pull))


@kernel
def reroute(state: State, index: int) -> bool:
    piece = state.pieces[index]
    reach = state.reach[_reach_of(state, index, piece.node)]
    route = reach.first_route + below(state, reach.last_route - reach.first_route)
    return route != piece.route and transfer(state, index, route, piece.rate)


@kernel
def resize(state: State, piece: int) -> bool:
    """Gives this node another level, and perhaps one nearby too. It pays where split flows can follow."""
    here = state.pieces[piece].node
    reach = _pick_host(state, piece, True) if uniform(state) < 0.5 else NONE
    level = _pick_level(state, state.nodes[here])
    if level == state.nodes[here].level:
        return False
    set_level(state, here, level)
    touch(state, here)
    if reach != NONE:
        there = state.reach[reach].node
        set_level(state, there, _pick_level(state, state.nodes[there]))
        touch(state, there)
    return True


@kernel
def move_node(state: State, piece: int) -> bool:
    """All of this node's pieces go to one other node."""
    here, reach = state.nodes[state.pieces[piece].node], _pick_host(state, piece, uniform(state) < 0.2)
    if reach == NONE or here.count > _MOST_PIECES:
        return False
    while here.count:
        member = state.seats[here.first_seat]
        if not _send(state, member, _reach_of(state, member, state.reach[reach].node)):
            return False
    return True


@kernel
def close_node(state: State, piece: int) -> bool:
    """This node's pieces go wherever they fit best among the nodes that are on."""
    closing = state.pieces[piece].node
    here = state.nodes[closing]
    if here.count > _MOST_PIECES:
        return False
    while here.count:
        index = _pick_piece(state, here)
        flow, rate = state.flows[state.pieces[index].flow], state.pieces[index].rate
        assign(state, index, NONE, 0.0, 0.0)
        if not insert(state, flow, rate, closing, False):
            return False
    return True


@kernel
def open_node(state: State, piece: int) -> bool:
    """A node that is off takes this piece, and others from nearby until it fills a level."""
    reach = _pick_host(state, piece, False)
    if reach == NONE or state.nodes[state.reach[reach].node].count:
        return False
    opening = state.reach[reach].node
    there = state.nodes[opening]
    level = _pick_level(state, there)
    if not _send(state, piece, reach):
        return False
    for _ in range(8):
        nearby = _pick_host(state, state.seats[there.first_seat + there.count - 1], True)
        if nearby != NONE:
            other = _pick_piece(state, state.nodes[state.reach[nearby].node])
            if there.load + there.need * (1 + 1 / there.count) + state.pieces[other].rate < level:
                _send(state, other, _reach_of(state, other, opening))
    return True


@kernel
def rebalance(state: State, host: int) -> None:
    """Shifts a split flow between this node and another of its own, if that lowers the energy."""
    node = state.nodes[host]
    if not node.count:
        return
    start = below(state, node.count)
    for offset in range(min(node.count, _MOST_PIECES)):
        index = state.seats[node.first_seat + (start + offset) % node.count]
        flow = state.flows[state.pieces[index].flow]
        if flow.count > 1:
            other = _pick_slot(state, flow)
            while other == index:
                other = _pick_slot(state, flow)
            there = state.nodes[state.pieces[other].node]
            rate = _balancing(
                node.level - node.load - node.need, node.pull, there.level - there.load - there.need, there.pull
            )
            source, target = (index, other) if rate > 0 else (other, index)
            before = mark(state)
            if transfer(state, source, state.pieces[target].route, abs(rate)):
                settle(state, True)
                if state.totals[0].energy >= before[2]:
                    undo(state, before)
            return


@kernel
def pick_any_piece(state: State) -> int:
    return _pick_slot(state, state.flows[below(state, len(state.flows))])


@kernel
def _balancing(spare_here: float, pull_here: float, spare_there: float, pull_there: float) -> float:
    """The rate to send there so that capacity is worth the same on both nodes."""
    return (spare_here + spare_there) * pull_here / (pull_here + pull_there) - spare_here


@kernel
def _send(state: State, index: int, reach: int) -> bool:
    piece = state.pieces[index]
    if reach == NONE or state.reach[reach].node == piece.node:
        return False
    return transfer(state, index, best_route(state, state.flows[piece.flow], reach, piece.rate), piece.rate)


@kernel
def _pick_host(state: State, index: int, must_be_on: bool) -> int:
    """Another host within the piece's reach. Near ones are likelier."""
    piece = state.pieces[index]
    flow = state.flows[piece.flow]
    count: int = flow.last_reach - flow.first_reach
    offset = int(count * uniform(state) ** 3)
    step = 1 if uniform(state) < 0.5 else count - 1
    for _ in range(count):
        reach: int = flow.first_reach + offset
        node = state.reach[reach].node
        if node != piece.node and (state.nodes[node].count or not must_be_on):
            return reach
        offset += step - count * (offset + step >= count)
    return NONE


@kernel
def _reach_of(state: State, piece: int, node: int) -> int:
    flow = state.flows[state.pieces[piece].flow]
    for reach in range(flow.first_reach, flow.last_reach):
        if state.reach[reach].node == node:
            return reach
    return NONE


@kernel
def _pick_piece(state: State, node: Record) -> int:
    piece: int = state.seats[node.first_seat + below(state, node.count)]
    return piece


@kernel
def _pick_slot(state: State, flow: Record) -> int:
    skip = below(state, flow.count) if flow.count > 1 else 0
    for piece in range(flow.first_piece, flow.last_piece):
        if state.pieces[piece].route != NONE:
            if not skip:
                return piece
            skip -= 1
    return NONE


@kernel
def _pick_level(state: State, node: Record) -> float:
    level: float = state.levels[node.first_level + below(state, node.last_level - node.first_level)]
    return level
