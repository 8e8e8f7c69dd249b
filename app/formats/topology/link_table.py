"""A CSV file with one link a row."""

from app.formats.table import Heading, Table
from app.formats.text import Report
from app.formats.topology.attributes import BANDWIDTH, LINK_DELAY, LINK_LENGTH, check_bare_bandwidth, read_flag
from app.formats.topology.draft import Draft, Span, report_lookalikes, some
from app.formats.topology.options import ImportOptions
from app.formats.units import ANGLE, tidy
from solver.model.errors import InputError, quote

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
LINK_HEADINGS = (
    *(Heading(names, required=True) for names in _ENDS.values()),
    BANDWIDTH,
    LINK_DELAY,
    LINK_LENGTH,
    Heading(("directed",)),
    Heading(("up",)),
    *(
        Heading(tuple(f"{name}_{word}" for name in names[:3] for word in words), ANGLE)
        for names in _ENDS.values()
        for words in _AXES.values()
    ),
)


def read_link_table(text: str, options: ImportOptions, report: Report) -> Draft:
    table = Table(text, LINK_HEADINGS, report)
    if table.other_titles:
        report(f"Left out the columns {some(table.other_titles)}.")
    for name in "delay_ms", "length_km":
        table.report_unit(name, report)
    draft = Draft()
    ends = {end: table.ids(end) for end in _ENDS}
    columns = (
        (f"line {line}" for line in table.lines),
        *ends.values(),
        _bandwidths(table, options, report),
        table.numbers("delay_ms"),
        table.numbers("length_km"),
        table.read("directed", lambda text: read_flag(text, False)),
        table.read("up", lambda text: read_flag(text, True)),
    )
    for fields in zip(*columns, strict=True):
        draft.add_span(Span(*fields))
    draft.add_sites_of_spans()
    report_lookalikes(draft.sites, "nodes", report)
    for end, keys in ends.items():
        _place(draft, table, end, keys)
    pairs = {(span.source, span.target) for span in draft.spans if span.source != span.target}
    if "directed" not in table.columns and pairs and all(pair[::-1] in pairs for pair in pairs):
        report("Every link is listed both ways, so each row is one direction.")
        for span in draft.spans:
            span.directed = True
    return draft


def _bandwidths(table: Table, options: ImportOptions, report: Report) -> list[float | None]:
    numbers = table.numbers("bandwidth_gbps")
    bare = table.bare_rows("bandwidth_gbps")
    if not (bare and options.unit_gbps):
        table.report_unit("bandwidth_gbps", report)
    for row in bare:
        number = numbers[row] or 0.0
        if options.unit_gbps:
            numbers[row] = tidy(number * options.unit_gbps)
            continue
        try:
            check_bare_bandwidth(number)
        except InputError as error:
            table.refuse(row, "bandwidth_gbps", str(error))
    return numbers


def _place(draft: Draft, table: Table, end: str, keys: list[str]) -> None:
    latitudes, longitudes = table.numbers(f"{end}_latitude", -90, 90), table.numbers(f"{end}_longitude", -180, 180)
    for row, (key, latitude, longitude) in enumerate(zip(keys, latitudes, longitudes, strict=True)):
        if latitude is not None and longitude is not None:
            site = draft.sites[key]
            if site.position not in (None, (latitude, longitude)):
                table.refuse(row, f"{end}_latitude", f"another row puts {quote(key)} elsewhere. Keep one position.")
            site.position = latitude, longitude
