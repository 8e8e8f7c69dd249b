"""`sliceplan simulate`."""

from typing import Annotated

import typer

import solver
from app.cli.arguments import CalendarFile, PlanFile, Quiet, SnapshotFile
from app.cli.calendars import load_planned
from app.cli.interrupt import run_until_interrupted
from app.cli.options import flags_for
from app.cli.progress import progress
from app.cli.terminal import CommandError, ExitCode, say
from app.studies.simulation.settings import SimulationSettings
from app.studies.simulation.traffic import MisfitError, traffic_of


@flags_for("settings")
def simulate(
    snapshot_file: SnapshotFile,
    plan_file: PlanFile,
    settings: SimulationSettings,
    as_json: Annotated[bool, typer.Option("--json", help="Print every flow's figures as JSON.")] = False,
    all_rows: Annotated[bool, typer.Option("--all", help="List every flow, not only the slowest.")] = False,
    quiet: Quiet = False,
    calendar_file: CalendarFile = None,
) -> None:
    """Send messages through a plan's queues, and measure their latency.

    An event-by-event check that shares no formula with the planner. Ctrl-C stops it and prints what it has.
    """
    snapshot, plan = load_planned(snapshot_file, plan_file, calendar_file)
    if not plan.usable:
        say(f"The plan's status is {plan.status}, so it has nothing to simulate.")
        raise typer.Exit(ExitCode.NO_PLAN)
    try:
        traffic = traffic_of(snapshot, plan)
    except MisfitError as error:
        raise CommandError(
            f"the plan cannot carry this snapshot's traffic: {error}. Plan the snapshot again."
        ) from None
    if not solver.verify(snapshot, plan):
        say("warning: the plan is invalid for this snapshot, as `sliceplan verify` explains. It is simulated as it is.")

    from app.cli.simulate_report import simulation_report
    from app.studies.simulation import run

    with progress(settings.messages * len(traffic.streams), quiet=quiet) as show:
        show("loading the simulation, whose first run compiles it")
        outcome = run_until_interrupted(
            lambda should_stop: run.simulate(traffic, settings, lambda done: show("messages", done), should_stop)
        )
    if as_json:
        print(outcome.model_dump_json(indent=2, exclude_none=True))
    else:
        print(simulation_report(snapshot, plan, outcome, all_rows=all_rows))
    if not outcome.complete:
        raise typer.Exit(ExitCode.INTERRUPTED)
