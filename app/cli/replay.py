"""`sliceplan replay`: plans each slot of a trace, and compares the cost with a single plan's."""

import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from app.cli.arguments import CalendarFile, Plot, Quiet, SnapshotFile
from app.cli.calendars import load_calendar
from app.cli.files import check_plot, check_writable, load_snapshot, read_file, refuse_shared_stdin
from app.cli.interrupt import run_until_interrupted
from app.cli.options import flags_for
from app.cli.progress import progress
from app.cli.replay_report import moment, replay_summary, slot_line
from app.cli.terminal import CommandError, ExitCode, printable, say
from app.formats.times import DateOrder
from app.formats.trace import MAX_TRACE_BYTES, Slot, check_learning_slots, read_trace
from app.records.replays import Replay
from app.studies import replay as study
from solver import Calendar, Options, Snapshot
from solver.model.errors import InputError

_POLL_S = 0.05
"""How often a pause between slots looks for Ctrl-C."""


@flags_for("options")
def replay(
    snapshot_file: SnapshotFile,
    trace_file: Annotated[
        Path,
        typer.Argument(metavar="TRACE", help="A CSV of time,ingress,traffic_type,rate_gbps, or exported counters."),
    ],
    options: Options,
    calendar_file: CalendarFile = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print each slot's plan as a line of JSON.")] = False,
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", help="Plan through this service, with SLICEPLAN_TOKEN if set.")
    ] = None,
    network: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The service's network to post to. Its snapshot is replaced, so use a new name."
        ),
    ] = None,
    interval: Annotated[
        float, typer.Option(min=0, max=86_400, metavar="SECONDS", help="Pause between slots, to watch a replay live.")
    ] = 0.0,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="The trace's code page, such as cp1252.")] = None,
    traffic_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="For figures that have no unit, such as Mb/s or GB.")
    ] = None,
    traffic_column: Annotated[
        str | None, typer.Option(metavar="TITLE", help="The column that has the traffic, if several could.")
    ] = None,
    traffic_type: Annotated[
        str | None, typer.Option(metavar="TYPE", help="The type of all traffic, in a trace that names none.")
    ] = None,
    period: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="How long each volume was counted, such as 15min.")
    ] = None,
    date_order: Annotated[DateOrder | None, typer.Option(help="How to read dates such as 03/04/2026.")] = None,
    timezone: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For times that have no zone, such as Europe/Rome.  [default: UTC]"),
    ] = None,
    learning_slots: Annotated[
        int, typer.Option(min=0, metavar="N", help="Plan the first N slots, but leave them out of every figure.")
    ] = 0,
    totals_file: Annotated[
        Path | None, typer.Option("--totals", metavar="FILE", help="Also write the total costs by type, as CSV.")
    ] = None,
    report_file: Annotated[
        Path | None, typer.Option("--report", metavar="FILE", help="Also write the figures as JSON.")
    ] = None,
    plot: Plot = None,
    quiet: Quiet = False,
) -> None:
    """Plan a trace of traffic, and measure the saving.

    Each slot is planned from the plan before it. A type with a breach risk gets headroom for its forecast peaks. The
    cost is compared with the cheapest single plan found that keeps within the same breach risk.

    With --url, flags that you leave out take the service's defaults, and --calendar replaces the network's calendar.
    """
    refuse_shared_stdin(snapshot_file, trace_file, calendar_file)
    if (url is None) != (network is None):
        raise InputError("--url and --network go together. Give both, or neither to plan here.")
    check_plot(plot)
    check_writable(totals_file)
    check_writable(report_file)
    snapshot = load_snapshot(snapshot_file)
    calendar = load_calendar(calendar_file, snapshot)
    read = partial(read_trace, snapshot=snapshot, encoding=encoding, unit=traffic_unit, timezone=timezone, report=say)
    read = partial(read, column=traffic_column, traffic_type=traffic_type, period=period, date_order=date_order)
    slots = read_file(trace_file, read, MAX_TRACE_BYTES)
    check_learning_slots("--learning-slots", learning_slots, len(slots))
    results: list[study.SlotResult] = []
    report: Replay | None = None

    def work(should_stop: Callable[[], bool]) -> None:
        nonlocal report
        with (
            _planner(url, network, options, calendar, slots[-1].time, should_stop) as planner,
            progress(len(slots), quiet=quiet) as show,
        ):
            paced = _paced(slots, interval, should_stop)
            for result, plan in study.replay(snapshot, paced, planner, calendar, options.lead_seconds):
                results.append(result)
                if as_json:
                    print(json.dumps({"time": moment(result)} | plan.to_dict(), ensure_ascii=False), flush=True)
                show(slot_line(result, snapshot), len(results))
            if not should_stop():
                show("seeking the cheapest single plan, to compare", len(results))
                report = _compared(results, snapshot, slots, learning_slots, calendar, options, should_stop)

    try:
        run_until_interrupted(work)
        if report:  # Before the summary, whose reader may leave early, as `head` does.
            _write(report, totals_file, report_file)
    finally:  # A failure late in a long trace still leaves the figures so far.
        if counted := results[learning_slots:]:
            (say if as_json else print)(replay_summary(counted, snapshot, report, learning_slots))
        if counted and plot:
            from app.studies.replay_plot import replay_figure

            replay_figure(counted, snapshot, report, printable(snapshot_file.stem)).savefig(plot)
    if not report:
        raise typer.Exit(ExitCode.INTERRUPTED)
    if any(result.rung is None for result in results):
        raise typer.Exit(ExitCode.NO_PLAN)


def _compared(
    results: list[study.SlotResult],
    snapshot: Snapshot,
    slots: list[Slot],
    learning_slots: int,
    calendar: Calendar,
    options: Options,
    should_stop: Callable[[], bool],
) -> Replay | None:
    """The replay's figures beside those of the baseline. None if Ctrl-C stopped the search for the baseline."""
    # Imported late, because they load NumPy.
    from app.studies.baseline.period import CountedSlots
    from app.studies.comparison import replay_report
    from app.studies.savings import make_yardsticks

    yardsticks = make_yardsticks(CountedSlots(snapshot, slots, learning_slots, calendar), options, should_stop)
    return None if should_stop() else replay_report(results[learning_slots:], yardsticks)


def _write(report: Replay, totals_file: Path | None, report_file: Path | None) -> None:
    if totals_file and report.comparison:
        from app.service.cost_table import cost_table

        totals_file.write_text(cost_table(report.comparison), "utf-8")
    if report_file:
        report_file.write_text(report.model_dump_json(indent=2) + "\n", "utf-8")


@contextmanager
def _planner(
    url: str | None,
    network: str | None,
    options: Options,
    calendar: Calendar,
    end: datetime,
    should_stop: Callable[[], bool],
) -> Iterator[study.Planner]:
    """What plans each slot: this process or, with a URL, a running service."""
    if url is None or network is None:
        yield study.local_planner(options, should_stop, calendar)
        return
    from app.studies.remote import RemotePlanner, RemoteServiceError, connect

    try:
        with connect(url, os.environ.get("SLICEPLAN_TOKEN")) as client:
            yield RemotePlanner(client, network, options, end, should_stop, calendar)
    except RemoteServiceError as error:
        raise CommandError(str(error)) from None


def _paced(slots: list[Slot], interval_s: float, should_stop: Callable[[], bool]) -> Iterator[Slot]:
    due = 0.0
    for slot in slots:
        while time.monotonic() < due and not should_stop():
            time.sleep(_POLL_S)
        if should_stop():
            return
        yield slot
        due = time.monotonic() + interval_s
