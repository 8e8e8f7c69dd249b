"""The *rungs* of replanning: `keep`, `reslice`, `levels`, `repair` and `cold`.

Each rung may change more of the plan in force than the one before. All work from `solve.start`, which is that plan, or
its failover if a failure has cut it.

A warm plan is good enough if its gap is within the tolerance of the *reference gap*: the gap of the last plan that was
made from nothing. The reference gap goes stale when the network or the algorithm changes, when its solve was cut short,
or when a warm plan beats it clearly. The rung `cold` then measures it again.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from solver.allocation.placement import Placement
from solver.allocation.sizing import at_fitting_levels, frugal_slices, lowered
from solver.allocation.slices import best_slices
from solver.allocation.solution import Solution
from solver.facility.sites import fits_in_memory
from solver.failover.plan import failover_solution
from solver.planners.assignment.operating_point import AssignmentRequest
from solver.planners.assignment.planner import Assignment
from solver.planners.assignment.tuning import AssignmentTuning
from solver.planners.negotiation.planner import Negotiation
from solver.planners.search.annealer import AnnealingSchedule
from solver.planners.search.planner import Search, moves_within
from solver.problem.clock import Clock
from solver.problem.network import Network
from solver.schedule.solve import Solve
from solver.scip.solve import best_levels
from solver.state.journal import has_time_to_measure_reference_gap
from solver.state.problem import RUNGS
from solver.state.run import Run
from solver.state.start import Start


@dataclass(frozen=True)
class RungTuning:
    """The numbers that steer replanning. The prices on moves are tried in turn, until a plan is good enough."""

    most_pieces_for_scip: int = 120
    """SCIP chooses the levels for up to this many pieces. With more, it would take longer than a repair does."""
    quick_cold_flows: int = 60
    """With up to this many flows, the reference gap is measured again in the same slot as the network changes."""
    program_prices: tuple[float, ...] = 0.3, 0.1, 0.03, 0.01
    """In the facility program's repairs, moving all flows costs these shares of the plan in force."""
    round_share: float = 0.2
    """Each repair by the facility program has this share of the work that `assign` would have."""
    negotiation_share: float = 0.25
    """Each repair of a protected plan has this share of the stage's work."""
    search_prices: tuple[float, ...] = 1.0, 0.4, 0.15, 0.05, 0.01
    """In repairs by annealing, moving all traffic costs these shares of the objective that placements decide."""
    search_share: float = 0.15
    """Each repair by annealing has this share of the stage's work."""
    most_moves: int = 120_000
    """The most annealing moves in one repair, however long the time limit is."""
    length: tuple[int, int] = 30, 600
    """The least and the most annealing moves for each flow."""
    heat: tuple[float, float] = 0.35, 0.7
    """The `AnnealingSchedule.heat` of a short repair, and of one that has over half of the most moves for each flow."""
    stricter: float = 4.0
    """The price of overloads rises by this factor after a run with no valid plan."""


def fail_over(solve: Solve, clock: Clock) -> None:
    """The stage `failover`: puts flows that a failure has cut on their backups, and tells the caller at once.

    The rungs then start from that plan, unless the user has asked for one rung by name.
    """
    if not (solution := failover_solution(solve.problem)):
        return
    first = solve.incumbent.scored(solution, is_cold=False)
    first.score = first.score._replace(rung=RUNGS.index("repair"))
    if solve.incumbent.passes(first):
        solve.journal.report_progress(solve.journal.plan_of(first))
        if not solve.problem.forced_rung:
            solve.incumbent.begin_with(first)
            solve.start = solve.start and Start.of(solution, solve.problem.at_peaks)


def keep(solve: Solve, clock: Clock) -> None:
    """The rung `keep`: offers the start unchanged.

    It reserves the new peaks if they hold, and otherwise what it reserved before.
    """
    if not (start := solve.start):
        return
    problem, aim = solve.problem, solve.problem.without_margin(solve.run.network)
    had = problem.at_peaks.at(np.clip(start.reserved, problem.at_peaks.measured, problem.peaks[0]))
    if kept := start.unchanged(aim) or (start.unchanged(had) if problem.at_peaks.has_reserves else None):
        solve.offer(kept)
        if any(kept.exposed) and problem.allows("reslice"):
            solve.cover_and_offer(kept, clock)


def reslice(solve: Solve, clock: Clock) -> None:
    """The rung `reslice`: offers new slices for the levels, hosts and paths of the start."""
    network, placement = solve.run.network, placement_of_start(solve)
    if placement and placement.level[placement.node].all():
        solution = None if network.latency_weight else frugal_slices(network, placement).solution
        if not solution and (not solve.prefers_facility_program(network) or solve.problem.forced_rung):
            solution = best_slices(network, placement, clock, keep_shares=True)
        solve.cover_and_offer(solution, clock)


def change_levels(solve: Solve, clock: Clock) -> None:
    """The rung `levels`: offers the best levels for the hosts and paths of the start."""
    if placement := placement_of_start(solve):
        for solution in at_best_levels(solve, placement, clock):
            solve.cover_and_offer(solution, clock)


def placement_of_start(solve: Solve) -> Placement | None:
    """The start's placement for the flows aimed for. None if a flow is new, or has lost a piece."""
    return solve.start.placement_in(solve.run.network) if solve.start else None


def at_best_levels(solve: Solve, placement: Placement, clock: Clock) -> Iterator[Solution | None]:
    """Yields solutions with this placement's hosts and paths, at the levels that are likely to be best.

    The lowest levels that fit are best for a cheapest plan. Where latency counts, higher ones may pay.
    """
    run, network, is_forced = solve.run, solve.run.network, bool(solve.problem.forced_rung)

    def sliced(lower: Placement) -> Solution | None:
        quick = None if clock.expired() else frugal_slices(network, lower).solution
        return quick or (best_slices(network, lower, clock, keep_shares=True) if is_forced else None)

    if lowest := at_fitting_levels(network, placement):
        lowest = lowered(lowest, sliced)
    if lowest and network.latency_weight:
        for level in {each.tobytes(): each for each in (lowest.placement.level, placement.level)}.values():
            higher = placement.at_levels(np.maximum(level, lowest.placement.level))
            if higher.level.sum() <= network.budget * (1 + 1e-10):
                yield best_slices(network, higher, clock, keep_shares=True)
    else:
        yield lowest
    is_quick = len(placement.flow) <= solve.problem.tuning.of(RungTuning).most_pieces_for_scip
    if not solve.prefers_facility_program(network) and (is_quick or is_forced) and not solve.is_good_enough:
        below = solve.best.solution.objective if solve.best and solve.is_fulfilled and not is_forced else math.inf
        yield best_levels(network, run.pooled, placement, clock, keep_shares=True, below=below)


def repair(solve: Solve, clock: Clock) -> None:
    """The rung `repair`: plans again from the start, with a price on each move.

    The price falls in steps until the plan is good enough. The facility program goes first where it suits the network,
    or where limits on change or protection apply, since annealing knows of neither.
    """
    network, tuning, found = solve.run.network, solve.problem.tuning.of(RungTuning), None
    has_rules = solve.problem.has_limits or (network.protected.any() and solve.may_use_program(network))
    if solve.prefers_facility_program(network) or (has_rules and fits_in_memory(network)):
        for price in tuning.program_prices:
            found = repair_by_program(solve, price, clock) or found
            if solve.is_good_enough or clock.expired():
                return
    if not (found and solve.prefers_facility_program(network) and solve.suits_program(found)):
        for solution in _repairs_by_search(solve, tuning, clock):
            solve.cover_and_offer(solution, clock)
            if solve.is_good_enough:
                return


def repair_by_program(solve: Solve, price: float, clock: Clock, *, within_budget: bool = True) -> Solution | None:
    """Makes one repair at this price on moves, by the facility program or, with protection, by negotiation.

    It offers each solution, and returns the last.
    """
    solution, request = None, request_from_start(solve, solve.run.network, price, within_budget=within_budget)
    for solution in _repairs(solve, request, clock):
        if solution.network.latency_weight:  # The program has only met the SLAs.
            for quicker in at_best_levels(solve, solution.placement.only(solution.placement.share > 0), clock):
                solve.cover_and_offer(quicker, clock)
        if solve.is_good_enough:
            break
    return solution


def _repairs(solve: Solve, request: AssignmentRequest, clock: Clock) -> Iterator[Solution]:
    """Offers and yields the solutions of one repair.

    A protected network is negotiated first. The negotiation cannot split a flow, so if it finds nothing, the facility
    program's solutions are given backups instead.
    """
    run, tuning, solution = solve.run, solve.problem.tuning, None
    if solve.start and run.network.protected.any():
        part = clock.for_stage(tuning.of(RungTuning).negotiation_share * clock.limit_s)
        at_levels = replace(request, level=solve.start.level)
        negotiation = Negotiation(run.graph, at_levels, run.network, tuning, solve.options.seed, part)
        for solution in negotiation.solutions(part):
            solve.offer(solution)
            yield solution
    if not solution:
        for solution in one_round(solve, run, request, clock):
            yield solve.cover_and_offer(solution, clock) or solution


def request_from_start(
    solve: Solve, network: Network, price: float, *, within_budget: bool = True
) -> AssignmentRequest:
    """Describes the start and the limits on change for the assignment planner.

    Moving all flows costs the share `price` of what the levels in force cost. In a cold solve the request is empty.
    """
    problem = solve.problem
    if not (start := solve.start) or not (in_force := problem.in_force):
        return AssignmentRequest()
    cost_in_force = float(network.cost_at(in_force.level).sum()) * network.cost_weight or 1.0
    # After a failover, the flows that it has moved are part of the budget already.
    forced = {piece.flow for piece in set(start.pieces) - set(in_force.pieces)}
    return AssignmentRequest(
        pieces=start.pieces_in(network),
        backups=start.backups,
        move_price=price * cost_in_force,
        most_moves=max(problem.most_moves(network.flow_count) - len(forced), 0) if within_budget else math.inf,
        was_placed=in_force.was_placed[network.flow_id] & ~np.isin(network.flow_id, list(forced)),
        held=problem.held if problem.held.sum() <= network.budget else None,
    )


def one_round(solve: Solve, run: Run, request: AssignmentRequest, clock: Clock) -> Iterator[Solution]:
    """The solutions of one short round of the assignment planner, at this run's rates and for this request."""
    tuning = solve.problem.tuning
    assignment = Assignment(run.graph, request, tuning.of(AssignmentTuning), solve.options.seed)
    return assignment.solutions(clock, [tuning.of(RungTuning).round_share])


def _repairs_by_search(solve: Solve, tuning: RungTuning, clock: Clock) -> Iterator[Solution]:
    """Yields the solution of an annealing run from the start, for each price on moves in turn."""
    run, search, strictness = solve.run, Search(solve.run), 1.0
    previous = solve.start.pieces_in(run.network) if solve.start else []
    annealer = search.annealer(clock, previous=previous)
    moves = min(tuning.most_moves, tuning.search_share * moves_within(clock))
    length = int(np.clip(moves / run.network.flow_count, *tuning.length))
    heat = tuning.heat[1] if 2 * length > tuning.length[1] else tuning.heat[0]
    for price in tuning.search_prices:
        if not annealer or clock.expired():
            return
        if solution := search.anneal(annealer, previous, AnnealingSchedule(length, heat, strictness, price), clock):
            yield solution
        else:
            strictness *= tuning.stricter
            if search.add_routes(clock):
                annealer = search.annealer(clock, previous=previous)


def needs_cold_plan(solve: Solve) -> bool:
    """True if no rung has given a plan that is good enough, or if the reference gap must be measured again.

    A slot that must repair a failure does not wait for that measurement. Nor is a plan from nothing made just to save
    cost, where limits on change would keep it from being used.
    """
    problem = solve.problem
    if problem.forced_rung or not solve.is_fulfilled:
        return not problem.forced_rung
    is_quick = solve.run.network.flow_count <= problem.tuning.of(RungTuning).quick_cold_flows
    can_measure_now = not problem.has_changed or (is_quick and placement_of_start(solve))
    is_due = (
        problem.reference_gap
        and problem.reference_gap.stale
        and can_measure_now
        and has_time_to_measure_reference_gap(problem)
    )
    is_restrained = problem.most_moves(1) == 0 or (
        problem.has_limits and solve.prefers_facility_program(solve.run.network)
    )
    return bool(is_due) or not (solve.is_good_enough or is_restrained)


def begin_cold_plan(solve: Solve, clock: Clock) -> None:
    """The stage `cold`: lets the stages that plan from nothing run in a warm solve.

    From here on, a warm plan is compared with the cheapest plan found, and no longer with the reference gap.
    """
    solve.plans_from_nothing, solve.incumbent.trusts_gaps = True, False
