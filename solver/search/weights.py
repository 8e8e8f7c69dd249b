"""The weights μ, which judge the whole placement and set the terms on which single moves are judged."""

import math

from solver.search.costs import arc_latency, headroom_cost, moved
from solver.search.edits import contribute
from solver.search.state import NONE, Record, State, kernel

_TOP_PACE = 10.0


@kernel
def measure(state: State) -> None:
    """Brings each piece's link latency up to date, and gives it its part of its flow's weight."""
    totals = state.totals[0]
    totals.moved = 0.0
    for piece in state.pieces:
        if piece.route != NONE:
            flow, route = state.flows[piece.flow], state.routes[piece.route]
            piece.latency = 0.0
            for hop in range(route.first_hop, route.last_hop):
                arc = state.arcs[state.hops[hop]]
                piece.latency += arc_latency(arc, arc.load)
            piece.weight = flow.weight * piece.part * (piece.bias if flow.count > 1 else 1.0)
            if totals.move_price > 0:
                totals.moved += moved(state, flow, piece.route, piece.rate)


@kernel
def sweep(state: State) -> float:
    """One step towards the weights of the best slices. Sets `value`, and gives how far off the slowest pieces are.

    Under weights μ, headrooms go as √μ. A piece with latency L then has its weight raised by L² / T², where T is its
    type's mean latency, and the type's total weight, at least 1, by T² / τ². Pieces that rest on their floor have
    latency to spare, and count towards neither.
    """
    totals = state.totals[0]
    _sum_roots(state)
    for kind in state.kinds:
        kind.mass = kind.mean = kind.squares = kind.worst = 0.0
    totals.value, totals.strained = totals.move_price * totals.moved, 0
    for index in range(len(state.pieces)):
        piece = state.pieces[index]
        if piece.route == NONE:
            continue
        flow, node = state.flows[piece.flow], state.nodes[piece.node]
        ingress, kind = state.ingresses[flow.ingress], state.kinds[flow.kind]
        fits = (node.level - node.load) * totals.overload_root > node.root
        root_price = node.root / (node.level - node.load) if fits else totals.overload_root
        piece.total = ingress.root / (ingress.slack * flow.root) + root_price / math.sqrt(piece.weight) + piece.latency
        counted = piece.weight if piece.weight > 1.01 * flow.floor * piece.part else 1e-6 * piece.weight
        kind.mass += counted
        kind.mean += counted * piece.total
        kind.squares += counted * piece.total**2
        kind.worst = max(kind.worst, piece.total)
        totals.strained += not fits
        if piece.seat == node.first_seat:
            totals.value += node.price * node.level

    spread = 0.0
    for kind in state.kinds:
        kind.latency, kind.mean = math.sqrt(kind.squares / kind.mass), kind.mean / kind.mass
        kind.mass = min(max(1.0, kind.mass * _step(kind, kind.latency / kind.sla)), kind.most_mass)
        totals.value += kind.mean + (kind.mass - 1) * (kind.mean - kind.sla)
        totals.strained += kind.mass >= kind.most_mass
        spread += kind.mass * (kind.worst - kind.mean) + (kind.mass - 1) * abs(kind.mean - kind.sla)
        kind.squares = 0.0
    for piece in state.pieces:
        if piece.route != NONE:
            flow = state.flows[piece.flow]
            kind = state.kinds[flow.kind]
            resting = piece.weight <= 1.01 * flow.floor * piece.part
            piece.weight *= _step(piece, piece.total / kind.latency)
            kind.squares += 1e-6 * piece.weight if resting else piece.weight
    for piece in state.pieces:
        if piece.route != NONE:
            flow = state.flows[piece.flow]
            kind = state.kinds[flow.kind]
            piece.weight = max(piece.weight * kind.mass / kind.squares, flow.floor * piece.part)
    return spread


@kernel
def _step(owner: Record, ratio: float) -> float:
    """ratio², or more while the steps keep their direction: a small weight would take too long to catch up."""
    owner.pace = min(1.3 * abs(owner.pace), _TOP_PACE) if (ratio > 1) == (owner.pace > 0) and owner.pace else 1.0
    square = ratio * ratio
    step: float = 1 + min(owner.pace * (max(square, 1 / square) - 1), max(square, 1 / square, 2.0) - 1)
    if ratio > 1:
        return step
    owner.pace = -owner.pace
    return 1 / step


@kernel
def set_terms(state: State) -> None:
    """Fits each flow's cost curve to its weight, and prices everything anew."""
    totals = state.totals[0]
    _sum_roots(state)
    for flow in state.flows:
        ingress, kind = state.ingresses[flow.ingress], state.kinds[flow.kind]
        flow.weight, outsourcing = flow.root**2, 0.0
        radio = ingress.root / (ingress.slack * flow.root)
        for index in range(flow.first_piece, flow.last_piece):
            piece = state.pieces[index]
            piece.bias = 1.0
            if piece.route != NONE:
                piece.bias = piece.weight / (flow.weight * piece.part)
                outsourcing = max(outsourcing, piece.total - radio)
        share = min(flow.weight / kind.mass, 0.9)
        allowed = max(min(kind.latency, kind.sla) - radio, 0.3 * outsourcing, 1e-6 * kind.latency)
        give = totals.give * (radio + kind.latency * share / (1 - share) / kind.mass + 0.1 * allowed)
        flow.memory += (flow.root - flow.memory) * (totals.forgetting if flow.memory else 1.0)
        flow.deadline, flow.pull = allowed + give, give * flow.memory
    reprice(state)


@kernel
def reprice(state: State) -> None:
    """Sums every node and arc afresh, which also clears the rounding errors of many edits."""
    totals = state.totals[0]
    for piece in state.pieces:
        if piece.route != NONE:
            node, route = state.nodes[piece.node], state.routes[piece.route]
            node.load = node.need = node.pull = node.base = 0.0
            for hop in range(route.first_hop, route.last_hop):
                state.arcs[state.hops[hop]].load = state.arcs[state.hops[hop]].weight = 0.0
    for piece in state.pieces:
        if piece.route != NONE:
            contribute(state, piece, 1.0)
    totals.capacity = totals.energy = 0.0
    for piece in state.pieces:
        if piece.route != NONE and piece.seat == state.nodes[piece.node].first_seat:
            node = state.nodes[piece.node]
            spare = node.level - node.load - node.need
            node.cost = node.price * node.level + node.base + headroom_cost(spare, node.pull, totals.overload_root)
            totals.capacity += node.level


@kernel
def _sum_roots(state: State) -> None:
    """√Σμ of each flow, the sum of those at each ingress, and Σ√μ on each node."""
    for ingress in state.ingresses:
        ingress.root = 0.0
    for flow in state.flows:
        weight = 0.0
        for index in range(flow.first_piece, flow.last_piece):
            piece = state.pieces[index]
            if piece.route != NONE:
                weight += piece.weight
                state.nodes[piece.node].root = 0.0
        flow.root = math.sqrt(weight)
        state.ingresses[flow.ingress].root += flow.root
    for piece in state.pieces:
        if piece.route != NONE:
            state.nodes[piece.node].root += math.sqrt(piece.weight)
