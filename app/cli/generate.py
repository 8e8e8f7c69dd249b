"""`sliceplan generate`."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.files import check_writable
from app.cli.options import flags_for
from app.cli.snapshot_text import snapshot_text
from app.studies.day import day_as_csv
from app.studies.recipe import Recipe


@flags_for("recipe")
def generate(
    recipe: Recipe,
    trace: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Also write a day of traffic for `replay` to this file.")
    ] = None,
) -> None:
    """Print a random network with traffic.

    The network is connected and has a plan. The same flags give the same network.
    """
    from app.studies import generate as generator

    check_writable(trace)
    snapshot = generator.generate(recipe)
    if trace:
        with trace.open("w", encoding="utf-8", newline="") as file:
            day_as_csv(snapshot, recipe.seed, file)
    print(snapshot_text(snapshot))
