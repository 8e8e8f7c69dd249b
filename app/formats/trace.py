"""Traffic over time: a CSV file of `time,ingress,traffic_type,rate_gbps`."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import Any

from app.formats.clock_changes import in_zone, instants, time_zone, zone_in
from app.formats.header import Heading
from app.formats.rates import INGRESS, RATE_HEADING, TIME_NAMES, TYPE_NAMES, RateTable
from app.formats.table import Table
from app.formats.text import Report, decode, ignore
from app.formats.times import TimeReader
from app.formats.topology.draft import some
from app.formats.units import MAX_BARE_GBPS, RATE, Bare
from solver.model.errors import InputError, quote
from solver.model.snapshot import Snapshot

MAX_TRACE_BYTES = 128 * 2**20
SAMPLE_SLOTS = 144
"""Of a day that is made up."""

_HEADINGS = (
    Heading(TIME_NAMES, required=True),
    Heading(("date",)),
    Heading(("timezone", "tz", "utc_offset")),
    INGRESS,
    Heading(TYPE_NAMES, required=True),
    RATE_HEADING,
)
_ABSURD_OVERLOAD = 20
"""A bare rate of this many times the largest radio is in some other unit."""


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
    data: bytes,
    snapshot: Snapshot | None = None,
    *,
    encoding: str | None = None,
    unit: str | None = None,
    timezone: str | None = None,
    report: Report = ignore,
) -> list[Slot]:
    """The slots in time order, or `InputError`. With a snapshot, an ingress or type that it lacks is refused.

    `unit` is for rates that have none, and `timezone`, an IANA name, for times that have none.
    """
    zone, bare = None if timezone is None else time_zone(timezone), _bare_rates(unit, snapshot)
    text = decode(data, encoding, report, MAX_TRACE_BYTES)
    known_ingresses = dict.fromkeys(ingress.node for ingress in snapshot.ingresses) if snapshot else None
    known_types = dict.fromkeys(kind.id for kind in snapshot.traffic_types) if snapshot else None
    table, rates = RateTable(text, known_ingresses, known_types, bare, report).read(
        _HEADINGS, "Write 0 for no traffic, or remove the row to keep the last rate."
    )
    if table.other_titles:
        report(f"Left out the columns {some(table.other_titles)}.")
    zone = _zone_of(table, zone, report)
    times = _read_times(table, zone, report)
    slots: dict[datetime, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    for row, column, ingress, kind, rate in rates:
        if slots[times[row]][ingress].setdefault(kind, rate) != rate:
            cure = " If the clocks went back, give their zone, as in --timezone Europe/Rome." if zone is UTC else ""
            where = f"{quote(kind)} at {quote(ingress)} at {times[row].isoformat()}"
            table.refuse(row, column, f"is a second rate for {where}. Keep one of them.{cure}")
    if not slots:
        raise InputError("the table has no rates. Check the export.")
    return [Slot(time, dict(own)) for time, own in sorted(slots.items())]


def check_learning_slots(name: str, learning_slots: int, slots: int) -> None:
    """`name` is that of the flag or the parameter."""
    if learning_slots >= slots:
        raise InputError(f"{name}: leaves no slot to count, as the trace has {slots:,}. Give at most {slots - 1:,}.")


def _bare_rates(unit: str | None, snapshot: Snapshot | None) -> Bare:
    if unit is not None:
        try:
            RATE.factor(unit)
        except InputError as error:
            raise InputError(f"--traffic-unit: {error}") from None
    radio_gbps = max((ingress.capacity_gbps for ingress in snapshot.ingresses), default=0) if snapshot else 0
    return Bare(
        "--traffic-unit", unit, max(radio_gbps, min(MAX_BARE_GBPS, _ABSURD_OVERLOAD * radio_gbps)) or MAX_BARE_GBPS
    )


def _zone_of(table: Table, given: tzinfo | None, report: Report) -> tzinfo:
    """For times that have none: that of a column, or else the flag's, or else that of a title above the table."""
    if any(cells := table.cells("timezone")):
        if len(set(cells)) == 1 and (zone := zone_in(cells[0])):
            return zone
        report("warning: the column of time zones was not read, as it does not hold one zone such as Europe/Rome.")
    if given is None and (stated := zone_in(table.prose.strip())):
        report(f"Read the times that have no zone as in {stated}, which the file names.")
        return stated
    return given or UTC


def _read_times(table: Table, zone: tzinfo, report: Report) -> list[datetime]:
    """The instant of each row, from its time and, where that is only a clock's, its date."""
    column = table.columns["time"]
    if "date" in table.columns:
        pairs = zip(table.columns["date"].cells, column.cells, strict=True)
        column.cells = [f"{date} {time}" if ":" in time[:3] else time for date, time in pairs]
    reader = TimeReader(set(column.cells), report)
    if column.unit or zone is UTC:
        return table.read("time", lambda text: reader.read(text).replace(tzinfo=UTC))
    times = table.read("time", lambda text: in_zone(reader.read(text), zone))
    return instants(times, list(zip(*map(table.cells, ("ingress", "traffic_type", "series")), strict=True)))
