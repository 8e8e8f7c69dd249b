"""The stage that makes routes direct. Of plans that cost about the same, it prefers the least Σ rate × hops."""

from dataclasses import dataclass

import numpy as np

from solver.allocation.slices import allocation_seconds
from solver.allocation.solution import Solution
from solver.facility.sites import is_within_reach
from solver.finishing.shortcuts import with_shortcuts, with_shorter_backups
from solver.planners.assignment.direct import rerouted
from solver.planners.assignment.tuning import AssignmentTuning
from solver.problem.arrays import Flags
from solver.problem.clock import Clock
from solver.schedule.solve import Solve
from solver.state.score import moved_shares

SAME_OBJECTIVE = 1e-3
"""Plans within this share of each other's objective count as equally good."""


@dataclass(frozen=True)
class StraighteningTuning:
    hop_shares: tuple[float, ...] = 0.01, 0.002
    """In the facility program, all hops together cost these shares of the plan, until a solution is cheap enough."""
    allocations: float = 20.0
    """It takes about as long as so many allocations."""
    most_share: float = 0.1
    """The other stages leave it no more than this share of the time limit."""


def straightening_seconds(solve: Solve) -> float:
    network, tuning = solve.problem.wished, solve.problem.tuning.of(StraighteningTuning)
    seconds = min(tuning.allocations * allocation_seconds(network), tuning.most_share * solve.clock.limit_s)
    # Where latency counts, routes are nearly direct already.
    return seconds / (4 if network.latency_weight else 1) if _is_chosen(solve) else 0.0


def _is_chosen(solve: Solve) -> bool:
    """The other algorithms' cold plans stay as they make them, since they are there to be compared."""
    return bool(solve.start) or solve.options.algorithm == "auto"


def may_stray(solve: Solve) -> bool:
    """True if the best plan has backups, or a new route that is longer than the way to any host must be."""
    best = solve.best
    if not (best and _is_chosen(solve) and best.score.rung and (solve.has_plan or solve.options.shed)):
        return False
    solution, placement = best.solution, best.solution.placement
    hops = np.bincount(placement.hop_piece, minlength=len(placement.flow))
    is_long = hops > (placement.level[solution.network.flow_node[placement.flow]] == 0)
    return bool(solution.backups) or bool(np.any(is_long & ~_staying(solve, solution)[placement.flow]))


def _staying(solve: Solve, solution: Solution) -> Flags:
    """The flows that are where the solve found them. A more direct route is no reason to move one."""
    if not solve.start:
        return np.zeros(solution.network.flow_count, bool)
    has_moved = moved_shares(solve.start, solution) > 0
    return solve.start.was_placed[solution.network.flow_id] & ~has_moved


def straighten(solve: Solve, clock: Clock) -> None:
    """The facility program routes a cheapest plan anew, hosts and all. Any other takes shortcuts to the same hosts."""
    assert solve.best
    first, incumbent = solve.best, solve.incumbent
    solution, clock = first.solution, clock.saving(incumbent.verifying_s)
    network, staying = solution.network, _staying(solve, solution)
    dearest = solution.measured_objective * (1 + SAME_OBJECTIVE)

    def taken(other: Solution) -> bool:
        new = incumbent.judged(other, is_cold=first.is_cold)
        is_as_good = new.score.wishes <= first.score.wishes and other.measured_objective <= dearest
        is_direct = new.score.hops <= first.score.hops and _staying(solve, other)[staying].all()
        return other.valid and is_as_good and bool(is_direct) and incumbent.replace_best(new)

    if not network.latency_weight and not network.protected.any() and is_within_reach(network):
        tuning, seed = solve.problem.tuning.of(AssignmentTuning), solve.options.seed
        routing = clock.saving(clock.remaining_s / 5)  # If it finds nothing, shortcuts need some time.
        for share in solve.problem.tuning.of(StraighteningTuning).hop_shares:
            if any(map(taken, rerouted(solution, staying, share, tuning, seed, routing))):
                return
    shorter = with_shortcuts(solution, staying, dearest, clock)
    shorter = with_shorter_backups(shorter, solve.start.backups if solve.start else {}, clock)
    if shorter is not solution:
        taken(shorter)
