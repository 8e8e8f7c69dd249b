"""Counts the plans that `auto` misses, on networks that are built around one. `python -m benchmarks.missed`"""

import time
from collections.abc import Callable, Iterator
from statistics import median

import typer

from app.studies.machine import describe_machine
from benchmarks.figures import Measurement, report
from benchmarks.planted import Planted, inside_large, small
from solver import Options, Plan, Snapshot, solve
from solver.entry import preload
from solver.model.progress import Progress

CLOSE = 1.01
"""A plan within this factor of the planted one counts as no worse."""


def chase(planted: Planted, time_limit_s: float) -> Plan:
    """Plan with `auto`, and stop once the plan is close to the planted one, since it could then only get better."""
    close = False

    def hear(progress: Progress) -> None:
        nonlocal close
        close = close or bool(progress.plan and is_close(progress.plan, planted))

    snapshot = Snapshot.model_validate(planted.snapshot)
    return solve(snapshot, Options(time_limit_s=time_limit_s), on_progress=hear, should_stop=lambda: close)


def is_close(plan: Plan, planted: Planted) -> bool:
    """True if the plan's objective is at most 1% above the planted plan's."""
    return plan.objective is not None and plan.objective <= CLOSE * planted.objective


def _count(name: str, draw: Callable[[int], Planted], seeds: range, time_limit_s: float) -> Iterator[Measurement]:
    missed, dear, seconds = 0, 0, []
    for seed in seeds:
        planted, start = draw(seed), time.process_time()
        plan = chase(planted, time_limit_s)
        seconds.append(time.process_time() - start)
        if not is_close(plan, planted):
            missed, dear = missed + (not plan.usable), dear + plan.usable
            typer.echo(f"{draw.__name__}({seed}): {plan.status}, {plan.objective} for {planted.objective}", err=True)
    yield Measurement(f"Of {len(seeds):,} {name}: with no plan", missed, limit=0)
    yield Measurement("Over 1% above the planted plan", dear, limit=0)
    yield Measurement("Processor time until within 1%, median", median(seconds), "s")
    yield Measurement("The same, longest", max(seconds), "s")


def main(networks: int = 5000, large: int = 200, seed: int = 0, time_limit: float = 10.0) -> None:
    """Plan NETWORKS small networks, and LARGE of them again inside one of 1,000 nodes."""
    preload()
    print(f"{describe_machine()}.\n")
    kinds = [("small networks", small, networks), ("of them inside 1,000 nodes", inside_large, large)]
    report(
        figure
        for name, draw, count in kinds
        if count
        for figure in _count(name, draw, range(seed * count, (seed + 1) * count), time_limit)
    )


if __name__ == "__main__":
    typer.run(main)
