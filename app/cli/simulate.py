"""`sliceplan simulate`: checks a plan's latencies by simulation."""

import typer

import solver
from app.cli.arguments import AllRows, AsJson, CalendarFile, PlanFile, Quiet, SnapshotFile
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
    as_json: AsJson = False,
    all_rows: AllRows = False,
    quiet: Quiet = False,
    calendar_file: CalendarFile = None,
) -> None:
    """Measure a plan's latencies by simulation.

    It sends messages through the plan's queues at the snapshot's rates, so you can try an old plan on new traffic. A
    missed SLA does not change the exit code.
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
