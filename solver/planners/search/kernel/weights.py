"""The weights μ, which judge the whole placement, and the penalty curves on which single moves are judged."""

import math

from solver.planners.search.kernel.costs import arc_queueing, is_overloaded, moved, node_cost, overload_root
from solver.planners.search.kernel.edits import contribute
from solver.planners.search.kernel.jit import kernel, path_delay, queue_delay, transit_cost
from solver.planners.search.kernel.state import NONE, FlowState, PieceState, SearchState
from solver.planners.search.kernel.tuning import WEIGHTS


@kernel
def measure(state: SearchState) -> None:
    """Brings each piece's link latency up to date, and gives it its part of its flow's weight."""
    totals = state.totals[0]
    totals.moved, totals.tolls, totals.over_limits = 0.0, 0.0, 0
    for piece in state.pieces:
        if piece.route != NONE:
            flow, route = state.flows[piece.flow], state.routes[piece.route]
            queueing = 0.0
            for hop in range(route.first_hop, route.last_hop):
                arc = state.arcs[state.hops[hop]]
                queueing += arc_queueing(arc, arc.load)
                totals.over_limits += arc.load > arc.limit
            piece.link_latency = path_delay(flow.size, queueing, route.delay)
            piece.weight = flow.weight * piece.part * (piece.bias if flow.count > 1 else 1.0)
            totals.tolls += transit_cost(route.toll, piece.rate)
            if totals.move_price > 0:
                totals.moved += moved(state, flow, piece.route, piece.rate)


@kernel
def sweep(state: SearchState) -> float:
    """Moves the weights one step towards those of the best slices, and sets `totals.value`.

    Returns the *spread*: how far the slowest pieces are above their types' means, which is the uncertainty of that
    value.

    Under weights μ, headrooms go as √(μ·size). A piece with latency L then has its weight multiplied by L² / T², where
    T is its type's mean latency. The type's total weight, at least 1, is multiplied by T² / SLA². Pieces at their least
    weight have latency to spare, and count towards neither.
    """
    totals = state.totals[0]
    _sum_roots(state)
    for kind in state.kinds:
        kind.counted, kind.worst = kind.others_weight, 0.0
        kind.mean, kind.partial_sum = kind.counted * kind.others_latency, kind.counted * kind.others_latency**2
    totals.value, totals.violations = totals.move_price * totals.moved + totals.tolls, totals.over_limits
    for piece in state.pieces:
        if piece.route == NONE:
            continue
        flow, node = state.flows[piece.flow], state.nodes[piece.node]
        kind, spare = state.kinds[flow.kind], node.capacity - node.load
        per_root = max(spare / node.root_weights, 1 / overload_root(totals, node))
        weight = piece.weight if flow.pool == NONE else state.pools[node.first_pool + flow.pool].weight
        processing = queue_delay(flow.processing_size, per_root * math.sqrt(weight * flow.processing_size))
        piece.latency = _radio_latency(state, flow) + processing + piece.link_latency
        counted = _counted(flow, piece, piece.weight)
        kind.counted += counted
        kind.mean += counted * piece.latency
        kind.partial_sum += counted * piece.latency**2
        kind.worst = max(kind.worst, piece.latency)
        totals.violations += is_overloaded(totals, node)
        if piece.member == node.first_member:
            totals.value += state.levels[node.level].price

    spread = 0.0
    for kind in state.kinds:
        kind.latency, kind.mean = math.sqrt(kind.partial_sum / kind.counted), kind.mean / kind.counted
        kind.usual_latency += (kind.latency - kind.usual_latency) * (WEIGHTS.memory if kind.usual_latency else 1.0)
        if not totals.regional:
            step, kind.momentum = _step(kind.momentum, kind.latency / kind.sla)
            kind.weight = min(max(1.0, kind.counted * step), kind.most_weight)
        totals.value += kind.mean + (kind.weight - 1) * (kind.mean - kind.sla)
        totals.violations += kind.weight >= kind.most_weight
        spread += kind.weight * (kind.worst - kind.mean) + (kind.weight - 1) * abs(kind.mean - kind.sla)
        kind.partial_sum = kind.others_weight
    for piece in state.pieces:
        if piece.route != NONE:
            flow = state.flows[piece.flow]
            kind = state.kinds[flow.kind]
            step, piece.momentum = _step(piece.momentum, piece.latency / kind.latency)
            kind.partial_sum += _counted(flow, piece, piece.weight * step)
            piece.weight *= step
    for piece in state.pieces:
        if piece.route != NONE:
            flow = state.flows[piece.flow]
            kind = state.kinds[flow.kind]
            piece.weight = max(piece.weight * kind.weight / kind.partial_sum, flow.least_weight * piece.part)
    return spread


@kernel
def _radio_latency(state: SearchState, flow: FlowState) -> float:
    ingress = state.ingresses[flow.ingress]
    return queue_delay(flow.size * ingress.root_weights, ingress.slack * flow.radio_claim)


@kernel
def _counted(flow: FlowState, piece: PieceState, weight: float) -> float:
    """The weight with which a piece counts in its type's mean latency: next to none if it has time to spare."""
    has_time_to_spare = piece.weight <= WEIGHTS.near_least * flow.least_weight * piece.part
    return WEIGHTS.spare_weight * weight if has_time_to_spare else weight


@kernel
def _step(momentum: float, ratio: float) -> tuple[float, float]:
    """The factor for a weight whose latency is `ratio` times its goal, and the new momentum.

    The factor is ratio², or more while the steps keep their direction, so that a small weight catches up quickly.
    """
    onward = momentum != 0 and (ratio > 1) == (momentum > 0)
    pace = min(WEIGHTS.acceleration * abs(momentum), WEIGHTS.most_momentum) if onward else 1.0
    plain = max(ratio * ratio, 1 / (ratio * ratio))
    step = 1 + min(pace * (plain - 1), max(plain, 2.0) - 1)
    return (step, pace) if ratio > 1 else (1 / step, -pace)


@kernel
def fit_curves(state: SearchState) -> None:
    """Gives each flow's penalty curve the slope μ where the flow just meets its type's latency, and reprices."""
    totals = state.totals[0]
    _sum_roots(state)
    for flow in state.flows:
        kind, radio, after_radio = state.kinds[flow.kind], _radio_latency(state, flow), 0.0
        flow.weight = flow.root_weight**2
        for index in range(flow.first_piece, flow.last_piece):
            piece = state.pieces[index]
            piece.bias = 1.0
            if piece.route != NONE:
                piece.bias = piece.weight / (flow.weight * piece.part)
                after_radio = max(after_radio, piece.latency - radio)
        share = min(flow.weight / kind.weight, WEIGHTS.most_share)
        latency = max(kind.usual_latency if totals.steady else kind.latency, kind.allowance)
        allowed = max(min(latency, kind.sla) - radio, WEIGHTS.least_allowed * after_radio, 1e-6 * latency)
        from_others = radio + kind.latency * share / (1 - share) / kind.weight
        beyond = totals.softness * (from_others + WEIGHTS.slack * allowed)
        forgetting = totals.forgetting if flow.mean_root_weight else 1.0
        flow.mean_root_weight += (flow.root_weight - flow.mean_root_weight) * forgetting
        flow.deadline, flow.root_penalty = allowed + beyond, beyond * flow.mean_root_weight
    reprice(state)


@kernel
def reprice(state: SearchState) -> None:
    """Sums every node and arc afresh, which also clears the rounding errors of many edits."""
    totals = state.totals[0]
    for pool in state.pools:
        pool.count, pool.need, pool.squared_claim = 0, 0.0, 0.0
    for piece in state.pieces:
        if piece.route != NONE:
            node, route = state.nodes[piece.node], state.routes[piece.route]
            node.load = node.need = node.claim = node.base = 0.0
            for hop in range(route.first_hop, route.last_hop):
                arc = state.arcs[state.hops[hop]]
                arc.load, arc.weight = arc.others_load, arc.others_weight
    for piece in state.pieces:
        if piece.route != NONE:
            contribute(state, piece, 1.0)
    totals.capacity = totals.energy = 0.0
    for piece in state.pieces:
        if piece.route != NONE and piece.member == state.nodes[piece.node].first_member:
            node = state.nodes[piece.node]
            node.cost = node_cost(state, node)
            totals.capacity += node.capacity


@kernel
def _sum_roots(state: SearchState) -> None:
    """Computes √Σμ of each flow, and Σ √(μ·size) at each ingress and on each node."""
    for ingress in state.ingresses:
        ingress.root_weights = ingress.others
    for pool in state.pools:
        pool.weight = 0.0
    for flow in state.flows:
        weight = 0.0
        for index in range(flow.first_piece, flow.last_piece):
            piece = state.pieces[index]
            if piece.route != NONE:
                weight += piece.weight
                state.nodes[piece.node].root_weights = 0.0
        flow.root_weight, flow.radio_claim = math.sqrt(weight), math.sqrt(weight * flow.size)
        state.ingresses[flow.ingress].root_weights += flow.radio_claim
    for piece in state.pieces:
        if piece.route != NONE:
            flow, node, before = state.flows[piece.flow], state.nodes[piece.node], 0.0
            if flow.pool != NONE:
                pool = state.pools[node.first_pool + flow.pool]
                before, pool.weight = pool.weight, pool.weight + piece.weight
            size = flow.processing_size
            node.root_weights += math.sqrt((before + piece.weight) * size) - math.sqrt(before * size)
