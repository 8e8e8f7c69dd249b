"""The annealing loop."""

import math

from solver.network import Ints
from solver.search import moves
from solver.search.costs import best_level, budget_cost
from solver.search.edits import attach, clean, commit, mark, set_level, settle, touch, undo
from solver.search.insertion import insert
from solver.search.state import NONE, State, kernel, uniform
from solver.search.weights import measure, reprice, set_terms, sweep

MOVES_PER_FLOW = 3
"""In one epoch, after which the weights are revised."""
_POLISHING_SWEEPS = 40


@kernel
def start(state: State, order: Ints) -> None:
    """Takes up the pieces in the `best_` fields, then inserts the traffic that they leave out, in this order."""
    for index in range(len(state.pieces)):
        piece = state.pieces[index]
        attach(state, index, piece.best_route, piece.best_rate, 0.0, piece.part)
        if piece.route != NONE:
            touch(state, piece.node)
    measure(state)
    reprice(state)
    for index in range(state.totals[0].dirty):
        node = state.nodes[state.dirty[index]]
        set_level(state, state.dirty[index], best_level(state, node, node.load + node.need, node.pull)[0])
        commit(state)
    clean(state)
    for index in order:
        flow = state.flows[index]
        missing = flow.rate
        for slot in range(flow.first_piece, flow.last_piece):
            if state.pieces[slot].route != NONE:
                missing -= state.pieces[slot].rate
        if missing > 1e-9 * flow.rate:
            insert(state, flow, missing, NONE, True)
            commit(state)
    revise(state, 12)


@kernel
def anneal(state: State, epochs: int, cooling: float, stiffening: float, hardening: float) -> None:
    """After each epoch, the temperature, the curves' give and the overload price change by these factors."""
    totals = state.totals[0]
    for _ in range(epochs):
        for _ in range(MOVES_PER_FLOW * len(state.flows)):
            _try_move(state)
        totals.temperature *= cooling
        totals.opening_bonus *= cooling**2
        totals.give *= stiffening
        totals.overload_root *= math.sqrt(hardening)
        totals.overload_price *= hardening
        over = not totals.least <= totals.capacity <= totals.most
        totals.budget_price = max(totals.budget_price * (1.03 if over else 0.98), totals.least_budget_price)
        totals.budget_price = min(totals.budget_price, totals.overload_price)
        revise(state, 2)


@kernel
def revise(state: State, sweeps: int) -> None:
    """Revises the weights: for longer, if the placement may be the best yet."""
    totals = state.totals[0]
    measure(state)
    for done in range(1, sweeps + _POLISHING_SWEEPS):
        spread = sweep(state)
        promising = not totals.strained and totals.capacity <= totals.budget and totals.value < totals.best_value
        if done >= sweeps and (not promising or spread < 1e-4 * totals.value):
            break
    _adopt(state, spread)


@kernel
def _confirm(state: State, slack: float, capacity: float) -> bool:
    """Whether the objective itself, with the best slices, has risen by no more than `slack`."""
    totals = state.totals[0]
    limit = totals.adopted_value + slack + budget_cost(totals, capacity) - budget_cost(totals, totals.capacity)
    measure(state)
    for _ in range(_POLISHING_SWEEPS):
        spread = sweep(state)
        if totals.value > limit:
            return False
        if spread < max(0.3 * totals.temperature, 1e-4 * totals.value):
            break
    if totals.strained > totals.adopted_strain or totals.value + spread / 2 > limit + 1e-4 * totals.value:
        return False
    _adopt(state, spread)
    return True


@kernel
def _adopt(state: State, spread: float) -> None:
    """Goes on from the weights as they stand, and keeps the placement if it seems valid and the best yet."""
    totals = state.totals[0]
    totals.adopted_value, totals.adopted_strain = totals.value, totals.strained
    if not totals.strained and totals.capacity <= totals.budget and totals.value + spread < totals.best_value:
        totals.best_value = (totals.value + spread) * (1 - 1e-5)
        for piece in state.pieces:
            piece.best_route, piece.best_rate = piece.route, piece.rate
            if piece.route != NONE:
                state.nodes[piece.node].best_level = state.nodes[piece.node].level
    set_terms(state)


@kernel
def _try_move(state: State) -> None:
    totals = state.totals[0]
    before, piece, choice = mark(state), moves.pick_any_piece(state), uniform(state)
    keep_levels = uniform(state) < 0.3
    if choice < 0.24:
        changed = moves.relocate(state, piece)
    elif choice < 0.66:
        changed = moves.exchange(state, piece)
    elif choice < 0.82:
        changed = moves.split(state, piece)
    elif choice < 0.87:
        changed = moves.reroute(state, piece)
    elif choice < 0.92:
        changed, keep_levels = moves.resize(state, piece), True
    elif choice < 0.96:
        changed = moves.move_node(state, piece)
    elif choice < 0.975:
        changed = moves.close_node(state, piece)
    else:
        changed = moves.open_node(state, piece)
    if changed:
        threshold = before[2] - totals.temperature * math.log(1 - uniform(state))
        settle(state, keep_levels)
        for index in range(min(totals.resizes, 3)):
            if totals.energy > threshold or uniform(state) < 0.2:
                moves.rebalance(state, state.resizes[index].node)
        changed = totals.energy <= threshold
        if changed and totals.confirming and not _confirm(state, threshold - before[2], before[3]):
            undo(state, before)
            measure(state)
            reprice(state)
            return
    if not changed:
        undo(state, before)
    commit(state)
