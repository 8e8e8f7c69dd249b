"""What protection costs on fresh networks, beside adding backups to a plan that was made without them."""

from statistics import mean
from typing import Annotated, NamedTuple

import typer

from app.cli.tables import Row
from benchmarks.configurations import DEFAULT, without_stage
from benchmarks.printing import Seconds, Seed, print_table, run
from benchmarks.shapes import CELLS, MIN_CELLS, SHAPES, shaped
from solver import Options, Plan, Snapshot
from solver.entry import preload

_HEADER = "Shape", "Cost", "Exposed flows", "Of those, proven", "Gap", "Most between seeds"


class _Outcome(NamedTuple):
    afterwards: Plan
    """The plan without the stage `standby`: the cheapest plan, with backups added afterwards."""
    plan: Plan
    other_seed: Plan


def _measure(snapshot: Snapshot, seconds: float, seed: int) -> _Outcome:
    options, other = (Options(time_limit_s=seconds, seed=each) for each in (seed, seed + 1))
    afterwards = without_stage("standby").plan(snapshot, options, None)
    return _Outcome(afterwards, DEFAULT.plan(snapshot, options, None), DEFAULT.plan(snapshot, other, None))


def _exposed(plans: tuple[Plan, ...]) -> int:
    return sum(bool(flow.exposed_to) for plan in plans for flow in plan.flows)


def _over(one: Plan, other: Plan) -> float:
    return (one.cost or 0.0) / (other.cost or 1.0) - 1


def _row(shape: str, outcomes: list[_Outcome]) -> Row:
    afterwards, plans, others = zip(*outcomes, strict=True)
    costs, gaps = list(map(_over, plans, afterwards)), [plan.gap or 0.0 for plan in plans]
    causes = (flow.exposure for plan in plans for flow in plan.flows if flow.exposure)
    return [
        shape,
        f"{mean(costs):+.0%} ({min(costs):+.0%} to {max(costs):+.0%})",
        f"{_exposed(plans)}, from {_exposed(afterwards)}",
        str(sum(any(cause.unavoidable for cause in own) for own in causes)),
        f"{mean(gaps):.0%} ({min(gaps):.0%} to {max(gaps):.0%})",
        f"{max(map(abs, map(_over, others, plans))):.1%}",
    ]


def main(
    seed: Seed = 0,
    seconds: Seconds = 10,
    seeds: Annotated[int, typer.Option(min=1, help="How many networks of each shape.")] = 3,
    cells: Annotated[int, typer.Option(min=MIN_CELLS, help="The size of each network.")] = CELLS,
) -> None:
    """Plan each protected network without the stage `standby`, with it, and with it under another seed."""
    preload()
    networks = range(seed, seed + seeds)
    rows = (
        _row(shape, [_measure(shaped(shape, "protected", each, cells), seconds, seed) for each in networks])
        for shape in SHAPES
    )
    print_table(f"Networks {seed} to {networks[-1]}, {cells} cells, {seconds:g} s", _HEADER, rows)


if __name__ == "__main__":
    run(main)
