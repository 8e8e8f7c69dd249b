"""What each stage and tuning number of the solver earns, on fresh networks. `make bench-stages` runs it.

For example, ARGS="--without polish --seeds 5", or ARGS="--set RungTuning.round_share=0.4 --variants protected".
A difference within its standard error is noise. A stage that earns no more than that, on any shape, should go.
"""

import json
from collections.abc import Collection, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from app.cli.terminal import ExitCode, say
from app.studies.machine import describe_machine
from benchmarks.configurations import DEFAULT, Configuration, check_known, with_setting, without_stage
from benchmarks.networks import SMALL_RECIPES, network
from benchmarks.outcomes import Case, Outcome, outcome_of
from benchmarks.printing import Seconds, run
from benchmarks.shapes import CELLS, MIN_CELLS, SHAPES, VARIANTS, next_slot, shaped
from benchmarks.stage_tables import LEGEND, comparison_table, default_table, time_table
from solver import Options
from solver.entry import preload
from solver.model.errors import InputError

_PAPER, _WEIGHTED = "paper", "weighted"
_ALL_SHAPES = (*SHAPES, *SMALL_RECIPES)


def cases_of(shapes: str, variants: str, seeds: range) -> list[Case]:
    """List the networks that the flags ask for. One in the paper's model has only the variant "weighted"."""
    names = _listed("--shapes", "shape", shapes, [*_ALL_SHAPES, _PAPER])
    wanted = _listed("--variants", "variant", variants, VARIANTS)
    networks = [(shape, variant) for shape in SHAPES if shape in names for variant in wanted]
    networks += [(name, _WEIGHTED) for name in SMALL_RECIPES if name in names or _PAPER in names]
    return [Case(shape, variant, seed) for seed in seeds for shape, variant in networks]


def _listed(flag: str, what: str, text: str, known: Collection[str]) -> list[str]:
    names = list(dict.fromkeys(name.strip() for name in text.split(",")))
    for name in names:
        check_known(flag, what, name, known)
    return names


def measure(case: Case, configurations: list[Configuration], cells: int, time_limit_s: float) -> list[Outcome]:
    """Plan a network cold with every configuration, and then its next slot from the default's cold plan."""
    is_paper = case.variant == _WEIGHTED
    first = network(case.shape, case.seed) if is_paper else shaped(case.shape, case.variant, case.seed, cells)
    options = Options(time_limit_s=time_limit_s, seed=case.seed, threads=1)
    # With the bare seed, all the shapes would drift by the same factor.
    later = next_slot(first, case.seed * len(_ALL_SHAPES) + _ALL_SHAPES.index(case.shape))
    outcomes, previous = [], None
    for slot, snapshot in ("cold", first), ("warm", later):
        plan = DEFAULT.plan(snapshot, options, previous)
        default = outcome_of(case, slot, DEFAULT.name, snapshot, plan)
        outcomes.append(default)
        for other in configurations:
            if not other.parts and other.without.isdisjoint(default.stage_seconds):
                outcomes.append(replace(default, configuration=other.name, reused=True))
            else:
                outcomes.append(outcome_of(case, slot, other.name, snapshot, other.plan(snapshot, options, previous)))
        if not default.has_plan:
            break
        previous = plan
    return outcomes


def _measure_all(
    cases: list[Case], configurations: list[Configuration], cells: int, time_limit_s: float, jobs: int
) -> Iterator[list[Outcome]]:
    preload()
    work = partial(measure, configurations=configurations, cells=cells, time_limit_s=time_limit_s)
    if jobs == 1:
        yield from map(work, cases)
    else:
        with ProcessPoolExecutor(jobs) as pool:
            yield from pool.map(work, cases)


def _save(outcomes: list[Outcome], file: Path) -> None:
    rows = [asdict(outcome) for outcome in outcomes]
    try:
        file.write_text(json.dumps([row.pop("case") | row for row in rows], indent=1) + "\n")
    except OSError as error:
        raise InputError(f"--json: cannot write {file}: {error.strerror}.") from None


def _print_tables(outcomes: list[Outcome], configurations: list[Configuration]) -> None:
    defaults = [outcome for outcome in outcomes if outcome.configuration == DEFAULT.name]
    tables = {"The default": default_table(defaults), "Where the default's time goes": time_table(defaults)}
    for other in configurations:
        others = [outcome for outcome in outcomes if outcome.configuration == other.name]
        tables[f"Against the default: {other.name}"] = comparison_table(defaults, others)
    for title, lines in tables.items():
        print(f"\n### {title}\n", *lines, sep="\n")
    if configurations:
        print(f"\n{LEGEND}")


def main(
    without: Annotated[list[str] | None, typer.Option(metavar="STAGE", help="Compare with this stage off.")] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="CLASS.FIELD=VALUE", help="Compare with this tuning number.")
    ] = None,
    shapes: Annotated[
        str, typer.Option(help=f'With commas. "{_PAPER}" adds the weighted networks, and "metro-30" just one of them.')
    ] = ",".join(SHAPES),
    variants: Annotated[str, typer.Option(help="With commas.")] = ",".join(VARIANTS),
    seeds: Annotated[int, typer.Option(min=1, help="How many networks of each shape and variant.")] = 3,
    seed: Annotated[int, typer.Option(min=0, help="The first seed.")] = 0,
    cells: Annotated[int, typer.Option(min=MIN_CELLS, help="The size of each shape.")] = CELLS,
    time_limit: Seconds = 10,
    jobs: Annotated[int, typer.Option(min=1, help="How many processes. Each solve has one thread.")] = 1,
    json_file: Annotated[Path | None, typer.Option("--json", help="Also write a row for each solve here.")] = None,
) -> None:
    """Compare the default solver with one configuration for each --without and each --set, cold and warm.

    Exits with 1 if the verifier rejects any plan.
    """
    asked = [*map(without_stage, without or ()), *map(with_setting, settings or ())]
    configurations = list({configuration.name: configuration for configuration in asked}.values())
    cases, machine = cases_of(shapes, variants, range(seed, seed + seeds)), describe_machine()
    outcomes: list[Outcome] = []
    for number, measured in enumerate(_measure_all(cases, configurations, cells, time_limit, jobs), start=1):
        outcomes += measured
        say(f"[{number}/{len(cases)}] {measured[0].case}")
        if json_file:  # It is written after each network, so that an interrupted run keeps its rows.
            _save(outcomes, json_file)
    print(f"Seeds {seed} to {seed + seeds - 1}, shapes of {cells} cells, {time_limit:g} s on one thread. {machine}.")
    _print_tables(outcomes, configurations)
    if invalid := [outcome for outcome in outcomes if outcome.faults and not outcome.reused]:
        for outcome in invalid:
            say(f"invalid plan: {outcome.case}, {outcome.slot}, {outcome.configuration}: {outcome.faults[0]}")
        raise typer.Exit(ExitCode.FAULT)


if __name__ == "__main__":
    run(main)
