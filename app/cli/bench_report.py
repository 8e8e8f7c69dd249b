"""Formats the results of `sliceplan bench`, as tables or as JSON records."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from app.cli.arguments import ALGORITHMS
from app.cli.tables import ABSENT, Row, money, number, percent
from app.studies.bench import AlgorithmComparison, ShortRun
from app.studies.runs import SolveFigures

Layout = Callable[[Row, Iterable[Row]], list[str]]

_CUT_SHORT = "†"


def bench_tables(comparisons: list[AlgorithmComparison], layout: Layout) -> str:
    """The tables of results with the algorithms side by side. `layout` makes the lines of one table."""
    algorithms = [f">{algorithm}" for algorithm in comparisons[0].runs]
    sections: dict[str, tuple[Row, list[Row]]] = {
        f"Objective, and gap to the algorithm's own bound ({_CUT_SHORT} cut short by the time limit):": (
            ["Network", ">Nodes", ">Flows", ">Bound", *algorithms],
            [[*_size(case), *map(_quality, case.runs.values())] for case in comparisons],
        ),
        "Given decisions against the best of our algorithms, and their gap to the best bound:": (
            ["Network", "Decisions", ">Objective", ">Our best", ">Against ours", ">Gap"],
            [_judged(case, name) for case in comparisons for name in case.runs if name not in ALGORITHMS],
        ),
        "Cost of sites + cost of transit:": (
            ["Network", *algorithms],
            [
                [case.name, *(_costs(case, run) for run in case.runs.values())]
                for case in comparisons
                if case.units or any(run.transit_cost for run in case.runs.values())
            ],
        ),
        "Seconds, and peak memory in MiB:": (
            ["Network", *algorithms],
            [[case.name, *map(_time_and_memory, case.runs.values())] for case in comparisons],
        ),
        "When auto matches NESF, and what it finds in a tenth of NESF's time (at least 0.1 s):": (
            ["Network", ">NESF", ">NESF s", ">Matched at s", ">Given s", ">Took s", ">auto", ">Against NESF"],
            [_against_nesf(case, case.short_run) for case in comparisons if case.short_run],
        ),
    }
    return "\n\n".join("\n".join([title, "", *layout(*grid)]) for title, grid in sections.items() if grid[1])


def bench_records(comparisons: list[AlgorithmComparison], time_limit_s: float) -> Iterator[dict[str, Any]]:
    """Yield one record for each solve, for `--json`."""
    for case in comparisons:
        solves = [(algorithm, time_limit_s, run) for algorithm, run in case.runs.items()]
        if case.short_run:
            solves.append(("auto", case.short_run.time_limit_s, case.short_run.run))
        for algorithm, limit, run in solves:
            figures = {name: value for name, value in vars(run).items() if name != "improvements"}
            identity = {"network": case.name, "nodes": case.nodes, "flows": case.flows, "algorithm": algorithm}
            yield identity | {"time_limit_s": limit} | figures | {"match_nesf_seconds": case.seconds_to_match_nesf(run)}


def _size(case: AlgorithmComparison) -> Row:
    return case.name, f"{case.nodes:,}", f"{case.flows:,}", number(case.lower_bound, 5)


def _quality(run: SolveFigures) -> str:
    mark = _CUT_SHORT if run.stopped_by == "time_limit" else ""
    return mark + (f"{number(run.objective, 5)} ({percent(run.gap)})" if run.valid else run.status)


def _judged(case: AlgorithmComparison, name: str) -> Row:
    run, bound = case.runs[name], case.lower_bound
    ours = (own.objective for algorithm, own in case.runs.items() if algorithm in ALGORITHMS)
    best = min((objective for objective in ours if objective is not None), default=None)
    return (
        case.name,
        name,
        number(run.objective, 5) if run.valid else f"{run.status}: {run.remark}",
        number(best, 5),
        f"{run.objective / best - 1:+z.2%}" if run.objective and best else ABSENT,
        percent(max(0.0, 1 - bound / run.objective)) if run.objective and bound is not None else ABSENT,
    )


def _costs(case: AlgorithmComparison, run: SolveFigures) -> str:
    return f"{number(run.compute_cost)} + {money(run.transit_cost, case.units)}" if run.valid else ABSENT


def _time_and_memory(run: SolveFigures) -> str:
    return ABSENT if run.solve_seconds is None else f"{run.solve_seconds:.2f} ({number(run.peak_mib, 1)})"


def _against_nesf(case: AlgorithmComparison, short_run: ShortRun) -> Row:
    nesf, quick = case.runs["nesf"], short_run.run
    matched = case.seconds_to_match_nesf(case.runs["auto"])
    lead = quick.objective / nesf.objective - 1 if quick.objective and nesf.objective else None
    return (
        case.name,
        number(nesf.objective, 5),
        _seconds(nesf.solve_seconds),
        "never" if matched is None else _seconds(matched),
        _seconds(short_run.time_limit_s),
        _seconds(quick.solve_seconds),
        number(quick.objective, 5) if quick.valid else quick.status,
        ABSENT if lead is None else f"{lead:+z.2%}",
    )


def _seconds(seconds: float | None) -> str:
    return ABSENT if seconds is None else f"{seconds:.3f}"
