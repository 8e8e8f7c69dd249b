"""Finds the columns that hold traffic, and turns their figures into rates.

`GB`, `MiB` and `volume_gb` are volumes of bytes. `Gbit` is a volume too, except under a title such as `rate`. A volume
becomes the mean rate of its period. `GB/h` and `GB/day` are such rates already.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from app.formats.header import Column, Heading
from app.formats.numerals import is_missing, unit_beside
from app.formats.periods import PeriodFinder, Series
from app.formats.table import Table
from app.formats.text import Report
from app.formats.timeline import Timeline
from app.formats.type_names import TypeNames
from app.formats.units import (
    COUNTED_LOAD,
    LOAD,
    RATE,
    SIZE,
    DefaultUnit,
    Load,
    is_bits_alone,
    spelling,
    stated_in,
    tidy,
)
from solver.model.errors import InputError, quote
from solver.model.fields import MAX_ID_LENGTH

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_VOLUME_WORDS = frozenset({"volume", "vol", "payload", "bytes", "bits"})
_TRAFFIC_WORDS = frozenset({"traffic", "data", "usage"})
_RATE_WORDS = frozenset({"rate", "bitrate", "demand", "throughput", "speed", "bandwidth"})
_LOAD_WORDS = frozenset({"load", "throughput", "thp", "thrp", "tput", "bitrate", "trafic", "traffico"})
_NO_LOAD_WORDS = frozenset({"user", "ue", "subscriber", "limit", "capacity", "licensed"})
"""What one user gets, or what a site could carry, is not its traffic."""
_BESIDE_A_TYPE = (
    _VOLUME_WORDS | _TRAFFIC_WORDS | _RATE_WORDS | _LOAD_WORDS | {"peak", "max", "busy", "hour", "bh", "avg", "mean"}
)
"""Words that may stand beside a traffic type's name in the title of its column."""
_RUNNING = re.compile(r"(?i)_total$|cumul|counter")
_BUSY_HOUR = re.compile(r"(?i)(?:busy|peak)[ _-]?hour|(?<![a-z])bh(?![a-z])")
_IN_BRACKETS = re.compile(r"[(\[]([^()\[\]]+)[)\]]$")
_ROWS_TO_SUSPECT = 20
"""Volumes that rise in this many periods in a row get a warning, as they may be a counter that is never reset."""
_ROWS_TO_SUSPECT_BY_TITLE = 3
"""Fewer periods are enough if the title speaks of a total or a counter."""
_NAMES = ("rate_gbps", "rate", "traffic")
_OTHER_NAMES = ("demand", "value", "value #A", "volume", "throughput")


class _Counter(Heading):
    """A title that speaks of traffic in a vendor's words, as `PDCP SDU Volume, DL (GB)` or `pmPdcpVolDlDrb`."""

    def unit_in(self, title: str) -> str | None:
        words = _words(title) if len(title) <= MAX_ID_LENGTH else set()
        if not words & (_VOLUME_WORDS | _TRAFFIC_WORDS) or ((last := _IN_BRACKETS.search(title)) and last[1] == "%"):
            return None
        return _unit_at_end(title) or ("" if words & _VOLUME_WORDS else None)


class _Measured(Heading):
    """A title that is only a unit, or a unit after another word for traffic, as `DL Throughput (kbps)`."""

    def unit_in(self, title: str) -> str | None:
        words = _words(title) if len(title) <= MAX_ID_LENGTH else set()
        if len(title) > 3 and LOAD.knows(title):  # A shorter one, such as GB, may be a node's name in a matrix.
            return title
        return (_unit_at_end(title) or None) if words & _LOAD_WORDS and not words & _NO_LOAD_WORDS else None


class _AnyLoad(Heading):
    """The heading of whichever column has traffic: under a usual name, or else in a vendor's words."""

    @cached_property
    def choices(self) -> tuple[Heading, ...]:
        named = Heading(self.names, LOAD, otherwise=self.otherwise).choices
        return (*named, _Counter(self.names, LOAD), _Measured(self.names, LOAD))

    def is_near(self, letters: str) -> bool:
        is_unit = letters in RATE.factors or letters in SIZE.factors
        words = _VOLUME_WORDS | _TRAFFIC_WORDS | _LOAD_WORDS
        return super().is_near(letters) or is_unit or any(word in letters for word in words)


@dataclass(frozen=True, eq=False)
class _ChosenColumn(Heading):
    """The heading of the column whose title the user gave with `--traffic-column`."""

    title: str = ""

    def is_near(self, letters: str) -> bool:
        return letters.startswith(spelling(self.title))

    def unit_in(self, title: str) -> str | None:
        titles = title, _IN_BRACKETS.sub("", title)
        return _unit_at_end(title) if spelling(self.title) in map(spelling, titles) else None


def load_heading(title: str | None = None, cure: str = Heading.cure) -> Heading:
    """The heading of the column with this title, or else of whichever column has traffic.

    `cure` is what the error advises if two columns have traffic.
    """
    if title:
        return _ChosenColumn(_NAMES, LOAD, required=True, title=title)
    return _AnyLoad(_NAMES, LOAD, required=True, otherwise=_OTHER_NAMES, cure=cure)


def is_chosen(heading: Heading) -> bool:
    """Whether this heading from `load_heading` is for a column whose title the user gave."""
    return isinstance(heading, _ChosenColumn)


def type_and_unit_in(title: str, names: TypeNames) -> tuple[str | None, str]:
    """The traffic type and the unit in a title such as `Video traffic (Mb/s)`. Either may be missing."""
    if len(title) > MAX_ID_LENGTH:
        return None, ""
    if title == names.find(title):
        return title, ""
    unit = _unit_at_end(title)
    if not unit and _IN_BRACKETS.search(title):
        return None, ""
    name = "".join(title.rsplit(unit, 1)) if unit else title
    own_words = [word for word in _WORD.findall(name) if word.lower() not in _BESIDE_A_TYPE]
    is_plain = spelling("".join(_WORD.findall(name))) == spelling(name)  # `_WORD` skips letters outside ASCII.
    return names.find(name) or (names.find("".join(own_words)) if is_plain else None), unit


def read_loads(
    timeline: Timeline, names: Sequence[str], bare: DefaultUnit, report: Report, series: Series | None = None
) -> list[list[float | None]]:
    """Read the columns `names` as rates in Gb/s, with None where there is no count.

    `series` has the rows of each flow or sector in a table with one column of traffic. Without it, each column is a
    series.
    """
    table = timeline.table
    dimensions = {name: _choose_dimension(table, name, bare, is_titled=series is not None) for name in names}
    columns = {name: table.numbers(name, bare=bare) for name in names}
    units = {name: _units_of_cells(table.columns[name], bare) for name in names}
    used = {(unit, dimensions[name].is_volume(unit)) for name in names for unit in set(units[name].values())}
    volumes = sorted(unit for unit, is_volume in used if is_volume)
    if unclear := sorted(unit for unit, is_volume in used if is_bits_alone(unit) and not is_volume):
        report(f"Read {quote(unclear[0])} as so much a second, and not as a volume.")
    if series is not None and (not volumes or table.is_bare(names[0])):
        table.report_unit(names[0], report, bare)
    elif not bare.unit and any(map(table.is_bare, names)):
        report(f"Read the rates as Gb/s, since they name no unit. {bare.flag} gives another.")
    if not volumes:
        for name in "period", "end":
            table.columns.pop(name, None)
        return list(columns.values())
    counted = series or {
        name: [row for row, gbit in enumerate(column) if gbit is not None] for name, column in columns.items()
    }
    where = quote(table.columns[names[0]].title) if series else "the table"
    what = f"the volumes in {where} ({_size_of(volumes[0])})"
    # Every row of a table with a column for each flow is a period, also one in which nothing was counted.
    every_row: Series = {} if series else {(): range(len(table.lines))}
    title = table.columns[names[0]].title if series else ""
    if in_bits := [unit for unit in volumes if is_bits_alone(unit) and not _words(title) & _VOLUME_WORDS]:
        report(f"warning: took {quote(in_bits[0])} as a volume. If it is a rate, add /s to the unit.")
    finder = PeriodFinder(timeline, {**counted, **every_row}, what, report)
    periods = finder.find(of_busy_hours=bool(_BUSY_HOUR.search(title)))
    to_suspect = _ROWS_TO_SUSPECT_BY_TITLE if _RUNNING.search(title) else _ROWS_TO_SUSPECT
    rising = ""
    for key, rows in counted.items():
        name = names[0] if series else str(key)
        column, cells = columns[name], table.cells(name)
        is_volume = {unit: dimensions[name].is_volume(unit) for unit, _ in used}
        if not rising and _only_rises(timeline, column, rows, to_suspect):
            rising = f"line {table.lines[rows[0]]}, column {quote(table.columns[name].title)}"
        for row in rows:
            if (gbit := column[row]) is not None and is_volume[units[name].get(cells[row]) or units[name][""]]:
                column[row] = tidy(gbit / periods(key, row))
    if rising:
        report(
            f"warning: the volumes from {rising} on only ever rise. If they are running totals, give their differences."
        )
    return list(columns.values())


def _choose_dimension(table: Table, name: str, bare: DefaultUnit, *, is_titled: bool) -> Load:
    """Decide whether `Gbit` is a volume in this column. It is one where the file has periods and does not say rate.

    `is_titled` tells whether the column's title says what it holds, or else whose it is.
    """
    column = table.columns[name]
    words, is_bare = _words(column.title) if is_titled else set(), table.is_bare(name)
    if words & _RATE_WORDS:
        counted = False
    elif words & _VOLUME_WORDS:
        counted = True
        if is_bare and not bare.unit and not stated_in(table.prose, COUNTED_LOAD):
            raise InputError(f"column {quote(column.title)}: is a volume with no unit. Give it, as in {bare.flag} MB.")
    else:
        has_periods = bool({"time", "period"} & table.columns.keys())
        counted = (has_periods and not (is_bare and bare.unit)) or bool(re.fullmatch("[kmgt]b", column.unit))
    column.dimension = dimension = COUNTED_LOAD if counted else LOAD
    return dimension


def _units_of_cells(column: Column, bare: DefaultUnit) -> dict[str, str]:
    """The unit of each cell that has its own, and under "" that of the others, if there are any."""
    cells = set(column.cells)
    units = {cell: unit for cell in cells if not cell[-1:].isdigit() and (unit := unit_beside(cell))}
    has_others = any(cell not in units and not is_missing(cell) for cell in cells)
    return units | ({"": column.unit or bare.unit or ""} if has_others else {})


def _only_rises(timeline: Timeline, column: list[float | None], rows: Sequence[int], fewest: int) -> bool:
    """Whether these rows have at least `fewest` volumes, each above the one before it."""
    if "time" not in timeline.table.columns:
        return False
    figures = [gbit for row in sorted(rows, key=timeline.times.__getitem__) if (gbit := column[row]) is not None]
    return len(figures) >= fewest and all(earlier < later for earlier, later in pairwise(figures))


def _size_of(unit: str) -> str:
    """Spell out a unit, as in `1 GB is 1,000,000,000 bytes`, since tools differ on whether a kB is 1,000 or 1,024."""
    bits = round(COUNTED_LOAD.factor(unit) * 1e9)
    size = f"{bits:,} bits" if "byte" not in COUNTED_LOAD.key(unit) else f"{bits // 8:,} bytes"
    return f"1 {unit} is {size}" if bits > 8 else unit


def _words(title: str) -> set[str]:
    """The words of a title in lower case. "vol" is also found where `pmPdcpVolDlDrb` has lost its capitals."""
    return {word.lower() for word in _WORD.findall(title)} | set(re.findall("vol(?=ume|[du]l)", title.lower()))


def _unit_at_end(title: str) -> str:
    """The unit at the end of a title, or else the word `bits` or `bytes` within it, as in `L.Thrp.bits.DL`."""
    if brackets := _IN_BRACKETS.search(title):
        return brackets[1].strip() if LOAD.knows(brackets[1]) else ""
    ends = (title[word.start() :] for word in _WORD.finditer(title))
    within = re.findall(r"(?i)(?<![a-z])[kmgt]?(?:bits|bytes)(?![a-z])", title)
    return next((unit for unit in (*ends, *within) if len(unit) > 1 and LOAD.knows(unit)), "")
