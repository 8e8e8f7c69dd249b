"""Reads a table of sites that has no network to go with it: their places, roles and loads."""

import re
from collections.abc import Collection, Sequence
from functools import partial
from typing import NamedTuple

from app.formats.header import Column, Header, Heading
from app.formats.rates import SINGLE_TYPE
from app.formats.sectors import is_part, with_part_columns
from app.formats.text import Report
from app.formats.topology.costs import CostReader
from app.formats.topology.draft import DraftNode, Role, counted, report_lookalikes, some
from app.formats.topology.node_table import NODE_HEADINGS, sites_in
from app.formats.topology.site_table import KEY, SiteTable
from app.formats.topology.traffic import ImportedTraffic, Rates
from app.formats.units import RATE, DefaultUnit, spelling, tidy
from solver.model.errors import InputError, quote
from solver.model.fields import MAX_ID_LENGTH
from solver.model.snapshot import MAX_INGRESSES

_ROLES: dict[Role, re.Pattern[str]] = {
    "cloud": re.compile("(?:public)?cloud"),
    "dc": re.compile("(?:regional|national|central)?(?:core|dc|datacent(?:er|re))|backbone"),
    "hub": re.compile("(?:access|metro)?hub|(?:pre)?agg(?:regation|regator)?|pop|edge(?:dc|cloud)?|mec|exchange|co"),
    "cell": re.compile("|(?:macro|micro|small|pico)?(?:cell)?|access|radio|ran|tower|mast|bts|[eg]n(?:ode)?b|leaf"),
}
_RADIO = "radio_capacity"
_MAYBE_RADIO = re.compile(r"(?!.*(?:backhaul|link|port|transport|compute|server|cpu|storage|battery|power)).*capac.*")
_HEADINGS = (
    *NODE_HEADINGS,
    Heading(("role",), otherwise=("site_role", "node_role", "site_type", "node_type", "tier", "kind", "type")),
    Heading(("traffic_type", "slice")),
    Heading((_RADIO,), RATE, otherwise=("capacity_gbps", "cell_capacity")),
)
_MAX_BARE_GBPS = 100
"""A bare load above this is far more likely in Mb/s."""
_LOAD = "load "
"""The prefix of the name under which a table keeps each column of loads."""
_LOAD_WORDS = frozenset({"load", "traffic", "demand", "throughput", "trafic", "tráfico", "traffico", "verkehr"})
_PEAK_WORDS = frozenset({"peak", "max", "busy", "bh"})
_FILLERS = (
    _LOAD_WORDS | _PEAK_WORDS | {"rate", "total", "sum", "hour", "avg", "average", "mean", "site", "in", "data", "last"}
)
_NO_LOAD = re.compile(r"%|capac|bandw|speed|backhaul|levels|limit|\b(?:link|port|radio)\b")
_PER_SECOND = re.compile(r"(?i)ps$|/|bit|sec|per")
_DATE = re.compile(r"(?:fy|y)?20\d\d|q[1-4]|today|now|current|forecast")
"""Words in a title that name a date. Loads at different dates are not traffic types, and must not add up."""
_WORD = re.compile(r"[^\W_]+")
_ROUNDING = 0.02
"""A total that exceeds the sum of the types by less than this share differs only by rounding."""


class Radios(NamedTuple):
    """The radio capacities in a table of sites, by site, and the notes on how they were read."""

    gbps: dict[str, float]
    notes: list[str]


class SiteList(NamedTuple):
    """The sites of a table, with the role of each.

    Each site has a position. `traffic` is None if the table has no column of loads.
    """

    sites: list[DraftNode]
    roles: list[Role]
    traffic: ImportedTraffic | None
    radios: Radios


def read_sites(text: str, kinds: Collection[str], unit: str | None, costs: CostReader, report: Report) -> SiteList:
    """Read a CSV table or a map of sites.

    A column that is titled with one of the traffic types `kinds` is a load even if it names no unit. `unit` is for such
    loads.
    """
    table = SiteTable(text, _HEADINGS, report, partial(_loads_and_parts, kinds))
    table.find_own_key(["traffic_type", *_parts(table)])
    keys = _keys(table, report)
    bare = DefaultUnit("--traffic-unit", unit, _MAX_BARE_GBPS)
    if traffic := _traffic(table, keys, bare, report):
        check_loaded(traffic)
    radios = _radios(table, keys, bare, report)
    rows, roles = sites_in(table, keys, costs, report), _roles(table, report)
    _check_places(rows, report)
    first = _first_rows(table, rows)
    report_lookalikes(first, "sites", report)
    if traffic and len(first) < len(rows):
        traffic.rate_notes.append(
            f"Added up the loads of {len(rows):,} rows to those of {counted(len(first), 'site')}."
        )
    if traffic and (idle := [key for key, row in first.items() if roles[row] == "cell" and key not in traffic.rates]):
        traffic.rate_notes.append(f"Found no load at {counted(len(idle), 'cell')}: {some(idle)}.")
    return SiteList([rows[row] for row in first.values()], [roles[row] for row in first.values()], traffic, radios)


def check_loaded(traffic: ImportedTraffic) -> None:
    """Refuse traffic that enters at more sites than a snapshot may have ingresses."""
    if (count := len(traffic.rates)) > MAX_INGRESSES:
        raise InputError(f"{count:,} sites have a load, above the limit of {MAX_INGRESSES:,}. Split them by region.")


def _keys(table: SiteTable, report: Report) -> list[str]:
    """Each row's id. A site that has no name gets the number of its row."""
    own = table.cells(KEY)
    keys = [cell or f"site-{number}" for number, cell in enumerate(own, 1)]
    if unnamed := own.count(""):
        report(f"Numbered {counted(unnamed, 'site')} with no name. A column site gives the names.")
    if KEY not in table.columns:
        return keys
    report(f"Named the sites by {quote(table.columns[KEY].title)}.")
    table.columns[KEY].cells = keys
    return table.ids(KEY)


def _check_places(rows: Sequence[DraftNode], report: Report) -> None:
    unplaced = [site for site in rows if site.position is None]
    if len(unplaced) == len(rows):
        raise InputError("the sites have no coordinates. Give the columns latitude and longitude, in degrees.")
    if unplaced:
        raise InputError(
            f"{unplaced[0].where}: {quote(unplaced[0].key)} has no coordinates ({counted(len(unplaced), 'site')} in "
            "all). Give its latitude and longitude, or remove it."
        )
    if nowhere := [site.key for site in rows if site.position == (0, 0)]:
        report(f"warning: latitude 0 and longitude 0 are in the Atlantic. Check the place of {some(nowhere)}.")


def _first_rows(table: SiteTable, rows: Sequence[DraftNode]) -> dict[str, int]:
    """Each site's first row. It may have more, one for each sector or traffic type."""
    first: dict[str, int] = {}
    seen: dict[tuple[str, ...], DraftNode] = {}
    for row, (site, *part) in enumerate(zip(rows, *map(table.cells, ["traffic_type", *_parts(table)]), strict=True)):
        first.setdefault(site.key, row)
        if (earlier := seen.setdefault((site.key, *part), site)) is not site:
            cure = "Keep one of them, or tell them apart by a column sector or traffic_type."
            table.refuse(row, KEY, f"{quote(site.key)} is also at {earlier.where}. {cure}")
    return first


def _roles(table: SiteTable, report: Report) -> list[Role]:
    def role(text: str) -> Role | None:
        letters = re.sub("(?:site|node|router)$", "", spelling(text))
        return next((name for name, sign in _ROLES.items() if sign.fullmatch(letters)), None)

    roles = table.read("role", role)
    if unknown := dict.fromkeys(cell for cell, own in zip(table.cells("role"), roles, strict=True) if own is None):
        warning = "warning: took" if "role" in spelling(table.columns["role"].title) else "Took"
        report(f"{warning} sites that are {some(unknown)} as cells. The other roles are hub, core and cloud.")
    return [own or "cell" for own in roles]


def _loads_and_parts(kinds: Collection[str], header: Header) -> dict[str, Column]:
    return with_part_columns(Header(header.line, header.columns | _load_columns(kinds, header)))[0].columns


def _parts(table: SiteTable) -> list[str]:
    """The columns that tell a site's sectors apart."""
    return [name for name, column in table.columns.items() if name != KEY and is_part(column.title)]


def _load_columns(kinds: Collection[str], header: Header) -> dict[str, Column]:
    """The columns of loads, each under `_LOAD` and its traffic type. Of a peak and a mean, the peak is taken."""
    taken = {position for column in header.columns.values() for position in (column.position, column.unit_position)}
    found: dict[str, dict[bool, list[Column]]] = {}
    for position, title in enumerate(header.line.titles):
        if position not in taken and len(title) <= MAX_ID_LENGTH and (load := _load_in(title, kinds)):
            is_peak = not _PEAK_WORDS.isdisjoint(_WORD.findall(title.lower()))
            found.setdefault(load[0], {}).setdefault(is_peak, []).append(Column(title, position, RATE, load[1]))
    columns = {}
    for kind, choices in found.items():
        columns[_LOAD + kind], *others = choices[max(choices)]
        if others:
            both = f"{quote(columns[_LOAD + kind].title)} and {quote(others[0].title)}"
            raise InputError(f"the columns {both} could both be the load. Remove or rename one.")
    return columns


def _load_in(title: str, kinds: Collection[str]) -> tuple[str, str] | None:
    """The traffic type and the unit in a title such as `Peak video (Mb/s)`, or None if it is not a load's."""
    title = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", title)
    starts = (word.start() for word in _WORD.finditer(title))
    start = next((start for start in starts if RATE.knows(title[start:].strip(" ()[]"))), len(title))
    name, unit = title[:start].strip(" _-.:,(["), title[start:].strip(" ()[]")
    words = _WORD.findall(name.lower())
    own = [word for word in words if word not in _FILLERS and not _DATE.fullmatch(word)]
    known = next((kind for kind in kinds if spelling(kind) in (spelling(name), "".join(own))), None)
    if unit and not _PER_SECOND.search(unit):
        return None
    if known:
        return known, unit
    # Without a unit, a title such as load_pct or cpu_load could be anything.
    is_total = not own and (_LOAD_WORDS.intersection(words) or words in (["rate"], ["total"]))
    if (unit or is_total) and not _NO_LOAD.search(name.lower().replace("_", " ")):
        return "_".join(own) or SINGLE_TYPE, unit
    return None


def _traffic(table: SiteTable, keys: Sequence[str], bare: DefaultUnit, report: Report) -> ImportedTraffic | None:
    loads = {name: table.numbers(name, bare=bare) for name in table.columns if name.startswith(_LOAD)}
    if unread := [title for title in table.other_titles if any(word in title.lower() for word in _LOAD_WORDS)]:
        report(f"warning: did not read {some(unread)}. A load is a rate, and its title ends in a unit: Mb/s or GB/day.")
    if not loads:
        return None
    notes = [f"Read the loads from {', '.join(quote(table.columns[name].title) for name in loads)}."]
    for name in loads:
        table.report_unit(name, notes.append, bare)
    totals = loads.pop(_LOAD + SINGLE_TYPE, [None] * len(keys))
    rates: Rates = {}
    has_rest = False
    for row, (key, total, kind) in enumerate(zip(keys, totals, table.cells("traffic_type"), strict=True)):
        flows = {name.removeprefix(_LOAD): rate for name, column in loads.items() if (rate := column[row])}
        if total and (rest := total - sum(flows.values())) > _ROUNDING * total:
            flows[kind or SINGLE_TYPE], has_rest = rest, bool(loads)
        for name, rate in flows.items():
            own = rates.setdefault(key, {})
            own[name] = tidy(own.get(name, 0.0) + rate)
    if has_rest:
        notes.append(f"Gave the type {quote(SINGLE_TYPE)} what a site's total has beyond the other types.")
    return ImportedTraffic(rates, rate_notes=notes)


def _radios(table: SiteTable, keys: Sequence[str], bare: DefaultUnit, report: Report) -> Radios:
    column = table.columns.get(_RADIO)
    # With no unit, a cell's capacity may as well be a number of users.
    if column and spelling(column.title).startswith("cell") and table.is_bare(_RADIO):
        del table.columns[_RADIO]
    if _RADIO not in table.columns:
        for title in [title for title in table.other_titles if _MAYBE_RADIO.fullmatch(spelling(title))][:1]:
            report(
                f"warning: {quote(title)} was not read. If it is the radio's capacity, rename it to "
                '"radio_capacity", with its unit, as in "radio_capacity (Mb/s)".'
            )
    radios = Radios({}, [])
    has_sectors = bool(_parts(table))  # Sectors' capacities add up. Rows for traffic types repeat the site's.
    for key, capacity in zip(keys, table.numbers(_RADIO, bare=bare), strict=True):
        if capacity:
            earlier = radios.gbps.get(key, 0.0)
            radios.gbps[key] = earlier + capacity if has_sectors else max(capacity, earlier)
    table.report_unit(_RADIO, radios.notes.append, bare)
    return radios
