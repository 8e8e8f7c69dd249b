"""Adds up the rows for the parts of a site, such as its sectors and carriers, to one flow."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

from app.formats.header import Column, Header
from app.formats.table import Table, is_total
from app.formats.text import Report, composed
from app.formats.topology.draft import counted, some
from app.formats.units import PLAIN, spelling, tidy
from solver.model.errors import quote
from solver.model.fields import MAX_ID_LENGTH

Part = tuple[str, ...]
"""The cells that tell a sector from the others of its site. It is empty for a row of the whole site."""

_PART = re.compile(
    r"(?:local|nr|lte|du|nrdu|e?utran(?:[ft]dd)?)?"
    r"(?:sector|carrier|sectorcarrier|cell|band|layer|tech|technology|rat|antenna|beam|freq|frequency(?:band)?"
    r"|sect|face|azimuth?|ru|rru|du|lcr|sektor|secteur|settore|setor|zelle|celda|cella|cellule|c[eé]lula)"
    r"(?:[ft]dd|[cd]u)?(?:id|identity|name|no|nr|num|number|index|mhz)?"
    r"|(?:lncel|nrcel|wcel|object|measureobject|mo)(?:id|name)?|e?arfcn(?:dl)?|[ne]?cgi|[ne]?ci|pci|dn|qci|5qi"
)
_BOOKKEEPING = re.compile(
    r"(?:row|line|record|serial)?(?:id|no|number|index)?|unnamed\d*|.*(?:export|file|insert|replica).*"
    r"|(?:collector|poller|probe)(?:id|name)?|instance|job|(?:comment|note|remark)s?"
)
"""Columns that tell where a row came from, and so may differ between two copies of it."""
_GAP = re.compile(r"[\W_]+|(?<=\d)(?=[A-Za-z])|(?<=[A-Za-z])(?=\d$)")
_SLOTS_UNTIL_GONE = 4
"""A sector that has no row in this many last slots of its flow is taken as removed or renamed."""


def is_part(title: str) -> bool:
    """Whether a column or a label of this name tells the parts of a site apart."""
    return len(title) <= MAX_ID_LENGTH and bool(_PART.fullmatch(spelling(title)))


def with_part_columns(header: Header) -> tuple[Header, list[str]]:
    """Add the columns that name sectors or carriers to a header. Return it with the names of those columns."""
    used = {column.position for column in header.columns.values()}
    parts = {
        f"part {position}": Column(title, position, PLAIN, "")
        for position, title in enumerate(header.line.titles)
        if position not in used and is_part(title)
    }
    return Header(header.line, header.columns | parts), list(parts)


def part_of(cells: Iterable[str]) -> Part:
    """The `Part` that these cells name. It is the whole site if they are empty, or if one says "total" or "all"."""
    part = tuple(cells)
    return () if not any(part) or any(is_total(cell) or cell.lower() == "all" for cell in part) else part


def site_of(cell: str, sites: Collection[str]) -> str | None:
    """The site whose name a cell's begins with, as in `harbour_2` or `harbour/Cell:Label=2`. The longest wins."""
    name = composed(cell)[: MAX_ID_LENGTH + 1]
    starts = [name[: gap.start()] for gap in _GAP.finditer(name)]
    return next((start for start in reversed(starts) if start in sites), None)


class RepeatedRows:
    """Keeps track of the rows that repeat an earlier row's rate. Each counts once, and the user is told."""

    def __init__(self, table: Table) -> None:
        self._table, self._lines = table, dict[int, None]()

    def add(self, row: int, column: str, first_row: int) -> None:
        """Record a repeated row. It is refused if it differs in an unread column, since it may be another sector."""
        if differences := self.differences(row, first_row):
            self._table.refuse(row, column, f"repeats the rate of line {self._table.lines[first_row]}.{differences}")
        self._lines[self._table.lines[row]] = None

    def cure(self, row: int, first_row: int) -> str:
        """What to advise for a row whose rate differs from the first row's. The text begins with a space."""
        return self.differences(row, first_row) or " Keep one of them, or add a column sector to have them added up."

    def differences(self, row: int, first_row: int) -> str:
        """Two sentences on the columns that were not read and in which the rows differ, if there are any."""
        own, first = (self._others.get(self._table.lines[each], ()) for each in (row, first_row))
        if own == first:
            return ""
        cells = zip(self._table.other_titles, own, first, strict=True)
        titles = [title for title, one, other in cells if one != other and not _BOOKKEEPING.fullmatch(spelling(title))]
        cure = 'To add such rows up, title the column that names them "sector". Or else keep one of them.'
        return f" The rows differ in {some(titles)}. {cure}" if titles else ""

    def tell(self, report: Report) -> None:
        if self._lines:
            report(
                f"warning: left out what was given before, in {counted(len(self._lines), 'row')} from line "
                f"{min(self._lines)} on. If those are a site's sectors, add a column sector to have them added up."
            )

    @cached_property
    def _others(self) -> dict[int, tuple[str, ...]]:
        return self._table.other_cells()


@dataclass
class SectorAdder:
    """Adds up the sectors of flows, and keeps count of what it assumed so that `tell` can report it."""

    _has_added: bool = False
    _totals: int = 0
    _missing: str = ""
    _gone: list[str] = field(default_factory=list)

    def add_up(self, ingress: str, parts: Mapping[Part, Mapping[datetime, float | None]]) -> dict[datetime, float]:
        """One flow's rate at each time at which any part has one. A part with no count keeps its last rate."""
        rates = {time: rate for time, rate in parts.get((), {}).items() if rate is not None}
        named = {part: own for part, own in parts.items() if part}
        if not named:
            return rates
        together = [time for own in named.values() for time in own]
        if len(set(together)) == len(together):  # With one row at a time, the column only describes the site.
            named = {next(iter(named)): {time: rate for own in named.values() for time, rate in own.items()}}
        times = sorted({time for own in named.values() for time, rate in own.items() if rate is not None})
        sums = dict.fromkeys(times, 0.0)
        for part, own in named.items():
            last, kept = max(own), 0.0
            is_gone = len(times) >= _SLOTS_UNTIL_GONE and last < times[-_SLOTS_UNTIL_GONE]
            name = f"{quote(' '.join(filter(None, part)))} of {quote(ingress)}"
            if is_gone:
                self._gone.append(f"{name} after {last:%Y-%m-%d %H:%M} UTC")
            for time in times:
                if is_gone and time > last:
                    break
                if (rate := own.get(time)) is None:
                    self._missing = self._missing or name
                kept = kept if rate is None else rate
                sums[time] += kept
        self._has_added |= len(named) > 1
        self._totals += len(rates.keys() & sums.keys())
        return rates | {time: tidy(total) for time, total in sums.items()}

    def add_once(self, rates: Collection[tuple[Part, float]]) -> float:
        """The sum of one flow's rates at one time. Beside those of its parts, one for the whole site is left out."""
        named = [rate for part, rate in rates if part]
        self._has_added |= len(named) > 1
        self._totals += len(rates) - len(named) if named else 0
        summands = named or [rate for _, rate in rates]
        return tidy(sum(summands)) if summands[1:] else summands[0]

    def tell(self, report: Report) -> None:
        if self._has_added:
            report("Added up the rows of each site's sectors or carriers.")
        if self._totals:
            report(f"warning: left out {counted(self._totals, 'row')} for a whole site, beside those of its sectors.")
        if self._missing:
            report(
                f"A sector that has no count, as {self._missing}, keeps its last rate in its site's sum. "
                "Before its first count it adds nothing."
            )
        if self._gone:
            report(f"warning: took {counted(len(self._gone), 'sector')} whose rows end as removed, as {self._gone[0]}.")
