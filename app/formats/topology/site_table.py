"""A table with a row for each site, from CSV or from a map, and which of its columns names the sites."""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import compress
from typing import NoReturn

from app.formats.header import SPACES, Column, Header, HeaderCandidate, Heading, find_header, first_lines
from app.formats.table import RowLimit, Table
from app.formats.text import Report, composed
from app.formats.topology.draft import some
from app.formats.topology.geojson import FEATURE_ID, is_map, read_features
from app.formats.topology.risks import with_risk_columns
from app.formats.topology.tally import TOO_MANY_NODES
from app.formats.units import PLAIN, spelling
from solver.model.errors import InputError, quote
from solver.model.snapshot import MAX_NODES

KEY = "node"
"""The name under which a `SiteTable` keeps the column of ids, whatever its title is."""
USUAL_KEYS = ("node", "id", "site", "name")
"""The documented titles of the column that names the sites, the best first."""

_PLACE = "(?:node|site|station|[eg]nodeb|[eg]nb|bts|tower|mast|pop|location|cell)"
_KEY_TITLES = (
    "node",
    "id",
    "site",
    f"{_PLACE}(?:id|code|ref|key|no|nr|number)",
    f"{_PLACE}?name",
    f"{_PLACE}|code|ref|label",
    f"{spelling(FEATURE_ID)}|fid|objectid",
)
"""What the column that names the sites may be called, the best first."""
_ANY = "column "
_LIMIT = RowLimit(MAX_NODES, TOO_MANY_NODES)


class SiteTable(Table):
    """A table with a row for each site. The column `KEY` exists once one of the `find_` methods has found it.

    `more` picks further columns by their titles, beside those of `headings`.
    """

    def __init__(
        self,
        text: str,
        headings: Sequence[Heading],
        report: Report,
        more: Callable[[Header], dict[str, Column]] = lambda _: {},
    ) -> None:
        self._wheres: list[str] = []
        if is_map(text):
            text, self._wheres = read_features(text, report)
        header = with_risk_columns(_find_header(text, headings))
        every = {f"{_ANY}{at}": Column(title, at, PLAIN, "") for at, title in enumerate(header.line.titles) if title}
        super().__init__(text, Header(header.line, header.columns | more(header) | every), report, limit=_LIMIT)
        self._candidates = sorted((self.columns.pop(name) for name in every), key=lambda own: _rank(own.title))

    def where(self, row: int) -> str:
        """A row's place in the file, for messages: its line, or its feature in a map."""
        return self._wheres[self.lines[row] - 2] if self._wheres else f"line {self.lines[row]}"

    def refuse(self, row: int, name: str, message: str) -> NoReturn:
        noun = "property" if self._wheres else "column"
        raise InputError(f"{self.where(row)}, {noun} {quote(self.columns[name].title)}: {message}") from None

    def keep(self, rows: Sequence[bool]) -> None:
        for column in self._candidates:
            if column is not self.columns.get(KEY):
                column.cells = list(compress(column.cells, rows))
        super().keep(rows)

    def titled(self, *names: str) -> Column | None:
        """The first column that has one of these spellings."""
        return next((own for name in names for own in self._candidates if spelling(own.title) == name), None)

    def find_key_among(self, known: Mapping[str, str]) -> None:
        """Take the column that names the most nodes as the ids. `known` has each node's id, by every name for it."""
        named = [[_node_in(cell, known) for cell in column.cells] for column in self._candidates]
        counts = [len(set(nodes) - {None}) for nodes in named]
        best, *rivals = (place for place, count in enumerate(counts) if count == max(counts))
        column = self._candidates[best]
        if _rank(column.title) == len(_KEY_TITLES):
            if not counts[best]:
                raise InputError(f"no column holds the nodes' ids, such as {some(known)}. Add one, titled {KEY}.")
            if rival := next((self._candidates[place] for place in rivals if named[place] != named[best]), None):
                both = f"{quote(column.title)} and {quote(rival.title)}"
                raise InputError(f"the columns {both} both hold the nodes' ids. Title the right one {KEY}.")
        self.columns[KEY] = column

    def find_own_key(self, within: Sequence[str]) -> None:
        """With no network to go by, take the likeliest column that tells the rows apart as the ids, if there is one.

        Rows that differ in the columns `within` may be of one site.
        """
        taken = {column.position for name, column in self.columns.items() if name not in ("label", *within)}
        titled = [own for own in self._candidates if _rank(own.title) < len(_KEY_TITLES) and own.position not in taken]
        worded = [own for own in self._candidates if own.position not in taken and _could_be_ids(own)]
        for column in titled or worded:
            rows = set(zip(column.cells, *map(self.cells, within), strict=True))
            if all(column.cells) and len(rows) == len(self.lines):
                self.columns[KEY] = column
                return
        if titled:
            self.columns[KEY] = titled[0]


def _find_header(text: str, headings: Sequence[Heading]) -> Header:
    """Take the line with the most known titles as the header, since no one title is required."""

    def known(line: HeaderCandidate) -> list[str]:
        return [own for own in line.titles if _rank(own) < len(_KEY_TITLES) or any(each.fits(own) for each in headings)]

    lines = [(line, titles) for line in first_lines(text) if (titles := known(line))]
    if not lines:
        raise InputError(f"found no header. Start the table with a line such as {KEY},latitude,longitude")
    line, titles = max(lines, key=lambda pair: (len(pair[1]) > 1, pair[0].separator != SPACES, len(pair[1])))
    # Requiring one of its titles makes sure that the line is split at the same separator.
    header = find_header(text, (Heading(("header", titles[0]), required=True), *headings), line.number - 1)
    del header.columns["header"]
    return header


def _rank(title: str) -> int:
    letters = spelling(title)
    return next((rank for rank, sign in enumerate(_KEY_TITLES) if re.fullmatch(sign, letters)), len(_KEY_TITLES))


def _node_in(cell: str, known: Mapping[str, str]) -> str | None:
    """The id of the node that a cell names, if any. A data frame may have written the id 12 as 12.0."""
    if cell in known:
        return known[cell]
    return known.get(cell[:-2] if cell.endswith((".0", ",0")) else composed(cell.replace("\N{NO-BREAK SPACE}", " ")))


def _could_be_ids(column: Column) -> bool:
    """Whether it is the first column or is titled as an id, and holds no measured numbers."""
    is_likely = column.position == 0 or spelling(column.title).endswith("id")
    return is_likely and not any(re.fullmatch(r"-?\d+[.,]\d*[1-9]\d*", cell) for cell in column.cells)
