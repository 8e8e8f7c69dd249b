"""A CSV file with one link a row."""

from app.formats.header import Heading, find_header
from app.formats.numerals import read_alone
from app.formats.table import Table
from app.formats.text import Report
from app.formats.topology.draft import Draft, Span, report_lookalikes
from app.formats.topology.options import ImportOptions
from app.formats.topology.risks import RiskReader, with_risk_columns
from app.formats.topology.router_fields import ADJACENCY_SIDS, adjacency_sid
from app.formats.topology.vocabulary import (
    BANDWIDTH,
    DIRECTION_NAMES,
    LINK_DELAY,
    LINK_LABEL,
    LINK_LENGTH,
    LINK_NAME,
    STATE,
    bare_units,
    figures_in,
    is_one_way,
    is_up,
    label_note,
    link_name,
    read_flag,
    report_unread,
)
from app.formats.units import ANGLE, Bare
from solver.model.errors import quote

_ENDS = {
    "source": ("source", "from", "src", "source_node", "from_node", "node_a", "site_a", "a_end", "node1"),
    "target": (
        "target",
        "to",
        "dst",
        "target_node",
        "to_node",
        "dest",
        "destination",
        "node_b",
        "site_b",
        "b_end",
        "z_end",
        "node2",
    ),
}
_AXES = {"latitude": ("latitude", "lat"), "longitude": ("longitude", "lon", "lng")}
_RARER_ENDS = {"source": ("u",), "target": ("v",)}

_LABEL = Heading(LINK_LABEL.names[:1], otherwise=LINK_LABEL.names[2:])

LINK_FIGURES = (
    BANDWIDTH,
    LINK_DELAY,
    LINK_LENGTH,
    _LABEL,
    LINK_NAME,
    *ADJACENCY_SIDS,
    *(Heading((name,)) for name in ("directed", "up", "unit_cost")),
)
END_HEADINGS = tuple(Heading(names, required=True, otherwise=_RARER_ENDS[end]) for end, names in _ENDS.items())
_HEADINGS = (
    *END_HEADINGS,
    *LINK_FIGURES,
    STATE,
    *(Heading((name,)) for name in (*DIRECTION_NAMES, "osmid")),
    *(
        Heading(tuple(f"{name}_{word}" for name in names[:3] for word in words), ANGLE)
        for names in _ENDS.values()
        for words in _AXES.values()
    ),
)


def read_link_table(text: str, options: ImportOptions, report: Report) -> Draft:
    table = Table(text, with_risk_columns(find_header(text, _HEADINGS)), report)
    if "osmid" in table.columns and (lengths := table.columns.get("length_km")):
        lengths.unit = lengths.unit or "m"
    for name in DIRECTION_NAMES:
        words = set(table.cells(name)) - {""}
        if not words or any(is_one_way(word) is None for word in words):
            column = table.columns.pop(name, None)
            if column and name == "type" and any(map(is_one_way, words)):
                report(f"warning: {quote(column.title)} was not read, as only some of its cells are a direction.")
    if (state := table.columns.pop("status", None)) and all(is_up(cell) is not None for cell in state.cells if cell):
        table.columns.setdefault("up", state)
    draft = spans_in(table, options, report)
    for end in _ENDS:
        _place(draft, table, end, [getattr(span, end) for span in draft.spans])
    return draft


def spans_in(
    table: Table, options: ImportOptions, report: Report, ends: tuple[str, str] = ("source", "target")
) -> Draft:
    """The links in a table that has the columns `ends`, and any of `LINK_FIGURES` and of risks."""
    risks = RiskReader("link")
    if not any(table.read("label", figures_in)):
        table.columns.pop("label", None)
    report_unread(table.other_titles, "columns", report)
    figures = [_figures(table, heading, bare, report) for heading, bare in bare_units(options).items()]
    draft = Draft(assumes_km=table.is_bare("length_km") and not options.length_unit)
    columns = (
        (f"line {line}" for line in table.lines),
        *map(table.ids, ends),
        *figures,
        _directions(table),
        table.read("up", lambda text: read_flag(text) is not False),
        table.numbers("unit_cost"),
        risks.of_rows(table),
        table.read(LINK_NAME.names[0], link_name),
        zip(*(table.read(heading.names[0], adjacency_sid) for heading in ADJACENCY_SIDS), strict=True),
    )
    risks.tell(report)
    for fields in zip(*columns, strict=True):
        draft.add_span(Span(*fields))
    draft.add_sites_of_spans()
    report_lookalikes(draft.sites, "nodes", report)
    return draft


def _figures(table: Table, heading: Heading, bare: Bare, report: Report) -> list[float | None]:
    """From its own column, or else from the label."""

    def in_label(label: str) -> float | None:
        text = figures_in(label).get(heading)
        return read_alone(text).convert(heading.dimension) if text else None

    own = table.numbers(heading.names[0], bare=bare)
    table.report_unit(heading.names[0], report, bare)
    labelled = table.read("label", in_label) if None in own else own
    figures = [second if first is None else first for first, second in zip(own, labelled, strict=True)]
    if figures != own:
        report(label_note(heading))
    return figures


def _directions(table: Table) -> list[bool | None]:
    name = next((name for name in DIRECTION_NAMES if name in table.columns), None)
    if name is None or "directed" in table.columns:
        return table.read("directed", read_flag)
    return table.read(name, lambda word: is_one_way(word) or None)


def _place(draft: Draft, table: Table, end: str, keys: list[str]) -> None:
    latitudes, longitudes = table.numbers(f"{end}_latitude", -90, 90), table.numbers(f"{end}_longitude", -180, 180)
    for row, (key, latitude, longitude) in enumerate(zip(keys, latitudes, longitudes, strict=True)):
        if latitude is not None and longitude is not None:
            site = draft.sites[key]
            if site.position not in (None, (latitude, longitude)):
                table.refuse(row, f"{end}_latitude", f"another row puts {quote(key)} elsewhere. Keep one position.")
            site.position = latitude, longitude
