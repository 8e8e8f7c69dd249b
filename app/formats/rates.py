"""Reads the rates in a table, whether it has a row for each flow, a column for each flow or type, or a matrix.

Grafana's exports are read as they are. A series' unit may be in its label `unit` or in its metric's name, as in
`traffic_mbps`, and `8.5 K` is 8,500.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import count, repeat
from typing import NamedTuple

from app.formats.header import (
    Column,
    Header,
    HeaderCandidate,
    Heading,
    columns_in,
    find_header,
    first_lines,
    has_header,
)
from app.formats.load_columns import is_chosen, load_heading, read_loads, type_and_unit_in
from app.formats.periods import PERIOD_HEADINGS
from app.formats.sectors import Part, is_part, part_of, site_of, with_part_columns
from app.formats.table import RowLimit, Table, is_total, read_id
from app.formats.text import Report, composed
from app.formats.timeline import BESIDE_TIME, TIME, TimeHints, Timeline
from app.formats.type_names import TypeNames
from app.formats.units import LOAD, PLAIN, RATE, UNIT_WORDS, DefaultUnit, spelling
from solver.model.errors import InputError, quote
from solver.model.fields import MAX_ID_LENGTH
from solver.model.snapshot import MAX_TYPES

SINGLE_TYPE = "traffic"
"""The type of flows whose source names none."""

_SITE_NAMES = (
    *("site name", "node name", "eNodeB name", "gNodeB name", "NodeB name", "eNodeB", "gNodeB", "NE name"),
    *("LNBTS name", "NRBTS name", "MRBTS name", "ERBS", "managed element", "site id", "node id"),
)
_CELL_NAMES = ("cell", "cell name", "LNCEL name", "NRCEL name", "EUtranCellFDD", "NRCellDU", "object name", "cell id")
INGRESS = Heading(
    ("ingress", "node", "site"),
    required=True,
    otherwise=(*_SITE_NAMES, *_CELL_NAMES, "source", "src", "from", "origin"),
)
TYPE = Heading(("traffic_type", "type", "slice"))

_SERVICE = Heading(("service",), otherwise=("service_type", "service_name", "service_class"))
_OF_PROMETHEUS = frozenset({"job", "instance", "namespace"})
_METRIC = Heading(("__name__",))
_BESIDE_LOAD = (*BESIDE_TIME, *PERIOD_HEADINGS, _METRIC)
_SERIES = Heading(("series", "metric"), required=True)
_SHORT = {"K": "e3", "Mil": "e6", "Bil": "e9", "Tri": "e12"}
_NO_FLOW = 'names no ingress and traffic type. Title it as {ingress="mast", traffic_type="video"}, or remove it.'
_MAX_COLUMNS = 20_000
_LONGEST_TITLE = 2_000
_LABEL = re.compile(r'\b(\w+) ?[=:] ?(?:"((?:[^"\\]|\\.)*)"|([^,}]*))')
_GAP = re.compile(r"[\s/|:,·–_.-]+")
_UNIT_IN_BRACKETS = re.compile(r"[(\[]([^()\[\]]{1,20})[)\]]$")


class CountedTraffic(NamedTuple):
    """The flow that a row or a column counts, and the sector or carrier if it counts only a part of that flow."""

    ingress: str
    kind: str
    part: Part = ()


class Readings(NamedTuple):
    """A table of traffic, with its times and its rates."""

    table: Table
    timeline: Timeline
    rates: Iterator[tuple[int, str, CountedTraffic, float | None]]
    """Each cell's row, column, flow and rate in Gb/s. The rate is None where a trace has no count."""


@dataclass
class RateTable:
    """A reader of a table of traffic. Its ids must be among `ingresses` and `kinds`, where those are given."""

    text: str
    ingresses: Collection[str] | None
    kinds: Collection[str] | None
    bare: DefaultUnit
    report: Report
    what: str = "ingress"
    """What messages call an ingress."""
    only_kind: str | None = SINGLE_TYPE
    """The traffic type of rows that name none, or None if such rows are refused."""
    load: Heading = field(default_factory=load_heading)
    hints: TimeHints = field(default_factory=TimeHints)
    limit: RowLimit | None = None
    usual_kinds: Collection[str] = ()
    """Where `kinds` is None and so any type is allowed: the types that the network has already."""

    @cached_property
    def _type_names(self) -> TypeNames:
        return TypeNames(self.kinds or self.usual_kinds, self.report)

    def readings(self, others: Sequence[Heading] = (), *, needs_time: bool = False) -> Readings:
        """Recognise the table's layout, and read it.

        `others` are more headings to look for in a table with a row for each flow. Unless `needs_time`, it may be a
        matrix.
        """
        time = replace(TIME, required=True)
        if found := self._by_type((time, INGRESS), others):
            return found
        headings = (time if needs_time else TIME, INGRESS, TYPE, self.load)
        if not has_header(self.text, headings, whole=True):
            in_rows = (time, _SERIES, self.load)
            if has_header(self.text, in_rows, whole=True) and not has_header(self.text, (INGRESS,), whole=True):
                return self._series_in_rows(in_rows)
            for line in first_lines(self.text, most_columns=_MAX_COLUMNS):
                if found := self._by_series(line) or (None if needs_time else self._as_matrix(line)):
                    return found
            if needs_time:
                if has_header(self.text, (time, INGRESS), whole=True):
                    raise InputError(
                        'the header has no column "rate_gbps". Name the traffic\'s with --traffic-column. '
                        "Or give each traffic type a column, with the type's id as its title."
                    )
                headings = (time, INGRESS, replace(TYPE, required=self.only_kind is None), self.load)
        return self._flows_in_rows(find_header(self.text, (*headings, *others, *_BESIDE_LOAD)))

    def _flows_in_rows(self, header: Header) -> Readings:
        header = _with_service_column(header)
        if not header.columns.keys() & {"traffic_type", "service"} and self.only_kind is None:
            raise InputError(
                f'line {header.line.number}: the header has no column "traffic_type". '
                "Add one, or give the type of all its traffic with --traffic-type."
            )
        header, parts = with_part_columns(_without_unused(header))
        table = Table(self.text, header, self.report, limit=self.limit)
        if "__name__" in table.columns:
            _spell_out(table, "rate_gbps", table.read("__name__", _unit_of_metric))
        ingresses, parts = self._sites(table, parts)
        if self._services_are_types(table):
            table.columns["traffic_type"] = table.columns["service"]
        table.columns.pop("service", None)
        if "traffic_type" in table.columns:
            table.columns["traffic_type"].cells = table.read("traffic_type", self._type_names.read)
            kinds = table.ids("traffic_type", "traffic type", self.kinds)
        else:
            kinds = [self._unnamed_kind()] * len(ingresses)
        source = cache(lambda ingress, kind, *part: CountedTraffic(ingress, kind, part_of(part)))
        return self._in_rows(table, list(map(source, ingresses, kinds, *map(table.cells, parts))))

    def _services_are_types(self, table: Table) -> bool:
        """Whether a column `service` holds the traffic types. It may also name an exporter, or a customer's circuit."""
        if "service" not in table.columns:
            return False
        services = set(table.cells("service"))
        if self.only_kind is None or any(map(self._type_names.find, services)):
            return True
        is_scraped = "__name__" in table.columns or not _OF_PROMETHEUS.isdisjoint(map(spelling, table.other_titles))
        if self.kinds is not None or is_scraped or "target" in table.columns:
            return False
        return "" not in services and len(services) <= MAX_TYPES

    def _by_type(self, required: Sequence[Heading], others: Sequence[Heading]) -> Readings | None:
        """Read a row for each site and time, with a column for each traffic type. None for another layout."""
        has_types = bool(self.kinds or self.usual_kinds)
        if not has_types or is_chosen(self.load) or not has_header(self.text, required, whole=True):
            return None
        line = find_header(self.text, required).line
        if not (loads := self._type_columns(line)):
            return None
        header = find_header(self.text, (*required, *others, *_BESIDE_LOAD))
        names = {f"load {kind}": kind for kind in loads}
        columns = header.columns | {name: loads[kind] for name, kind in names.items()}
        header, parts = with_part_columns(_without_unused(Header(line, columns)))
        table = Table(self.text, header, self.report, limit=self.limit)
        self.report(f"Read a column for each traffic type: {', '.join(quote(own.title) for own in loads.values())}.")
        for title in table.other_titles:
            if type_and_unit_in(title, self._type_names)[1] and "total" not in title.lower():
                self.report(f"warning: {quote(title)} was not read, as the network has no such traffic type.")
        ingresses, parts = self._sites(table, parts)
        places = [(ingress, part_of(part)) for ingress, *part in zip(ingresses, *map(table.cells, parts), strict=True)]
        timeline = Timeline(table, places, self.hints, self.report)
        series: dict[Hashable, list[int]] = defaultdict(list)
        for row, place in enumerate(places):
            series[place].append(row)
        rates = {name: read_loads(timeline, [name], self.bare, self.report, series)[0] for name in names}

        def cells() -> Iterator[tuple[int, str, CountedTraffic, float | None]]:
            for name, kind in names.items():
                # A site whose cells are all empty does not have the type, so no count is missing there.
                counted = {places[row] for row, gbps in enumerate(rates[name]) if gbps is not None}
                sources = {place: CountedTraffic(place[0], kind, place[1]) for place in counted}
                for row, place in enumerate(places):
                    if place in sources:
                        yield row, name, sources[place], rates[name][row]

        return Readings(table, timeline, cells())

    def _type_columns(self, line: HeaderCandidate) -> dict[str, Column]:
        """By traffic type, the column whose title names it. Empty if the table's rows are flows of one type each."""
        found = [(at, title, *type_and_unit_in(title, self._type_names)) for at, title in enumerate(line.titles)]
        typed = [(kind, Column(title, at, LOAD, unit)) for at, title, kind, unit in found if kind]
        has_other_load = any(self.load.fits(title) for _, title, kind, _ in found if not kind)
        is_one_load = has_other_load or (len(typed) == 1 and self.load.fits(typed[0][1].title))
        has_service = has_other_load and any(map(_SERVICE.fits, line.titles))
        if any(map(TYPE.fits, line.titles)) or has_service or (self.only_kind and is_one_load):
            return {}
        columns: dict[str, Column] = {}
        for kind, column in typed:
            if (first := columns.setdefault(kind, column)) is not column:
                both = f"{quote(first.title)} and {quote(column.title)}"
                raise InputError(f"line {line.number}: the columns {both} could both be {quote(kind)}. Remove one.")
        return columns

    def _sites(self, table: Table, parts: list[str]) -> tuple[list[str], list[str]]:
        """Each row's ingress, and the columns that name its sectors.

        A radio cell may be an ingress itself, or its name may start with that of its ingress.
        """
        known, column = self.ingresses or (), table.columns["ingress"]
        names = set(column.cells)
        if known and not any(composed(name) in known for name in names):
            for name in parts:
                if all(composed(cell) in known for cell in set(table.cells(name))):
                    self.report(f"Took the {self.what} from the column {quote(table.columns[name].title)}.")
                    return table.ids(name, self.what, known), [other for other in parts if other != name]
            if is_part(column.title) and (site := site_of(column.cells[0], known)):
                self.report(f"Took each cell's site from its name, as {quote(site)} from {quote(column.cells[0])}.")
                sites = table.read("ingress", lambda cell: site_of(cell, known) or read_id(cell, self.what, known))
                return sites, ["ingress", *parts]
        return table.ids("ingress", self.what, self.ingresses), parts

    def _unnamed_kind(self) -> str:
        if self.kinds is not None:
            self.report(f"The table names no traffic type: took all of it as {quote(self.only_kind or '')}.")
        return self.only_kind or SINGLE_TYPE

    def _series_in_rows(self, headings: Sequence[Heading]) -> Readings:
        """Read Grafana's "Series to rows", which has a series' title in each row."""
        header = _without_unused(find_header(self.text, (*headings, *_BESIDE_LOAD)))
        table = Table(self.text, header, self.report, limit=self.limit)
        sources = table.read("series", self._known_source)
        _spell_out(table, "rate_gbps", table.read("series", _unit_in))
        return self._in_rows(table, sources)

    def _in_rows(self, table: Table, sources: list[CountedTraffic]) -> Readings:
        series: dict[Hashable, list[int]] = defaultdict(list)
        for row, source in enumerate(sources):
            series[source].append(row)
        if "time" not in table.columns:
            table.require("rate_gbps", "Write 0 for no traffic, or remove the row.")
        timeline = Timeline(table, sources, self.hints, self.report)
        (loads,) = read_loads(timeline, ["rate_gbps"], self.bare, self.report, series)
        return Readings(table, timeline, zip(count(), repeat("rate_gbps"), sources, loads))

    def _by_series(self, line: HeaderCandidate) -> Readings | None:
        """Read Grafana's "Series joined by time": the time, and a column for each flow. None for another layout."""
        titles = dict(enumerate(line.titles))
        if not any(map(TIME.fits, line.titles)):
            return None
        named = {title: source for title in line.titles if (source := self._source_in(title))}
        others = ["" if title in named else title for title in line.titles]
        if others == line.titles:
            return None
        columns = columns_in(line._replace(titles=others), (TIME, *BESIDE_TIME, *PERIOD_HEADINGS))
        if "time" not in columns:
            return None
        for column in columns.values():
            titles.pop(column.position, None)
        sources = {}
        for position, title in titles.items():
            if title and not self._is_total(title):
                if title not in named:
                    raise InputError(f"line {line.number}: the column {quote(title)} {_NO_FLOW}")
                with _in_title(line, title):
                    sources[str(position)] = self._checked(named[title])
                columns[str(position)] = Column(title, position, LOAD, _unit_in(title))
        table = Table(self.text, _without_unused(Header(line, columns)), self.report, limit=self.limit)
        for name in sources:
            _spell_out(table, name, repeat(""))
        timeline = Timeline(table, [()] * len(table.lines), self.hints, self.report)
        cells = self._cells(timeline, list(sources))
        return Readings(table, timeline, ((row, name, sources[name], gbps) for row, name, gbps in cells))

    def _as_matrix(self, line: HeaderCandidate) -> Readings | None:
        """Read a row for each source and a column for each target.

        None for another layout.
        """
        nodes = [composed(title) in (self.ingresses or ()) for title in line.titles]
        targets = {position: title for position, title in enumerate(line.titles) if title and not self._is_total(title)}
        place = 0 if all(nodes) else nodes.index(False)
        corner = targets.pop(place, "")
        if 2 * sum(nodes) <= len(targets) or not targets:
            return None
        for title in targets.values():
            with _in_title(line, title):
                read_id(title, self.what, self.ingresses)
        unit = corner if LOAD.knows(corner) else _unit_in(corner)
        columns = {str(position): Column(title, position, LOAD, unit) for position, title in targets.items()}
        table = Table(self.text, Header(line, {"ingress": Column(corner, place, PLAIN, ""), **columns}), self.report)
        table.keep([not self._is_total(cell) for cell in table.cells("ingress")])
        sources = table.ids("ingress", self.what, self.ingresses)
        timeline = Timeline(table, sources, self.hints, self.report)
        cells = self._cells(timeline, list(columns))
        rates = ((row, name, CountedTraffic(sources[row], SINGLE_TYPE), gbps) for row, name, gbps in cells)
        return Readings(table, timeline, rates)

    def _cells(self, timeline: Timeline, names: list[str]) -> Iterator[tuple[int, str, float | None]]:
        for row, loads in enumerate(zip(*read_loads(timeline, names, self.bare, self.report), strict=True)):
            yield from zip(repeat(row), names, loads)

    def _is_total(self, title: str) -> bool:
        return is_total(title) and title not in (self.ingresses or ())

    def _known_source(self, title: str) -> CountedTraffic:
        if not (source := self._source_in(title)):
            raise InputError(f"{quote(title)} {_NO_FLOW}")
        return self._checked(source)

    def _checked(self, source: CountedTraffic) -> CountedTraffic:
        ingress, kind, part = source.ingress, self._type_names.read(source.kind), source.part
        return CountedTraffic(
            read_id(ingress, self.what, self.ingresses), read_id(kind, "traffic type", self.kinds), part
        )

    def _source_in(self, title: str) -> CountedTraffic | None:
        """The flow that a series' title names, by its labels or by the names of an ingress and a type."""
        title = composed(title[:_LONGEST_TITLE])
        labels = _labels(title)
        if (site := _label(labels, INGRESS)) and labels[site]:
            kind = labels.get(_label(labels, TYPE)) or self.only_kind
            part = part_of(labels[name] for name in sorted(labels) if name != site and is_part(name))
            return CountedTraffic(labels[site], kind, part) if kind else None
        legend = _UNIT_IN_BRACKETS.sub("", title).strip() if _unit_in(title) else title
        if legend in (self.ingresses or ()):
            return CountedTraffic(legend, self.only_kind) if self.only_kind else None
        # The longest name first, since cell-1 is also the start of cell-1-north.
        halves = [(legend[: gap.start()], legend[gap.end() :]) for gap in _GAP.finditer(legend[: 2 * MAX_ID_LENGTH])]
        for ingress, kind in [*reversed(halves), *(pair[::-1] for pair in halves)]:
            if ingress in (self.ingresses or ()) and kind and (self.kinds is None or self._type_names.find(kind)):
                return CountedTraffic(ingress, kind)
        return None


def _with_service_column(header: Header) -> Header:
    """Add a column such as `Service` to a header that has no column of traffic types."""
    titles = [] if "traffic_type" in header.columns else header.line.titles
    found = [Column(title, position, PLAIN, "") for position, title in enumerate(titles) if _SERVICE.fits(title)]
    return Header(header.line, header.columns | {"service": found[0]}) if found else header


def _without_unused(header: Header) -> Header:
    """Drop the columns of date, hour and the like that complete no time, or that are the time's own column."""
    time = header.columns.get("time")
    unused = {
        name
        for name in (*(heading.names[0] for heading in BESIDE_TIME), "end")
        if name in header.columns and (time is None or header.columns[name].position == time.position)
    }
    if not {"hour", "date"} & (header.columns.keys() - unused):
        unused.add("minute")
    return Header(header.line, {name: column for name, column in header.columns.items() if name not in unused})


@contextmanager
def _in_title(line: HeaderCandidate, title: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"line {line.number}, column {quote(title)}: {error}") from None


def _spell_out(table: Table, name: str, units: Iterable[str]) -> None:
    """Undo Grafana's short numbers, such as `8.5 K`, and put each row's unit beside a number that has none."""
    column = table.columns[name]
    for row, (cell, unit) in enumerate(zip(column.cells, units, strict=False)):
        number, _, word = cell.rpartition(" ")
        cell = number + _SHORT[word] if number and word in _SHORT else cell
        column.cells[row] = f"{cell} {unit}" if unit and not column.unit and cell[-1:].isdigit() else cell


def _labels(title: str) -> dict[str, str]:
    """The Prometheus labels in a series' title. They follow the metric's name, which may have colons in it."""
    found = _LABEL.findall(title[title.find("{") + 1 : _LONGEST_TITLE])
    return {name: re.sub(r"\\(.)", r"\1", quoted) or plain.strip() for name, quoted, plain in found}


def _label(labels: dict[str, str], heading: Heading) -> str:
    """The name of the label that fits the heading best, or "" if none does."""
    names = list(filter(heading.fits, labels))
    return next((name for choice in heading.choices for name in names if choice.unit_in(name) is not None), "")


def _unit_in(title: str) -> str:
    """The unit in a series' title: in brackets at the end, in a label, or in the metric's name."""
    if (brackets := _UNIT_IN_BRACKETS.search(title)) and LOAD.knows(brackets[1]):
        return brackets[1]
    labels, metric = _labels(title), re.match(r"([\w:]{1,200}) ?\{", title)
    if unit := next((labels[word] for word in UNIT_WORDS if word in labels and LOAD.knows(labels[word])), ""):
        return unit
    return _unit_of_metric(labels.get("__name__") or (metric[1] if metric else ""))


def _unit_of_metric(name: str) -> str:
    """The rate's unit in a metric's name, as in `cell:traffic_mbps:avg5m`. A counter's `_total` has none."""
    words = [] if name.endswith("_total") else re.split("[_:]", name[:200])
    runs = ("_".join(words[start : start + size]) for size in (3, 2, 1) for start in range(1, len(words) - size + 1))
    unit = next((run for run in runs if len(run) > 2 and RATE.knows(run)), "")
    return f"{unit}/s" if unit.lower().endswith(("bit", "bits")) else unit
