"""Reads times as people, spreadsheets and collectors write them.

These are RFC 3339, dates with dots, slashes or month names, Unix time, a spreadsheet's day numbers, and stamps such as
`20260314`, `2026031406` or `2603140600`.
"""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Literal

from app.formats.text import Report, ignore
from solver.model.errors import InputError, quote

DateOrder = Literal["day-first", "month-first"]

_EXAMPLE = "Write it as 2026-03-01T14:30:00Z."
_LONGEST = 64
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_SPREADSHEET_DAYS = (30_000, 60_000)  # 1982 to 2064

_COUNT = re.compile(r"\d+(?:[.,]\d+)?(?:e\+?\d+)?", re.IGNORECASE)
_COMPACT = re.compile(
    r"(?P<day>(?:19|20)\d{6})"
    r"(?:[-_. T]?(?P<hour>\d\d)(?::?(?P<minute>\d\d)(?::?(?P<seconds>\d\d)(?:000|\.0+)?)?)?"
    r" ?(?P<zone>Z|[+-]\d\d(?::?\d\d)?)?)?"
)
_HOUR_STAMP = re.compile(r"20\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:[01]\d|2[0-4])")
_SHORT_YEAR_STAMP = re.compile(r"[2-9]\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:[01]\d|2[0-3])[0-5][05]")
_WRITTEN = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<first>\d{1,4}|[a-z]{3,9})(?P<gap>[-/., ]+)(?P<second>\d{1,2}|[a-z]{3,9})[-/., ]+(?P<third>\d{1,4})"
    r"(?:(?:t|,? )(?P<hour>\d\d?)(?:[:.](?P<minute>\d\d)(?:[:.](?P<seconds>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?P<half>[ap]m)?)?"
    r" ?(?P<utc>z|utc|gmt)? ?(?P<offset>[+-]\d\d(?::?\d\d)?|(?<=utc|gmt)[+-]\d(?::\d\d)?)?(?: ?dst)?"
)


class TimeReader:
    """Reads the times of one column, which together settle what one alone leaves open.

    `order` overrules what the dates show, and `order_flag` is how the user can give it, if there is a way.
    """

    def __init__(
        self, texts: Collection[str], report: Report, order: DateOrder | None = None, order_flag: str = ""
    ) -> None:
        self._cure = f"Give {order_flag} day-first or month-first." if order_flag else _EXAMPLE
        dates = [date for text in texts if (date := _written(text)) and _is_order_open(date)]
        self._order = order or self._order_of(dates, report)
        counts = [_digits(text) for text in texts if _COUNT.fullmatch(text)]
        self._in_days = bool(counts) and all(_SPREADSHEET_DAYS[0] < float(n) < _SPREADSHEET_DAYS[1] for n in counts)
        # Ten digits are also Unix time, but few of those read as a date and an hour, and none before 2033.
        tens = [count for count in counts if len(count) == 10]
        self._in_hours = 2 * sum(bool(_HOUR_STAMP.fullmatch(count)) for count in tens) > len(tens)
        self._lacks_century = bool(tens) and not self._in_hours and all(map(_SHORT_YEAR_STAMP.fullmatch, tens))
        if self._in_days:
            report("Read the times as a spreadsheet's day numbers.")
        elif self._lacks_century:
            report(f"Read times such as {quote(tens[0])} as YYMMDDhhmm.")
        elif counts:
            form = "YYYYMMDDhhmmss"[: len(counts[0])] if self._compact(counts[0]) else "Unix time"
            report(f"Read times such as {quote(counts[0])} as {form}.")

    def read(self, text: str) -> datetime:
        """Read one time. It is in UTC if the text names a zone, and otherwise has no zone."""
        try:
            moment = self._read(text)
            return moment.astimezone(UTC) if moment.tzinfo else moment
        except InputError:
            raise
        except (ValueError, OverflowError):
            ordered = self._order and (date := _written(text)) and _is_order_open(date)
            how = f" when read {self._order}, like the others" if ordered else ""
            raise InputError(f"{quote(text)} is not a date and time{how}. {_EXAMPLE}") from None

    def _read(self, text: str) -> datetime:
        is_count = _COUNT.fullmatch(text)
        if stamp := self._compact(text) or (is_count and self._compact(_digits(text))):
            return _moment(stamp["day"], int(stamp["hour"] or 0), stamp, stamp["zone"] or "")
        if is_count:
            return self._counted(float(_digits(text)))
        date = _written(text)
        if date is None:
            return datetime.fromisoformat(text.upper())
        hour = int(date["hour"] or 0)
        if date["half"]:
            hour = hour % 12 + (12 if date["half"] == "pm" else 0)
        zone = re.sub(r"(?<=[+-])(?=\d\b)", "0", date["offset"] or ("Z" if date["utc"] else ""))
        return _moment("{:04}-{:02}-{:02}".format(*self._calendar(date)), hour, date, zone)

    def _compact(self, text: str) -> re.Match[str] | None:
        if len(text) == 10 and text.isdigit() and not self._in_hours:
            return _COMPACT.fullmatch(f"20{text}") if self._lacks_century else None
        return _COMPACT.fullmatch(text)

    def _counted(self, count: float) -> datetime:
        if self._in_days:
            return _SPREADSHEET_EPOCH + timedelta(seconds=round(count * 86_400))
        # Seconds stay below 1e11 until the year 5138, so larger counts are milli-, micro- or nanoseconds.
        per_second = next((scale for scale in (1, 1e3, 1e6) if count < 1e11 * scale), 1e9)
        return _UNIX_EPOCH + timedelta(seconds=count / per_second)

    def _calendar(self, date: re.Match[str]) -> tuple[int, int, int]:
        first, second, third = date["first"], date["second"], date["third"]
        if first.isdigit() and len(first) == 4:
            return int(first), _month(second), int(third)
        order = self._order or self._order_of([date], ignore) if _is_order_open(date) else None
        if _is_order_open(date) and order is None and int(first) != int(second):
            raise InputError(f"{quote(date.string)} could have the day or the month first. {self._cure}")
        day, month = (first, second) if first.isdigit() and order != "month-first" else (second, first)
        return _year(third), _month(month), int(day)

    def _order_of(self, dates: list[re.Match[str]], report: Report) -> DateOrder | None:
        """Whether the day or the month comes first, or None if the dates leave it open.

        The order in which more dates exist wins, or else that in which they follow each other more evenly. Dates with
        dots that leave it open are day-first, with a warning.
        """
        days = {(int(date["first"]), int(date["second"]), _year(date["third"])) for date in dates}
        if all(first == second for first, second, _ in days):
            return None
        day_first = _fit([(year, second, first) for first, second, year in days])
        month_first = _fit([(year, first, second) for first, second, year in days])
        example = quote(next(date.string for date in dates if int(date["first"]) != int(date["second"])))
        # The first days of some months look just like some days of January, unless the times of day run on.
        is_monthly = len({date["hour"] for date in dates}) == 1 and any(
            {day[at] for day in days} == {1} for at in (0, 1)
        )
        if day_first[0] != month_first[0] or (day_first != month_first and not is_monthly):
            order: DateOrder = "day-first" if day_first > month_first else "month-first"
            why = "only then do all exist" if day_first[0] != month_first[0] else "they then follow each other evenly"
            report(f"Read dates such as {example} as {order}, since {why}.")
            return order
        if day_first[0] == len(days) and any("." not in date["gap"] for date in dates):
            return None
        report(f"warning: read dates such as {example} as day-first, though the month could be first. {self._cure}")
        return "day-first"


def _fit(dates: list[tuple[int, int, int]]) -> tuple[int, int, bool]:
    """How many of these exist, how many come the day after another, and whether three or more are evenly spaced."""
    days = []
    for date in dates:
        with suppress(ValueError):
            days.append(datetime(*date).toordinal())
    steps = [later - earlier for earlier, later in pairwise(sorted(days))]
    return len(days), steps.count(1), len(steps) > 1 and len(set(steps)) == 1


def _moment(day: str, hour: int, clock: re.Match[str], zone: str) -> datetime:
    """Join a day, a time of day and a zone. Hour 24 is the midnight that ends the day."""
    minute, seconds = clock["minute"] or "00", clock["seconds"] or "00"
    ends_day = (hour, minute, seconds) == (24, "00", "00")
    moment = datetime.fromisoformat(f"{day}T{0 if ends_day else hour:02}:{minute}:{seconds}{zone}")
    return moment + timedelta(days=1 if ends_day else 0)


def _digits(count: str) -> str:
    """A whole number in full, also where a data frame or a spreadsheet wrote 2026031406.0 or 2.026031406E9."""
    number = float(count := count.replace(",", "."))
    return count if count.isdigit() or not number.is_integer() else f"{number:.0f}"


def _written(text: str) -> re.Match[str] | None:
    return _WRITTEN.fullmatch(" ".join(text.lower().split())) if len(text) <= _LONGEST else None


def _is_order_open(date: re.Match[str]) -> bool:
    """Whether a date could have the day or the month first, as 01/02/2026 and 01.02.26 could."""
    return len(date["first"]) <= 2 and date["second"].isdigit()


def _year(text: str) -> int:
    return int(text) + (2000 if len(text) <= 2 else 0)


def _month(text: str) -> int:
    return int(text) if text.isdigit() else _MONTHS.index(text[:3]) + 1
