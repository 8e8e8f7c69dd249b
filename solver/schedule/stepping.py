"""The stage `limit`: a saving that needs more moves than the move budget allows is reached over several slots."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from solver.allocation.placement import PlacedPiece, Placement
from solver.allocation.sizing import at_fitting_levels
from solver.allocation.solution import Solution
from solver.problem.arrays import Floats
from solver.problem.clock import Clock
from solver.problem.network import Network
from solver.schedule.rungs import RungTuning, at_best_levels, repair_by_program
from solver.schedule.solve import Solve

_MOST_TRIES = 300
"""The most sets of moves that are evaluated for one step."""

Pieces = dict[int, list[PlacedPiece]]
"""The pieces of each flow, by the flow's number."""


def step_towards_saving(solve: Solve, clock: Clock) -> None:
    """Spends what is left of the move budget on moving flows to where the cheapest plan has them.

    The step itself may cost more than the plan in force, while both an old site and a new one are on.

    Flows leave a full node before others arrive, so it is raised for the passage only if no other move fits.
    """
    problem, network = solve.problem, solve.run.network
    if solve.prefers_facility_program(network):
        repair_by_program(solve, problem.tuning.of(RungTuning).program_prices[-1], clock, within_budget=False)
    goal = solve.incumbent.cheapest().solution
    if not solve.best or solve.best.score.objective * (1 - problem.tolerance) <= goal.measured_objective:
        return
    least_moved = min(solve.incumbent.fulfilling(), key=lambda each: (each.moves, each.score.objective))
    now, left = least_moved.solution, problem.most_moves(network.flow_count) - least_moved.moves
    is_comparable = (
        np.array_equal(now.network.flow_id, network.flow_id) and goal.network.flow_count == network.flow_count
    )
    if left <= 0 or not is_comparable:
        return
    start, wanted = _by_flow(now.placement.pieces), _by_flow(goal.placement.pieces)
    flows, highest = _in_order(now, goal, start, wanted), np.maximum(now.placement.level, goal.placement.level)
    reached = _switched(network, start, wanted, flows, left, highest, clock)
    if reached is start:  # Full nodes must swap flows, and one needs a higher level meanwhile.
        reached = _switched(network, start, wanted, flows, left, network.top, clock)
    if reached is not start:
        steps = filter(None, at_best_levels(solve, _placement(reached, highest), clock))
        solve.cover_and_offer(
            min(steps, key=lambda step: step.objective, default=None), clock, leads_to=goal.measured_objective
        )


def _in_order(now: Solution, goal: Solution, start: Pieces, wanted: Pieces) -> list[int]:
    """The flows that differ from the goal, in the order in which to move them.

    Nodes that save the most for each move are emptied first, and the largest flows leave each node first.
    """
    network, leaving = now.network, defaultdict(list)
    for flow in (flow for flow in start if not _is_same(start[flow], wanted[flow])):
        hosts = {piece.node for piece in start[flow]} - {piece.node for piece in wanted[flow]}
        leaving[min(hosts, default=start[flow][0].node)].append(flow)
    saving = network.cost_at(now.placement.level) - network.cost_at(goal.placement.level)
    nodes = sorted(leaving, key=lambda node: -saving[node] / len(leaving[node]))
    return [flow for node in nodes for flow in sorted(leaving[node], key=lambda flow: -network.demand[flow])]


def _switched(
    network: Network, start: Pieces, wanted: Pieces, flows: Sequence[int], most: float, highest: Floats, clock: Clock
) -> Pieces:
    """The pieces after up to `most` of these flows have taken their `wanted` pieces, in order.

    A flow is skipped if it would need a level above `highest`. Flows are tried in batches, which double after a success
    and halve after a failure.
    """
    waiting, size = list(flows), len(flows)
    for _ in range(_MOST_TRIES):
        if not waiting or most <= 0 or clock.expired():
            break
        batch = waiting[: int(min(size, most))]
        trial = start | {flow: wanted[flow] for flow in batch}
        fitted = at_fitting_levels(network, _placement(trial, highest))
        if fitted and np.all(fitted.placement.level <= highest):
            start, most, waiting, size = trial, most - len(batch), waiting[len(batch) :], 2 * len(batch)
        elif len(batch) > 1:
            size = len(batch) // 2
        else:
            waiting = waiting[1:]
    return start


def _placement(pieces: Pieces, level: Floats) -> Placement:
    return Placement.of((piece for own in pieces.values() for piece in own), level)


def _by_flow(pieces: Iterable[PlacedPiece]) -> Pieces:
    by_flow: Pieces = {}
    for piece in pieces:
        by_flow.setdefault(piece.flow, []).append(piece)
    return by_flow


def _is_same(first: list[PlacedPiece], second: list[PlacedPiece]) -> bool:
    return len(first) == len(second) and all(
        one.path == other.path and abs(one.share - other.share) <= 1e-6
        for one, other in zip(first, second, strict=True)
    )
