"""The stages that plan from nothing. Each calls one engine for the rates aimed for, and offers its solutions."""

import math
from dataclasses import replace

import numpy as np

from solver.allocation.sizing import frugal_slices
from solver.allocation.slices import allocation_seconds, best_slices
from solver.bound.pooled import least_headroom
from solver.planners.assignment.first_fit import first_fit
from solver.planners.assignment.operating_point import AssignmentRequest, OperatingPoint
from solver.planners.assignment.planner import Assignment
from solver.planners.assignment.targets import weighted_solutions
from solver.planners.assignment.tuning import AssignmentTuning
from solver.planners.negotiation.planner import negotiated
from solver.planners.nesf.planner import plan_nesf
from solver.planners.no_plan import prove_locally, search_until_found
from solver.problem.clock import Clock
from solver.problem.graph import Graph
from solver.protection.backups import with_backups
from solver.schedule.conditions import large_whole_flows
from solver.schedule.proving import locating_meanwhile
from solver.schedule.solve import Solve
from solver.scip.solve import best_levels

_RETRY_SHARE = 0.7
"""While there is no plan, the search may use this share of the solve's remaining time. The rest is for a diagnosis."""
_LATENCY_TARGETS = 1.02, 1.15, 1.5, math.inf
"""Under a cost weight, standbys are chosen once for each of these factors on every type's present latency.

The result, capped by the real SLA, serves as the type's SLA for that try.
"""


def first_plan(solve: Solve, clock: Clock) -> None:
    """The stage `construct`, in its quickest form: a first fit, or greedy insertion and a few short annealing runs.

    A first fit gives a plan early, but can cost half as much again as the best plan.
    """
    run = solve.run
    if solve.prefers_facility_program(run.network):
        run.offer(first_fit(OperatingPoint(run.graph, AssignmentRequest(), run.tuning.of(AssignmentTuning)), clock))
    else:
        solve.search.construct(clock)


def assign(solve: Solve, clock: Clock) -> None:
    """The stages `assign` and `late-assign`: plans by facility location.

    One round is enough where `repack` follows. Where annealing is likely to do better, half of the time is left for it.
    """
    run, tuning, seed = solve.run, solve.problem.tuning.of(AssignmentTuning), solve.options.seed
    clock = clock.saving(solve.incumbent.verifying_s)
    if run.network.latency_weight:
        solutions = weighted_solutions(run.graph, tuning, seed, clock)
    else:
        if run.best and not solve.suits_program(run.best):
            clock = clock.saving(clock.remaining_s / 2)
        shares = [1.0] if run.network.protected.any() else tuning.round_shares
        solutions = Assignment(run.graph, AssignmentRequest(), tuning, seed).solutions(
            clock, shares[:1] if large_whole_flows(solve) else shares
        )
    for solution in solutions:
        run.offer(solution)
        solve.is_assigned = solve.suits_program(solution) and not run.network.latency_weight


def repack(solve: Solve, clock: Clock) -> None:
    """The stage `repack`: improves the best solution by fix-and-optimise, with no flow divided."""
    run = solve.run
    assert run.best
    request = AssignmentRequest(run.best.placement.pieces, run.best.placement.level)
    assignment = Assignment(run.graph, request, run.tuning.of(AssignmentTuning), solve.options.seed)
    for solution in assignment.repacked(clock.saving(solve.incumbent.verifying_s)):
        run.offer(solution)


def construct(solve: Solve, clock: Clock) -> None:
    """The stage `construct`: makes a first plan by annealing, and improves it by a few short runs.

    If that gives no plan, it tries to prove that some small part of the network has none.
    """
    with locating_meanwhile(solve, clock):
        solve.search.construct(clock)
        solve.search.warm_up(clock)
    if not solve.run.best:
        prove_locally(solve.run, solve.search, clock)


def polish(solve: Solve, clock: Clock) -> None:
    """The stage `polish`: makes short annealing runs from the facility program's plan."""
    solve.search.polish(clock)


def search(solve: Solve, clock: Clock) -> None:
    """The stage `search`: anneals until there is a plan, and then improves it."""
    solve.has_searched = True
    search_until_found(
        solve.run, solve.search, clock.saving(max(clock.remaining_s - _RETRY_SHARE * solve.clock.remaining_s, 0))
    )
    if solve.run.best:
        solve.search.improve(clock)


def nesf_within_auto(solve: Solve, clock: Clock) -> None:
    """Runs the paper's heuristic as one stage of `auto`, with its work limited to the stage's share."""
    plan_nesf(solve.run, clock, work_s=clock.limit_s)


def nesf_alone(solve: Solve, clock: Clock) -> None:
    """Runs the paper's heuristic as the chosen algorithm, with no limit but the clock."""
    plan_nesf(solve.run, clock.saving(allocation_seconds(solve.run.network)))


def construct_for_nesf(solve: Solve, clock: Clock) -> None:
    """Gives the algorithm `nesf` a plan where it has found none: annealing places the flows, and SCIP picks levels."""
    run = solve.run
    solve.search.construct(clock)
    if run.best:
        run.offer(best_levels(run.network, run.pooled, run.best.placement, clock, keep_shares=False))


def cover(solve: Solve, clock: Clock) -> None:
    """The stage `cover`: adds backups to the best solution.

    If a flow stays exposed, it tries again with radio slices that leave protected flows more time for a detour.
    """
    bare = solve.last_covered = solve.run.best
    found = solve.cover_and_offer(bare, clock, is_cold=True)
    if bare and found and any(found.exposed) and not clock.expired():
        frugal = frugal_slices(bare.network, bare.placement).solution
        if frugal and not np.allclose(frugal.radio_slice, bare.radio_slice, rtol=1e-2):
            solve.cover_and_offer(frugal, clock, is_cold=True)


def choose_standbys(solve: Solve, clock: Clock) -> None:
    """The stage `standby`: chooses levels, hosts, paths and backups together, by negotiated congestion.

    It starts from the cheapest covered solution, and from the levels that the cover bound proposes. The negotiation
    lowers only the cost, so under a cost weight it is run with several tighter SLAs.
    """
    first, network = solve.incumbent.cheapest().solution, solve.run.network
    if not np.array_equal(first.network.flow_id, network.flow_id):
        return
    clock, tuning, seed = clock.saving(2 * solve.incumbent.verifying_s), solve.problem.tuning, solve.options.seed
    if not network.latency_weight:
        for solution in negotiated(solve.run.graph, first, network, solve.cover_bound, tuning, seed, clock):
            solve.offer(solution, is_cold=True)
        return
    slas = (np.minimum(first.under(network).type_latency * target, network.sla) for target in _LATENCY_TARGETS)
    part = clock.for_stage(clock.limit_s / len(_LATENCY_TARGETS))
    for sla in {each.tobytes(): each for each in slas}.values():
        if np.isinf(least_headroom(tight := replace(network, sla=sla))).any() or clock.expired():
            continue
        for solution in negotiated(Graph(tight, clock), first, network, None, tuning, seed, part):
            solve.offer(solution, is_cold=True)
            placement = solution.placement.only(solution.placement.share > 0)
            if quicker := best_slices(network, placement, clock, keep_shares=True):
                quicker = with_backups(quicker, solution.backups_by_place, solution.placement.level)
                solve.cover_and_offer(quicker, clock, is_cold=True)
