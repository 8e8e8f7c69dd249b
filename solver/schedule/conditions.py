"""The conditions under which each stage of a solve applies. Each is tested once, when its stage's turn comes."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from solver.failover.plan import calls_for_failover
from solver.model.options import Algorithm, Rung
from solver.planners.exact import may_finish_exactly
from solver.planners.nesf.planner import nesf_seconds
from solver.schedule import proving, rungs
from solver.schedule.solve import Solve
from solver.state.writing import OPTIMAL_GAP

Condition = Callable[[Solve], object]
"""A function that says whether a stage applies. Only the truth of its result counts."""
NESF_SHARE, PACKING_SHARE = 0.125, 0.4
"""The shares of the time limit for NESF within `auto`, and for the packing bound.

Each stage is skipped on a network for which its share would be too little.
"""


@dataclass(frozen=True)
class StageTuning:
    """The thresholds that decide whether a stage is worth running."""

    polishing_gap: float = 0.03
    """The stage `polish` runs if the facility program's plan has a wider gap than this."""
    polished_flows: int = 100
    """`polish` needs a second of the time limit for this many flows. With less, setting up would take all its time."""
    large_flow: float = 0.015
    """The stage `repack` runs if flows that may not be split take this share of a site's level, on average."""
    late_flows: int = 100
    """With up to this many flows, `late-assign` is quick enough to run wherever costs dominate."""
    late_gap: float = 0.15
    """With more flows it needs a wider gap than this, or many flows to a site. Otherwise annealing gains more."""
    early_proof_s: float = 10.0
    """From this time limit up, a small network's proof comes before the search, and mostly makes that needless."""


def always(solve: Solve) -> bool:
    """The condition that always holds."""
    return True


def warm(rung: Rung, also: Condition = always) -> Condition:
    """The condition for a stage of replanning: the options allow this rung, no plan is good enough, and `also`."""
    return lambda solve: solve.start and solve.problem.allows(rung) and _is_open(solve) and also(solve)


def cold(also: Condition = always, *algorithms: Algorithm) -> Condition:
    """The condition for a stage that plans from nothing, with one of these algorithms or else `auto` or `exact`.

    It holds while no solution is proven optimal, if `also` holds too.
    """

    def applies(solve: Solve) -> object:
        is_chosen = solve.plans_from_nothing and solve.options.algorithm in (algorithms or ("auto", "exact"))
        return is_chosen and _has_aim(solve) and not solve.run.settled and also(solve)

    return applies


def searched(also: Condition = always) -> Condition:
    """Like `cold`, for annealing and its helpers. They are skipped once the facility program has a good solution."""
    return cold(lambda solve: not _is_assigned(solve) and also(solve))


def bounding(also: Condition) -> Condition:
    """The condition for a late bound: all traffic is served, no warm plan is good enough yet, and `also` holds."""
    return lambda solve: not solve.unserved_cause and _is_open(solve) and also(solve)


def _has_aim(solve: Solve) -> bool:
    """True if there are flows to plan, and no proof that the aim is infeasible."""
    return not solve.cause and bool(solve.run.network.flow_count) and solve.run.bound < math.inf


def _is_open(solve: Solve) -> bool:
    """True if there is still a better plan or bound to look for."""
    return _has_aim(solve) and not solve.is_good_enough


def _is_assigned(solve: Solve) -> bool:
    """True if the facility program's solution makes annealing needless.

    With protection any solution will do, even a first fit, since it is only where the stage `standby` starts.
    """
    return solve.is_assigned or bool(solve.run.best and solve.run.network.protected.any() and prefers_program(solve))


def prefers_program(solve: Solve) -> bool:
    """True if the facility program, and not annealing, is the first engine to try for the aim."""
    return solve.prefers_facility_program(solve.run.network)


def cut_by_failure(solve: Solve) -> bool:
    """True if a failure has cut the previous plan in a way that calls for a failover."""
    return bool(solve.problem.previous and calls_for_failover(solve.problem.snapshot, solve.problem.previous))


def slices_may_help(solve: Solve) -> bool:
    """True if new slices alone could improve the plan in force. They cannot lower the cost of a cheapest plan."""
    return bool(solve.run.network.latency_weight or solve.problem.forced_rung) or not solve.is_fulfilled


def no_first_plan(solve: Solve) -> bool:
    """True if the aim has no solution yet, and a quick one should be constructed.

    A warm solve constructs one too if its rungs have none. So a short time limit leaves it without a plan only where it
    would leave a cold solve without one.
    """
    is_wanted = (
        prefers_program(solve) if solve.plans_from_nothing else not (solve.problem.forced_rung or solve.has_reached_aim)
    )
    return is_wanted and _has_aim(solve) and not solve.run.best


def peaks_may_not_fit(solve: Solve) -> bool:
    """True if no plan has reserved the aim yet, and the facility program can tell how much of it fits."""
    is_short = solve.run.network.has_reserves and not solve.has_reached_aim
    return is_short and _has_aim(solve) and prefers_program(solve) and solve.problem.allows("repair")


def uncovered(solve: Solve) -> bool:
    """True if the aim's best solution has protected flows, and has not been given backups yet."""
    run = solve.run
    return bool(run.network.protected.any() and run.best and run.best is not solve.last_covered)


def may_move(solve: Solve) -> bool:
    """True if the move budget allows a move, or if the plan falls short in a way that outranks that budget."""
    return solve.problem.most_moves(1) > 0 or not solve.is_fulfilled


def cold_plan_due(solve: Solve) -> bool:
    """True if a warm solve should now plan from nothing too."""
    return not solve.plans_from_nothing and _has_aim(solve) and rungs.needs_cold_plan(solve)


def large_whole_flows(solve: Solve) -> bool:
    """True if flows that may not be split are so large beside their sites that rounding them loses much."""
    network, best = solve.run.network, solve.run.best
    if not (best and network.whole.any() and prefers_program(solve)) or network.protected.any():
        return False
    level, whole = best.placement.level, network.flow_whole
    return bool(
        network.demand[whole].mean() > solve.problem.tuning.of(StageTuning).large_flow * level[level > 0].mean()
    )


def worth_polishing(solve: Solve) -> bool:
    """True if the facility program's plan has a wide gap, and there is time for annealing to try to narrow it."""
    run, tuning = solve.run, solve.problem.tuning.of(StageTuning)
    has_time = run.network.flow_count <= tuning.polished_flows * solve.options.time_limit_s
    return solve.is_assigned and has_time and run.bound < (1 - tuning.polishing_gap) * run.objective


def cheap_hosts_may_help(solve: Solve) -> bool:
    """True if the facility program may better a plan that the search has made, by using cheap hosts far away."""
    run, tuning = solve.run, solve.problem.tuning.of(StageTuning)
    if not run.best or prefers_program(solve) or not proving.costs_dominate(solve):
        return False
    is_far_off = run.bound < (1 - tuning.late_gap) * run.objective
    return run.network.flow_count <= tuning.late_flows or is_far_off or solve.suits_program(run.best)


def nesf_fits(solve: Solve) -> bool:
    """True if NESF is expected to end within its share of the time limit."""
    return nesf_seconds(solve.run.network) <= NESF_SHARE * solve.options.time_limit_s


def provable(solve: Solve) -> bool:
    """True if the solve may spend time on a proof, and the network is small enough for SCIP to finish one."""
    return solve.may_prove and may_finish_exactly(solve.run)


def provable_early(solve: Solve) -> bool:
    """True if that proof should be tried before the search, because the time limit leaves room for both."""
    return solve.options.time_limit_s >= solve.problem.tuning.of(StageTuning).early_proof_s and provable(solve)


def packing_due(solve: Solve) -> bool:
    """True if the packing bound is worth its share of the time limit."""
    return proving.wants_packing_bound(solve, PACKING_SHARE)


def proof_follows(solve: Solve) -> bool:
    """True if a slow proof or bound will run after the search, which must then leave time for it."""
    return solve.options.algorithm == "exact" or packing_due(solve)


def not_searched(solve: Solve) -> bool:
    """True until the stage `search` has run for this aim."""
    return not solve.has_searched


def no_solution(solve: Solve) -> bool:
    """True while no solution has been made from nothing for this aim."""
    return not solve.run.best


def standbys_may_help(solve: Solve) -> bool:
    """True if the stage `standby` could make a fresh protected plan cheaper, or cover more failures."""
    network, best = solve.run.network, solve.best
    if not (
        best
        and solve.plans_from_nothing
        and solve.run.best
        and network.protected.any()
        and solve.may_use_program(network)
    ):
        return False
    return (solve.has_plan or solve.options.shed) and (solve.is_crowded or solve.incumbent.gap(best) > OPTIMAL_GAP)


def saving_exceeds_move_budget(solve: Solve) -> bool:
    """True if a move budget may be all that keeps the plan from being cheap enough."""
    has_budget = 0 < solve.problem.most_moves(1) < math.inf and solve.problem.allows("repair")
    return has_budget and solve.is_fulfilled and not solve.is_good_enough


def _sheds_in_cold_solve(solve: Solve) -> bool:
    return bool(solve.unserved_cause and solve.options.shed and not solve.start and solve.run.network.flow_count)


def partial_plan_for_search(solve: Solve) -> bool:
    """True if traffic was shed in a cold solve, and annealing should improve the plan for what is served."""
    return _sheds_in_cold_solve(solve) and bool(solve.run.best) and not prefers_program(solve)


def partial_plan_for_standbys(solve: Solve) -> bool:
    """True if traffic was shed in a cold solve, and `standby` should improve the backups of what is served."""
    return _sheds_in_cold_solve(solve) and standbys_may_help(solve)
