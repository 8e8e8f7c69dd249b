"""Reads the rows of a price list: what each offers, where, and at what price.

The column `kind` may be left out where the other columns show it, as `links` or `levels_gbps` do. A title such as
`price (k€)` holds for its column.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

from app.formats.header import Heading, find_header
from app.formats.money import MONEY, Denomination, PriceReader, cost_unit, denomination, stated_denomination
from app.formats.numerals import decimal_mark, is_missing, read_quantity
from app.formats.places import Place, Places
from app.formats.table import RowLimit, Table, read_id
from app.formats.text import Report
from app.formats.units import MAX_BARE_GBPS, RATE, spelling, stated_in
from solver.model.errors import InputError, quote
from solver.model.fields import LEAST_POSITIVE, MAX_NUMBER
from solver.model.horizon import Kind
from solver.model.snapshot import MAX_LEVELS, Snapshot
from solver.model.study import MAX_OFFERS

_COST = Heading(("cost", "price", "capex", "unit price", "unit cost", "list price"), MONEY, required=True)
_HEADINGS = (
    Heading(("upgrade", "id", "upgrade id"), required=True, otherwise=("name", "item", "product", "description")),
    _COST,
    Heading(("currency",)),
    Heading(("kind",), otherwise=("type", "category", "asset")),
    Heading(("where", "place", "places", "location", "locations", "applies to"), otherwise=("site", "sites")),
    Heading(("links", "link")),
    Heading(("source", "from", "a end")),
    Heading(("target", "to", "b end", "z end")),
    Heading(("nodes", "node")),
    Heading(("ingresses", "ingress", "radios", "radio", "cells", "cell")),
    Heading(("gbps", "Gb/s", "Gbit/s", "size"), RATE),
    Heading(("bandwidth_gbps", "bandwidth", "new bandwidth", "speed"), RATE),
    Heading(("levels_gbps", "levels", "level", "new levels", "compute"), RATE),
    Heading(("capacity_gbps", "capacity", "new capacity", "radio capacity"), RATE),
)
_PLACE_COLUMNS: dict[str, Kind | None] = {
    "where": None,
    "links": "link",
    "source": "link",
    "nodes": "node",
    "ingresses": "ingress",
}
_SIZE_COLUMNS: dict[str, Kind | None] = {
    "gbps": None,
    "bandwidth_gbps": "link",
    "levels_gbps": "node",
    "capacity_gbps": "ingress",
}
_WORDS: dict[Kind, str] = {
    "link": "link links fibre fibres fiber fibers microwave transport backhaul optics",
    "node": "node nodes server servers compute rack racks edge cloud edgecloud datacentre datacenter dc",
    "ingress": "ingress ingresses radio radios cell cells carrier ran",
}
_KINDS = {word: kind for kind, words in _WORDS.items() for word in words.split()}
_EVERYWHERE = re.compile(r"(?i)(?:all|any|every|\*)(?: (\w+))?")
_LEVEL = re.compile(r"([.,]?\d(?:[\d.,]*\d)?) ?((?!and\b)[^\W\d]+(?:/s(?:ec)?)?)?(?:\s*(?:[,;|/&]|and)\s*|\s+|$)")
_LONGEST_LEVELS = 24 * MAX_LEVELS
_LIMIT = RowLimit(MAX_OFFERS, f"is past the limit of {MAX_OFFERS:,} rows. Remove some.")

Value = TypeVar("Value")


class PriceRow(NamedTuple):
    """One line of a price list."""

    line: int
    upgrade: str
    kind: Kind
    places: list[Place] | None
    """Where the upgrade is offered, or None for every place of its kind."""
    gbps: tuple[float, ...]
    cost: float


def price_rows(text: str, snapshot: Snapshot | None, places: Places, report: Report) -> Iterator[PriceRow]:
    """Read each row of a price list, or raise an `InputError` that names the line and the column."""
    sheet = _Sheet(text, places, report)
    yield from map(sheet.row, range(len(sheet.table.lines)))
    currency, _ = cost_unit(snapshot.units if snapshot else None)
    running = denomination(currency)
    if running and running.currencies and sheet.prices.currencies and not running.currencies & sheet.prices.currencies:
        raise InputError(
            f"column {quote(sheet.table.columns['cost'].title)}: the prices are in another currency than the "
            f"snapshot's costs, which are in {quote(currency)}. Convert them."
        )


class _Sheet:
    """The table of a price list, from which `row` reads one offer at a time."""

    def __init__(self, text: str, places: Places, report: Report) -> None:
        header = find_header(text, _HEADINGS)
        price = header.columns["cost"]
        if price.unit_position is not None and _COST.unit_in(header.line.titles[price.unit_position]) is not None:
            price.unit_position = None  # "Unit price" is a price, and not the unit of one.
        self.table = table = Table(text, header, report, limit=_LIMIT)
        self._places, self._has_commas = places, header.line.separator == ","
        self._check_columns(header.line.number)
        if table.other_titles:
            report(f"Did not read the columns {', '.join(map(quote, table.other_titles))}.")
        self._skip_headings(report)
        stated, own = stated_denomination(table.prose), denomination(price.unit) or Denomination()
        usual = Denomination(
            own.currencies or stated.currencies, stated.multiple if own.multiple == 1 else own.multiple
        )
        if usual.multiple != 1:
            report(f"Read {quote(price.title)} in units of {usual.multiple:,.0f}.")
        self.prices = PriceReader(table.cells("cost"), usual, "." if header.line.separator == ";" else ",")
        self._stated_rate = stated_in(table.prose, RATE)

    def row(self, row: int) -> PriceRow:
        upgrade = self._read(row, "upgrade", read_id)
        where = self._the_one(row, _PLACE_COLUMNS, "Name the links, nodes or radios, or write all.")
        size = self._the_one(row, _SIZE_COLUMNS, "Give the bandwidth, levels or capacity that it brings, in Gb/s.")
        kind = self._kind(row, where, size)
        places = self._read_places(row, where, kind)
        gbps = self._read(row, size, lambda text: self._read_size(text, size, kind))
        if self._cell(row, "currency"):
            self._read(row, "currency", self._check_currency)
        return PriceRow(self.table.lines[row], upgrade, kind, places, gbps, self._read(row, "cost", self.prices.read))

    def _check_columns(self, line: int) -> None:
        columns = self.table.columns
        for needed, example in (_PLACE_COLUMNS, "where"), (_SIZE_COLUMNS, "gbps"):
            if not needed.keys() & columns.keys():
                raise InputError(
                    f"line {line}: the header has no column {quote(example)}. It needs upgrade,kind,where,gbps,cost"
                )
        for name, other in ("source", "target"), ("target", "source"):
            if name in columns and other not in columns:
                raise InputError(f"line {line}: the header has {quote(columns[name].title)}. Add a column {other}.")
        for title in self.table.other_titles:
            if _COST.unit_in(title) is not None:
                both = f"{quote(columns['cost'].title)} and {quote(title)}"
                raise InputError(f"line {line}: the columns {both} could both be the price. Remove or rename one.")

    def _skip_headings(self, report: Report) -> None:
        """Drop each line with only one cell, which heads a section of the sheet or is a footnote."""
        table = self.table
        rows = zip(*(column.cells for column in table.columns.values()), strict=True)
        offers = [sum(map(bool, row)) > 1 for row in rows]
        if not any(offers):
            raise InputError("has no row with a place and a price. Check the export.")
        if not all(offers):
            lines = [str(line) for line, is_offer in zip(table.lines, offers, strict=True) if not is_offer]
            report(f"Skipped what has only one cell, on line {', '.join(lines[:10])}.")
            table.keep(offers)

    def _cell(self, row: int, name: str) -> str:
        """A cell's text. A dash or the like counts as empty, unless it is the id of a node."""
        text = self.table.columns[name].cells[row] if name in self.table.columns else ""
        return "" if is_missing(text) and not self._places.has("node", text) else text

    def _read(self, row: int, name: str, convert: Callable[[str], Value]) -> Value:
        try:
            return convert(self.table.columns[name].cells[row])
        except InputError as error:
            self.table.refuse(row, name, str(error))

    def _the_one(self, row: int, names: dict[str, Kind | None], cure: str) -> str:
        """The one of these columns that the row fills."""
        filled = [name for name in names if self._cell(row, name)]
        if len(filled) > 1:
            other = quote(self.table.columns[filled[0]].title)
            self.table.refuse(row, filled[1], f"is filled as well as {other}. Give each upgrade a row of its own.")
        if not filled:
            present = [name for name in names if name in self.table.columns]
            kinds = {kind for name, kind in (_PLACE_COLUMNS | _SIZE_COLUMNS).items() if self._cell(row, name)}
            self.table.refuse(row, max(present, key=lambda name: names[name] in kinds), f"is empty. {cure}")
        return filled[0]

    def _kind(self, row: int, where: str, size: str) -> Kind:
        """Whether a row is for a link, a node or a radio. All that the row says of this must agree."""
        columns, stated = self.table.columns, self._cell(row, "kind")
        everywhere = _EVERYWHERE.fullmatch(self._cell(row, where))
        clues = {
            "kind": _KINDS.get(spelling(stated)),
            where: _PLACE_COLUMNS[where] or _KINDS.get(spelling(everywhere[1] or "") if everywhere else ""),
            size: _SIZE_COLUMNS[size] if size == "levels_gbps" or len(_SIZE_COLUMNS.keys() & columns) > 1 else None,
        }
        if size == "capacity_gbps" and (clues["kind"] or clues[where]) == "node" and "levels_gbps" not in columns:
            clues[size] = None
        if where == "nodes" and "ingresses" not in columns and size != "levels_gbps":
            clues[where] = None  # A radio, too, is named by its node.
        given = [(name, kind) for name, kind in clues.items() if kind]
        if not given and "kind" in columns:
            self.table.refuse(row, "kind", f"should be link, node or radio, not {quote(stated)}.")
        if not given:
            self.table.refuse(row, where, "could be for a link, a node or a radio. Add a column kind that says which.")
        for name, kind in given[1:]:
            if kind != given[0][1]:
                other = quote(columns[given[0][0]].title)
                self.table.refuse(row, name, f"is for another kind of upgrade than {other} says. Correct one of them.")
        return given[0][1]

    def _read_places(self, row: int, where: str, kind: Kind) -> list[Place] | None:
        text, target = self._cell(row, where), self._cell(row, "target")
        everywhere = _EVERYWHERE.fullmatch(text)
        is_all = everywhere and (everywhere[1] is None or _KINDS.get(spelling(everywhere[1])) == kind)
        if is_all and not self._places.has("node", text) and (not target or _EVERYWHERE.fullmatch(target)):
            return None
        if where == "source":
            source = self._read(row, "source", self._places.node)
            return [self._read(row, "target", lambda cell: self._places.link(source, self._places.node(cell)))]
        if target:
            self.table.refuse(row, "target", "is the end of a link, but the row has no source. Give both, or neither.")
        return self._read(row, where, lambda cell: self._places.read(kind, cell))

    def _read_size(self, text: str, name: str, kind: Kind) -> tuple[float, ...]:
        if text.startswith("+"):
            raise InputError(f"{quote(text)} is an increase. Give what there is once the upgrade is bought.")
        texts = _levels(text) if kind == "node" else [text]
        if len(texts) > 1 and self._has_commas and "," in "".join(texts):
            raise InputError(f"{quote(text)} has a comma that may or may not part two levels. Write them as in 2.5 8.")
        mark = decimal_mark(texts) or ("." if self._has_commas and "," not in text else None)
        quantities = [read_quantity(each, mark) for each in texts]
        unit = quantities[-1].unit or self.table.columns[name].unit or self._stated_rate
        if not unit and name == "bandwidth_gbps" and kind == "ingress":
            raise InputError(f"a radio's bandwidth could be in MHz. Give its capacity with a unit, as in {text} Gb/s.")
        sizes = sorted({quantity.convert(RATE, RATE.factor(unit) if unit else 1.0) for quantity in quantities})
        if not unit and sizes[-1] > MAX_BARE_GBPS:
            raise InputError(f"{quote(text)} has no unit, and is too large to be Gb/s. Give the unit, as in Mb/s.")
        if not LEAST_POSITIVE <= sizes[0] <= sizes[-1] <= MAX_NUMBER:
            raise InputError(f"{quote(text)} should be above 0 and at most {MAX_NUMBER:g} Gb/s. Correct it.")
        return tuple(sizes)

    def _check_currency(self, text: str) -> None:
        own = denomination(text)
        if own is None or own.multiple != 1:
            raise InputError(f"unknown currency {quote(text)}. Give a code such as EUR, or remove the column.")
        self.prices.agree(own.currencies, text)


def _levels(text: str) -> list[str]:
    """Each number of a list, with its unit."""
    inner = text.strip("[]() ")
    if len(inner) > _LONGEST_LEVELS or _LEVEL.sub("", inner) or not (found := _LEVEL.findall(inner)):
        raise InputError(f"{quote(text)} is not a list of levels. Write them as in 32 48.")
    if len(found) == 1 and "," in (digits := found[0][0]) and not digits.startswith(("0,", ",")):
        if digits.count(",") == 1 and "." not in digits and inner == text:
            one, two = digits.replace(",", "."), digits.replace(",", " ")
            raise InputError(f"{quote(text)} could be one level or two. Write {one} or {two}.")
        found = [(each, found[0][1]) for each in digits.split(",")]
    if len(found) > MAX_LEVELS:
        raise InputError(f"has more than the limit of {MAX_LEVELS} levels. Remove some.")
    return [f"{digits} {unit}".strip() for digits, unit in found]
