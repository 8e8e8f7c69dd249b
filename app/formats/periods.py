"""Finds the period over which each volume in a table was counted.

`--period` comes first, and then a title that says `busy hour`. Next is a column of periods or of end times. Otherwise
the period is the shortest step between the times, of which longer steps must be multiples. A site whose rows are
steadily further apart has its own period, and so has each calendar month.
"""

import re
from calendar import monthrange
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from functools import cached_property
from itertools import groupby, pairwise
from typing import NoReturn

from app.formats.header import Heading
from app.formats.numerals import is_missing, read_alone
from app.formats.text import Report
from app.formats.timeline import END_NAMES, Timeline
from app.formats.units import DURATION
from solver.model.errors import InputError, quote

PERIOD_HEADINGS = (
    Heading(
        ("period",),
        DURATION,
        otherwise=(
            *("granularity period", "granularity", "query granularity", "period duration", "period length"),
            *("measurement period", "duration", "interval", "gp", "rop"),
        ),
    ),
    Heading(("end",), otherwise=END_NAMES),
)

Series = Mapping[Hashable, Sequence[int]]
"""The numbers of the rows of each flow or sector that was counted."""
Periods = Callable[[Hashable, int], float]
"""A function from a series and one of its rows to the seconds that the row covers."""

_HOUR, _DAY = 3_600, 86_400
_MONTH = 28 * _DAY - _HOUR, 31 * _DAY + _HOUR
"""The seconds in the shortest and the longest month, also if the clocks change."""
_JITTER = 0.1
"""The share of a period by which a time may be off, as that of a collector that polls."""
_STEADY_STEPS = 3
"""This many equal steps in a row show a longer period, and not gaps."""
_USUAL_SECONDS = (300, 600, 900, 1_800, _HOUR, _DAY)
_WORDS = {"hourly": "1 h", "hour": "1 h", "daily": "1 d", "day": "1 d", "weekly": "1 week"}
_BARE = re.compile(r"(?i)\d{1,9}(?:[.,]\d+)?(?:e\+?\d\d?)?")
_PARTS = re.compile(r"(?i)P(?=.*\d)(?:(\d{1,6})D)?(?:T(?:(\d{1,6})H)?(?:(\d{1,6})M)?(?:(\d{1,6})S)?)?")
_CLOCK = re.compile(r"()(\d\d?):(\d\d)(?::(\d\d))?")


def read_period(text: str, bare_unit: str = "") -> float:
    """Read a period in seconds from `15 min`, `1Hour`, `hourly`, `00:15:00` or `PT900S`."""
    if parts := _PARTS.fullmatch(text) or _CLOCK.fullmatch(text):
        seconds = sum(size * float(part or 0) for size, part in zip((_DAY, _HOUR, 60, 1), parts.groups(), strict=True))
    else:
        written = _WORDS.get(text.lower(), text)
        number, unit = read_alone(written) if written[:1].isdigit() else (0, "")
        seconds = number * DURATION.factor(unit or bare_unit) if DURATION.knows(unit or bare_unit) else 0
    if not 1 <= seconds <= 366 * _DAY:
        raise InputError(f"{quote(text)} is not a period over which a volume is counted. Write it as 15 min or 1 h.")
    return seconds


class PeriodFinder:
    """Finds the periods of a table's volumes. `what` is the volumes' name in messages."""

    def __init__(self, timeline: Timeline, series: Series, what: str, report: Report) -> None:
        self._timeline, self._table, self._series, self._what = timeline, timeline.table, series, what
        self._report = report

    def find(self, *, of_busy_hours: bool) -> Periods:
        """Find the periods, or raise `InputError`.

        A busy hour's volume is an hour's, however far apart the rows are.
        """
        if given := self._timeline.hints.period_s or (_HOUR if of_busy_hours else 0):
            self._tell([given], "as --period says" if self._timeline.hints.period_s else "as the title says")
            return lambda _key, _row: given
        for name, read in ("period", self._stated), ("end", self._until_end):
            if name in self._table.columns and not all(map(is_missing, self._table.cells(name))):
                return self._by_row(name, read())
        return self._by_spacing()

    def _by_row(self, name: str, seconds: list[float]) -> Periods:
        for rows in self._series.values() if "time" in self._table.columns else ():
            by_time = sorted({self._timeline.times[row]: row for row in rows}.items())
            for (start, row), (after, following) in pairwise(by_time):
                # A time may be that of a period's start or of its end, so either row's period may lie between.
                if min(seconds[row], seconds[following]) * (1 - _JITTER) > (step := (after - start).total_seconds()):
                    both = f"a period of {_in_words(seconds[row])}, but the next follows after {_in_words(step)}"
                    self._table.refuse(row, name, f"gives a volume {both}. Correct it.")
        self._tell(seconds, f"as {quote(self._table.columns[name].title)} says")
        return lambda _key, row: seconds[row]

    def _stated(self) -> list[float]:
        column = self._table.columns["period"]
        bare = next((cell for cell, _ in Counter(column.cells).most_common() if _BARE.fullmatch(cell)), None)
        unit = column.unit or (self._unit_of(float(bare.replace(",", "."))) if bare else "")
        # A row that has no count often has no period either.
        stated = self._table.read("period", lambda cell: 0.0 if is_missing(cell) else read_period(cell, unit))
        if 0 in stated and len(known := set(stated) - {0}) > 1:
            self._table.refuse(stated.index(0), "period", "is empty, and the volumes' periods differ. Fill it in.")
        return [seconds or min(known) for seconds in stated] if 0 in stated else stated

    def _unit_of(self, number: float) -> str:
        """Guess the unit of a bare period: one that makes it the step between the times, or else a usual period."""
        steps = [step for own in self._steps.values() for step in own]
        for wanted in [min(steps)] if steps else [], _USUAL_SECONDS:
            for unit in "min", "s", "h", "d":
                if any(abs(number * DURATION.factor(unit) - seconds) <= _JITTER * seconds for seconds in wanted):
                    return unit
        title = self._table.columns["period"].title
        raise InputError(f"column {quote(title)}: the volumes' period has no unit. Title it as {title} (min).")

    def _until_end(self) -> list[float]:
        pairs = zip(self._timeline.written, self._timeline.ends("end"), strict=True)
        lengths = [
            _rounded((end.replace(tzinfo=UTC) - start.replace(tzinfo=UTC)).total_seconds()) for start, end in pairs
        ]
        usual = max(Counter(lengths).most_common(), key=lambda entry: (entry[0] > 0, entry[1]))[0]
        # A period in which the clocks change seems an hour longer or shorter than it is.
        lengths = [usual if abs(length - usual) == _HOUR >= usual else length for length in lengths]
        if (least := min(lengths)) <= 0:
            self._table.refuse(lengths.index(least), "end", "is not after the start of its volume. Correct it.")
        return lengths

    def _by_spacing(self) -> Periods:
        if "time" not in self._table.columns:
            self._refuse("the table has no times")
        times = self._timeline.times
        together = _steps_between(times)
        steps = [step for own in self._steps.values() for step in own] or together
        if not steps:
            self._refuse("the table has only one time")
        shortest, written = min(steps), self._timeline.written
        if _MONTH[0] <= shortest <= _MONTH[1] and all(each.day == 1 for each in set(written)):
            self._report(f"Read {self._what}, and made each a mean rate over the month that starts at its time.")
            return lambda _key, row: _DAY * monthrange(written[row].year, written[row].month)[1]
        if shortest <= 1:
            self._refuse("the times are at most a second apart")
        usual = max((count, step) for step, count in Counter(steps).items() if step <= shortest * (1 + _JITTER))[1]
        if odd := [step for step in set(steps) if abs(step - usual * round(step / usual)) > _JITTER * usual]:
            self._refuse(f"some times are {_in_words(usual)} apart and others {_in_words(min(odd))}")
        for step, run in groupby(together):
            if step > usual * (1 + _JITTER) and len(list(run)) >= _STEADY_STEPS:
                self._refuse(f"the times are {_in_words(usual)} apart in one stretch and {_in_words(step)} in another")
        periods = {key: _own_step(own, usual) for key, own in self._steps.items()}
        self._tell(periods.values(), "by the spacing of the times")
        return lambda key, row: self._by_the_clock(times[row], periods[key])

    def _by_the_clock(self, start: datetime, seconds: float) -> float:
        """The real length of a period. A day on which the clocks change has 23 or 25 hours."""
        if seconds != _DAY or self._timeline.zone is UTC:
            return seconds
        return (start.astimezone(self._timeline.zone) + timedelta(days=1)).timestamp() - start.timestamp()

    @cached_property
    def _steps(self) -> dict[Hashable, list[float]]:
        if "time" not in self._table.columns:
            return {}
        return {key: _steps_between(map(self._timeline.times.__getitem__, rows)) for key, rows in self._series.items()}

    def _tell(self, seconds: Iterable[float], source: str) -> None:
        least, *others = sorted(set(seconds))
        periods = _in_words(least) + (f" to {_in_words(others[-1])}" if others else "")
        self._report(f"Read {self._what}, and made each a mean rate over its period of {periods}, {source}.")

    def _refuse(self, reason: str) -> NoReturn:
        cure = "Give it, as in --period 15min" if self._timeline.hints.has_flags else "Add a column period, as 15 min"
        raise InputError(
            f"cannot make rates of {self._what}: their period is unknown, as {reason}. "
            f"{cure}. If they are rates, give them a unit such as Mb/s."
        )


def _steps_between(times: Iterable[datetime]) -> list[float]:
    return [_rounded((later - earlier).total_seconds()) for earlier, later in pairwise(sorted(set(times)))]


def _rounded(seconds: float) -> float:
    """Round to the minute where that is near, since a period may end at 06:14:59, and a poll may be late."""
    minutes = 60.0 * round(seconds / 60)
    return minutes if abs(seconds - minutes) <= seconds * _JITTER / 2 else seconds


def _own_step(steps: list[float], usual: float) -> float:
    """The period of one series: the table's `usual` one, unless nearly all of its rows are further apart."""
    shortest = min(steps, default=usual)
    is_steady = steps.count(shortest) >= max(2, 0.75 * len(steps))
    return shortest if is_steady and shortest > usual * (1 + _JITTER) else usual


def _in_words(seconds: float) -> str:
    size, unit = next((each for each in ((_HOUR, "h"), (60, "min")) if seconds % each[0] == 0), (1, "s"))
    return f"{seconds / size:g} {unit}"
