"""The public way in. The planners are loaded only when something is solved, and before its clock starts."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, overload

from solver.model.decisions import Decisions
from solver.model.errors import parse
from solver.model.growth import PurchaseSchedule, Runway
from solver.model.horizon import Horizon, refuse_without_traffic
from solver.model.options import Options
from solver.model.plan import Plan
from solver.model.progress import GrowthProgress, Progress, SurveyProgress
from solver.model.snapshot import Snapshot
from solver.model.study import DEFAULT_TIME_LIMIT_S, Study
from solver.model.survey import Survey

_WRITING_SHARE = 0.01
"""Of the time limit of `grow`: for its last step, and for writing its answer."""


def compile_search() -> None:
    """Unless that has been done on this machine. The logger `solver.compiling` tells when it starts."""
    from solver.planners.search.machine_code import machine_code

    machine_code()


def preload() -> None:
    """Import and compile all that a solve needs. Call it before forking workers."""
    import_module("solver.warm_up")


def solve(
    snapshot: Snapshot,
    options: Options | None = None,
    previous: Plan | None = None,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Plan:
    """A verified plan for the snapshot, or a diagnosis.

    `previous` is the plan in force, from which to move little traffic. `on_progress` hears of each stage and each
    better plan, and first of all of the backups, in the stage "failover", if a failure has cut a protected plan.
    `should_stop` is polled often, so keep it cheap; once it is true, the best plan so far is returned.
    Raises `InputError`, a `ValueError`, if the network is too large for the `exact` algorithm.
    """
    preload()
    from solver.planning import make_plan
    from solver.problem.drops import collecting_drops

    with collecting_drops():
        return make_plan(snapshot, options or Options(), previous, on_progress, should_stop)


def allocate(
    snapshot: Snapshot,
    decisions: Decisions | Plan | dict[str, Any],
    options: Options | None = None,
    *,
    should_stop: Callable[[], bool] | None = None,
) -> Plan:
    """A verified plan with the given hosts, paths and shares and the best slices for them, or a diagnosis.

    It has the levels of the decisions' `nodes`, or else the best ones. Its bound holds for any hosts and paths, so its
    gap judges the decisions. Options that choose an algorithm, replan or shed have no effect.
    Raises `InputError`, a `ValueError`, if the decisions are malformed.
    """
    decided = parse(Decisions, decisions.to_dict() if isinstance(decisions, Plan) else decisions)
    preload()
    from solver.allocating import make_allocation
    from solver.problem.drops import collecting_drops

    with collecting_drops():
        return make_allocation(snapshot, decided, options or Options(), should_stop)


def survey_failures(
    snapshot: Snapshot,
    plan: Plan,
    *,
    time_limit_s: float = 10.0,
    on_progress: Callable[[SurveyProgress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Survey:
    """Every failure of one node, link or shared risk, worst first: what it would cut, and replanning would win back.

    All failures are ranked, however short the time. Replanning goes on until the limit, or until `should_stop` is
    true. `on_progress` hears how far it has come.
    Raises `InputError`, a `ValueError`, if the plan is not valid for the snapshot.
    """
    preload()
    from solver.problem.clock import Clock
    from solver.survey.surveying import make_survey

    return make_survey(snapshot, plan, Clock(Options(time_limit_s=time_limit_s).time_limit_s, should_stop), on_progress)


@overload
def grow(
    snapshot: Snapshot,
    study: None = None,
    *,
    time_limit_s: float = ...,
    seed: int = ...,
    threads: int | None = ...,
    on_progress: Callable[[GrowthProgress], None] | None = ...,
    should_stop: Callable[[], bool] | None = ...,
) -> Runway: ...


@overload
def grow(
    snapshot: Snapshot,
    study: Study | dict[str, Any],
    *,
    time_limit_s: float = ...,
    seed: int = ...,
    threads: int | None = ...,
    on_progress: Callable[[GrowthProgress], None] | None = ...,
    should_stop: Callable[[], bool] | None = ...,
) -> PurchaseSchedule: ...


def grow(
    snapshot: Snapshot,
    study: Study | dict[str, Any] | None = None,
    *,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    seed: int = 0,
    threads: int | None = None,
    on_progress: Callable[[GrowthProgress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Runway | PurchaseSchedule:
    """With a study, the cheapest schedule of purchases that was found. With none, how far traffic can grow.

    `on_progress` hears of each step. Once `should_stop` is true, the best answer so far is returned.
    Raises `InputError`, a `ValueError`, if the study is malformed, does not fit the snapshot, or is past a limit.
    """
    options = parse(Options, {"time_limit_s": time_limit_s, "seed": seed, "threads": threads})
    if study is None:
        refuse_without_traffic(snapshot)
    horizon = None if study is None else Horizon(snapshot, parse(Study, study))
    preload()
    from solver.growth.runway import find_runway
    from solver.growth.scheduling import find_schedule
    from solver.problem.clock import Clock

    clock = Clock(options.time_limit_s, should_stop).saving(_WRITING_SHARE * options.time_limit_s)
    if horizon is None:
        return find_runway(snapshot, options, clock, on_progress)
    return find_schedule(horizon, options, clock, on_progress)
