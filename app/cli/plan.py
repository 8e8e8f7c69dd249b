"""`sliceplan plan`: plans one snapshot, and prints the plan."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from app.cli.arguments import AllRows, AsJson, CalendarFile, HeadEnd, Plmn, Quiet, SnapshotFile
from app.cli.calendars import load_scheduled
from app.cli.files import load_plan, load_snapshot, refuse_shared_stdin
from app.cli.interrupt import run_until_interrupted
from app.cli.options import flags_for
from app.cli.overbooking import overbooking
from app.cli.progress import Show, progress
from app.cli.report import losses, report
from app.cli.tables import money, number, percent
from app.cli.terminal import ExitCode, printable, say
from app.formats.export import Format, check_head_end, export
from app.records.diff.protection import protection_change
from solver import Options, Plan, Snapshot, solve
from solver.model.errors import InputError
from solver.model.progress import Progress


@flags_for("options")
def plan(
    snapshot_file: SnapshotFile,
    options: Options,
    previous: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="Start from this plan, and move little traffic.")
    ] = None,
    calendar_file: CalendarFile = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Read the calendar at this time.  [default: observed_at, or now]"),
    ] = None,
    as_json: AsJson = False,
    format: Annotated[Format | None, typer.Option(help="Print the plan as `export` would.")] = None,
    plmn: Plmn = None,
    head_end: HeadEnd = None,
    all_rows: AllRows = False,
    quiet: Quiet = False,
) -> None:
    """Plan a snapshot once, with no server.

    It prints the cost, the most that a better plan could save, and then the decisions. If there is no plan, it prints
    the cause and some fixes.

    To keep headroom for traffic to rise, give each type a breach risk (`import --breach-risk`). That needs a history of
    traffic, which only `replay` and the service have. For a single plan, use --traffic-margin. For a rise that you know
    of in advance, put peak_gbps in the snapshot.
    """
    refuse_shared_stdin(snapshot_file, previous, calendar_file)
    if previous is None and options.replan not in ("auto", "cold"):
        raise InputError(f"--replan {options.replan} starts from a plan. Give one with --previous.")
    if as_json and format not in (None, "json"):
        raise InputError(f"--json and --format {format} are two forms of the result. Choose one.")
    check_head_end(format, head_end)
    if plmn is not None:
        from app.formats.rrm_policy import plmn_id

        plmn_id(plmn)  # Refused now, and not after the solve.
    scheduled = load_scheduled(load_snapshot(snapshot_file), calendar_file, at, options.lead_seconds)
    snapshot = scheduled.snapshot
    before = load_plan(previous) if previous else None
    with progress(quiet=quiet) as show:
        result = run_until_interrupted(
            lambda should_stop: solve(
                snapshot, options, before, on_progress=_narrator(snapshot, show), should_stop=should_stop
            )
        )
    result = scheduled.label(result)
    protection = protection_change(before, result)
    if as_json or format == "json":
        print(result.to_json(indent=2))
    elif format is None:
        typer.echo(report(snapshot, result, all_rows=all_rows, protection=protection))
        if before and result.usable and (lines := overbooking(snapshot, before, result, all_rows=all_rows)):
            typer.echo("\n".join(["", *lines]))
    elif result.usable:
        print(export(format, snapshot, result, plmn=plmn, head_end=head_end, report=say), end="")
    if result.lost and (as_json or format):
        say(f"lost: {losses(snapshot)}.")
    if protection and protection.flows_weakened and (as_json or format):
        say(f"warning: {printable(protection.message)}")
    if result.diagnosis and (as_json or format):
        say(f"{result.status}: {printable(result.diagnosis.message)}")
    if result.usable and (note := _unused_breach_risk(snapshot, options)):
        say(f"note: {note}")
    if not result.usable:
        raise typer.Exit(ExitCode.NO_PLAN)


def _unused_breach_risk(snapshot: Snapshot, options: Options) -> str | None:
    """A note for a user who asks for headroom by a breach risk, which a single snapshot cannot give."""
    with_peaks = {kind for _, kind in snapshot.peak_rates()}
    names = [kind.id for kind in snapshot.traffic_types if kind.breach_risk and kind.id not in with_peaks]
    if not names or options.traffic_margin:
        return None
    return (
        f"no headroom is kept for a rise in {', '.join(names)}: a breach_risk needs a history of traffic. "
        "Use `sliceplan replay` or the service, or add a margin such as --traffic-margin 0.2."
    )


def _narrator(snapshot: Snapshot, show: Show) -> Callable[[Progress], None]:
    """A listener that shows a solve's progress: the cost so far or, with a cost weight, each stage's objective."""
    best: Plan | None = None

    def narrate(news: Progress) -> None:
        nonlocal best
        is_first_plan = best is None and news.plan is not None
        best = news.plan or best
        if snapshot.cost_weight is None:
            state = f"the best plan so far costs {money(best.cost, snapshot.units)}" if best else "no plan yet"
            show(f"{news.seconds:.1f} s: {state}", milestone=is_first_plan)
        else:
            state = f"objective {number(best.objective, 6)}, gap {percent(best.gap, 2)}" if best else "no plan yet"
            show(f"{news.stage} at {news.seconds:.2f} s: {state}", milestone=is_first_plan or news.plan is None)

    return narrate
