"""Runs one solve: goes down the table of stages, from a snapshot to its plan or its diagnosis."""

from collections.abc import Callable

from solver.model.options import Options
from solver.model.plan import Plan
from solver.model.progress import Progress
from solver.model.snapshot import Snapshot
from solver.planners.assignment.tuning import AssignmentTuning
from solver.planners.exact import refuse_if_too_large
from solver.planners.negotiation.tuning import NegotiationTuning
from solver.planners.search.tuning import SearchTuning
from solver.problem.clock import Clock
from solver.problem.tuning import Tuning
from solver.schedule.admitting import AdmissionTuning
from solver.schedule.conditions import StageTuning
from solver.schedule.diagnosing import cause_of
from solver.schedule.finishing import add_exposure, exposure_seconds, finish, finishing_seconds
from solver.schedule.proving import ProvingTuning
from solver.schedule.rungs import RungTuning
from solver.schedule.solve import Solve
from solver.schedule.straightening import StraighteningTuning, straightening_seconds
from solver.schedule.table import STAGES, StageRule, Time
from solver.state.problem import Problem

TUNABLE = (
    AssignmentTuning,
    NegotiationTuning,
    SearchTuning,
    RungTuning,
    AdmissionTuning,
    ProvingTuning,
    StageTuning,
    StraighteningTuning,
)
"""The classes of tuning numbers that can be passed in."""
_PATIENCE, _PATIENCE_WITH_RESERVES = 0.7, 0.55
"""While there is no solution, a stage of the mode "patient" may take this share of the time left.

The rest is kept for planning at lower rates.
"""


def make_plan(
    snapshot: Snapshot,
    options: Options,
    previous: Plan | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    *,
    tuning: Tuning | None = None,
    proving: bool = False,
) -> Plan:
    """Runs each stage that applies, and returns the best plan or a diagnosis. `solver.solve` is its public form.

    `tuning` replaces tuning numbers, or leaves stages out. With `proving`, a solve that starts from a previous plan
    works out the slow lower bounds too, which it would otherwise skip.
    """
    clock = Clock(options.time_limit_s, should_stop)
    solve = Solve(Problem(snapshot, options, previous, tuning), clock, on_progress)
    solve.may_prove |= proving
    if options.algorithm == "exact":
        refuse_if_too_large(solve.problem.at_peaks)
    before_finish = clock.saving(finishing_seconds(solve))
    before_last = before_finish.saving(straightening_seconds(solve))
    for stage in STAGES:
        if stage.name not in solve.problem.tuning.without and _time_for(stage, solve)[1] and stage.applies(solve):
            rest = (before_finish if stage.mode == "last" else before_last).saving(exposure_seconds(solve))
            if stage.mode not in ("always", "first") and rest.expired():
                continue
            with solve.journal.stage(stage.name, silent=stage.mode == "first"):
                stage.action(solve, _clock_for(stage, solve, rest))
    finish(solve, clock.saving(exposure_seconds(solve)))
    add_exposure(solve, clock)
    if not solve.has_plan and not solve.journal.diagnosis:
        solve.journal.diagnosis = cause_of(solve).diagnosis()
    return solve.journal.result()


def _time_for(stage: StageRule, solve: Solve) -> Time:
    """Returns a stage's shares of the time, which may differ for a network with protected flows."""
    return stage.protected if stage.protected and solve.run.network.protected.any() else stage.time


def _clock_for(stage: StageRule, solve: Solve, clock: Clock) -> Clock:
    network, (work, left) = solve.run.network, _time_for(stage, solve)
    if stage.mode == "patient" and not solve.run.best:
        left = _PATIENCE_WITH_RESERVES if network.has_reserves else max(left, _PATIENCE)
    return clock.for_stage(work * max(clock.limit_s, 1.0), left)
