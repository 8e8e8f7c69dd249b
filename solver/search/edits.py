"""The few edits from which moves are made. Each keeps the energy up to date, and can be undone."""

from solver.search.costs import best_level, budget_cost, demands, headroom_cost, moved, route_cost
from solver.search.state import JOURNAL_SIZE, NONE, Record, State, kernel

Mark = tuple[int, int, float, float]
CRUMB = 1e-4
"""No piece has less than this share of its flow."""


@kernel
def mark(state: State) -> Mark:
    """A point to undo to. Take it when every node is settled."""
    totals = state.totals[0]
    return totals.changes, totals.resizes, totals.energy, totals.capacity


@kernel
def undo(state: State, point: Mark) -> None:
    totals = state.totals[0]
    while totals.changes > point[0]:
        totals.changes -= 1
        change = state.changes[totals.changes]
        _detach(state, change.piece)
        attach(state, change.piece, change.route, change.rate, change.latency, change.part)
    while totals.resizes > point[1]:
        totals.resizes -= 1
        resize = state.resizes[totals.resizes]
        state.nodes[resize.node].level, state.nodes[resize.node].cost = resize.level, resize.cost
    totals.energy, totals.capacity = point[2], point[3]
    clean(state)


@kernel
def commit(state: State) -> None:
    state.totals[0].changes = state.totals[0].resizes = 0


@kernel
def clean(state: State) -> None:
    totals = state.totals[0]
    for index in range(totals.dirty):
        state.nodes[state.dirty[index]].dirty = 0
    totals.dirty = 0


@kernel
def touch(state: State, node: int) -> None:
    if not state.nodes[node].dirty:
        totals = state.totals[0]
        state.nodes[node].dirty = 1
        state.dirty[totals.dirty] = node
        totals.dirty += 1


@kernel
def set_level(state: State, index: int, level: float) -> None:
    """Gives a node this level, and brings its cost up to date."""
    totals, node = state.totals[0], state.nodes[index]
    resize = state.resizes[totals.resizes]
    totals.resizes += 1
    resize.node, resize.level, resize.cost = index, node.level, node.cost
    capacity = totals.capacity + level - node.level
    node.level, node.cost = level, 0.0
    if node.count:
        spare = level - node.load - node.need
        node.cost = node.price * level + node.base + headroom_cost(spare, node.pull, totals.overload_root)
    totals.energy += node.cost - resize.cost + budget_cost(totals, capacity) - budget_cost(totals, totals.capacity)
    totals.energy -= totals.opening_bonus * (int(level > 0) - int(resize.level > 0))
    totals.capacity = capacity


@kernel
def settle(state: State, keep_levels: bool) -> None:
    """Prices the nodes that were touched. Each gets its best level, or keeps its own if it is on and stays on."""
    for index in range(state.totals[0].dirty):
        node = state.nodes[state.dirty[index]]
        level = node.level if node.count else 0.0
        if node.count and not (keep_levels and node.level):
            level = best_level(state, node, node.load + node.need, node.pull)[0]
        set_level(state, state.dirty[index], level)
    clean(state)


@kernel
def piece_on(state: State, flow: Record, node: int) -> int:
    """The flow's piece on a node, or with NONE a free slot."""
    for piece in range(flow.first_piece, flow.last_piece):
        if state.pieces[piece].node == node:
            return piece
    return NONE


@kernel
def has_journal_for(state: State, flow: Record) -> bool:
    totals = state.totals[0]
    used: int = max(totals.changes, totals.resizes + totals.dirty)
    slots: int = flow.last_piece - flow.first_piece
    return used + 4 * slots + 16 < JOURNAL_SIZE


@kernel
def transfer(state: State, source: int, route: int, rate: float) -> bool:
    """Moves this much of a piece to a route, joining the flow's piece on that node if it has one."""
    piece = state.pieces[source]
    flow = state.flows[piece.flow]
    node, had = state.routes[route].node, piece.rate
    whole = rate >= had - CRUMB * flow.rate
    if not has_journal_for(state, flow) or (not whole and (rate < CRUMB * flow.rate or node == piece.node)):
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
def add(state: State, flow: Record, route: int, rate: float) -> None:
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
def assign(state: State, index: int, route: int, rate: float, part: float) -> None:
    """Sets one slot, and counts what that changes on links. Its nodes are left for `settle`."""
    totals, piece = state.totals[0], state.pieces[index]
    flow, change = state.flows[piece.flow], state.changes[totals.changes]
    totals.changes += 1
    change.piece, change.route, change.rate = index, piece.route, piece.rate
    change.latency, change.part = piece.latency, piece.part
    if change.route != NONE:
        touch(state, piece.node)
        _detach(state, index)
        totals.energy -= route_cost(state, change.route, change.rate)[1]
        if totals.move_price > 0:
            totals.energy -= totals.move_price * moved(state, flow, change.route, change.rate)
    if route != NONE:
        latency, burden = route_cost(state, route, rate)
        attach(state, index, route, rate, latency, part)
        touch(state, piece.node)
        totals.energy += burden
        if totals.move_price > 0:
            totals.energy += totals.move_price * moved(state, flow, route, rate)


@kernel
def attach(state: State, index: int, route: int, rate: float, latency: float, part: float) -> None:
    """Fills a free slot, with no record and no effect on the energy."""
    if route == NONE:
        return
    piece = state.pieces[index]
    piece.route, piece.node, piece.rate, piece.latency, piece.part = (
        route,
        state.routes[route].node,
        rate,
        latency,
        part,
    )
    node = state.nodes[piece.node]
    piece.seat = node.first_seat + node.count
    state.seats[piece.seat] = index
    node.count += 1
    state.flows[piece.flow].count += 1
    contribute(state, piece, 1.0)


@kernel
def _detach(state: State, index: int) -> None:
    piece = state.pieces[index]
    if piece.route == NONE:
        return
    contribute(state, piece, -1.0)
    node = state.nodes[piece.node]
    node.count -= 1
    last = state.seats[node.first_seat + node.count]
    state.seats[piece.seat] = last
    state.pieces[last].seat = piece.seat
    if not node.count:
        node.load = node.need = node.pull = node.base = 0.0
    state.flows[piece.flow].count -= 1
    piece.route = piece.node = NONE


@kernel
def contribute(state: State, piece: Record, sign: float) -> None:
    """Adds a piece to the sums of its node and arcs, or takes it out."""
    flow, node, route = state.flows[piece.flow], state.nodes[piece.node], state.routes[piece.route]
    need, pull, base = demands(flow, piece.part, piece.latency)
    node.load += sign * piece.rate
    node.need += sign * need
    node.pull += sign * pull
    node.base += sign * base
    for hop in range(route.first_hop, route.last_hop):
        arc = state.arcs[state.hops[hop]]
        arc.load += sign * piece.rate
        arc.weight += sign * flow.weight * piece.part
