"""The table of stages. A solve goes down it once, and runs each stage that applies when its turn comes."""
# ruff: noqa: E501 - A row of the table is easier to read on one line.

from collections.abc import Callable
from typing import Literal, NamedTuple

from solver.planners.exact import finish_exactly, plan_exact
from solver.planners.greedy import plan_greedy, plan_greedy_fair
from solver.problem.clock import Clock
from solver.schedule import admitting, aiming, diagnosing, placing, proving, rungs, stepping, straightening
from solver.schedule import conditions as when
from solver.schedule.conditions import NESF_SHARE, PACKING_SHARE, Condition, always, bounding, cold, searched, warm
from solver.schedule.solve import Solve
from solver.state.run import Run

Action = Callable[[Solve, Clock], None]
Time = tuple[float, float]
"""A stage's time, as the pair (work, deadline).

The work is a share of the time limit. The stage sizes its effort by it, so that a solve repeats on any machine. The
deadline is a share of the time that is left when the stage begins, and stops it on a slow machine. A stage with a
deadline of 0 does not run.
"""


class StageRule(NamedTuple):
    """One row of the table: a stage's name, when it applies, what it does, and how much time it has."""

    name: str
    applies: Condition
    action: Action
    time: Time
    protected: Time | None = None
    """Its time in a network with protected types, where that differs."""
    mode: Literal["usual", "patient", "last", "always", "first"] = "usual"
    """How the stage is timed, where that is unusual.

    A "patient" stage gets a later deadline while there is no solution: see `solver.planning`. A "last" stage may use
    the time that the others had to leave for it. An "always" stage runs even once time is up. So does a "first" stage,
    and the caller hears only of its plan, not of its start.
    """


def _on_run(engine: Callable[[Run, Clock], None]) -> Action:
    """Turns an engine that takes a `Run` into a stage's action."""
    return lambda solve, clock: engine(solve.run, clock)


def _after_retreat(stage: StageRule) -> StageRule:
    """The same stage, for the second pass that follows `retreat`."""
    return stage._replace(applies=lambda solve: solve.has_retreated and stage.applies(solve))


def _facility_bound_after_assign(solve: Solve) -> bool:
    return solve.is_assigned and proving.wants_facility_bound(solve)


def _warm_facility_bound(solve: Solve) -> bool:
    """True if the facility bound should come before the repair, which it may make needless.

    Under a cost weight it is slow, and often adds nothing. There it comes first only if it helped the plan in force.
    """
    is_promising = not solve.run.network.latency_weight or solve.problem.had_more_than_pooled
    return is_promising and proving.wants_facility_bound(solve)


def _warm_cover_bound(solve: Solve) -> bool:
    """True if the cover bound is due.

    It counts only failures that the best plan covers, so it waits for a full cover.
    """
    return solve.covers_all_it_can and proving.wants_cover_bound(solve)


def _warm_located_bound(solve: Solve) -> bool:
    return solve.has_plan and proving.wants_located_bound(solve)


# fmt: off
_WARM_BOUNDS = (
    StageRule("cover-bound",    warm("keep", _warm_cover_bound),            proving.add_cover_bound,      (0.2, 0.35)),
    StageRule("facility-bound", warm("keep", _warm_facility_bound),         proving.add_facility_bound,   (0.1, 0.4), (0.05, 0.2)),
    StageRule("located-bound",  warm("keep", _warm_located_bound),          proving.add_located_bound,    (0.2, 1)),
)

# These plan for the rates aimed at: first the warm rungs, then the engines that start from nothing, then protection.
_PLACING = (
    #     name              applies                                     action                        time, and if protected
    StageRule("keep",           warm("keep"),                               rungs.keep,                   (0.2, 1)),
    StageRule("reslice",        warm("reslice", when.slices_may_help),      rungs.reslice,                (0.2, 0.5)),
    *_WARM_BOUNDS,
    StageRule("levels",         warm("levels"),                             rungs.change_levels,          (0.3, 0.4)),
    StageRule("construct",      when.no_first_plan,                         placing.first_plan,           (1, 1)),
    StageRule("fit-peaks",      when.peaks_may_not_fit,                        aiming.fit_peaks,             (0.3, 0.2)),
    StageRule("cover",          warm("repair", when.uncovered),             placing.cover,                (0.2, 0.5)),
    *_WARM_BOUNDS,
    StageRule("repair",         warm("repair", when.may_move),              rungs.repair,                 (0.6, 0.6)),
    StageRule("cover-bound",    warm("keep", _warm_cover_bound),            proving.add_cover_bound,      (0.2, 0.5)),
    StageRule("facility-bound", warm("keep", proving.wants_facility_bound), proving.add_facility_bound,   (0.1, 0.4), (0.05, 0.2)),
    StageRule("cold",           when.cold_plan_due,                         rungs.begin_cold_plan,           (0, 1)),

    StageRule("assign",         cold(when.prefers_program),                     placing.assign,               (0.85, 0.85), (0.15, 0.25), mode="patient"),
    StageRule("facility-bound", cold(_facility_bound_after_assign),                      proving.add_facility_bound,   (0.2, 1), (0, 0)),
    StageRule("repack",         cold(when.large_whole_flows),               placing.repack,               (0.6, 0.95)),
    StageRule("polish",         cold(when.worth_polishing),                 placing.polish,               (0.3, 0.95), (0, 0)),
    StageRule("construct",      searched(),                                 placing.construct,            (1, 1), (0.3, 0.3), mode="patient"),
    StageRule("located-bound",  searched(proving.wants_located_bound),      proving.add_located_bound,    (0.2, 1)),
    StageRule("late-assign",    cold(when.cheap_hosts_may_help),                    placing.assign,               (0.5, 0.55), (0.15, 0.15)),
    StageRule("facility-bound", cold(proving.wants_facility_bound),         proving.add_facility_bound,   (0.2, 1), (0, 0)),
    StageRule("core-bound",     cold(proving.wants_core_bound),             proving.add_core_bound,       (0.06, 1)),
    StageRule("nesf",           searched(when.nesf_fits),                   placing.nesf_within_auto,     (NESF_SHARE, 0.35), (0.04, 0.1)),
    StageRule("exact",          searched(when.provable_early),              _on_run(finish_exactly),      (0.3, 0.6), (0.1, 0.2)),
    StageRule("search",         searched(when.proof_follows),               placing.search,               (0.7, 0.75), (0.3, 0.3), mode="patient"),
    StageRule("search",         searched(when.not_searched),                placing.search,               (1, 1), (0.3, 0.3), mode="patient"),
    StageRule("exact",          cold(when.provable),                        _on_run(finish_exactly),      (0.5, 1), (0.1, 0.2)),
    StageRule("packing-bound",  cold(when.packing_due, "exact"),            proving.add_packing_bound,    (0.12, 0.3)),
    StageRule("exact",          cold(always, "exact"),                      _on_run(plan_exact),          (1, 1), (0.3, 0.3), mode="patient"),
    StageRule("nesf",           cold(always, "nesf"),                       placing.nesf_alone,           (0.8, 0.8), (0.7, 0.7)),
    StageRule("construct",      cold(when.no_solution, "nesf"),             placing.construct_for_nesf,   (1, 1), (1, 0.7)),
    StageRule("greedy",         cold(always, "greedy"),                     _on_run(plan_greedy),         (1, 1), (1, 0.7)),
    StageRule("greedy-fair",    cold(always, "greedy-fair"),                _on_run(plan_greedy_fair),    (1, 1), (1, 0.7)),

    StageRule("cover",          when.uncovered,                             placing.cover,                (0.2, 0.9)),
    StageRule("cover-bound",    cold(proving.wants_cover_bound),            proving.add_cover_bound,      (0.2, 0.35)),
    StageRule("standby",        when.standbys_may_help,                     placing.choose_standbys,      (0.6, 0.9)),
)

# This stage comes before the slow bounds can use up the time, and again if the paths have changed since.
_PEAK_FIX = StageRule("peak-fix", diagnosing.needs_peak_fix, diagnosing.suggest_peak_fix, (0.1, 0.8), mode="always")

STAGES = (
    StageRule("failover",       when.cut_by_failure,                        rungs.fail_over,              (0, 1), mode="first"),
    StageRule("bound",          always,                                     aiming.choose_aim,              (0, 0.25), mode="always"),
    *_PLACING,
    StageRule("retreat",        aiming.must_retreat,                        aiming.retreat,               (0, 1)),
    *map(_after_retreat, _PLACING),
    StageRule("limit",          when.saving_exceeds_move_budget,                          stepping.step_towards_saving, (0.6, 0.9)),

    StageRule("shed",           diagnosing.needs_diagnosis,                 diagnosing.shed,              (0.6, 0.6)),
    StageRule("search",         when.partial_plan_for_search,                     placing.search,               (0.2, 0.3)),
    StageRule("standby",        when.partial_plan_for_standbys,                     placing.choose_standbys,      (0.2, 0.4)),
    StageRule("reserve",        admitting.lacks_reserves,                   admitting.reserve_most,       (0.5, 0.7)),
    StageRule("fixes",          diagnosing.needs_fixes,                     diagnosing.suggest_fixes,     (1, 1)),
    _PEAK_FIX,

    StageRule("facility-bound", bounding(proving.wants_facility_bound),     proving.add_facility_bound,   (0.1, 0.8), (0.05, 0.2)),
    StageRule("located-bound",  bounding(proving.wants_located_bound),      proving.add_located_bound,    (0.2, 1)),
    StageRule("peak-bound",     proving.wants_peak_bound,                   proving.add_peak_bound,       (0.12, 0.5)),
    StageRule("packing-bound",  bounding(when.packing_due),                 proving.add_packing_bound,    (PACKING_SHARE, 1)),
    StageRule("cover-bound",    proving.wants_cover_bound,                  proving.add_cover_bound,      (0.2, 1)),
    StageRule("straighten",     straightening.may_have_detours,                    straightening.straighten,     (0.1, 1), mode="last"),
    _PEAK_FIX,
)
"""Every stage, in the order in which a solve considers them."""
# fmt: on
