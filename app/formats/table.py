"""CSV as people and spreadsheets save it: any separator, a title above the header, units, empty rows."""

import csv
import re
import sys
from array import array
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from functools import cached_property
from itertools import chain, compress, islice
from typing import NamedTuple, NoReturn, TypeVar

from app.formats.header import SPACES, Column, Header, lines_of
from app.formats.numerals import decimal_mark, is_missing, read_quantity
from app.formats.text import CONTROL, Report, composed
from app.formats.units import LENGTH, PLAIN, UNIT_WORDS, DefaultUnit, is_long_mean, measured_in, spelling, stated_in
from solver.model.errors import InputError, quote, suggest
from solver.model.fields import MAX_ID_LENGTH, MAX_NUMBER

_TOTALS = frozenset({"total", "totals", "grandtotal", "sum", "summe", "totale", "gesamt"})
_COUNT_OF_RECORDS = re.compile(r"(?i)total:? \d+ (?:records?|rows?)")
_WHOLE_WITH_POINT = re.compile(r"\d+[.,]0+")
_LONGEST_TITLE = 2_000
_END = "\uffff"
"""A last line that is added to every table. An unclosed quote swallows it, which is how such a quote is noticed."""

Value = TypeVar("Value")


class RowLimit(NamedTuple):
    """How long a table may be. Reading stops at the first row that is past it."""

    most: int
    refusal: str
    """What the error says after the row's line: the limit, and the cure."""
    of: Sequence[str] = ()
    """The columns whose different values count, taken together. With none, the rows count."""
    meaning: Callable[[tuple[str, ...]], Hashable] = tuple
    """Maps those columns' cells to the value that they stand for, where one value has several spellings."""


class LimitError(InputError):
    """A table is longer than its `RowLimit`."""


class Table:
    """The columns of a CSV file that a reader asked for, by their documented names.

    Empty rows, comments, a row of units and rows of totals are not among the rows. `lines` has each row's line in the
    file.
    """

    def __init__(
        self, text: str, header: Header, report: Report, *, may_be_empty: bool = False, limit: RowLimit | None = None
    ) -> None:
        self.lines, self._text = array("L"), text
        (self._header_line, self._separator, self._titles), self.columns = header
        self.prose = "".join(islice(lines_of(text), self._header_line - 1))[:_LONGEST_TITLE]
        """What stands above the header, and the comments below it."""
        self._read_rows(text, report, limit)
        if not self.lines and not may_be_empty:
            raise InputError(f"line {self._header_line}: the header has no rows below it. Check the export.")

    @property
    def other_titles(self) -> list[str]:
        """The titles of the columns that nobody asked for."""
        return list(self._others.values())

    def other_cells(self) -> dict[int, tuple[str, ...]]:
        """By line, the cells under `other_titles`. This reads the text again."""
        positions, padding = list(self._others), [""] * len(self._titles)
        rows = _rows(self._text, self._separator, self._header_line) if positions else ()
        return {line: tuple(map((cells + padding).__getitem__, positions)) for line, cells in rows}

    def cells(self, name: str) -> list[str]:
        """A column's cells, which are all empty if the table does not have the column."""
        return self.columns[name].cells if name in self.columns else [""] * len(self.lines)

    def keep(self, rows: Sequence[bool]) -> None:
        """Drop every row that is not marked."""
        self.lines = array("L", compress(self.lines, rows))
        for column in self.columns.values():
            column.cells = list(compress(column.cells, rows))

    def read(self, name: str, convert: Callable[[str], Value]) -> list[Value]:
        """Every cell of a column through `convert`, whose `InputError` gains the line."""
        cells = self.cells(name)
        values = {}
        for text in dict.fromkeys(cells):
            try:
                values[text] = convert(text)
            except InputError as error:
                self.refuse(cells.index(text), name, str(error))
        return list(map(values.__getitem__, cells))

    def ids(self, name: str, what: str = "", known: Collection[str] | None = None) -> list[str]:
        """A column of ids, each of which must be in `known` if that is given."""
        # A data frame writes the whole number 12 as 12.0.
        all_whole = all(map(_WHOLE_WITH_POINT.fullmatch, self.columns[name].cells))
        return self.read(
            name,
            lambda text: read_id(
                text.rstrip("0")[:-1] if all_whole and text not in (known or ()) else text, what, known
            ),
        )

    def numbers(
        self, name: str, least: float = 0.0, most: float = MAX_NUMBER, *, bare: DefaultUnit | None = None
    ) -> list[float | None]:
        """A column of numbers in its dimension's own unit, with None for a cell that is empty or says so."""
        if name not in self.columns:
            return [None] * len(self.lines)
        column = self.columns[name]
        if bare and not bare.unit and self.is_bare(name):
            column.unit = stated_in(self.prose, column.dimension) or ""
        unit = column.unit or (bare and bare.unit)
        try:
            factor = column.dimension.factor(unit) if unit else 1.0
        except InputError as error:
            raise InputError(f"line {self._header_line}, column {quote(column.title)}: {error}") from None
        mark = self._decimal_mark(column, factor)

        def convert(text: str) -> float | None:
            if is_missing(text):
                return None
            quantity = read_quantity(text, mark)
            number = quantity.convert(column.dimension, factor)
            if bare and not (quantity.unit or column.unit):
                bare.check(number, column.dimension)
            if not least <= number <= most:
                raise InputError(f"{quote(text)} should be from {least:g} to {most:g}. Correct it.")
            return number

        return self.read(name, convert)

    def required_numbers(self, name: str, cure: str, *, bare: DefaultUnit | None = None) -> list[float]:
        """Like `numbers`, but refuse a cell with no number. `cure` is what the error advises."""
        self.require(name, cure)
        return [number for number in self.numbers(name, bare=bare) if number is not None]

    def require(self, name: str, cure: str) -> None:
        """Refuse a cell that is empty or says so."""
        cells = self.cells(name)
        for text in filter(is_missing, dict.fromkeys(cells)):
            fault = f"{quote(text)} is not a number" if text else "is empty"
            self.refuse(cells.index(text), name, f"{fault}. {cure}")

    def is_bare(self, name: str) -> bool:
        """Whether any number has a unit neither beside it nor above it."""
        column = self.columns.get(name)
        return column is not None and not column.unit and any(cell[-1:].isdigit() for cell in column.cells)

    def report_unit(self, name: str, report: Report, bare: DefaultUnit | None = None) -> None:
        """Say so if a column's unit was converted or assumed."""
        if column := self.columns.get(name):
            if not self.is_bare(name):
                if not column.unit or column.dimension.factor(column.unit) != 1:
                    report(f"Converted {quote(column.title)} to {column.dimension.unit}.")
                if is_long_mean(column.unit):
                    report(f"warning: {quote(column.title)} gives a mean rate. The peaks are higher.")
            elif not (bare and bare.unit):
                cure = f" {bare.flag} gives another." if bare else ""
                report(f"Read {quote(column.title)} as {column.dimension.unit}, since it names no unit.{cure}")

    def refuse(self, row: int, name: str, message: str) -> NoReturn:
        """Raise an `InputError` that names this cell's line and column."""
        raise InputError(f"line {self.lines[row]}, column {quote(self.columns[name].title)}: {message}") from None

    @property
    def _others(self) -> dict[int, str]:
        used = {position for column in self.columns.values() for position in (column.position, column.unit_position)}
        return {position: title for position, title in enumerate(self._titles) if title and position not in used}

    @cached_property
    def _common_mark(self) -> str | None:
        """The decimal mark that all columns of figures prove together, if they prove one."""
        measured = (column for column in self.columns.values() if column.dimension is not PLAIN)
        return decimal_mark(cell for column in measured for cell in set(column.cells))

    def _decimal_mark(self, column: Column, factor: float) -> str | None:
        cells = set(column.cells) - {""}
        if mark := decimal_mark(cells) or self._common_mark:
            return mark
        # Spreadsheets separate by semicolons or tabs where the comma is the decimal mark and the point groups
        # thousands, which are common in a small unit such as Mb/s.
        if self._separator == ";":
            marks = "," if factor < 1 or column.dimension is LENGTH else ".,"
            return next((mark for mark in marks if all(mark in cell for cell in cells)), None)
        return None if any("," in cell for cell in cells) or (self._separator == "\t" and factor < 1) else "."

    def _read_rows(self, text: str, report: Report, limit: RowLimit | None) -> None:
        width = max(position for position, title in enumerate(self._titles) if title) + 1
        time = self.columns.get("time")
        loose = [position for position, title in enumerate(self._titles) if spelling(title) in UNIT_WORDS]
        counted = [self.columns[name].position for name in (limit.of if limit else ()) if name in self.columns]
        spellings: set[tuple[str, ...]] = set()
        values: set[Hashable] = set()
        columns = list(self.columns.values())
        for line, cells in _rows(text, self._separator, self._header_line):
            if not any(cells) or cells == self._titles:
                continue
            if (not self.lines or "#" in cells[0]) and self._is_comment(cells):
                self.prose = f"{self.prose}\n{' '.join(cells)}"[: 2 * _LONGEST_TITLE]
                continue
            if len(cells) != width:
                self._check_width(line, cells, width)
                cells += [""] * (width - len(cells))
            if not self.lines and self._take_units(cells):
                continue
            if time and not self.lines and self._is_codes(cells):
                report(f"Skipped the second row of titles on line {line}.")
                continue
            if ("" in cells and self._is_total(cells)) or (time and is_total(cells[time.position])):
                report(f"Skipped the totals on line {line}.")
                continue
            self.lines.append(line)
            if limit and counted and (written := tuple([cells[position] for position in counted])) not in spellings:
                spellings.add(written)
                values.add(limit.meaning(written))
            if limit and len(values if limit.of else self.lines) > limit.most:
                raise LimitError(f"line {line}: {limit.refusal}")
            if loose:
                loose = [position for position in loose if not self._assign_units(position, cells[position])]
            for column in columns:
                cell = cells[column.position]
                if column.unit_position is not None and cell[-1:].isdigit():
                    cell = f"{cell} {cells[column.unit_position]}".rstrip()
                column.cells.append(sys.intern(cell))

    def _assign_units(self, position: int, unit: str) -> bool:
        """Give a column just called `unit` to the figure that it can measure, or else to the one on its left."""
        if is_missing(unit):
            return False
        free = [own for own in self.columns.values() if own.dimension is not PLAIN and own.unit_position is None]
        left = [own for own in free if own.position == position - 1]
        dimension = measured_in(unit, [own.dimension for own in free if not own.unit])
        fitting = [own for own in left if own.dimension.knows(unit)]
        fitting += [own for own in free if own.dimension is dimension and not own.unit]
        for column in (fitting or left)[:1]:
            column.unit_position = position
        return True

    def _check_width(self, line: int, cells: list[str], width: int) -> None:
        if any(cells[width:]) and (self._separator == "," or len(cells) > len(self._titles)):
            raise InputError(
                f"line {line}: has more cells than the header. "
                f"Put quotes around a name or number that holds {quote(self._separator)}."
            )
        if self._separator == SPACES and len(cells) < width:
            raise InputError(f"line {line}: has fewer cells than the header. Between spaces, write - for an empty one.")

    def _is_comment(self, cells: list[str]) -> bool:
        """Whether a row is a comment, or a line that is drawn below the header."""
        if cells[0].startswith("#"):
            return self._separator == SPACES or not any(cells[1:])
        return not self.lines and all(re.fullmatch(r"[-=:+]{3,}", cell) for cell in cells if cell)

    def _is_total(self, cells: list[str]) -> bool:
        names = [cells[column.position] for column in self.columns.values() if column.dimension is PLAIN]
        return "" in names and is_total(next(filter(None, cells)))

    def _is_codes(self, cells: list[str]) -> bool:
        """Whether a row is a second row of titles, such as Nokia's ids of counters: no time, no name and no figures."""
        own = [(column.dimension is PLAIN, cells[column.position]) for column in self.columns.values()]
        return all(not cell or (not is_name and not cell.lstrip("+-.")[:1].isdigit()) for is_name, cell in own)

    def _take_units(self, cells: list[str]) -> bool:
        """Whether this is a row of units below the header. If so, they hold for their columns."""
        measured = [
            column for column in self.columns.values() if column.dimension is not PLAIN and cells[column.position]
        ]
        units = [cells[column.position].strip("()[]") for column in measured]
        if not units or not all(spelling(u) and c.dimension.knows(u) for c, u in zip(measured, units, strict=True)):
            return False
        for column, unit in zip(measured, units, strict=True):
            if column.unit and column.dimension.factor(column.unit) != column.dimension.factor(unit):
                raise InputError(f"column {quote(column.title)}: the row below says {quote(unit)}. Keep one unit.")
            column.unit = unit
        return True


def is_total(text: str) -> bool:
    """Whether this is what a spreadsheet calls a row or column of sums."""
    return not text[:1].isdigit() and (spelling(text) in _TOTALS or bool(_COUNT_OF_RECORDS.fullmatch(text)))


def read_id(text: str, what: str = "", known: Collection[str] | None = None) -> str:
    """The id in a cell, which must be in `known` if that is given."""
    if text in (known or ()):
        return text
    if not 0 < len(text) <= MAX_ID_LENGTH:
        raise InputError(f"needs an id of 1 to {MAX_ID_LENGTH} characters. Give one, or remove the row.")
    if control := CONTROL.search(text):
        raise InputError(f"{quote(text)} holds the control character {quote(control[0])}. Retype it.")
    text = composed(text.replace("\N{NO-BREAK SPACE}", " "))
    if known is not None and text not in known:
        raise InputError(f"unknown {what} {quote(text)}. {suggest(text, known)}")
    return text


def _rows(text: str, separator: str, after_line: int) -> Iterator[tuple[int, list[str]]]:
    lines: Iterator[str] = islice(lines_of(text), after_line, None)
    if separator == SPACES:
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(chain(lines, ["\n", _END]), delimiter=separator, skipinitialspace=True)
    line = after_line + 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise csv.Error
            yield line, list(map(str.strip, cells))
            line = after_line + reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {line}: a quote is never closed, or a cell is far too long. Correct it.") from None
