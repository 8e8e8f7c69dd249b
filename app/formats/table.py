"""CSV as people and spreadsheets save it: any separator, a title above the header, units, empty rows."""

import csv
import re
import sys
from array import array
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from typing import NoReturn, TypeVar

from app.formats.numerals import decimal_mark, read_quantity
from app.formats.text import CONTROL, Report, composed
from app.formats.units import PLAIN, Dimension, spelling
from solver.model.errors import InputError, quote, suggest
from solver.model.fields import MAX_ID_LENGTH, MAX_NUMBER

_SEPARATORS = ",;\t|"
_HEADER_WITHIN_LINES = 50
_LONGEST_HEADER = 20_000
_MAX_COLUMNS = 500
_TOTALS = frozenset({"total", "totals", "grandtotal", "sum", "summe", "totale", "gesamt"})
_WHOLE_WITH_POINT = re.compile(r"\d+[.,]0+")
_END = "\uffff"
"""A last line that we add. The csv module lets an open quote swallow the rest of a file, and with it this."""

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Heading:
    """A column that a reader looks for. Its first name is the documented one."""

    names: Sequence[str]
    dimension: Dimension = PLAIN
    required: bool = False

    @cached_property
    def _spellings(self) -> tuple[str, ...]:
        return tuple(map(spelling, self.names))

    def unit_in(self, title: str) -> str | None:
        """The unit that `title` names, "" if it names none, or None if it is another column's title."""
        if len(title) > MAX_ID_LENGTH or not spelling(title).startswith(self._spellings):
            return None
        words = list(re.finditer(r"[A-Z]?[a-z]+|[^\W_a-z]+", title))
        for count in range(len(words), 0, -1):
            name, unit = title[: words[count - 1].end()], title[words[count - 1].end() :].strip(" _-.:,()[]")
            unit = re.sub(r"(?i)^in[ _]", "", unit)
            known = not unit or self.dimension.knows(unit) or spelling(unit) == "utc"
            if known and spelling(name) in self._spellings:
                # In a name such as delay_ms, the last word is the unit.
                last = words[count - 1].group()
                return unit or (last if count > 1 and self.dimension.knows(last) else "")
        return None


@dataclass
class Column:
    """The cells under one heading."""

    title: str
    position: int
    dimension: Dimension
    unit: str
    cells: list[str] = field(default_factory=list)


class Table:
    """The columns of a CSV file that a reader asked for, by their documented names."""

    def __init__(self, text: str, headings: Sequence[Heading], report: Report) -> None:
        self.lines = array("L")
        self._header_line, self._separator, self._titles, self.columns = _find_header(text, headings)
        self._read_rows(text, report)
        if not self.lines:
            raise InputError(f"line {self._header_line}: the header has no rows below it. Check the export.")

    @property
    def other_titles(self) -> list[str]:
        """The titles of the columns that nobody asked for."""
        used = {column.position for column in self.columns.values()}
        return [title for position, title in enumerate(self._titles) if title and position not in used]

    def read(self, name: str, convert: Callable[[str], Value]) -> list[Value]:
        """Every cell of a column through `convert`, whose `InputError` gains the line. An absent column is empty."""
        if name not in self.columns:
            return [convert("")] * len(self.lines)
        cells = self.columns[name].cells
        values = {}
        for text in dict.fromkeys(cells):
            try:
                values[text] = convert(text)
            except InputError as error:
                self.refuse(cells.index(text), name, str(error))
        return [values[text] for text in cells]

    def ids(self, name: str, what: str = "", known: Collection[str] | None = None) -> list[str]:
        """A column of ids, each of which must be in `known` if that is given."""
        # A data frame writes the whole number 12 as 12.0.
        all_whole = all(map(_WHOLE_WITH_POINT.fullmatch, self.columns[name].cells))

        def convert(text: str) -> str:
            if not 0 < len(text) <= MAX_ID_LENGTH:
                raise InputError(f"needs an id of 1 to {MAX_ID_LENGTH} characters. Give one, or remove the row.")
            if text not in (known or ()) and (control := CONTROL.search(text)):
                raise InputError(f"{quote(text)} holds the control character {quote(control[0])}. Retype it.")
            if all_whole and text not in (known or ()):
                text = text.rstrip("0")[:-1]
            text = composed(text if text in (known or ()) else text.replace("\N{NO-BREAK SPACE}", " "))
            if known is not None and text not in known:
                raise InputError(f"unknown {what} {quote(text)}. {suggest(text, known)}")
            return text

        return self.read(name, convert)

    def numbers(self, name: str, least: float = 0.0, most: float = MAX_NUMBER) -> list[float | None]:
        """A column of numbers in its dimension's own unit, with None for an empty cell."""
        if name not in self.columns:
            return [None] * len(self.lines)
        column = self.columns[name]
        mark = self._decimal_mark(column)
        try:
            factor = column.dimension.factor(column.unit) if column.unit else 1.0
        except InputError as error:
            raise InputError(f"line {self._header_line}, column {quote(column.title)}: {error}") from None

        def convert(text: str) -> float | None:
            number = read_quantity(text, mark).convert(column.dimension, factor) if text else None
            if number is not None and not least <= number <= most:
                raise InputError(f"{quote(text)} should be from {least:g} to {most:g}. Correct it.")
            return number

        return self.read(name, convert)

    def required_numbers(self, name: str, cure: str) -> list[float]:
        """The same for a column that may have no empty cell."""
        numbers = self.numbers(name)
        if None in numbers:
            self.refuse(numbers.index(None), name, f"is empty. {cure}")
        return [number for number in numbers if number is not None]

    def bare_rows(self, name: str) -> list[int]:
        """The rows whose number has a unit neither beside it nor above it."""
        column = self.columns.get(name)
        if column is None or column.unit:
            return []
        return [row for row, cell in enumerate(column.cells) if cell[-1:].isdigit()]

    def report_unit(self, name: str, report: Report) -> None:
        """Say so if a column's unit was converted or assumed."""
        if column := self.columns.get(name):
            if self.bare_rows(name):
                report(f"Read {quote(column.title)} as {column.dimension.unit}, since it names no unit.")
            elif not column.unit or column.dimension.factors[spelling(column.unit)] != 1:
                report(f"Converted {quote(column.title)} to {column.dimension.unit}.")

    def refuse(self, row: int, name: str, message: str) -> NoReturn:
        raise InputError(f"line {self.lines[row]}, column {quote(self.columns[name].title)}: {message}") from None

    def _decimal_mark(self, column: Column) -> str | None:
        cells = set(column.cells) - {""}
        others = (cell for other in self.columns.values() if other.dimension is not PLAIN for cell in set(other.cells))
        if mark := decimal_mark(cells) or decimal_mark(others):
            return mark
        # Spreadsheets separate by semicolons where the comma is the decimal mark and the point groups thousands.
        if self._separator == ";":
            return next((mark for mark in ".," if all(mark in cell for cell in cells)), None)
        return None if any("," in cell for cell in cells) else "."

    def _read_rows(self, text: str, report: Report) -> None:
        width = max(position for position, title in enumerate(self._titles) if title) + 1
        for line, cells in _rows(text, self._separator, self._header_line):
            if not any(cells) or cells == self._titles or self._is_comment(cells):
                continue
            if any(cells[width:]) and (self._separator == "," or len(cells) > len(self._titles)):
                raise InputError(
                    f"line {line}: has more cells than the header. "
                    f"Put quotes around a name or number that holds {quote(self._separator)}."
                )
            cells += [""] * (width - len(cells))
            if not self.lines and self._take_units(cells):
                continue
            if "" in cells and self._is_total(cells):
                report(f"Skipped the totals on line {line}.")
                continue
            self.lines.append(line)
            for column in self.columns.values():
                column.cells.append(sys.intern(cells[column.position]))

    def _is_comment(self, cells: list[str]) -> bool:
        return cells[0].startswith("#") and not any(cells[1:])

    def _is_total(self, cells: list[str]) -> bool:
        names = [cells[column.position] for column in self.columns.values() if column.dimension is PLAIN]
        return "" in names and spelling(next(filter(None, cells))) in _TOTALS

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


def has_header(text: str, headings: Sequence[Heading]) -> bool:
    """Whether one of the first lines names a required column."""
    required = _missing(headings, {})
    return any(_missing(headings, found) != required for *_, found in _candidates(text, headings))


def _find_header(text: str, headings: Sequence[Heading]) -> tuple[int, str, list[str], dict[str, Column]]:
    best: tuple[int, list[str]] = (0, _missing(headings, {}))
    for line, separator, titles, found in _candidates(text, headings):
        missing = _missing(headings, found)
        if not missing:
            return line, separator, titles, {name: _choose(line, name, columns) for name, columns in found.items()}
        if len(missing) < len(best[1]):
            best = line, missing
    header = ",".join(_missing(headings, {}))
    if not best[0]:
        raise InputError(f"found no header. Start the table with the line {header}")
    raise InputError(f"line {best[0]}: the header has no column {' or '.join(map(quote, best[1]))}. It needs {header}")


def _candidates(
    text: str, headings: Sequence[Heading]
) -> Iterator[tuple[int, str, list[str], dict[str, list[Column]]]]:
    for number, line in enumerate(islice(_lines(text), _HEADER_WITHIN_LINES), 1):
        for separator in _SEPARATORS:
            if 0 < line.count(separator) < _MAX_COLUMNS and len(line) <= _LONGEST_HEADER:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
                titles = [cell.strip() for cell in cells]
                yield number, separator, titles, _match(titles, headings)


def _match(titles: list[str], headings: Sequence[Heading]) -> dict[str, list[Column]]:
    found: dict[str, list[Column]] = {}
    for heading in headings:
        for position, title in enumerate(titles):
            if (unit := heading.unit_in(title)) is not None:
                found.setdefault(heading.names[0], []).append(Column(title, position, heading.dimension, unit))
    return found


def _choose(line: int, name: str, columns: list[Column]) -> Column:
    """The one column for a heading. Its documented name wins over the others."""
    exact = [column for column in columns if spelling(column.title) == spelling(name)]
    first, *others = exact or columns
    if others:
        both = f"{quote(first.title)} and {quote(others[0].title)}"
        raise InputError(f"line {line}: the columns {both} could both be {name}. Remove or rename one.")
    return first


def _missing(headings: Sequence[Heading], found: Mapping[str, object]) -> list[str]:
    return [heading.names[0] for heading in headings if heading.required and heading.names[0] not in found]


def _lines(text: str) -> Iterator[str]:
    return (match.group() for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _rows(text: str, separator: str, after_line: int) -> Iterator[tuple[int, list[str]]]:
    lines = chain(islice(_lines(text), after_line, None), ["\n", _END])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = after_line + 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise csv.Error
            yield line, [cell.strip() for cell in cells]
            line = after_line + reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {line}: a quote is never closed, or a cell is far too long. Correct it.") from None
