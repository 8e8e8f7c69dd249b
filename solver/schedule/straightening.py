"""The stage `straighten`, which removes detours.

Of plans that cost about the same, it prefers the least Σ rate × hops.

A detour stays where the direct route is full, or would slow an urgent flow so much that its site needs a higher level.
Protected plans keep more detours, since failures leave their sites no room.
"""

from dataclasses import dataclass

import numpy as np

from solver.allocation.slices import allocation_seconds
from solver.allocation.solution import Solution
from solver.facility.sites import fits_in_memory
from solver.finishing.shortcuts import with_shortcuts, with_shorter_backups
from solver.planners.assignment.rerouting import rerouted
from solver.planners.assignment.tuning import AssignmentTuning
from solver.problem.arrays import Flags
from solver.problem.clock import Clock
from solver.schedule.solve import Solve
from solver.state.score import moved_shares

SAME_OBJECTIVE = 1e-3
"""Plans within this share of each other's objective count as equally good."""


@dataclass(frozen=True)
class StraighteningTuning:
    """The numbers that steer the stage `straighten`."""

    hop_shares: tuple[float, ...] = 0.01, 0.002
    """The toll on hops, as the share of the plan's cost that all hops together pay.

    Each is tried in turn, until the rerouted plan's real cost is low enough.
    """
    allocations: float = 20.0
    """The stage takes about as long as computing the slices this many times."""
    most_share: float = 0.1
    """The other stages leave this stage at most this share of the time limit."""


def straightening_seconds(solve: Solve) -> float:
    """The time that the other stages must leave for `straighten`."""
    network, tuning = solve.problem.at_peaks, solve.problem.tuning.of(StraighteningTuning)
    seconds = min(tuning.allocations * allocation_seconds(network), tuning.most_share * solve.clock.limit_s)
    if not _is_chosen(solve):
        return 0.0
    return seconds / 4 if network.latency_weight else seconds  # Where latency counts, routes are nearly direct already.


def _is_chosen(solve: Solve) -> bool:
    """True for `auto`, and for any warm solve. Other algorithms' cold plans stay as they are, for comparison."""
    return bool(solve.start) or solve.options.algorithm == "auto"


def may_have_detours(solve: Solve) -> bool:
    """True if the best plan has backups, or a new route that might be shortened.

    A route cannot be if it has no hop, or one hop from an ingress whose own node is off.
    """
    best = solve.best
    if not (best and _is_chosen(solve) and best.score.rung and (solve.has_plan or solve.options.shed)):
        return False
    solution, placement = best.solution, best.solution.placement
    hops = np.bincount(placement.hop_piece, minlength=len(placement.flow))
    least_hops = np.where(placement.level[solution.network.flow_node[placement.flow]] > 0, 0, 1)
    is_long = hops > least_hops
    return bool(solution.backups) or bool(np.any(is_long & ~_staying(solve, solution)[placement.flow]))


def _staying(solve: Solve, solution: Solution) -> Flags:
    """The flows that are where the solve found them. A more direct route is no reason to move one."""
    if not solve.start:
        return np.zeros(solution.network.flow_count, bool)
    has_moved = moved_shares(solve.start, solution) > 0
    return solve.start.was_placed[solution.network.flow_id] & ~has_moved


def straighten(solve: Solve, clock: Clock) -> None:
    """Replaces the best plan by one with fewer hops, if that is as good in all else.

    The facility program routes an unprotected cheapest plan anew, and may change hosts. In any other plan, or if that
    fails, each piece and backup takes a shorter path to the same host where it can.
    """
    assert solve.best
    first, incumbent = solve.best, solve.incumbent
    solution, clock = first.solution, clock.saving(incumbent.verifying_s)
    network, staying = solution.network, _staying(solve, solution)
    dearest = solution.measured_objective * (1 + SAME_OBJECTIVE)

    def taken(other: Solution) -> bool:
        new = incumbent.scored(other, is_cold=first.is_cold)
        is_as_good = new.score.shortfalls <= first.score.shortfalls and other.measured_objective <= dearest
        is_direct = new.score.hops <= first.score.hops and _staying(solve, other)[staying].all()
        return other.valid and is_as_good and bool(is_direct) and incumbent.replace_best(new)

    if not network.latency_weight and not network.protected.any() and fits_in_memory(network):
        tuning, seed = solve.problem.tuning.of(AssignmentTuning), solve.options.seed
        routing = clock.saving(clock.remaining_s / 5)  # If it finds nothing, shortcuts need some time.
        for share in solve.problem.tuning.of(StraighteningTuning).hop_shares:
            if any(map(taken, rerouted(solution, staying, share, tuning, seed, routing))):
                return
    shorter = with_shortcuts(solution, staying, dearest, clock)
    shorter = with_shorter_backups(shorter, solve.start.backups if solve.start else {}, clock)
    if shorter is not solution:
        taken(shorter)
