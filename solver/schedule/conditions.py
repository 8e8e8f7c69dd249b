"""When each stage applies. A condition is asked once, when its stage's turn comes."""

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
NESF_SHARE, PACKING_SHARE = 0.125, 0.4
"""The work of NESF within `auto`, and of the packing bound. Each is left out where that would be too little."""


@dataclass(frozen=True)
class StageTuning:
    polishing_gap: float = 0.03
    """A cheapest plan with a wider gap is polished by the search."""
    polished_flows: int = 100
    """That takes a second of the limit for each so many flows. With more, the search would hardly be set up."""
    large_flow: float = 0.015
    """Whole flows are packed anew if they take this share of a site, on average."""
    late_flows: int = 100
    late_gap: float = 0.15
    """With more flows, few to a site, and a narrower gap, a late assignment would only take the search's time."""
    early_proof_s: float = 10.0
    """With so long a limit, a small network's proof comes before the search, and mostly saves that."""


def always(solve: Solve) -> bool:
    return True


def warm(rung: Rung, also: Condition = always) -> Condition:
    """A warm rung applies while the options allow it and no plan is good enough."""
    return lambda solve: solve.start and solve.problem.allows(rung) and _is_open(solve) and also(solve)


def cold(also: Condition = always, *algorithms: Algorithm) -> Condition:
    """An engine applies while the solve plans from nothing with its algorithm, and has no solution proven optimal."""

    def applies(solve: Solve) -> object:
        is_chosen = solve.is_afresh and solve.options.algorithm in (algorithms or ("auto", "exact"))
        return is_chosen and _has_aim(solve) and not solve.run.settled and also(solve)

    return applies


def searched(also: Condition = always) -> Condition:
    """The search and what goes with it apply unless the facility program has a solution of the kind that suits it."""
    return cold(lambda solve: not _is_assigned(solve) and also(solve))


def bounding(also: Condition) -> Condition:
    """A bound applies unless traffic is turned away, or a warm plan is good enough already."""
    return lambda solve: not solve.unserved_cause and _is_open(solve) and also(solve)


def _has_aim(solve: Solve) -> bool:
    return not solve.cause and bool(solve.run.network.flow_count) and solve.run.bound < math.inf


def _is_open(solve: Solve) -> bool:
    return _has_aim(solve) and not solve.is_good_enough


def _is_assigned(solve: Solve) -> bool:
    """A protected network's first fit will do as well, since it is only where the choice of standbys starts."""
    return solve.is_assigned or bool(solve.run.best and solve.run.network.protected.any() and for_program(solve))


def for_program(solve: Solve) -> bool:
    return solve.is_for_program(solve.run.network)


def cut_by_failure(solve: Solve) -> bool:
    return bool(solve.problem.previous and calls_for_failover(solve.problem.snapshot, solve.problem.previous))


def slices_may_help(solve: Solve) -> bool:
    """Other slices make no cheapest plan cheaper."""
    return bool(solve.run.network.latency_weight or solve.problem.forced_rung) or not solve.is_fulfilled


def no_first_plan(solve: Solve) -> bool:
    """A warm solve makes the first plan of a cold one too, so that it is never without a plan where that has one."""
    is_wanted = for_program(solve) if solve.is_afresh else not (solve.problem.forced_rung or solve.has_reached_aim)
    return is_wanted and _has_aim(solve) and not solve.run.best


def peaks_in_doubt(solve: Solve) -> bool:
    is_short = solve.run.network.has_reserves and not solve.has_reached_aim
    return is_short and _has_aim(solve) and for_program(solve) and solve.problem.allows("repair")


def uncovered(solve: Solve) -> bool:
    run = solve.run
    return bool(run.network.protected.any() and run.best and run.best is not solve.last_covered)


def may_move(solve: Solve) -> bool:
    return solve.problem.most_moves(1) > 0 or not solve.is_fulfilled


def cold_plan_due(solve: Solve) -> bool:
    return not solve.is_afresh and _has_aim(solve) and rungs.needs_cold_plan(solve)


def large_whole_flows(solve: Solve) -> bool:
    """True if flows that may not be split are so large beside their sites that rounding them loses much."""
    network, best = solve.run.network, solve.run.best
    if not (best and network.whole.any() and for_program(solve)) or network.protected.any():
        return False
    level, whole = best.placement.level, network.flow_whole
    return bool(
        network.demand[whole].mean() > solve.problem.tuning.of(StageTuning).large_flow * level[level > 0].mean()
    )


def worth_polishing(solve: Solve) -> bool:
    run, tuning = solve.run, solve.problem.tuning.of(StageTuning)
    has_time = run.network.flow_count <= tuning.polished_flows * solve.options.time_limit_s
    return solve.is_assigned and has_time and run.bound < (1 - tuning.polishing_gap) * run.objective


def costs_matter(solve: Solve) -> bool:
    """True if the facility program may better a plan that the search has made, by using cheap hosts far away."""
    run, tuning = solve.run, solve.problem.tuning.of(StageTuning)
    if not run.best or for_program(solve) or not proving.costs_rule(solve):
        return False
    is_far_off = run.bound < (1 - tuning.late_gap) * run.objective
    return run.network.flow_count <= tuning.late_flows or is_far_off or solve.suits_program(run.best)


def nesf_fits(solve: Solve) -> bool:
    return nesf_seconds(solve.run.network) <= NESF_SHARE * solve.options.time_limit_s


def provable(solve: Solve) -> bool:
    return solve.may_prove and may_finish_exactly(solve.run)


def provable_early(solve: Solve) -> bool:
    return solve.options.time_limit_s >= solve.problem.tuning.of(StageTuning).early_proof_s and provable(solve)


def packing_due(solve: Solve) -> bool:
    return proving.wants_packing_bound(solve, PACKING_SHARE)


def proof_follows(solve: Solve) -> bool:
    return solve.options.algorithm == "exact" or packing_due(solve)


def not_searched(solve: Solve) -> bool:
    return not solve.has_searched


def no_solution(solve: Solve) -> bool:
    return not solve.run.best


def standbys_may_help(solve: Solve) -> bool:
    network, best = solve.run.network, solve.best
    if not (best and solve.is_afresh and solve.run.best and network.protected.any() and solve.may_use_program(network)):
        return False
    return (solve.has_plan or solve.options.shed) and (solve.is_crowded or solve.incumbent.gap(best) > OPTIMAL_GAP)


def saving_waits(solve: Solve) -> bool:
    has_budget = 0 < solve.problem.most_moves(1) < math.inf and solve.problem.allows("repair")
    return has_budget and solve.is_fulfilled and not solve.is_good_enough


def _sheds_afresh(solve: Solve) -> bool:
    return bool(solve.unserved_cause and solve.options.shed and not solve.start and solve.run.network.flow_count)


def partial_by_search(solve: Solve) -> bool:
    return _sheds_afresh(solve) and bool(solve.run.best) and not for_program(solve)


def partial_protected(solve: Solve) -> bool:
    return _sheds_afresh(solve) and standbys_may_help(solve)
