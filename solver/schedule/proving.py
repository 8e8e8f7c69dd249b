"""The stages that only raise the lower bound. Each `wants_*` says whether the matching `add_*` is worth its time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from solver.allocation.solution import Solution
from solver.bound.core import core_bound, core_flows_within
from solver.bound.cover import cover_bound
from solver.bound.facility import facility_bound, facility_bound_seconds
from solver.bound.located import located_bound, located_bound_seconds
from solver.bound.packing.bound import TUNING as PACKING
from solver.bound.packing.bound import packing_bound, packing_work_within
from solver.bound.peaks import peak_bound
from solver.planners.assignment.operating_point import AssignmentRequest
from solver.planners.assignment.planner import Assignment
from solver.planners.assignment.tuning import AssignmentTuning
from solver.problem.clock import Clock
from solver.problem.graph import Graph
from solver.problem.threads import in_background
from solver.schedule.solve import Solve
from solver.state.writing import OPTIMAL_GAP

OVERSHOOT = 1.0005
"""A bound may stop once it reaches this factor times the plan's objective.

The factor is above 1 so that a faulty bound rises past the plan, where `state.bounds` notices it and drops it.
"""


@dataclass(frozen=True)
class ProvingTuning:
    """The thresholds that decide which lower bounds are computed."""

    wide_gap: float = 0.05
    """Under a cost weight, a gap below this shows that annealing has overlooked no cheap host."""
    price_ratio: float = 1.1
    """If the dearest compute costs less than this factor times the cheapest, no host is worth going far for."""
    facility_share: float = 0.2
    """The facility bound is left out if it would take more than this share of the time limit."""
    most_packing_s: float = 20.0
    """The most work for the packing bound, in seconds, however long the time limit is."""
    outdone: float = 0.95
    """The packing bound builds on the located bound. It is skipped if that is under this share of the best bound."""
    worth_a_thread_s: float = 0.2
    """The located bound gets a thread of its own if it is expected to take at least this long."""


def gap(solve: Solve) -> float:
    """The gap of the best plan, or 1 if no plan serves all traffic."""
    return solve.incumbent.gap(solve.best) if solve.best and solve.has_plan else 1.0


def _goal(solution: Solution) -> float:
    """The value at which a bound on this solution may stop."""
    return OVERSHOOT * (solution.measured_objective - solution.network.fixed_objective)


def costs_dominate(solve: Solve) -> bool:
    """True if the choice of hosts decides the objective, so that the network is one for facility location."""
    network, tuning = solve.run.network, solve.problem.tuning.of(ProvingTuning)
    if not solve.may_use_program(network) or not network.latency_weight:
        return solve.may_use_program(network)
    offered = np.isfinite(network.level_table)
    prices = network.price[offered] / network.level_table[offered]
    differ = prices.max() > tuning.price_ratio * prices.min() or bool(network.cost_weight and network.toll.any())
    return differ and solve.has_plan and gap(solve) > tuning.wide_gap


def _has_time_for_facility_bound(solve: Solve) -> bool:
    share = solve.problem.tuning.of(ProvingTuning).facility_share
    return facility_bound_seconds(solve.run.network) <= share * max(solve.options.time_limit_s, 1.0)


def wants_facility_bound(solve: Solve) -> bool:
    """True if costs dominate, the gap is open, and the facility bound is untried and quick enough."""
    is_due = solve.has_plan and gap(solve) > OPTIMAL_GAP and not solve.bounded.facility_bound_tried
    return is_due and costs_dominate(solve) and _has_time_for_facility_bound(solve)


def add_facility_bound(solve: Solve, clock: Clock) -> None:
    """Computes the facility bound, with a price on the capacity of each link that the best solution fills."""
    assert solve.best
    run, solution = solve.bounded, solve.best.solution
    run.facility_bound_tried, tuning = True, run.tuning.of(AssignmentTuning)
    assignment = Assignment(run.graph, AssignmentRequest(solution.placement.pieces), tuning, run.options.seed)
    pricing = clock.saving(clock.remaining_s / 2)  # Rough prices are valid too.
    arc_price = assignment.scarcity_prices(solution.placement.level[assignment.sites.nodes], pricing)
    run.raise_bound(facility_bound(run.graph, _goal(solution), arc_price, clock.limit_s, clock))


def has_time_for_located_bound(solve: Solve) -> bool:
    """True if the algorithm uses the located bound, and that would take only a small part of the time limit."""
    limit_s = solve.options.time_limit_s
    # 15% of a short limit, up to 0.5 s, or 5% of a long one, up to 2 s.
    allowed_s = max(min(0.15 * limit_s, 0.5), min(0.05 * limit_s, 2.0))
    return solve.options.algorithm in ("auto", "exact") and located_bound_seconds(solve.run.network) <= allowed_s


def wants_located_bound(solve: Solve) -> bool:
    """True if the gap is open, and the located bound is untried and quick enough.

    For a cheapest plan it adds nothing once the facility bound is known.
    """
    run = solve.bounded
    is_outdone = run.facility_bound_tried and not run.network.latency_weight
    is_open = gap(solve) > OPTIMAL_GAP and run.bound < np.inf
    return is_open and not run.located and not is_outdone and has_time_for_located_bound(solve)


def add_located_bound(solve: Solve, clock: Clock) -> None:
    """Computes the located bound, and keeps its prices for the packing bound."""
    run = solve.bounded
    run.located = located_bound(run.relaxed, run.pooled, clock)
    run.raise_bound(run.located.bound)


@contextmanager
def locating_meanwhile(solve: Solve, clock: Clock) -> Iterator[None]:
    """Borrows one of the search's threads for the located bound, if that is due and takes long enough to matter."""
    run, search = solve.run, solve.search
    is_long = located_bound_seconds(run.network) >= run.tuning.of(ProvingTuning).worth_a_thread_s
    if search.threads == 1 or run.network.has_reserves or not is_long or not wants_located_bound(solve):
        yield
        return
    pooled = run.pooled
    search.threads -= 1
    with in_background(lambda own: located_bound(Graph(run.network, own), pooled, own), clock) as located:
        yield
    search.threads += 1
    run.located = located.result()
    run.raise_bound(run.located.bound)


def _wants_weighted_proof(solve: Solve) -> bool:
    """True if the slow bounds for a cost weight may run. Cheapest and protected plans have bounds of their own."""
    network = solve.run.network
    suits = network.latency_weight and not network.protected.any() and solve.options.algorithm in ("auto", "exact")
    return bool(suits) and solve.may_prove and solve.has_plan and gap(solve) > OPTIMAL_GAP


def wants_core_bound(solve: Solve) -> bool:
    """True if the network is too large for the located bound, for which the core bound then stands in."""
    return _wants_weighted_proof(solve) and not has_time_for_located_bound(solve)


def add_core_bound(solve: Solve, clock: Clock) -> None:
    """Computes the core bound, on as many flows as the stage's work allows."""
    run = solve.bounded
    if flows := core_flows_within(run.network, clock.limit_s):
        run.raise_bound(core_bound(run.relaxed, run.pooled, flows, clock), "slow")


def _packing_s(solve: Solve, work_s: float) -> float:
    return packing_work_within(solve.run.network, min(work_s, solve.problem.tuning.of(ProvingTuning).most_packing_s))


def wants_packing_bound(solve: Solve, share: float) -> bool:
    """True if the gap is wide enough for the packing bound, and this share of the time limit is enough for it."""
    run, outdone = solve.bounded, solve.problem.tuning.of(ProvingTuning).outdone
    has_start = run.located and run.located.bound > outdone * run.bound and not run.packing_bound_tried
    is_due = has_start and _wants_weighted_proof(solve) and gap(solve) > PACKING.close_gap
    return bool(is_due and _packing_s(solve, share * solve.options.time_limit_s))


def add_packing_bound(solve: Solve, clock: Clock) -> None:
    """Computes the packing bound, starting from the prices of the located bound."""
    run = solve.bounded
    assert solve.best
    assert run.located
    run.packing_bound_tried, goal = True, _goal(solve.best.solution)
    run.raise_bound(packing_bound(run.relaxed, run.located, goal, _packing_s(solve, clock.limit_s), clock), "slow")


def wants_peak_bound(solve: Solve) -> bool:
    """True if the plan has reserves and a cost weight, and there is time for a bound that counts the reserves.

    With a cost weight, the other bounds are for the measured rates, and miss what the reserves cost.

    A warm solve skips this bound, so its gap includes that cost.
    """
    if not (solve.best and solve.has_plan and solve.may_prove and gap(solve) > OPTIMAL_GAP):
        return False
    network = solve.problem.without_margin(solve.best.solution.network)
    suits = network.latency_weight and network.cost_weight and network.has_reserves
    return bool(suits) and solve.may_use_program(network) and _has_time_for_facility_bound(solve)


def add_peak_bound(solve: Solve, clock: Clock) -> None:
    """Computes the peak bound: the least cost at the reserved rates, plus the least latency at the measured ones."""
    assert solve.best
    network = solve.problem.without_margin(solve.best.solution.network)
    goal = OVERSHOOT * network.cost_weight * solve.best.solution.evaluation.cost
    cost_alone = Graph(replace(network, latency_weight=0.0), clock)
    solve.incumbent.bounds.add(network, peak_bound(cost_alone, solve.bounded.graph, goal, clock.limit_s, clock), "slow")


def wants_cover_bound(solve: Solve) -> bool:
    """True if the plan is protected, its gap is open, and no bound counts the failures that it covers yet."""
    network, best = solve.run.network, solve.best
    if not (best and solve.has_plan and network.protected.any() and solve.may_use_program(network)):
        return False
    return gap(solve) > OPTIMAL_GAP and not solve.incumbent.bounds.counts_cover_of(best.solution)


def add_cover_bound(solve: Solve, clock: Clock) -> None:
    """Computes the cover bound, which holds for plans that cover every failure that the best plan covers."""
    assert solve.best
    graph, solution = solve.bounded.graph, solve.best.solution
    solve.cover_bound = cover_bound(graph, solution, _goal(solution), clock.limit_s, clock)
    solve.incumbent.bounds.add(graph.network, solve.cover_bound.bound, "quick", solution)
