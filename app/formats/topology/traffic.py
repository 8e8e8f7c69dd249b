"""The traffic of an imported network, and the CSV file that can give it."""

from collections.abc import Collection
from dataclasses import dataclass, field

from app.formats.table import Heading, Table
from app.formats.text import Report
from app.formats.topology.draft import some
from app.formats.trace import FLOW_HEADINGS, TIME_NAMES
from app.formats.units import DELAY, RATE
from solver.model.errors import quote

SINGLE_TYPE = "traffic"
"""The type of flows whose source names none."""

Rates = dict[str, dict[str, float]]
"""In Gb/s, by ingress and traffic type."""

_INGRESS, _TYPE, _RATE = FLOW_HEADINGS
_HEADINGS = (
    _INGRESS,
    Heading(_TYPE.names),
    _RATE,
    Heading(TIME_NAMES),
    Heading(("max_latency_ms", "max_latency", "sla", "latency"), DELAY),
    Heading(("capacity_gbps", "radio_capacity", "capacity"), RATE),
)


@dataclass
class Traffic:
    """Rates, with the SLAs and radio capacities that are known."""

    rates: Rates = field(default_factory=dict)
    sla_ms: dict[str, float] = field(default_factory=dict)
    radio_gbps: dict[str, float] = field(default_factory=dict)


def read_traffic_table(text: str, nodes: Collection[str], report: Report) -> Traffic:
    """One flow a row. Of a trace, which has a flow many times, each flow's peak."""
    table = Table(text, _HEADINGS, report)
    if table.other_titles:
        report(f"Left out the traffic's columns {some(table.other_titles)}.")
    for name in "rate_gbps", "max_latency_ms", "capacity_gbps":
        table.report_unit(name, report)
    ingresses = table.ids("ingress", "node", nodes)
    kinds = table.ids("traffic_type") if "traffic_type" in table.columns else [SINGLE_TYPE] * len(ingresses)
    rates = table.required_numbers("rate_gbps", "Write 0 for no traffic, or remove the row.")
    traffic = Traffic({}, _by_key(table, "max_latency_ms", kinds), _by_key(table, "capacity_gbps", ingresses))
    is_trace = "time" in table.columns
    if is_trace:
        report("The traffic is a trace: took each flow's highest rate.")
    for row, (ingress, kind, rate) in enumerate(zip(ingresses, kinds, rates, strict=True)):
        flows = traffic.rates.setdefault(ingress, {})
        if flows.setdefault(kind, rate) != rate and not is_trace:
            table.refuse(row, "rate_gbps", f"is a second rate for {quote(kind)} at {quote(ingress)}. Keep one of them.")
        flows[kind] = max(flows[kind], rate)
    return traffic


def _by_key(table: Table, name: str, keys: list[str]) -> dict[str, float]:
    """A column that repeats one value for each key, or gives it once."""
    values: dict[str, float] = {}
    for row, (key, value) in enumerate(zip(keys, table.numbers(name, least=1e-9), strict=True)):
        if value is not None and values.setdefault(key, value) != value:
            table.refuse(row, name, f"an earlier row gives {quote(key)} {values[key]:g}. Keep one value.")
    return values
