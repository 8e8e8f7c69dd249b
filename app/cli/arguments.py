"""The arguments and flags that several commands take, each with its help."""

from pathlib import Path
from typing import Annotated, get_args

import typer

from solver.model.errors import InputError, quote, suggest
from solver.model.options import Algorithm

SnapshotFile = Annotated[Path, typer.Argument(metavar="SNAPSHOT", help="The network and its traffic, as JSON.")]
PlanFile = Annotated[Path, typer.Argument(metavar="PLAN", help="What `plan --json` printed.")]
CalendarFile = Annotated[
    Path | None,
    typer.Option(
        "--calendar",
        metavar="FILE",
        help="Events that are known ahead, such as maintenance. A plan made with them needs the same file later.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")]
AllRows = Annotated[bool, typer.Option("--all", help="Show every table and row, not only the most urgent.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]
Plmn = Annotated[str | None, typer.Option(metavar="MCC-MNC", help="For 3gpp, the operator's PLMN, such as 001-01.")]
HeadEnd = Annotated[str | None, typer.Option(metavar="NODE", help="For frr, print only this router's policies.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw a plot, as .png, .svg or .pdf.")]

ALGORITHMS: dict[str, Algorithm] = {name: name for name in get_args(Algorithm)}
NOT_FOR_COMPARISONS = ("algorithm", "replan", "replan_tolerance", "move_budget", "hold_seconds", "lead_seconds", "shed")
"""The options that a comparison of algorithms on all the traffic has no use for."""


def read_algorithms(text: str) -> list[Algorithm]:
    """The algorithms that `--algorithms` names between commas, each once."""
    names = dict.fromkeys(name.strip().lower() for name in text.split(","))
    for name in names:
        if name not in ALGORITHMS:
            raise InputError(f"--algorithms: unknown algorithm {quote(name)}. {suggest(name, ALGORITHMS)}")
    return [ALGORITHMS[name] for name in names]
