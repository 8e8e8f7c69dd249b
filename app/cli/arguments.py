"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

SnapshotFile = Annotated[Path, typer.Argument(metavar="SNAPSHOT", help="A snapshot as JSON, or - for standard input.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]
