"""`sliceplan allocate`: completes another algorithm's decisions to a verified plan."""

from pathlib import Path
from typing import Annotated

import typer

import solver
from app.cli.arguments import AllRows, AsJson, SnapshotFile
from app.cli.files import load_decisions, load_snapshot, refuse_shared_stdin
from app.cli.interrupt import run_until_interrupted
from app.cli.options import flags_for
from app.cli.report import losses, report
from app.cli.terminal import ExitCode, printable, say
from solver import Options

_FLAGS = {"time_limit_s", "threads", "traffic_margin"}


@flags_for("options", without=Options.model_fields.keys() - _FLAGS)
def allocate(
    snapshot_file: SnapshotFile,
    decisions_file: Annotated[
        Path, typer.Argument(metavar="DECISIONS", help="Your decisions, or a whole plan, as JSON.")
    ],
    options: Options,
    as_json: AsJson = False,
    all_rows: AllRows = False,
) -> None:
    """Give the best slices and levels to your own paths.

    It keeps your hosts, paths and shares, and prints a verified plan with a lower bound. Use it to judge your own
    algorithm.
    """
    refuse_shared_stdin(snapshot_file, decisions_file)
    snapshot = load_snapshot(snapshot_file)
    decisions = load_decisions(decisions_file, snapshot)
    plan = run_until_interrupted(lambda stop: solver.allocate(snapshot, decisions, options, should_stop=stop))
    typer.echo(plan.to_json(indent=2) if as_json else report(snapshot, plan, all_rows=all_rows))
    if as_json and plan.lost:
        say(f"lost: {losses(snapshot)}.")
    if as_json and plan.diagnosis:
        say(f"{plan.status}: {printable(plan.diagnosis.message)}")
    if not plan.usable:
        raise typer.Exit(ExitCode.NO_PLAN)
