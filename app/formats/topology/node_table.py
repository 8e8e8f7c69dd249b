"""A CSV file with one node a row: its compute, prices, place, risks and router."""

from collections.abc import Sequence

from app.formats.header import Heading, find_header
from app.formats.numerals import is_missing, read_alone
from app.formats.table import Table
from app.formats.text import Report
from app.formats.topology.attributes import LABEL, LATITUDE, LEVELS, LONGITUDE, NODE_COSTS, node_settings
from app.formats.topology.draft import Site, some
from app.formats.topology.elements import Element
from app.formats.topology.risks import RiskReader, with_risk_columns
from app.formats.topology.router_fields import ROUTER_FIELDS, add_routers
from app.formats.units import RATE
from solver.model.errors import InputError, quote, suggest

_FLAGS = ("transit", "up")
_HEADINGS = (
    Heading(("node", "id"), required=True, otherwise=("site", "name")),
    Heading(LABEL.names[:1], otherwise=LABEL.names[1:]),
    LATITUDE,
    LONGITUDE,
    Heading(("levels_gbps", "levels"), RATE),
    Heading(("address",), otherwise=("loopback", "ip_address")),
    Heading(("sid",), otherwise=("node_sid", "prefix_sid")),
    *(Heading((name,)) for name in (*NODE_COSTS, *_FLAGS)),
)


def read_node_table(text: str, report: Report) -> list[Site]:
    table = Table(text, with_risk_columns(find_header(text, _HEADINGS)), report)
    if table.other_titles:
        report(f"Left out the nodes' columns {some(table.other_titles)}.")
    keys, labels = table.ids("node"), table.read("label", lambda text: " ".join(text.split()))
    norths, easts = table.numbers("latitude", -90, 90), table.numbers("longitude", -180, 180)
    columns: dict[str, Sequence[object]] = {"levels_gbps": _levels(table)}
    columns |= {name: table.numbers(name) for name in NODE_COSTS} | {name: table.cells(name) for name in _FLAGS}
    sites: dict[str, Site] = {}
    risks = RiskReader("node")
    for row, (key, north, east, own) in enumerate(zip(keys, norths, easts, risks.of_rows(table), strict=True)):
        if key in sites:
            table.refuse(row, "node", f"{quote(key)} is also at {sites[key].where}. Keep one of them.")
        node = Element(f"line {table.lines[row]}", {name: cells[row] for name, cells in columns.items()})
        position = None if north is None or east is None else (north, east)
        sites[key] = Site(node.where, key, labels[row] or None, position, node_settings(node), own)
    risks.tell(report)
    routers = [
        {name: table.cells(name)[row] for name in ROUTER_FIELDS if name in table.columns} for row in range(len(keys))
    ]
    add_routers(list(sites.values()), routers, report)
    return list(sites.values())


def _levels(table: Table) -> list[list[float] | None]:
    """Each cell is a list, so a comma in it marks no decimals."""
    unit = table.columns["levels_gbps"].unit if "levels_gbps" in table.columns else ""

    def convert(cell: str) -> list[float] | None:
        texts, factor = LEVELS.findall(cell), RATE.factor(unit) if unit else 1.0
        return None if is_missing(cell) else [read_alone(text).convert(RATE, factor) for text in texts]

    return table.read("levels_gbps", convert)


def amend(sites: dict[str, Site], rows: list[Site]) -> None:
    """Give each site what its row says. A row names it as the source does, or by a label that only it has."""
    labelled: dict[str, Site | None] = {}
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
