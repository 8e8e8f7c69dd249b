"""When each row of a table of traffic was measured, from its columns of time, date, hour and zone."""

import re
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, tzinfo
from functools import cached_property

from app.formats.clock_changes import in_zone, instants, zone_in
from app.formats.header import Heading
from app.formats.table import RowLimit, Table
from app.formats.text import Report, ignore
from app.formats.times import DateOrder, TimeReader
from solver.model.errors import InputError, quote

_DATE_NAMES = ("date", "date_id", "start date", "day")
_START_NAMES = ("start time", "begin time", "period start time", "period start", "result time", "collect time")
_OTHER_NAMES = ("datetime_id", "date hour", "time_id")
END_NAMES = ("end time", "period end time", "period end", "stop time")

TIME = Heading(
    ("time", "timestamp", "datetime", "observed_at"), otherwise=(*_START_NAMES, *_OTHER_NAMES, *_DATE_NAMES, *END_NAMES)
)
BESIDE_TIME = (
    Heading(_DATE_NAMES[:1], otherwise=_DATE_NAMES[1:]),
    Heading(("hour",), otherwise=("hour_id", "hr", "hh", "hour of day", "start hour")),
    Heading(("minute",), otherwise=("min_id", "minute_id", "min")),
    Heading(("timezone", "tz", "utc_offset")),
)
"""The columns that may complete the column of `TIME`: a date, an hour, a minute and a time zone."""

_DATE = Heading(_DATE_NAMES)
_STAMP = ("time", "date", "hour", "minute")
_CLOCK = re.compile(r"\d\d?(?:[:h].*|\.\d\d(?:\.\d\d)?| ?[ap]m)|\d{1,6}(?:\.0)?", re.IGNORECASE)
_READING = re.compile(r"(\d\d?)(?:[:.h](?:(\d\d)(?:[:.](\d\d))?)?)?(?: ?([ap])m)?", re.IGNORECASE)
_RANGE = re.compile(r"(\d\d?:\d\d) ?[-–~] ?\d\d?:\d\d")
_FIRST_YEAR = 1971
"""A date before this year is really a small number that was taken for Unix time."""


@dataclass(frozen=True)
class TimeHints:
    """What the user said of a table's times."""

    zone: tzinfo | None = None
    order: DateOrder | None = None
    period_s: float | None = None
    """The period over which each volume was counted."""
    has_flags: bool = False
    """Whether the command has flags for these hints, which an error can then name."""


def limit_of_times(most: int, refusal: str) -> RowLimit:
    """A limit that refuses a table with more than `most` different times."""
    reader = TimeReader((), ignore)

    def instant(cells: tuple[str, ...]) -> Hashable:
        with suppress(InputError):
            return reader.read(cells[0]), *cells[1:]
        return cells

    return RowLimit(most, refusal, _STAMP, instant)


class Timeline:
    """The times of a table's rows, which are parsed once they are asked for. `series` has each row's flow or sector."""

    def __init__(self, table: Table, series: Sequence[Hashable], hints: TimeHints, report: Report) -> None:
        self.table, self.hints, self._series, self._report = table, hints, series, report

    @cached_property
    def stamps(self) -> list[Hashable]:
        """Each row's time as it is written."""
        names = [name for name in _STAMP if name in self.table.columns]
        return list(zip(*map(self.table.cells, names), strict=True) if names[1:] else self.table.cells("time"))

    @cached_property
    def zone(self) -> tzinfo:
        """The zone of times that name none: a column's, or else the flag's, or else that of a title above the table."""
        if any(cells := self.table.cells("timezone")):
            if len(set(cells)) == 1 and (zone := zone_in(cells[0])):
                return zone
            self._report(
                "warning: the column of time zones was not read, as it does not hold one zone such as Europe/Rome."
            )
        if self.hints.zone is None and (stated := zone_in(self.table.prose.strip())):
            self._report(f"Read the times that have no zone as in {stated}, which the file names.")
            return stated
        return self.hints.zone or UTC

    @cached_property
    def written(self) -> list[datetime]:
        """Each row's time before `zone` is applied. One that names its zone is in UTC, and the others have no zone."""
        table, name = self.table, "time"
        if "date" in table.columns:
            if all(_CLOCK.fullmatch(cell) and not _has_zone(cell) for cell in set(table.cells("time"))):
                name = "date"
            else:
                pairs = zip(table.cells("date"), table.cells("time"), strict=True)
                table.columns["time"].cells = [f"{day} {clock}" if ":" in clock[:3] else clock for day, clock in pairs]
        times = table.read(name, self._reader(name).read)
        clock = "time" if name == "date" else "hour"
        first = min(dict.fromkeys(times), key=lambda each: each.year)
        if first.year < _FIRST_YEAR and _DATE.unit_in(table.columns[name].title) is not None:
            table.refuse(times.index(first), name, "is not a whole date. Write it as 2026-03-01.")
        if clock not in table.columns or (clock == "hour" and any(each.time() != time() for each in set(times))):
            return times
        self._report(f"Joined the date in {self._title(name)} with the time of day in {self._title(clock)}.")
        days = {each: each.replace(hour=0, minute=0, second=0, microsecond=0) for each in set(times)}
        try:
            return [days[day] + since for day, since in zip(times, self._since_midnight(clock), strict=True)]
        except OverflowError:
            raise InputError("a date is out of range. Correct it.") from None

    @cached_property
    def times(self) -> list[datetime]:
        """Each row's instant, in UTC."""
        zone = self.zone
        zone = UTC if self.table.columns["time"].unit else zone
        local = {}
        for written in dict.fromkeys(self.written):
            try:
                local[written] = written.replace(tzinfo=UTC) if zone is UTC else in_zone(written, zone)
            except InputError as error:
                self.table.refuse(self.written.index(written), "time", str(error))
        times = [local[written] for written in self.written]
        return times if zone is UTC else instants(times, self._series)

    def ends(self, name: str) -> list[datetime]:
        """Like `written`, for a column that has the end of each row's period, as a full time or a time of day."""
        if all(map(_READING.fullmatch, set(self.table.cells(name)))):
            pairs = zip(self.written, self.table.read(name, _time_of_day), strict=True)
            ends = ((start, datetime.combine(start, time(), start.tzinfo) + clock) for start, clock in pairs)
            return [end + timedelta(days=1 if start - end > timedelta(hours=1) else 0) for start, end in ends]
        texts = dict.fromkeys((*self.table.cells("time"), *self.table.cells(name)))
        return self.table.read(name, TimeReader(texts, ignore, self.hints.order).read)

    def _reader(self, name: str) -> TimeReader:
        flag = "--date-order" if self.hints.has_flags else ""
        return TimeReader(dict.fromkeys(self.table.cells(name)), self._report, self.hints.order, flag)

    def _since_midnight(self, name: str) -> list[timedelta]:
        """Each row's time of day. In a column whose numbers run to four digits, 15 is 00:15, and otherwise 15:00."""
        cells = {cell.removesuffix(".0") for cell in set(self.table.cells(name))}
        digits = max(len(cell) if cell.isdigit() else 2 for cell in cells)
        clocks = self.table.read(name, lambda cell: _time_of_day(cell, digits + digits % 2))
        if "minute" not in self.table.columns or any(clock.seconds % 3600 for clock in set(clocks)):
            return clocks
        return [clock + minutes for clock, minutes in zip(clocks, self.table.read("minute", _minutes), strict=True)]

    def _title(self, name: str) -> str:
        return quote(self.table.columns[name].title)


def _has_zone(clock: str) -> bool:
    """Whether a time of day has more than a clock shows, such as a zone or a fraction of a second."""
    return ":" in clock and not (_READING.fullmatch(clock) or _RANGE.fullmatch(clock))


def _time_of_day(cell: str, digits: int = 2) -> timedelta:
    """Read a time of day as the time since midnight. A range such as `06:00-07:00` gives its start."""
    text = span[1] if (span := _RANGE.fullmatch(cell)) else cell.removesuffix(".0")
    if reading := _READING.fullmatch(":".join(re.findall("..", text.zfill(digits))) if text.isdigit() else text):
        hour, minute, second = (int(part or 0) for part in reading.groups()[:3])
        if reading[4]:
            hour = hour % 12 + (12 if reading[4].lower() == "p" else 0)
        if max(minute, second) < 60 and (hour, minute, second) <= (24, 0, 0):
            return timedelta(hours=hour, minutes=minute, seconds=second)
    raise InputError(f"{quote(cell)} is not a time of day. Write it as 14 or 14:30.")


def _minutes(cell: str) -> timedelta:
    if not re.fullmatch(r"[0-5]?\d(?:\.0)?", cell):
        raise InputError(f"{quote(cell)} is not a minute from 0 to 59. Correct it, or rename the column.")
    return timedelta(minutes=float(cell))
