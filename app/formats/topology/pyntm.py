"""A model file of pyNTM, the Network Traffic Modeler: tables of interfaces, nodes and demands."""

import re
from collections.abc import Sequence

from app.formats.header import Heading, find_header
from app.formats.table import Table
from app.formats.text import Report, line_at
from app.formats.topology.draft import DraftNode, TopologyDraft
from app.formats.topology.link_table import LINK_FIGURES, links_in
from app.formats.topology.options import ImportOptions
from app.formats.topology.quick_count import count_rows
from app.formats.topology.risks import RiskReader, with_risk_columns
from app.formats.units import ANGLE, MAX_BARE_GBPS, RATE, DefaultUnit
from solver.model.errors import InputError
from solver.model.fields import MAX_NUMBER

_TITLE = re.compile(r"^[ \t\"]*([A-Z_]{1,20})[_ ]TABLE[ \t\",;]*$", re.MULTILINE | re.IGNORECASE)
_INTERFACES = (
    Heading(("source", "node_object_name"), required=True),
    Heading(("target", "remote_node_object_name"), required=True),
    *LINK_FIGURES,
    # These concern its tunnels, and only look like a state and a bandwidth.
    Heading(("rsvp_enabled",)),
    Heading(("percent_reservable_bandwidth",)),
)
_NODES = (Heading(("name",), required=True), Heading(("lon",), ANGLE), Heading(("lat",), ANGLE))
_DEMANDS = (Heading(("source",), required=True), Heading(("traffic",), RATE, required=True))


def read_pyntm(text: str, options: ImportOptions, report: Report) -> TopologyDraft:
    """Read a pyNTM model. Each interface is one direction of a link."""
    interfaces = _table(text, "INTERFACES", _INTERFACES, report)
    if interfaces is None:
        raise InputError("found no INTERFACES_TABLE, so this is not a pyNTM model. Check the file.")
    draft = links_in(interfaces, options, report)
    for link in draft.links:
        link.directed = True
    if nodes := _table(text, "NODES", _NODES, report):
        _add_nodes(draft, nodes, report)
    if demands := _table(text, "DEMANDS", _DEMANDS, report):
        bare = DefaultUnit("--traffic-unit", options.traffic_unit or options.unit, MAX_BARE_GBPS)
        rates = demands.required_numbers("traffic", "Write 0 for no traffic, or remove the row.", bare=bare)
        demands.report_unit("traffic", draft.demand_notes.append, bare)
        for line, source, rate in zip(demands.lines, demands.ids("source"), rates, strict=True):
            draft.add_demand(f"line {line}", source, rate)
    return draft


def _table(text: str, name: str, headings: Sequence[Heading], report: Report) -> Table | None:
    start = next((title for title in _TITLE.finditer(text) if title[1].upper() == name), None)
    if start is None:
        return None
    end = _TITLE.search(text, start.end())
    text = text[: end.start()] if end else text
    if not text[start.end() :].strip():
        return None
    header = find_header(text, headings, line_at(text, start.start()))
    if headings is _INTERFACES:
        count_rows(text, header, ("source", "target"))
    return Table(text, with_risk_columns(header), report, may_be_empty=True)


def _add_nodes(draft: TopologyDraft, table: Table, report: Report) -> None:
    """Add the nodes' positions and shared risks. Positions are often a drawing's, and are 0, 0 where there is none."""
    positions, risks = {}, RiskReader("node")
    norths, easts = (table.numbers(axis, -MAX_NUMBER) for axis in ("lat", "lon"))
    rows = zip(table.lines, table.ids("name"), norths, easts, risks.of_rows(table), strict=True)
    for line, name, north, east, own in rows:
        if name not in draft.nodes:
            draft.add_node(DraftNode(f"line {line}", name))
        draft.nodes[name].risks = own
        if north is not None and east is not None and (north or east):
            positions[name] = north, east
    risks.tell(report)
    draft.place(positions, report)
