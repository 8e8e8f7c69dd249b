"""The traffic of an imported network, and the CSV file that can give it."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from app.formats.header import Heading
from app.formats.rates import RateTable
from app.formats.sectors import Part, RepeatedRows, SectorAdder
from app.formats.table import RowLimit, Table
from app.formats.text import Report
from app.formats.topology.draft import all_titles
from app.formats.topology.option_texts import FLAGS
from app.formats.units import DELAY, MAX_BARE_GBPS, RATE, DefaultUnit
from solver.model.errors import InputError, quote
from solver.model.snapshot import MAX_TYPES

Rates = dict[str, dict[str, float]]
"""Traffic in Gb/s, by ingress and then by traffic type."""
Value = TypeVar("Value", float, bool)

_HEADINGS = (
    Heading(("target",), otherwise=("destination", "dest", "dst", "to")),
    Heading(("max_latency_ms", "max_latency", "sla", "latency"), DELAY),
    Heading(("fixed_latency_ms", "fixed_latency"), DELAY),
    Heading(("pooled",)),
    Heading(("capacity_gbps", "radio_capacity", "capacity"), RATE),
)
_LEAST_FIGURE = 1e-9
"""An SLA or a radio capacity must be above 0."""
_LIMIT = RowLimit(MAX_TYPES, f"is past the limit of {MAX_TYPES} traffic types. Merge some.", ("traffic_type",))


class UnitNote(NamedTuple):
    """A note on the unit in which a column was read, with the field that it gives and the types that it concerns."""

    text: str
    type_field: str
    kinds: list[str]


@dataclass
class ImportedTraffic:
    """The rates that a file gives, with any SLAs, fixed latencies, pooling and radio capacities beside them.

    An option or another file may replace these figures. So the notes on how they were read wait here, and are reported
    only for the figures that reach the snapshot.
    """

    rates: Rates = field(default_factory=dict)
    sla_ms: dict[str, float] = field(default_factory=dict)
    radio_gbps: dict[str, float] = field(default_factory=dict)
    fixed_ms: dict[str, float] = field(default_factory=dict)
    pooled: dict[str, bool] = field(default_factory=dict)
    rate_notes: list[str] = field(default_factory=list)
    radio_notes: list[str] = field(default_factory=list)
    type_notes: list[UnitNote] = field(default_factory=list)


def read_traffic_table(
    text: str, nodes: Collection[str], unit: str | None, report: Report, kinds: Collection[str] = ()
) -> ImportedTraffic:
    """Read a table of flows, demands or a trace. `unit` is for rates that name none, and `kinds` are the types so far.

    Demands to several targets add up where they start. Each flow of a trace gets its highest rate. Of a site's sectors,
    only those that have a count at a time add up.
    """
    bare = DefaultUnit("--traffic-unit", unit, MAX_BARE_GBPS)
    reader = RateTable(text, nodes, None, bare, report, "node", limit=_LIMIT, usual_kinds=kinds)
    table, timeline, rates = reader.readings(_HEADINGS)
    if table.other_titles:
        report(f"Left out the traffic's columns {all_titles(table.other_titles)}.")
    is_trace, times, targets = "time" in table.columns, timeline.stamps, table.cells("target")
    traffic = ImportedTraffic()
    slas = table.numbers("max_latency_ms", least=_LEAST_FIGURE)
    radios = table.numbers("capacity_gbps", least=_LEAST_FIGURE, bare=bare)
    fixed = table.numbers("fixed_latency_ms", least=0)
    pooled = table.read("pooled", _flag)
    demands: dict[tuple[str, str, Hashable], dict[tuple[str, Part], tuple[float, int]]] = defaultdict(dict)
    repeats, adder = RepeatedRows(table), SectorAdder()
    kind_of_row: dict[int, str] = {}
    for row, column, (ingress, kind, part), rate in rates:
        if rate is None:
            continue
        kind_of_row[row] = kind
        own, key = demands[ingress, kind, times[row]], (targets[row] or column, part)
        if key in own:
            earlier, first_row = own[key]
            if earlier != rate and (not is_trace or repeats.differences(row, first_row)):
                cure = repeats.cure(row, first_row)
                table.refuse(row, column, f"is a second rate for {quote(kind)} at {quote(ingress)}.{cure}")
            repeats.add(row, column, first_row)
        own[key] = max(own.get(key, (rate, row)), (rate, row))
        _keep_one(traffic.sla_ms, kind, slas[row], table, row, "max_latency_ms")
        _keep_one(traffic.fixed_ms, kind, fixed[row], table, row, "fixed_latency_ms")
        _keep_one(traffic.pooled, kind, pooled[row], table, row, "pooled")
        _keep_one(traffic.radio_gbps, ingress, radios[row], table, row, "capacity_gbps")
    has_targets = "target" in table.columns or not (is_trace or "rate_gbps" in table.columns)
    for (ingress, kind, _), own in demands.items():
        rate = adder.add_once([(part, gbps) for (_, part), (gbps, _) in own.items()])
        if rate or not has_targets:
            flows = traffic.rates.setdefault(ingress, {})
            flows[kind] = max(flows.get(kind, 0.0), rate)
    table.report_unit("capacity_gbps", traffic.radio_notes.append, bare)
    traffic.type_notes += _unit_notes(table, "max_latency_ms", slas, kind_of_row)
    traffic.type_notes += _unit_notes(table, "fixed_latency_ms", fixed, kind_of_row)
    repeats.tell(report)
    adder.tell(report)
    if has_targets:
        report("Made the demands that start at a node one flow, which enters there.")
    if is_trace:
        report("The traffic is a trace: took each flow's highest rate.")
    return traffic


def _unit_notes(
    table: Table, name: str, figures: list[float | None], kind_of_row: Mapping[int, str]
) -> Iterator[UnitNote]:
    """The notes on a column that describes traffic types. An assumed unit concerns only the rows that name none."""
    texts: list[str] = []
    table.report_unit(name, texts.append)
    cells, is_bare = table.cells(name), table.is_bare(name)
    rows = (row for row in kind_of_row if figures[row] is not None and (not is_bare or cells[row][-1:].isdigit()))
    kinds = list(dict.fromkeys(kind_of_row[row] for row in rows))
    return (UnitNote(text, name, kinds) for text in texts)


def _flag(cell: str) -> bool | None:
    if cell and cell.lower() not in FLAGS:
        raise InputError(f"{quote(cell)} should be yes or no.")
    return FLAGS.get(cell.lower())


def _keep_one(values: dict[str, Value], key: str, value: Value | None, table: Table, row: int, name: str) -> None:
    """Store a column's value for a type or an ingress, and refuse a row that gives it another."""
    if value is not None and values.setdefault(key, value) != value:
        earlier = ("yes" if values[key] else "no") if isinstance(value, bool) else f"{values[key]:g}"
        table.refuse(row, name, f"an earlier row gives {quote(key)} {earlier}. Keep one value.")
