"""The library's public functions. The planners are loaded only when something is solved, before its clock starts."""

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
"""The share of `grow`'s time limit that is kept for its last step, and for writing its answer."""


def compile_search() -> None:
    """Compiles the annealing search, unless this machine has it already.

    The logger `solver.compiling` says when it starts.
    """
    from solver.planners.search.machine_code import machine_code

    machine_code()


def preload() -> None:
    """Imports and compiles all that a solve needs. Call it before forking workers."""
    import_module("solver.warm_up")


def solve(
    snapshot: Snapshot,
    options: Options | None = None,
    previous: Plan | None = None,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Plan:
    """Plans a network: chooses each node's level, and each flow's hosts, paths and slices.

    Returns a plan that the verifier has accepted. If none is found, the plan has the status `infeasible` or `unknown`
    and a `diagnosis`, and no error is raised: check `plan.usable`. The first call after installing compiles the search,
    which does not count against the time limit.

    `options` sets the algorithm, the time limit and the limits on change. `previous` is the plan in force, from which
    the new plan then moves little traffic. A solve applies no calendar and makes no forecasts: see `apply_calendar`,
    and give known peaks as `peak_gbps`.

    `on_progress` is called with an object that has `stage`, `seconds` and `plan`. As a stage begins, that `plan` is
    None. Otherwise it is a better plan, already verified. If a failure has cut a protected plan in force, the first
    call has the stage "failover" and the plan in which the backups have taken over. That plan is the answer if the
    search finds none that serves as much, though a partial one only with `shed`.

    `should_stop` is called often, so keep it cheap. Once it returns true, the best plan so far is returned.

    Raises a `ValueError` if the network is too large for the `exact` algorithm.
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
    """Completes hosts, paths and shares that you have chosen into a verified plan, with the best slices for them.

    `decisions` is a `Decisions`, the same as a dict, or a whole plan. The result has the levels of the decisions'
    `nodes` or, if there are none, the best levels. Its lower bound holds for any hosts and paths, so its `gap` judges
    your decisions. If no slices make them valid, its `diagnosis` names the link, node or flow at fault. The status
    `infeasible` then says nothing of other decisions.

    `options` and `should_stop` are as for `solve`, but options that choose an algorithm, replan or shed have no effect.

    Raises a `ValueError` that names the field if the decisions are malformed.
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
    """Makes a failure study: tries the loss of each node, link and shared risk on a plan, one at a time.

    The result lists the failures, worst first, with the traffic that each would cut and that replanning would win back.
    All failures are ranked, even if that takes longer than `time_limit_s`. The rest of the time goes to replanning,
    worst first, until `should_stop` returns true.

    `on_progress` is called with an object that has `done` and `total`, which count the failures that cut traffic. Its
    `so_far()` returns the study as it stands.

    Raises a `ValueError` if the plan is not valid for the snapshot.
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
    """Finds how far a network's traffic can grow or, given a growth study, what to buy and when.

    Without `study`, returns a `Runway`: the largest factor on all traffic that has a plan, and what runs out. With a
    `Study`, or the same as a dict, returns the cheapest `PurchaseSchedule` that was found, with a verified plan for
    each period. Growth multiplies the snapshot's rates, so give it those of the busy hour.

    `seed` and `threads` are as in `Options`, but the clock ends some steps, so two runs with one seed can differ. The
    first schedule is finished even if that takes longer than `time_limit_s`.

    `on_progress` is called with an object that has the `step` in words, and the `total_cost` and `lower_bound`, or the
    `growth`, found so far. Once there is an answer, its `so_far()` returns it. When `should_stop` returns true, the
    best answer so far is returned.

    Raises a `ValueError` if the study is malformed, does not fit the snapshot or is too large, if the snapshot of a
    study has a `cost_weight`, or if a runway is asked for a network with no traffic.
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
