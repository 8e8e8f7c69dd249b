"""Finds a table's header, and the columns in it that a reader wants."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

from app.formats.units import PLAIN, UNIT_WORDS, Dimension, spelling
from solver.model.errors import InputError, quote
from solver.model.fields import MAX_ID_LENGTH

SPACES = " "
"""The separator of a table whose cells are set apart by any white space."""

_SEPARATORS = ",;\t|"
_HEADER_WITHIN_LINES = 50
_MAX_COLUMNS = 500
_LETTERS_A_COLUMN = 200


@dataclass(frozen=True, eq=False)
class Heading:
    """A column or attribute that a reader looks for. Its first name is the documented one."""

    names: Sequence[str]
    dimension: Dimension = PLAIN
    required: bool = False
    otherwise: Sequence[str] = ()
    """Names that count only where none of `names` is found, the best first."""
    cure: str = "Remove or rename one."
    """What the error advises when two columns of a header fit this heading."""

    @cached_property
    def _spellings(self) -> tuple[str, ...]:
        return tuple(map(spelling, self.names))

    @cached_property
    def choices(self) -> tuple["Heading", ...]:
        """The headings to try in turn: this one, and then one for each name in `otherwise`."""
        return (self, *(Heading((name,), self.dimension) for name in self.otherwise))

    @cached_property
    def unit_names(self) -> frozenset[str]:
        """The spellings of a column or attribute that holds this one's unit, such as `length_unit`."""
        names = [spelling(name) for name in (*self.names, *self.otherwise) if self.dimension is not PLAIN]
        return frozenset(both for name in names for word in UNIT_WORDS for both in (name + word, word + name))

    @cached_property
    def _starts(self) -> tuple[str, ...]:
        return tuple(map(spelling, (*self.names, *self.otherwise)))

    def fits(self, title: str) -> bool:
        """Whether the title is one of its names, or of those in `otherwise`."""
        is_near = self.is_near(spelling(title[:MAX_ID_LENGTH]))
        return is_near and any(choice.unit_in(title) is not None for choice in self.choices)

    def is_near(self, letters: str) -> bool:
        """A quick first test of a title's `spelling`. Every title that fits passes it, and so do some others."""
        return letters.startswith(self._starts)

    def unit_in(self, title: str) -> str | None:
        """The unit that `title` names, "" if it names none, or None if it is another column's title."""
        if len(title) > MAX_ID_LENGTH or not (letters := spelling(title)).startswith(self._spellings):
            return None
        words = list(re.finditer(r"[A-Z]?[a-z]+|[^\W_a-z]+", title))
        if len(words) == 1:
            # igraph writes delay_us as delayus. An s is no unit there, or `delays` would be in seconds.
            rests = (letters.removeprefix(name) for name in self._spellings if letters.startswith(name))
            if glued := next((rest for rest in rests if rest not in ("", "s") and self.dimension.knows(rest)), None):
                return glued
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
    """The cells under one heading, with the unit that the title names, if it names one."""

    title: str
    position: int
    dimension: Dimension
    unit: str
    unit_position: int | None = None
    """The position of another column that gives each row's unit, if there is one."""
    cells: list[str] = field(default_factory=list)


class HeaderCandidate(NamedTuple):
    """A line that may be the header, split at one separator."""

    number: int
    separator: str
    titles: list[str]


class Header(NamedTuple):
    """A table's line of titles, and the columns in it that a reader wants."""

    line: HeaderCandidate
    columns: dict[str, Column]
    """The columns that were found, by their documented names."""


def find_header(text: str, headings: Sequence[Heading], after_line: int = 0) -> Header:
    """Find the first line that has every required heading, or raise `InputError`. A title may stand above it."""
    best: tuple[int, list[str]] = (0, _missing(headings, {}))
    for line in first_lines(text, after_line):
        missing = _missing(headings, _match(line.titles, [heading for heading in headings if heading.required]))
        if not missing:
            return Header(line, columns_in(line, headings))
        if len(missing) < len(best[1]) and line.separator != SPACES:
            best = line.number, missing
    header = ",".join(_missing(headings, {}))
    if not best[0]:
        raise InputError(f"found no header. Start the table with the line {header}")
    raise InputError(f"line {best[0]}: the header has no column {' or '.join(map(quote, best[1]))}. It needs {header}")


def columns_in(line: HeaderCandidate, headings: Sequence[Heading]) -> dict[str, Column]:
    """The columns of this line that fit the headings, by their documented names."""
    wanted = {heading.names[0]: heading for heading in headings}
    return {name: _choose(line.number, wanted[name], found) for name, found in _match(line.titles, headings).items()}


def has_header(text: str, headings: Sequence[Heading], *, whole: bool = False) -> bool:
    """Whether one of the first lines names a required column or, with `whole`, all of them."""
    required = _missing(headings, {})
    for line in first_lines(text):
        missing = _missing(headings, _match(line.titles, [heading for heading in headings if heading.required]))
        if not missing or (missing != required and not whole and line.separator != SPACES):
            return True
    return False


def first_lines(text: str, after_line: int = 0, most_columns: int = _MAX_COLUMNS) -> Iterator[HeaderCandidate]:
    """Each way to read one of the first lines as a header. Spaces come last, since a title has them too."""
    top = list(islice(enumerate(lines_of(text), 1), after_line, after_line + _HEADER_WITHIN_LINES))
    for separators in _SEPARATORS, SPACES:
        for number, written in top:
            if len(written) > most_columns * _LETTERS_A_COLUMN:
                continue
            for separator in separators:
                line = _spaced_titles(written) if separator == SPACES else written
                if 0 < line.count(separator) < 2 * most_columns:
                    try:
                        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
                    except csv.Error:
                        continue
                    yield HeaderCandidate(number, separator, [cell.strip() for cell in cells])


def lines_of(text: str) -> Iterator[str]:
    """Each line of a text with its line end, without making a list of them all."""
    return map(itemgetter(0), re.finditer(r"[^\n]*\n|[^\n]+", text))


def _spaced_titles(line: str) -> str:
    """Tidy a header whose titles are set apart by spaces: drop a comment's sign, and join `(unit)` to its name."""
    return re.sub(r" (?=[(\[])", "", " ".join(line.lstrip("#% \t").split()))


def _match(titles: list[str], headings: Sequence[Heading]) -> dict[str, list[Column]]:
    found: dict[str, list[Column]] = {}
    spellings = list(map(spelling, titles))
    for heading in headings:
        units = next((position for position, letters in enumerate(spellings) if letters in heading.unit_names), None)
        near = [(position, title) for position, title in enumerate(titles) if heading.is_near(spellings[position])]
        for choice in heading.choices:
            if columns := [
                Column(title, position, heading.dimension, unit, units)
                for position, title in near
                if (unit := choice.unit_in(title)) is not None
            ]:
                found[heading.names[0]] = columns
                break
    return found


def _choose(line: int, heading: Heading, columns: list[Column]) -> Column:
    """The one column for a heading. Its documented name wins over the others."""
    name = heading.names[0]
    exact = [column for column in columns if spelling(column.title) == spelling(name)]
    first, *others = exact or columns
    if others:
        both = f"{quote(first.title)} and {quote(others[0].title)}"
        raise InputError(f"line {line}: the columns {both} could both be {name}. {heading.cure}")
    return first


def _missing(headings: Sequence[Heading], found: Mapping[str, object]) -> list[str]:
    return [heading.names[0] for heading in headings if heading.required and heading.names[0] not in found]
