"""Traffic over time: a CSV file of `time,ingress,traffic_type,rate_gbps`."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from app.formats.table import Heading, Table
from app.formats.text import Report, decode, ignore
from app.formats.times import TimeReader
from app.formats.units import RATE
from solver.model.errors import quote
from solver.model.snapshot import Snapshot

MAX_TRACE_BYTES = 128 * 2**20

TIME_NAMES = ("time", "timestamp", "datetime", "observed_at")
FLOW_HEADINGS = (
    Heading(("ingress", "node", "site"), required=True),
    Heading(("traffic_type", "type", "slice"), required=True),
    Heading(("rate_gbps", "rate", "traffic"), RATE, required=True),
)


@dataclass(frozen=True)
class Slot:
    """The rates measured at one time. A flow that it leaves out keeps its last rate."""

    time: datetime
    """In UTC."""
    rates: dict[str, dict[str, float]]
    """In Gb/s, by ingress and traffic type."""

    @property
    def change(self) -> dict[str, Any]:
        """The slot as a change to a snapshot. It has no `observed_at`, so a recorded day is never late."""
        return {"ingresses": [{"node": node, "traffic_gbps": dict(rates)} for node, rates in self.rates.items()]}


def read_trace(
    data: bytes, snapshot: Snapshot | None = None, *, encoding: str | None = None, report: Report = ignore
) -> list[Slot]:
    """The slots in time order, or `InputError`. With a snapshot, an ingress or type that it lacks is refused."""
    text = decode(data, encoding, report, MAX_TRACE_BYTES)
    table = Table(text, (Heading(TIME_NAMES, required=True), Heading(("date",)), *FLOW_HEADINGS), report)
    known_ingresses = dict.fromkeys(ingress.node for ingress in snapshot.ingresses) if snapshot else None
    known_types = dict.fromkeys(kind.id for kind in snapshot.traffic_types) if snapshot else None
    rows = zip(
        read_times(table, report),
        table.ids("ingress", "ingress", known_ingresses),
        table.ids("traffic_type", "traffic type", known_types),
        table.required_numbers("rate_gbps", "Write 0 for no traffic, or remove the row to keep the last rate."),
        strict=True,
    )
    slots: dict[datetime, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    for row, (time, ingress, kind, rate) in enumerate(rows):
        if slots[time][ingress].setdefault(kind, rate) != rate:
            message = f"is a second rate for {quote(kind)} at {quote(ingress)} at {time.isoformat()}. Keep one of them."
            table.refuse(row, "rate_gbps", message)
    return [Slot(time, dict(rates)) for time, rates in sorted(slots.items())]


def read_times(table: Table, report: Report) -> list[datetime]:
    """The instant of each row, from its time and, where that is only a clock's, its date."""
    times = table.columns["time"]
    if "date" in table.columns:
        pairs = zip(table.columns["date"].cells, times.cells, strict=True)
        times.cells = [f"{date} {time}" if ":" in time[:3] else time for date, time in pairs]
    return table.read("time", TimeReader(set(times.cells), report).read)
