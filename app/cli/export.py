"""`sliceplan export`: prints a saved plan in another format."""

from typing import Annotated

import typer

import solver
from app.cli.arguments import CalendarFile, HeadEnd, PlanFile, Plmn, SnapshotFile
from app.cli.calendars import load_planned
from app.cli.terminal import CommandError, ExitCode, say
from app.formats import export as exports


def export(
    snapshot_file: SnapshotFile,
    plan_file: PlanFile,
    format: Annotated[
        exports.Format,
        typer.Option(help="csv has flows and paths, 3gpp radio policies, and frr policies for FRRouting."),
    ] = "csv",
    plmn: Plmn = None,
    head_end: HeadEnd = None,
    calendar_file: CalendarFile = None,
) -> None:
    """Print a plan for radios, routers or a spreadsheet.

    It checks the plan first, and warns if rounding would break an SLA.
    """
    exports.check_head_end(format, head_end)
    snapshot, plan = load_planned(snapshot_file, plan_file, calendar_file)
    if not plan.usable:
        say(f"The plan's status is {plan.status}, so it has nothing to export.")
        raise typer.Exit(ExitCode.NO_PLAN)
    if faults := solver.verify(snapshot, plan).faults:
        raise CommandError(f"the plan is invalid for this snapshot: {faults[0]}. `sliceplan verify` lists every fault.")
    print(exports.export(format, snapshot, plan, plmn=plmn, head_end=head_end, report=say), end="")
