"""Compares `grow`'s schedules with buying year by year, on generated growth studies. `make bench-growth` runs it."""

import resource
from collections.abc import Iterator
from statistics import mean
from typing import Annotated, NamedTuple

import typer

from app.cli.tables import Row
from benchmarks.printing import Seconds, Seed, print_table, run
from benchmarks.shapes import CELLS, MIN_CELLS, SHAPES, VARIANTS
from benchmarks.studies import fresh_study, large_study
from solver import PurchaseSchedule, Snapshot, Study, grow
from solver.entry import preload
from solver.model.horizon import Horizon, raised, with_capacities

_HEADER = "Study", "Against year by year", "Gap", "Purchases", "Proven needed", "Untried", "Longest"
_LARGE_SECONDS = 290


class _Outcome(NamedTuple):
    answer: PurchaseSchedule
    against: float | None
    """The share by which the schedule is dearer than buying year by year. None if either lacks a period."""


def year_by_year(snapshot: Snapshot, study: Study, seconds: float, seed: int) -> float | None:
    """The total cost if each period buys what is cheapest for itself, or None if some period has no plan.

    `grow` plans one period at a time, and all periods share the `seconds`.
    """
    total, horizon, bought = 0.0, Horizon(snapshot, study), set[tuple[str, str]]()
    for period, discount in zip(study.periods, study.discounts(), strict=True):
        owned = (offer for offer in horizon.offers if (offer.upgrade, str(offer.asset.fields)) in bought)
        network = with_capacities(snapshot, raised(horizon.capacities[0], owned))
        alone = study.model_copy(update={"periods": [period]})
        answer = grow(network, alone, time_limit_s=seconds / len(study.periods), seed=seed)
        if not answer.periods:
            return None
        total += discount * answer.total_cost
        places = {"link", "node", "ingress"}
        bought |= {(each.upgrade, str(each.model_dump(include=places))) for each in answer.periods[0].purchases}
    return total


def _measure(snapshot: Snapshot, study: Study, seconds: float, seed: int) -> _Outcome:
    answer, myopic = (
        grow(snapshot, study, time_limit_s=seconds, seed=seed),
        year_by_year(snapshot, study, seconds, seed),
    )
    return _Outcome(answer, answer.total_cost / myopic - 1 if myopic and not answer.diagnosis else None)


def _spread(shares: list[float], sign: str = "") -> str:
    if len(shares) < 2:
        return "".join(f"{share:{sign}.1%}" for share in shares)
    return f"{mean(shares):{sign}.1%} ({min(shares):{sign}.1%} to {max(shares):{sign}.1%})"


def _row(name: str, outcomes: list[_Outcome]) -> Row:
    answers = [outcome.answer for outcome in outcomes]
    bases = [each.basis for answer in answers for period in answer.periods for each in period.purchases]
    return [
        name,
        _spread([outcome.against for outcome in outcomes if outcome.against is not None], "+"),
        _spread([answer.gap for answer in answers]),
        *map(str, (len(bases), bases.count("proven"), bases.count("untried"))),
        f"{max(answer.seconds for answer in answers):.0f} s",
    ]


def _large(seed: int) -> Iterator[Row]:
    answer = grow(*large_study(seed), time_limit_s=_LARGE_SECONDS, seed=seed)
    mebibytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    yield _row(f"400 cells, 5 periods, {mebibytes:,.0f} MiB", [_Outcome(answer, None)])


def main(
    seed: Seed = 0,
    seconds: Seconds = 60,
    cells: Annotated[int, typer.Option(min=MIN_CELLS, help="The size of each network.")] = CELLS,
    variants: Annotated[str, typer.Option(help="Some of the variants, with commas.")] = ",".join(VARIANTS),
    large: Annotated[bool, typer.Option(help="Study 400 cells over five periods instead.")] = False,
) -> None:
    """Study three periods of a network of each shape, in each variant."""
    preload()
    if large:
        print_table(f"Network {seed}, {_LARGE_SECONDS} s", _HEADER, _large(seed))
        return
    rows = (
        _row(variant, [_measure(*fresh_study(shape, variant, seed, cells), seconds, seed) for shape in SHAPES])
        for variant in variants.split(",")
    )
    print_table(f"Network {seed} of {len(SHAPES)} shapes, {cells} cells, {seconds:g} s", _HEADER, rows)


if __name__ == "__main__":
    run(main)
