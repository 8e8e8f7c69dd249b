"""A runway as a planner reads it: how far traffic can grow, and what runs out."""

from collections.abc import Iterator

from app.cli.report import diagnosis_lines, search_summary
from app.cli.report_layout import heading, section
from app.cli.tables import ABSENT, Row, facts, number, setting
from app.formats.purchases import limit_text
from app.studies.compounding import periods_until
from solver import Runway, Snapshot
from solver.model.growth import Limit


def runway_report(snapshot: Snapshot, runway: Runway, rate: float | None, *, all_rows: bool) -> str:
    """A runway as text for people. `rate` is the growth in each period, as a share, by which to date each limit."""
    today = sum(snapshot.flow_rates().values())
    sections = [[heading(_headline(runway)), *facts(_summary(runway, today, rate))]]
    if runway.diagnosis:
        sections.append(list(diagnosis_lines(runway.diagnosis, all_rows)))
    header = [">Growth", ">Traffic Gb/s", ">After periods", "Runs out", ">Capacity Gb/s"]
    rows = [_row(limit, today, rate) for limit in runway.limits]
    sections.append(
        section("What runs out, each once those above it are upgraded", header, rows, omit={"After periods": ABSENT})
    )
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def runway_notes(runway: Runway, rate: float | None) -> Iterator[str]:
    """Lines for standard error, with what a reader of the runway's JSON or CSV should not miss."""
    if runway.diagnosis:
        yield f"no plan: {runway.diagnosis.message}"
    elif runway.growth < 1:
        yield f"warning: {_headline(runway)}."
    elif rate:
        yield f"note: the runway lasts {_duration(runway.growth, rate)}."


def _headline(runway: Runway) -> str:
    if not runway.growth:
        return "No plan was found" + (" before the search ended" if runway.stopped_by else ", even with less traffic")
    if runway.growth < 1:
        return f"No plan was found for today's traffic, but for {runway.growth:.1%} of it"
    at_least = "at least " if runway.stopped_by and not runway.limits else ""
    return f"Traffic can grow by {at_least}{runway.growth - 1:,.0%}"


def _summary(runway: Runway, today: float, rate: float | None) -> Iterator[tuple[str, str]]:
    if runway.growth:
        most = f"{number(runway.growth * today)} Gb/s with nothing bought"
        yield "Runway", f"{most}, {number(runway.growth, 3)} times today's {number(today)} Gb/s"
    if rate and runway.growth >= 1:
        yield "Lasts", _duration(runway.growth, rate)
    yield "Time", search_summary(runway.seconds, runway.stopped_by)


def _duration(growth: float, rate: float) -> str:
    return f"{periods_until(growth, rate):,.1f} periods at {setting(100 * rate)}% a period"


def _row(limit: Limit, today: float, rate: float | None) -> Row:
    when = ABSENT
    if rate:
        when = f"{periods_until(limit.growth, rate):,.1f}" if limit.growth >= 1 else "now"
    growth = f"{number(limit.growth, 3)}x"
    return [growth, number(limit.growth * today), when, limit_text(limit), setting(limit.capacity_gbps)]
