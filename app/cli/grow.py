"""`sliceplan grow`: finds a snapshot's runway, or the schedule of purchases for a growth study."""

import math
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal

import typer

import solver
from app.cli.arguments import AllRows, AsJson, Plot, Quiet, SnapshotFile
from app.cli.files import blaming, check_plot, load_snapshot, refuse_shared_stdin
from app.cli.grow_study import DEFAULT_PERIODS, StudyFlags, load_horizon, runway_rate
from app.cli.interrupt import run_until_interrupted
from app.cli.options import parse_flags
from app.cli.progress import Show, progress
from app.cli.runway_report import runway_notes, runway_report
from app.cli.schedule_report import schedule_notes, schedule_report
from app.cli.tables import number
from app.cli.terminal import ExitCode, printable, say
from app.formats.purchases import purchases_csv
from solver import Options, PurchaseSchedule, Runway, Snapshot
from solver.model.errors import InputError
from solver.model.horizon import Horizon
from solver.model.progress import GrowthProgress
from solver.model.study import DEFAULT_TIME_LIMIT_S


def grow(
    snapshot_file: SnapshotFile,
    study_file: Annotated[
        Path | None, typer.Argument(metavar="STUDY", help="A growth study as JSON, or a price list as CSV.")
    ] = None,
    prices_file: Annotated[
        Path | None, typer.Option("--prices", metavar="FILE", help="A price list, in place of the study's upgrades.")
    ] = None,
    growth: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PERCENT",
            help="The growth in each period, including the first, such as 30%. Repeat it as xr=50% for one type.",
        ),
    ] = None,
    periods: Annotated[
        int | None,
        typer.Option(metavar="N", help=f"With a price list, how many periods.  [default: {DEFAULT_PERIODS}]"),
    ] = None,
    first_period: Annotated[
        int | None, typer.Option(metavar="N", help="The first period's number, such as 2027.  [default: 1]")
    ] = None,
    hours: Annotated[
        float | None,
        typer.Option(
            metavar="N",
            help="A period's length in the unit of the costs, such as 12 for EUR/month.  "
            "[default: a JSON study's, or a year]",
        ),
    ] = None,
    discount_rate: Annotated[
        str | None, typer.Option(metavar="PERCENT", help="For each period, such as 8%.  [default: the study's, or 0%]")
    ] = None,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="After this you get the best answer so far.")
    ] = DEFAULT_TIME_LIMIT_S,
    seed: Annotated[int, typer.Option(metavar="N", help="Fixes the search's random choices.")] = 0,
    as_json: AsJson = False,
    format: Annotated[
        Literal["json", "csv"] | None, typer.Option(help="csv has a row for each purchase or limit.")
    ] = None,
    plot: Plot = None,
    all_rows: AllRows = False,
    quiet: Quiet = False,
) -> None:
    """Say how far traffic can grow, or what to buy.

    With a snapshot alone, it lists what runs out as traffic grows. With a growth study or a price list, it finds what
    to buy, where and when.
    """
    refuse_shared_stdin(snapshot_file, study_file, prices_file)
    if as_json and format == "csv":
        raise InputError("--json and --format csv are two forms of the result. Choose one.")
    options = parse_flags(Options, {"time_limit_s": time_limit, "seed": seed})
    check_plot(plot)
    snapshot = load_snapshot(snapshot_file)
    flags = StudyFlags(growth or [], periods, first_period, hours, discount_rate)
    horizon = load_horizon(snapshot, snapshot_file, study_file, prices_file, flags)
    rate = None if horizon else runway_rate(flags)
    with blaming(snapshot_file):
        answer = _search(snapshot, horizon, options, quiet)
    if isinstance(answer, Runway):
        text, notes = runway_report(snapshot, answer, rate, all_rows=all_rows), runway_notes(answer, rate)
    else:
        assert horizon
        text, notes = schedule_report(horizon, answer, all_rows=all_rows), schedule_notes(horizon, answer)
    if as_json or format:
        print(purchases_csv(answer) if format == "csv" else answer.to_json(indent=2) + "\n", end="")
        for note in notes:
            say(printable(note))
    else:
        typer.echo(text)
    if plot:
        _draw(answer, rate, printable(snapshot_file.stem), plot)
    if answer.stopped_by == "cancel":
        raise typer.Exit(ExitCode.INTERRUPTED)
    if not (answer.growth if isinstance(answer, Runway) else answer.status in ("optimal", "feasible")):
        raise typer.Exit(ExitCode.NO_PLAN)


def _search(snapshot: Snapshot, horizon: Horizon | None, options: Options, quiet: bool) -> Runway | PurchaseSchedule:
    seconds = math.ceil(options.time_limit_s)
    with progress(seconds, quiet=quiet) as show:
        bar = _ProgressBar(show, seconds)
        return run_until_interrupted(
            lambda should_stop: solver.grow(
                snapshot,
                horizon.study if horizon else None,
                time_limit_s=options.time_limit_s,
                seed=options.seed,
                on_progress=bar.on_progress,
                should_stop=bar.ticking(should_stop) if sys.stderr.isatty() else should_stop,
            )
        )


class _ProgressBar:
    """Shows the search's step and its best answer, on a bar that counts the seconds of the time limit."""

    def __init__(self, show: Show, seconds: int) -> None:
        self._show, self._seconds = show, seconds
        self._text, self._done, self._began = "", 0, 0.0

    def on_progress(self, news: GrowthProgress) -> None:
        best = ""
        if news.total_cost:
            best = f"the best schedule so far costs {number(news.total_cost)}"
        elif news.growth:
            best = f"the runway so far is {number(news.growth, 3)} times today's traffic"
        is_first = not self._text
        self._text, self._began = news.step + (f": {best}" if best else ""), time.monotonic() - news.seconds
        self._done = self._elapsed()
        self._show(self._text, self._done, milestone=is_first)

    def ticking(self, should_stop: Callable[[], bool]) -> Callable[[], bool]:
        """Wrap `should_stop`, which the search calls often, so that the bar also moves during a long step."""

        def tick() -> bool:
            if self._text and (done := self._elapsed()) > self._done:
                self._done = done
                self._show(self._text, done)
            return should_stop()

        return tick

    def _elapsed(self) -> int:
        """The seconds to show as done. They stay below the limit, so the bar is never full while the search runs."""
        return min(int(time.monotonic() - self._began), self._seconds - 1)


def _draw(answer: Runway | PurchaseSchedule, rate: float | None, name: str, path: Path) -> None:
    from app.studies.growth_plot import runway_figure, schedule_figure

    if isinstance(answer, Runway) and answer.limits:
        runway_figure(answer, rate, name).savefig(path)
    elif isinstance(answer, PurchaseSchedule) and answer.periods:
        schedule_figure(answer, name).savefig(path)
    else:
        say("note: the answer has nothing to draw, so no plot was written.")
