"""The flags and the output that the benchmarks' commands share."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated

import typer
from matplotlib.figure import Figure

from app.cli.tables import Row, markdown_table
from app.cli.terminal import ExitCode, say
from app.studies.machine import describe_machine
from solver.model.errors import InputError

Sources = Annotated[
    list[Path] | None, typer.Argument(help="Snapshots, or folders of them; by default, generated networks.")
]
Seed = Annotated[int, typer.Option(min=0, help="For the generated networks and for the solves.")]
Seconds = Annotated[float, typer.Option(min=0.1, max=3600, help="The time limit of each solve.")]
Plot = Annotated[Path | None, typer.Option(help="Also draw a plot into this file.")]


def print_table(terms: str, header: Row, rows: Iterable[Row]) -> None:
    """Print a Markdown table under a line that gives the `terms` of the measurement and the machine.

    The machine's load is taken before the first row. Each row also goes to standard error as it is measured.
    """
    machine, done = describe_machine(), []
    for row in rows:
        say("  ".join(row))
        done.append(row)
    print(f"{terms}. {machine}.\n", *markdown_table(header, done), sep="\n")


def save_plot(figure: Figure, file: Path, description: str) -> None:
    """Save the figure, and print a Markdown link to it for a page in a sibling folder, such as docs/reference."""
    figure.savefig(file)
    print(f"\n![{description}](../{file.parent.name}/{file.name})")


def run(main: Callable[..., None]) -> None:
    """Run a benchmark's `main` as a command, and report bad input without a traceback."""
    try:
        typer.run(main)
    except InputError as error:
        say(f"error: {error}")
        raise SystemExit(ExitCode.BAD_INPUT) from None
