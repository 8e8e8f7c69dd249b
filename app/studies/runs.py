"""Runs each solve of a study in its own process, so that it has its own peak memory and a crash loses one result."""

import multiprocessing
import os
import resource
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from multiprocessing.connection import Connection
from typing import Generic, TypeVar

from solver import Decisions, Options, Plan, Snapshot, allocate, solve
from solver.entry import compile_search
from solver.model.errors import InputError
from solver.model.progress import Progress

_MATCH_TOLERANCE = 1e-6

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class SolveFigures:
    """The figures of one solve, without its plan.

    The status is a plan's, or is `refused`, `missing` or `crashed`. The `remark` then says why.
    """

    status: str
    objective: float | None = None
    total_latency_ms: float | None = None
    cost: float | None = None
    compute_cost: float | None = None
    transit_cost: float | None = None
    exposed_flows: int | None = None
    lower_bound: float | None = None
    gap: float | None = None
    solve_seconds: float | None = None
    stopped_by: str | None = None
    peak_mib: float | None = None
    remark: str | None = None
    improvements: list[tuple[float, float]] = field(default_factory=list)
    """(seconds, objective) of each better plan."""

    @property
    def valid(self) -> bool:
        return self.status in ("optimal", "feasible")

    def seconds_to_match(self, objective: float) -> float | None:
        """The time at which this solve first had a plan as good as `objective`, or None if it never did."""
        return next((at for at, reached in self.improvements if reached <= objective * (1 + _MATCH_TOLERANCE)), None)


def run_each(tasks: Iterable[tuple[Snapshot, Options]], jobs: int = 1) -> Generator[SolveFigures]:
    """Solve the tasks, up to `jobs` at a time, and yield their figures in order.

    Closing the generator ends the solves that are still running.
    """
    return _each((partial(_measure, snapshot, options, None) for snapshot, options in tasks), jobs)


def plan_each(tasks: Iterable[tuple[Snapshot, Options, Plan | None]], jobs: int = 1) -> Generator[Plan | SolveFigures]:
    """Solve the tasks, each from its previous plan if it has one, and yield their whole plans in order.

    A solve that crashes or is refused yields its `SolveFigures` instead.
    """
    return _each((partial(_plan, *task) for task in tasks), jobs)


def run_one(snapshot: Snapshot, options: Options) -> SolveFigures:
    """Solve one snapshot in a process of its own, and return the figures."""
    [run] = run_each([(snapshot, options)])
    return run


def run_decided(snapshot: Snapshot, decisions: Decisions, options: Options) -> SolveFigures:
    """The figures of the plan that `allocate` makes of another algorithm's decisions."""
    child = _SolveProcess(partial(_measure, snapshot, options, decisions))
    try:
        return child.result()
    finally:
        child.end()


def _each(works: Iterable[Callable[[], _Result]], jobs: int) -> Generator[_Result | SolveFigures]:
    running: deque[_SolveProcess[_Result]] = deque()
    try:
        for work in works:
            running.append(_SolveProcess(work))
            if len(running) == jobs:
                yield running[0].result()
                running.popleft().end()
        while running:
            yield running[0].result()
            running.popleft().end()
    finally:
        for child in running:
            child.end()


class _SolveProcess(Generic[_Result]):
    def __init__(self, work: Callable[[], _Result]) -> None:
        compile_search()  # Here, where the terminal hears of it.
        # Or else a folder named `app` or `solver` in the working directory would hide ours.
        os.environ["PYTHONSAFEPATH"] = "1"
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["app.studies.preloaded", __name__])
        self._results, sender = context.Pipe(duplex=False)
        with sender:
            self._process = context.Process(target=_report, args=(work, sender), daemon=True)
            self._process.start()

    def result(self) -> _Result | SolveFigures:
        try:
            result: _Result | SolveFigures = self._results.recv()
        except EOFError:
            self._process.join()
            return SolveFigures("crashed", remark=f"the solver ended with code {self._process.exitcode}")
        return result

    def end(self) -> None:
        self._process.kill()
        self._process.join()
        self._results.close()


def _report(work: Callable[[], object], results: Connection) -> None:
    try:
        result = work()
    except InputError as error:
        result = SolveFigures("refused", remark=str(error))
    with suppress(BrokenPipeError):
        results.send(result)


def _is_orphan() -> bool:
    return (parent := multiprocessing.parent_process()) is not None and not parent.is_alive()


def _plan(
    snapshot: Snapshot, options: Options, previous: Plan | None, on_progress: Callable[[Progress], None] | None = None
) -> Plan:
    """Solve with shedding off, even if types have priorities, because a study compares plans for all the traffic."""
    unshed = options.model_copy(update={"shed": False})
    return solve(snapshot, unshed, previous, on_progress=on_progress, should_stop=_is_orphan)


def _measure(snapshot: Snapshot, options: Options, decisions: Decisions | None) -> SolveFigures:
    improvements = []

    def note(news: Progress) -> None:
        if news.plan and news.plan.objective is not None:
            improvements.append((news.seconds, news.plan.objective))

    if decisions:
        plan = allocate(snapshot, decisions, options, should_stop=_is_orphan)
    else:
        plan = _plan(snapshot, options, None, note)
    if plan.objective is not None:
        improvements.append((plan.solve_seconds or 0.0, plan.objective))
    figures = plan.model_dump(include=set(SolveFigures.__dataclass_fields__))
    figures["exposed_flows"] = sum(bool(flow.exposed_to) for flow in plan.flows) if plan.usable else None
    remark = plan.diagnosis.reason if plan.diagnosis else None
    return SolveFigures(**figures, peak_mib=_peak_mib(), remark=remark, improvements=improvements)


def _peak_mib() -> float:
    bytes_a_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_a_unit / 2**20
