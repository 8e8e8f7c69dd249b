"""The traffic of an imported network, and the CSV file that can give it."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import TypeVar

from app.formats.header import Heading
from app.formats.rates import INGRESS, RATE_HEADING, TIME_NAMES, TYPE_NAMES, RateTable
from app.formats.table import Table
from app.formats.text import Report
from app.formats.topology.draft import some
from app.formats.topology.option_texts import FLAGS
from app.formats.units import DELAY, MAX_BARE_GBPS, RATE, Bare, tidy
from solver.model.errors import InputError, quote

Rates = dict[str, dict[str, float]]
"""In Gb/s, by ingress and traffic type."""
Value = TypeVar("Value", float, bool)

_HEADINGS = (
    INGRESS,
    Heading(TYPE_NAMES),
    RATE_HEADING,
    Heading(TIME_NAMES, otherwise=("date",)),
    Heading(("target",), otherwise=("destination", "dest", "dst", "to")),
    Heading(("max_latency_ms", "max_latency", "sla", "latency"), DELAY),
    Heading(("fixed_latency_ms", "fixed_latency"), DELAY),
    Heading(("pooled",)),
    Heading(("capacity_gbps", "radio_capacity", "capacity"), RATE),
)


@dataclass
class Traffic:
    """Rates, with the SLAs, fixed latencies, pooling and radio capacities that are known."""

    rates: Rates = field(default_factory=dict)
    sla_ms: dict[str, float] = field(default_factory=dict)
    radio_gbps: dict[str, float] = field(default_factory=dict)
    fixed_ms: dict[str, float] = field(default_factory=dict)
    pooled: dict[str, bool] = field(default_factory=dict)


def read_traffic_table(text: str, nodes: Collection[str], unit: str | None, report: Report) -> Traffic:
    """Demands to several targets add up where they start. Of a trace, which has a flow many times, its peak."""
    bare = Bare("--traffic-unit", unit, MAX_BARE_GBPS)
    table, rates = RateTable(text, nodes, None, bare, report, "node").read(
        _HEADINGS, "Write 0 for no traffic, or remove the row.", matrix=True
    )
    if table.other_titles:
        report(f"Left out the traffic's columns {some(table.other_titles)}.")
    is_trace, times, targets = "time" in table.columns, table.cells("time"), table.cells("target")
    traffic, slas, radios = (
        Traffic(),
        _figures(table, "max_latency_ms", report),
        _figures(table, "capacity_gbps", report, bare),
    )
    fixed = _figures(table, "fixed_latency_ms", report, least=0)
    pooled = table.read("pooled", _flag)
    demands: dict[tuple[str, str, str], dict[str, float]] = defaultdict(dict)
    for row, column, ingress, kind, rate in rates:
        by_target, target = demands[ingress, kind, times[row]], targets[row] or column
        if by_target.setdefault(target, rate) != rate and not is_trace:
            table.refuse(row, column, f"is a second rate for {quote(kind)} at {quote(ingress)}. Keep one of them.")
        by_target[target] = max(by_target[target], rate)
        _keep_one(traffic.sla_ms, kind, slas[row], table, row, "max_latency_ms")
        _keep_one(traffic.fixed_ms, kind, fixed[row], table, row, "fixed_latency_ms")
        _keep_one(traffic.pooled, kind, pooled[row], table, row, "pooled")
        _keep_one(traffic.radio_gbps, ingress, radios[row], table, row, "capacity_gbps")
    has_targets = "target" in table.columns or not (is_trace or "rate_gbps" in table.columns)
    for (ingress, kind, _), by_target in demands.items():
        rate = tidy(sum(by_target.values())) if len(by_target) > 1 else max(by_target.values())
        if rate or not has_targets:
            flows = traffic.rates.setdefault(ingress, {})
            flows[kind] = max(flows.get(kind, 0.0), rate)
    if has_targets:
        report("Made the demands that start at a node one flow, which enters there.")
    if is_trace:
        report("The traffic is a trace: took each flow's highest rate.")
    return traffic


def _figures(
    table: Table, name: str, report: Report, bare: Bare | None = None, least: float = 1e-9
) -> list[float | None]:
    numbers = table.numbers(name, least=least, bare=bare)
    table.report_unit(name, report, bare)
    return numbers


def _flag(cell: str) -> bool | None:
    if cell and cell.lower() not in FLAGS:
        raise InputError(f"{quote(cell)} should be yes or no.")
    return FLAGS.get(cell.lower())


def _keep_one(values: dict[str, Value], key: str, value: Value | None, table: Table, row: int, name: str) -> None:
    """For a column that repeats one value for each key, or gives it once."""
    if value is not None and values.setdefault(key, value) != value:
        earlier = ("yes" if values[key] else "no") if isinstance(value, bool) else f"{values[key]:g}"
        table.refuse(row, name, f"an earlier row gives {quote(key)} {earlier}. Keep one value.")
