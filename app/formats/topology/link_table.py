"""Reads a CSV table with one link a row."""

from collections.abc import Iterator

from app.formats.header import Header, Heading, find_header, has_header
from app.formats.table import Table
from app.formats.text import Report
from app.formats.topology.costs import CURRENCY, UNIT_COST
from app.formats.topology.draft import DraftLink, TopologyDraft, report_lookalikes
from app.formats.topology.link_ends import find_ends
from app.formats.topology.options import ImportOptions
from app.formats.topology.quick_count import count_rows
from app.formats.topology.risks import RiskReader, with_risk_columns
from app.formats.topology.router_fields import ADJACENCY_SIDS, adjacency_sid
from app.formats.topology.vocabulary import (
    BANDWIDTH,
    DIRECTION_NAMES,
    LINK_DELAY,
    LINK_LABEL,
    LINK_LENGTH,
    LINK_NAME,
    ROUND_TRIP,
    STATE,
    bare_units,
    figures_in,
    halving_note,
    is_one_way,
    is_up,
    label_note,
    link_name,
    members_in,
    read_figure,
    read_flag,
    report_unread,
)
from app.formats.units import ANGLE, DefaultUnit, tidy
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
    ROUND_TRIP,
    LINK_LENGTH,
    _LABEL,
    LINK_NAME,
    *ADJACENCY_SIDS,
    *(Heading((name,)) for name in ("directed", "up")),
    UNIT_COST,
    CURRENCY,
)
"""The columns that any table of links may have besides its ends and shared risks."""
END_HEADINGS = tuple(Heading(names, required=True, otherwise=_RARER_ENDS[end]) for end, names in _ENDS.items())
_HEADINGS = (*LINK_FIGURES, STATE, *(Heading((name,)) for name in (*DIRECTION_NAMES, "osmid")))


def read_link_table(text: str, options: ImportOptions, report: Report) -> TopologyDraft:
    """Read a table of links. Columns such as `source_latitude` give the places of the ends."""
    header = _find_header(text, report)
    count_rows(text, header, tuple(_ENDS))
    table = Table(text, with_risk_columns(header), report)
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
    draft = links_in(table, options, report)
    for end in _ENDS:
        _place(draft, table, end, [getattr(link, end) for link in draft.links])
    return draft


def _find_header(text: str, report: Report) -> Header:
    """Find the header. The ends are under their usual names, or else under two titles that make a pair."""
    ends = None if has_header(text, END_HEADINGS, whole=True) else find_ends(text)
    if ends is None:
        return find_header(text, (*END_HEADINGS, *_HEADINGS, *_places("source"), *_places("target")))
    report(f"Read the links' ends from {' and '.join(map(quote, ends.titles))}.")
    headings = list(_HEADINGS)
    for end, title, side in zip(_ENDS, *ends, strict=True):
        headings += [Heading((title,), required=True), *_places(end, title, side, f"{side}_end", f"site_{side}")]
    header = find_header(text, headings)
    header.columns.update({end: header.columns.pop(title) for end, title in zip(_ENDS, ends.titles, strict=True)})
    return header


def _places(end: str, *others: str) -> Iterator[Heading]:
    """The columns with an end's latitude and longitude. `others` are further names for that end."""
    for words in _AXES.values():
        rarer = tuple(both for name in others for word in words for both in (f"{name}_{word}", f"{word}_{name}"))
        yield Heading(tuple(f"{name}_{word}" for name in _ENDS[end][:3] for word in words), ANGLE, otherwise=rarer)


def links_in(
    table: Table, options: ImportOptions, report: Report, ends: tuple[str, str] = ("source", "target")
) -> TopologyDraft:
    """Read the links of a table that has the columns `ends`, and any of `LINK_FIGURES` and of shared risks."""
    risks = RiskReader("link")
    if not any(table.read("label", figures_in)):
        table.columns.pop("label", None)
    report_unread(table.other_titles, "columns", report)
    length_notes: list[str] = []
    figures = [
        _figures(table, heading, bare, length_notes.append if heading is LINK_LENGTH else report)
        for heading, bare in bare_units(options).items()
    ]
    draft = TopologyDraft(assumes_km=table.is_bare("length_km") and not options.length_unit, length_notes=length_notes)
    columns = (
        (f"line {line}" for line in table.lines),
        *map(table.ids, ends),
        *figures,
        _directions(table),
        table.read("up", lambda text: read_flag(text) is not False),
        draft.costs.of_rows(table, UNIT_COST),
        risks.of_rows(table),
        table.read(LINK_NAME.names[0], link_name),
        zip(*(table.read(heading.names[0], adjacency_sid) for heading in ADJACENCY_SIDS), strict=True),
    )
    risks.tell(report)
    for fields in zip(*columns, strict=True):
        draft.add_link(DraftLink(*fields))
    draft.add_ends_as_nodes()
    report_lookalikes(draft.nodes, "nodes", report)
    return draft


def _figures(table: Table, heading: Heading, bare: DefaultUnit, report: Report) -> list[float | None]:
    """Each link's bandwidth, delay or length: from the column for it, or else from the link's label."""

    def in_label(label: str) -> float | None:
        text = figures_in(label).get(heading)
        return read_figure(text, heading).convert(heading.dimension) if text else None

    counts = _split_bundles(table, report) if heading is BANDWIDTH else None
    own = table.numbers(heading.names[0], bare=bare)
    table.report_unit(heading.names[0], report, bare)
    if counts:
        own = [speed and tidy(count * speed) for count, speed in zip(counts, own, strict=True)]
    if heading is LINK_DELAY and None in own and (trips := table.columns.get(ROUND_TRIP.names[0])):
        both_ways = table.numbers(ROUND_TRIP.names[0], bare=bare)
        pairs = list(zip(own, both_ways, strict=True))
        own = [trip and tidy(trip / 2) if delay is None else delay for delay, trip in pairs]
        if any(delay is None and trip for delay, trip in pairs):
            table.report_unit(ROUND_TRIP.names[0], report, bare)
            report(halving_note(trips.title))
    labelled = table.read("label", in_label) if None in own else own
    figures = [second if first is None else first for first, second in zip(own, labelled, strict=True)]
    if figures != own:
        report(label_note(heading))
    return figures


def _split_bundles(table: Table, report: Report) -> list[int] | None:
    """Leave the speed of one member in each cell such as 4x10G, and return the counts, if any is above one."""
    if (column := table.columns.get(BANDWIDTH.names[0])) is None:
        return None
    members = table.read(BANDWIDTH.names[0], members_in)
    example = next((cell for cell, (count, _) in zip(column.cells, members, strict=True) if count > 1), None)
    column.cells = [speed for _, speed in members]
    if example is None:
        return None
    report(f"Read a bandwidth such as {quote(example)} as one link, with the sum of its members' speeds.")
    return [count for count, _ in members]


def _directions(table: Table) -> list[bool | None]:
    name = next((name for name in DIRECTION_NAMES if name in table.columns), None)
    if name is None or "directed" in table.columns:
        return table.read("directed", read_flag)
    return table.read(name, lambda word: is_one_way(word) or None)


def _place(draft: TopologyDraft, table: Table, end: str, keys: list[str]) -> None:
    latitudes, longitudes = table.numbers(f"{end}_latitude", -90, 90), table.numbers(f"{end}_longitude", -180, 180)
    for row, (key, latitude, longitude) in enumerate(zip(keys, latitudes, longitudes, strict=True)):
        if latitude is not None and longitude is not None:
            node = draft.nodes[key]
            if node.position not in (None, (latitude, longitude)):
                table.refuse(row, f"{end}_latitude", f"another row puts {quote(key)} elsewhere. Keep one position.")
            node.position = latitude, longitude
