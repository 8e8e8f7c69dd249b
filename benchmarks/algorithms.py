"""`auto` beside the paper's heuristics. `python -m benchmarks.algorithms --help` says how to run it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from app.cli.files import load_snapshots
from app.cli.tables import ABSENT, Row, number, percent
from app.studies.runs import SolveFigures, run_one
from benchmarks.networks import SMALL_RECIPES, network
from benchmarks.paper import CASES, paper_network
from benchmarks.printing import Seconds, Seed, Sources, print_table, run
from solver import Options, Snapshot

_HEADER = ["Network", ">Flows", ">`auto`", ">Gap", ">Seconds", ">Matched at s", ">NESF's s", ">NESF", ">Greedy"]
_PROOF_LIMITS = 6
"""`exact` gets this many times the time limit."""


def compared(name: str, snapshot: Snapshot, options: Options) -> Row:
    """Solve one network with `auto`, NESF and Greedy, and return its row of the table."""
    names = "auto", "nesf", "greedy"
    auto, nesf, greedy = (run_one(snapshot, options.model_copy(update={"algorithm": name})) for name in names)
    matched = ABSENT
    if nesf.valid:
        matched = "never" if (seconds := auto.seconds_to_match(nesf.objective)) is None else number(seconds, 2)
    return [
        name,
        f"{len(snapshot.flow_rates()):,}",
        objective(auto),
        percent(auto.gap, 2),
        number(auto.solve_seconds, 2),
        matched,
        number(nesf.solve_seconds, 2),
        objective(nesf),
        objective(greedy),
    ]


def objective(result: SolveFigures) -> str:
    """A solve's objective as a table cell, or its status if it has no plan. † marks one that ran out of time."""
    mark = "†" if result.stopped_by == "time_limit" else ""
    return mark + (number(result.objective, 5) if result.valid else result.status)


def _paper_rows(root: Path, options: Options) -> Iterator[Row]:
    for case, snapshot in [(case, paper_network(root, case)) for case in CASES]:
        yield [*compared(case.name, snapshot, options), f"{case.published:g}" if case.published else ABSENT]


def _prove(root: Path, options: Options) -> None:
    limit = _PROOF_LIMITS * options.time_limit_s
    options = options.model_copy(update={"algorithm": "exact", "time_limit_s": limit})
    proof = run_one(paper_network(root, CASES[0]), options)
    result = f"after {number(proof.solve_seconds, 2)} s, at {objective(proof)} with a gap of {percent(proof.gap, 2)}"
    print(f"\nGiven {limit:g} s, `exact` ends `{proof.status}` on {CASES[0].name} {result}.")


def main(
    sources: Sources = None,
    paper: Annotated[Path | None, typer.Option(help="Plan the paper's networks, from this Topo4EdgePlanning.")] = None,
    seconds: Seconds = 10,
    seed: Seed = 0,
) -> None:
    """Print a Markdown table of each algorithm's objective, and how soon `auto` matches NESF."""
    options, terms = Options(time_limit_s=seconds, seed=seed), f"Time limit {seconds:g} s, seed {seed}"
    if paper:
        print_table(terms, [*_HEADER, ">NESF, published"], _paper_rows(paper, options))
        _prove(paper, options)
        return
    cases = load_snapshots(sources) if sources else {name: network(name, seed) for name in SMALL_RECIPES}
    print_table(terms, _HEADER, (compared(name, snapshot, options) for name, snapshot in cases.items()))


if __name__ == "__main__":
    run(main)
