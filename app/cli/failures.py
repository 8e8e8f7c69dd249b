"""`sliceplan failures`: a failure study of a plan, and its table."""

from typing import Annotated

import typer

import solver
from app.cli.arguments import AllRows, AsJson, CalendarFile, PlanFile, Quiet, SnapshotFile
from app.cli.calendars import load_planned
from app.cli.interrupt import run_until_interrupted
from app.cli.progress import progress
from app.cli.tables import ABSENT, Row, counted, number, table
from app.cli.terminal import ExitCode, say
from app.formats.failures import failure_text
from solver.model.errors import InputError
from solver.model.progress import SurveyProgress
from solver.model.survey import Impact, Survey

_MAX_ROWS = 20
_MAX_TIME_LIMIT_S = 604_800
_ROUNDING = 1e-6
"""Less than this share of the cut traffic counts as none."""


def failures(
    snapshot_file: SnapshotFile,
    plan_file: PlanFile,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long to spend on replanning. Every failure is ranked even so.")
    ] = 10.0,
    as_json: AsJson = False,
    all_rows: AllRows = False,
    quiet: Quiet = False,
    calendar_file: CalendarFile = None,
) -> None:
    """Rank single failures by the traffic that they cut.

    It tries the loss of each node, link and shared risk on a plan, and says how much replanning would win back.
    """
    if not 0 < time_limit <= _MAX_TIME_LIMIT_S:
        raise InputError(f"--time-limit: should be above 0 and at most {_MAX_TIME_LIMIT_S:,} seconds.")
    snapshot, plan = load_planned(snapshot_file, plan_file, calendar_file)
    if not plan.usable:
        say(f"The plan's status is {plan.status}, so it has nothing that a failure could cut.")
        raise typer.Exit(ExitCode.NO_PLAN)
    with progress(quiet=quiet) as show:

        def on_progress(news: SurveyProgress) -> None:
            show(f"replanned for {news.done:,} of {counted(news.total, 'failure')}")

        survey = run_until_interrupted(
            lambda should_stop: solver.survey_failures(
                snapshot, plan, time_limit_s=time_limit, on_progress=on_progress, should_stop=should_stop
            )
        )
    print(survey.to_json(indent=2) if as_json else "\n".join(_report(survey, all_rows=all_rows)))
    if survey.stopped_by == "cancel":
        raise typer.Exit(ExitCode.INTERRUPTED)


def _report(survey: Survey, *, all_rows: bool) -> list[str]:
    cutting = sum(impact.cut_gbps > 0 for impact in survey.failures)
    total = counted(len(survey.failures) + survey.harmless, "single failure")
    lines = [f"{cutting:,} of {total} would cut some of the plan's {number(survey.traffic_gbps)} Gb/s."]
    if shown := survey.failures if all_rows else survey.failures[:_MAX_ROWS]:
        priorities = sorted({part.priority for impact in survey.failures for part in impact.by_priority}, reverse=True)
        priorities = priorities if len(priorities) > 1 else []
        header = ["Failure", ">Cut", *(f">Priority {priority}" for priority in priorities), ">Flows"]
        header += [">On backups", ">Lost", ">Won back", "After replanning"]
        rows = [_row(impact, priorities) for impact in shown]
        lines += ["", "Worst first, in Gb/s", *table(header, rows, omit={"On backups": ABSENT, "Lost": ABSENT})]
    if more := len(survey.failures) - len(shown):
        lines.append(f"  and {more:,} more (--all lists every one)")
    if survey.not_replanned:
        left = counted(survey.not_replanned, "failure")
        lines += ["", f"There was no time to replan for {left}. A higher --time-limit gets further."]
    return lines


def _row(impact: Impact, priorities: list[int]) -> Row:
    cut = {part.priority: part.cut_gbps for part in impact.by_priority}
    before = (_rate(rate) for rate in (impact.cut_gbps, *map(cut.get, priorities)))
    after = (_rate(rate) for rate in (impact.covered_gbps, impact.lost_gbps, impact.won_back_gbps))
    return [failure_text(impact), *before, f"{impact.flows_cut:,}", *after, _outcome(impact)]


def _rate(gbps: float | None) -> str:
    return number(gbps) if gbps else ABSENT


def _outcome(impact: Impact) -> str:
    """What replanning would leave unserved after this failure, and whether any plan could serve that."""
    if impact.replanned in ("not_needed", "no_time"):
        return "nothing is cut" if impact.replanned == "not_needed" else "no time to try"
    left, beyond = impact.cut_gbps - (impact.won_back_gbps or 0.0), impact.out_of_reach_gbps or 0.0
    if left <= _ROUNDING * impact.cut_gbps:
        return "all is served"
    if left - beyond <= _ROUNDING * impact.cut_gbps:
        return f"{number(left)} is out of reach"
    return f"{number(left)} found no place" + (", by a quick try" if impact.replanned == "quick" else "")
