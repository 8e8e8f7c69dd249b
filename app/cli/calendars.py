"""`--calendar`: the snapshot to plan under a calendar, and the one that a saved plan was made for."""

from datetime import UTC, datetime
from pathlib import Path

from pydantic import BaseModel

from app.cli.files import load_plan, load_snapshot, read_file, refuse_shared_stdin
from app.cli.terminal import printable, say
from app.formats.documents import read_calendar
from solver import Calendar, Plan, Snapshot, apply_calendar
from solver.model.calendar import MAX_CALENDAR_BYTES, NO_EVENTS, CalendarTime, Scheduled, apply_events
from solver.model.errors import InputError, parse, quote


class _TimeFlag(BaseModel):
    at: CalendarTime


def load_calendar(path: Path | None, snapshot: Snapshot) -> Calendar:
    """Read a calendar, or give an empty one for None. It is checked here, so that an error names its file."""

    def read(data: bytes) -> Calendar:
        calendar = read_calendar(data)
        calendar.check(snapshot)
        return calendar

    return read_file(path, read, MAX_CALENDAR_BYTES) if path else NO_EVENTS


def load_scheduled(snapshot: Snapshot, path: Path | None, at: str | None, lead_seconds: float) -> Scheduled:
    """The snapshot with the calendar's events that are in force at `at`.

    That time becomes its `observed_at`, so that `--hold-seconds` goes by it too. The user is told which time was used,
    because it may be a default.
    """
    if path is None:
        if at is not None:
            raise InputError("--at is the time at which to read a calendar. Give one with --calendar.")
        return Scheduled(snapshot, [], {})
    time = (snapshot.observed_at or datetime.now(UTC)) if at is None else _read_time(at)
    scheduled = apply_calendar(
        snapshot.model_copy(update={"observed_at": time}), load_calendar(path, snapshot), time, lead_seconds
    )
    source = "" if at else ", the snapshot's observed_at" if snapshot.observed_at else ", by the clock"
    names = printable(", ".join(event.id for event in scheduled.events)) or "no event"
    say(f"calendar: {names} in force at {time.isoformat(timespec='seconds').replace('+00:00', 'Z')}{source}.")
    for warning in scheduled.warnings:
        say(f"warning: {warning}")
    return scheduled


def load_planned(snapshot_file: Path, plan_file: Path, calendar_file: Path | None) -> tuple[Snapshot, Plan]:
    """Read a snapshot and a plan. The snapshot gets the changes of the events that the plan was made with."""
    refuse_shared_stdin(snapshot_file, plan_file, calendar_file)
    snapshot, plan = load_snapshot(snapshot_file), load_plan(plan_file)
    names = [event.id for event in plan.events or ()]
    if calendar_file is None:
        if names:
            say(
                f"note: the plan was made with events ({printable(', '.join(names))}). Give their file with --calendar."
            )
        return snapshot, plan
    events = {event.id: event for event in read_file(calendar_file, read_calendar, MAX_CALENDAR_BYTES).events}
    if missing := [name for name in names if name not in events]:
        raise InputError(f"--calendar: has no event {quote(missing[0])}, which the plan was made with. Check the file.")
    scheduled = apply_events(snapshot, [events[name] for name in names])
    for name, why in scheduled.left_out.items():
        raise InputError(f"--calendar: the event {quote(name)} does not fit the snapshot: {why}")
    return scheduled.snapshot, plan


def _read_time(text: str) -> datetime:
    try:
        return parse(_TimeFlag, {"at": text}).at
    except InputError as error:
        raise InputError(f"--at: {error.problems[0].message}") from None
