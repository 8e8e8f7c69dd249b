"""The annealing loop."""

import math

from solver.planners.search.kernel import moves
from solver.planners.search.kernel.costs import arc_overload, best_level, budget_cost, is_overloaded
from solver.planners.search.kernel.edits import (
    attach,
    clear_touched,
    commit,
    mark,
    reprice_touched,
    set_level,
    touch,
    undo,
)
from solver.planners.search.kernel.insertion import insert
from solver.planners.search.kernel.jit import kernel
from solver.planners.search.kernel.random_numbers import uniform
from solver.planners.search.kernel.state import NONE, SearchState
from solver.planners.search.kernel.tuning import EPOCHS, MOVES, ODDS, WEIGHTS
from solver.planners.search.kernel.weights import fit_curves, measure, reprice, sweep

_ROUNDING = 1e-9


@kernel
def start(state: SearchState) -> None:
    """Places the pieces that are in the `best_` fields, and gives each of their nodes its best level."""
    for index in range(len(state.pieces)):
        piece = state.pieces[index]
        attach(state, index, piece.best_route, piece.best_rate, 0.0, piece.part)
        if piece.route != NONE:
            touch(state, piece.node)
    measure(state)
    reprice(state)
    for index in range(state.totals[0].touched):
        node = state.nodes[state.touched[index]]
        set_level(state, state.touched[index], best_level(state, node, node.load, node.need, node.claim)[0])
        commit(state)
    clear_touched(state)


@kernel
def complete(state: SearchState) -> None:
    """Inserts greedily whatever traffic of the flows in `state.order` is not placed yet."""
    for index in state.order:
        flow = state.flows[index]
        missing = flow.rate
        for slot in range(flow.first_piece, flow.last_piece):
            if state.pieces[slot].route != NONE:
                missing -= state.pieces[slot].rate
        if missing > _ROUNDING * flow.rate:
            insert(state, flow, missing, NONE, True)
            commit(state)


@kernel
def anneal(state: SearchState, epochs: int, cooling: float, stiffening: float, hardening: float) -> None:
    """Makes this many epochs, each of which tries a few moves for each flow and then revises the weights.

    After each epoch, the temperature, the curves' softness and the overload price change by these factors.
    """
    totals = state.totals[0]
    for _ in range(epochs):
        for _ in range(EPOCHS.moves_per_flow * len(state.flows)):
            _try_move(state)
        totals.temperature *= cooling
        totals.opening_bonus *= cooling**2
        totals.softness *= stiffening
        totals.overload_root *= math.sqrt(hardening)
        totals.overload_price *= hardening
        within = totals.least_capacity <= totals.capacity <= totals.most_capacity
        rise, most = EPOCHS.budget_price_rise, totals.overload_price
        if totals.escalation > 1:
            rise, most = rise * totals.escalation, most * EPOCHS.most_overload_factor
            _escalate_overload_prices(state)
        price = totals.budget_price * (EPOCHS.budget_price_fall if within else rise)
        totals.budget_price = min(max(price, totals.least_budget_price), most)
        revise(state, WEIGHTS.sweeps)


@kernel
def _escalate_overload_prices(state: SearchState) -> None:
    """Raises the price of each overload that persists, so that even the smallest comes to outweigh all else."""
    totals = state.totals[0]
    for piece in state.pieces:
        if piece.route != NONE:
            node, route = state.nodes[piece.node], state.routes[piece.route]
            if piece.member == node.first_member and is_overloaded(totals, node):
                node.overload_factor = min(
                    node.overload_factor * math.sqrt(totals.escalation), EPOCHS.most_overload_factor
                )
            for hop in range(route.first_hop, route.last_hop):
                arc = state.arcs[state.hops[hop]]
                if arc_overload(arc) > 0:
                    arc.overload_factor = min(arc.overload_factor * totals.escalation, EPOCHS.most_overload_factor)


@kernel
def _try_move(state: SearchState) -> None:
    """Makes a move, and keeps it by Metropolis's rule."""
    totals = state.totals[0]
    before = mark(state)
    changed = _move(state, moves.pick_any_piece(state))
    if changed:
        slack = -totals.temperature * math.log(1 - uniform(state))
        reprice_touched(state, uniform(state) < MOVES.keep_levels)
        for index in range(min(totals.level_edits, MOVES.most_rebalanced)):
            if totals.energy > before.energy + slack or uniform(state) < MOVES.rebalance_anyway:
                moves.rebalance(state, state.level_edits[index].node)
        changed = totals.energy <= before.energy + slack
        if changed and totals.confirming and not _confirm(state, slack, before.capacity):
            undo(state, before)
            measure(state)
            reprice(state)
            return
    if not changed:
        undo(state, before)
    commit(state)


@kernel
def _move(state: SearchState, piece: int) -> bool:
    """Draws a kind of move by its odds, and makes it around this piece. False if it could not be made."""
    draw = uniform(state)
    draw -= ODDS.relocate
    if draw < 0:
        return moves.relocate(state, piece)
    draw -= ODDS.exchange
    if draw < 0:
        return moves.exchange(state, piece)
    draw -= ODDS.split
    if draw < 0:
        return moves.split(state, piece)
    draw -= ODDS.reroute
    if draw < 0:
        return moves.reroute(state, piece)
    draw -= ODDS.resize
    if draw < 0:
        return moves.resize(state, piece)
    draw -= ODDS.move_node
    if draw < 0:
        return moves.move_node(state, piece)
    if draw < ODDS.close_node:
        return moves.close_node(state, piece)
    return moves.open_node(state, piece)


@kernel
def revise(state: SearchState, sweeps: int) -> None:
    """Updates the weights by this many sweeps, and fits the penalty curves to them.

    If the placement may be the best yet, it sweeps on until the objective is known precisely.
    """
    totals = state.totals[0]
    measure(state)
    for done in range(1, sweeps + WEIGHTS.polishing_sweeps):
        spread = sweep(state)
        promising = not totals.violations and totals.capacity <= totals.budget and totals.value < totals.best_value
        if done >= sweeps and (not promising or spread < WEIGHTS.precision * totals.value):
            break
    _adopt(state, spread)


@kernel
def _confirm(state: SearchState, slack: float, capacity: float) -> bool:
    """Whether the objective itself, with the best slices, has risen by no more than `slack`."""
    totals = state.totals[0]
    limit = totals.adopted_value + slack + budget_cost(totals, capacity) - budget_cost(totals, totals.capacity)
    measure(state)
    for _ in range(WEIGHTS.polishing_sweeps):
        spread = sweep(state)
        if totals.value > limit:
            return False
        if spread < max(WEIGHTS.confirming_precision * totals.temperature, WEIGHTS.precision * totals.value):
            break
    worse = totals.value + spread / 2 > limit + WEIGHTS.precision * totals.value
    if worse or totals.violations > totals.adopted_violations:
        return False
    _adopt(state, spread)
    return True


@kernel
def _adopt(state: SearchState, spread: float) -> None:
    """Fits the curves to the present weights, and keeps the placement as the best if it seems valid and better."""
    totals = state.totals[0]
    totals.adopted_value, totals.adopted_violations = totals.value, totals.violations
    if not totals.violations and totals.capacity <= totals.budget and totals.value + spread < totals.best_value:
        totals.best_value = (totals.value + spread) * (1 - WEIGHTS.least_gain)
        for piece in state.pieces:
            piece.best_route, piece.best_rate = piece.route, piece.rate
            if piece.route != NONE:
                state.nodes[piece.node].best_level = state.nodes[piece.node].level
    fit_curves(state)
