"""Reads a table with one node a row: its compute, prices, place, shared risks and router.

The column of ids may have any title. A place may be in degrees, as `48°12'N`, under `X` and `Y`, as `POINT (x y)`, or
as `48.2, 16.4` under `coordinates`.
"""

import re
from collections.abc import Mapping, Sequence
from functools import partial

from app.formats.header import Column, Heading
from app.formats.numerals import is_missing, read_alone
from app.formats.table import Table
from app.formats.text import Report
from app.formats.topology.attributes import LABEL, LATITUDE, LEVELS, LONGITUDE, NODE_COSTS, node_settings
from app.formats.topology.costs import CURRENCY, CostReader
from app.formats.topology.draft import LONGEST_NAME, DraftNode, Position, all_titles, are_degrees, counted, some
from app.formats.topology.elements import Element
from app.formats.topology.risks import RiskReader
from app.formats.topology.router_fields import ROUTER_FIELDS, add_routers
from app.formats.topology.site_table import KEY, USUAL_KEYS, SiteTable
from app.formats.units import ANGLE, RATE, spelling
from solver.model.errors import InputError, quote, suggest

_FLAGS = ("transit", "up")
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(rf"(-?){_PART}(?:[°º: ] ?(?:{_PART}(?:['′’: ] ?(?:{_PART}[\"″”']{{0,2}})?)?)?)?")
_LONGEST_ANGLE = 40
_WKT_POINT = re.compile(r"(?i)(?:SRID=\d+;)?POINT ?Z? ?\( ?(\S+) ([^\s)]+)(?: [^\s)]+)? ?\)")
_PAIR = re.compile(r"\(?(-?\d{1,3}\.\d+)[,; ] ?(-?\d{1,3}\.\d+)\)?")


def _axis(heading: Heading, *foreign: str) -> Heading:
    forms = ("site_{}", "gps_{}", "{}_wgs84", "wgs84_{}", "{}_dd", "{}_decimal")
    return Heading(heading.names, ANGLE, otherwise=(*(f.format(n) for f in forms for n in heading.names), *foreign))


NODE_HEADINGS = (
    Heading(LABEL.names[:1], otherwise=(*LABEL.names[1:], "site_name", "node_name")),
    _axis(LATITUDE, "latitud", "latitudine", "breitengrad"),
    _axis(LONGITUDE, "longitud", "longitudine", "längengrad"),
    Heading(("levels_gbps", "levels"), RATE),
    Heading(("address",), otherwise=("loopback", "ip_address")),
    Heading(("sid",), otherwise=("node_sid", "prefix_sid")),
    *NODE_COSTS,
    CURRENCY,
    *(Heading((name,)) for name in _FLAGS),
)


def read_node_table(text: str, sites: Mapping[str, DraftNode], costs: CostReader, report: Report) -> list[DraftNode]:
    """Read the rows that describe `sites`, each as a `DraftNode` that holds only what the row says."""
    table = SiteTable(text, NODE_HEADINGS, report)
    known = {site.label: key for key, site in sites.items() if site.label} | {key: key for key in sites}
    table.find_key_among(known)
    _drop_other_sites(table, known, report)
    rows = sites_in(table, table.ids(KEY), costs, report)
    first: dict[str, DraftNode] = {}
    for number, row in enumerate(rows):
        if first.setdefault(row.key, row) is not row:
            table.refuse(number, KEY, f"{quote(row.key)} is also at {first[row.key].where}. Keep one of them.")
    if spelling(title := table.columns[KEY].title) not in USUAL_KEYS:
        report(f"Found the nodes' ids under {quote(title)}.")
        # A label would replace an id that is a number. But a register's numbers are real ids, which other files use.
        for row in rows:
            if row.label and row.label != row.key:
                row.settings["name"], row.label = row.label[:LONGEST_NAME], None
    return rows


def _drop_other_sites(table: SiteTable, known: Mapping[str, str], report: Report) -> None:
    """Leave out the rows for nodes that the network lacks, since a register may cover several networks.

    This is done only if every node has a row. Otherwise an unknown name may be a node's own, misspelt.
    """
    keys = table.ids(KEY)
    others = [key for key in keys if key not in known]
    if others and {known[key] for key in keys if key in known} == set(known.values()):
        report(f"warning: left out {counted(len(others), 'site')} that the network does not have: {some(others)}.")
        table.keep([key in known for key in keys])


def sites_in(table: SiteTable, keys: Sequence[str], costs: CostReader, report: Report) -> list[DraftNode]:
    """Read each row of a table that has `NODE_HEADINGS` as a `DraftNode`, whose id is in `keys`."""
    labels, positions = table.read("label", lambda text: " ".join(text.split())), _positions(table, report)
    if table.other_titles:
        report(f"Left out the nodes' columns {all_titles(table.other_titles)}.")
    columns: dict[str, Sequence[object]] = {"levels_gbps": _levels(table)}
    columns |= {own.names[0]: costs.of_rows(table, own) for own in NODE_COSTS}
    columns |= {name: table.cells(name) for name in _FLAGS}
    sites, risks = [], RiskReader("node")
    for row, (key, position, own) in enumerate(zip(keys, positions, risks.of_rows(table), strict=True)):
        node = Element(table.where(row), {name: cells[row] for name, cells in columns.items()})
        sites.append(DraftNode(node.where, key, labels[row] or None, position, node_settings(node, costs), own))
    risks.tell(report)
    routers = [
        {name: table.cells(name)[row] for name in ROUTER_FIELDS if name in table.columns} for row in range(len(keys))
    ]
    add_routers(sites, routers, report)
    return sites


def _positions(table: SiteTable, report: Report) -> list[Position | None]:
    if not table.columns.keys() & {"latitude", "longitude"}:
        _take_map_columns(table, report)
    for axis, sides in ("latitude", "NS"), ("longitude", "EW"):
        if axis in table.columns:
            table.columns[axis].cells = table.read(axis, partial(_as_decimal, sides))
    pairs = zip(table.numbers("latitude", -90, 90), table.numbers("longitude", -180, 180), strict=True)
    return [None if north is None or east is None else (north, east) for north, east in pairs]


def _as_decimal(sides: str, text: str) -> str:
    """Rewrite an angle such as 48°12'30"N or 11.2 W in decimal degrees. `sides` is "NS" or "EW"."""
    letters = text.upper()
    side = next((side for side in sides if side in (letters[:1], letters[-1:])), "")
    angle = _SEXAGESIMAL.fullmatch(letters.strip(f"{side} ")) if len(text) <= _LONGEST_ANGLE else None
    if not angle or not (side or angle[3]):
        return text
    parts = [float(part.replace(",", ".")) for part in angle.groups("0")[1:]]
    if max(parts[1:]) >= 60:
        raise InputError(f"{quote(text)} has more than 59 minutes or seconds. Correct it.")
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return f"{-degrees if angle[1] or side == sides[1] else degrees:.7f}"


def _take_map_columns(table: SiteTable, report: Report) -> None:
    """Find latitude and longitude as a map tool saves them: X and Y, POINT (x y), or `45.1, 9.2`."""
    x, y = table.titled("x", "pointx", "xcoord"), table.titled("y", "pointy", "ycoord")
    order = "longitude and latitude"
    if shapes := table.titled("wkt", "geometry", "geom", "thegeom"):
        points = list(map(_WKT_POINT.fullmatch, shapes.cells))
        x, y = (_axis_in(shapes, points, axis) for axis in (1, 2))
    elif not (x and y) and (shapes := table.titled("coordinates", "coords", "gps", "latlon", "latlng", "latlong")):
        points = list(map(_PAIR.fullmatch, shapes.cells))
        x, y = (_axis_in(shapes, points, axis) for axis in (2, 1))
        order = "latitude and longitude"
    if not (x and y):
        return
    try:
        pairs = [
            (float(n.replace(",", ".")), float(e.replace(",", "."))) for n, e in zip(y.cells, x.cells, strict=True) if n
        ]
    except ValueError:
        return
    titles = " and ".join(map(quote, dict.fromkeys((x.title, y.title))))
    if pairs and are_degrees(pairs, True if shapes else None):
        report(f"Read {titles} as {order}.")
        table.columns |= {"latitude": y, "longitude": x}
    elif pairs:
        report(f"warning: took no places from {titles}, as they are not in degrees. Save them in EPSG:4326 (WGS 84).")


def _axis_in(column: Column, points: Sequence[re.Match[str] | None], group: int) -> Column:
    return Column(column.title, column.position, ANGLE, "", cells=[point[group] if point else "" for point in points])


def _levels(table: Table) -> list[list[float] | None]:
    """Each row's compute levels in Gb/s. A cell is a list, so a comma in it marks no decimals."""
    unit = table.columns["levels_gbps"].unit if "levels_gbps" in table.columns else ""

    def convert(cell: str) -> list[float] | None:
        texts, factor = LEVELS.findall(cell), RATE.factor(unit) if unit else 1.0
        return None if is_missing(cell) else [read_alone(text).convert(RATE, factor) for text in texts]

    return table.read("levels_gbps", convert)


def amend(sites: dict[str, DraftNode], rows: list[DraftNode]) -> None:
    """Give each site what its row says. A row names it as the source does, or by a label that only it has."""
    labelled: dict[str, DraftNode | None] = {}
    for own in sites.values():
        labelled[own.label or own.key] = None if (own.label or own.key) in labelled else own
    for row in rows:
        site = sites.get(row.key) or labelled.get(row.key)
        if site is None:
            hint = "Several have that label: give its id." if row.key in labelled else suggest(row.key, labelled)
            raise InputError(f"{row.where}: unknown node {quote(row.key)}. {hint}")
        site.label = row.label if row.label not in (None, row.key) else site.label
        site.position, site.settings = row.position or site.position, site.settings | row.settings
        site.risks = row.risks or site.risks
