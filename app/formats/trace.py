"""Traffic over time: a CSV file of `time,ingress,traffic_type,rate_gbps`."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, TypeVar

from app.formats.clock_changes import time_zone
from app.formats.header import Heading, has_header
from app.formats.load_columns import load_heading
from app.formats.periods import read_period
from app.formats.rates import CountedTraffic, RateTable, Readings
from app.formats.sectors import Part, RepeatedRows, SectorAdder
from app.formats.table import LimitError, read_id
from app.formats.text import Report, decode, ignore
from app.formats.timeline import TimeHints, limit_of_times
from app.formats.times import DateOrder
from app.formats.topology.draft import all_titles, counted
from app.formats.type_names import TypeNames
from app.formats.units import LOAD, MAX_BARE_GBPS, DefaultUnit
from solver.model.errors import InputError, quote
from solver.model.snapshot import Snapshot

MAX_TRACE_BYTES = 128 * 2**20
SAMPLE_SLOTS = 144
"""The number of slots in a made-up day."""

_ABSURD_OVERLOAD = 20
"""A bare rate of this many times the largest radio is in some other unit."""

Value = TypeVar("Value")
_Parts = dict[Part, dict[datetime, float | None]]


@dataclass(frozen=True)
class Slot:
    """The rates measured at one time. A flow that it leaves out keeps its last rate."""

    time: datetime
    """When the rates were measured, in UTC."""
    rates: dict[str, dict[str, float]]
    """The rates in Gb/s, by ingress and traffic type."""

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
    column: str | None = None,
    traffic_type: str | None = None,
    period: str | None = None,
    date_order: DateOrder | None = None,
    max_slots: int | None = None,
) -> list[Slot]:
    """Read a trace's slots in time order, or raise `InputError`. An ingress or type that `snapshot` lacks is refused.

    `column` is the title of the traffic's column. The others are for what the file leaves open: the `unit` of its
    figures, their `traffic_type`, the `period` of its volumes, the `date_order`, and the IANA name of its `timezone`.
    At the first time past `max_slots`, reading stops with `LimitError`.
    """
    zone, bare = None if timezone is None else time_zone(timezone), _bare_rates(unit, snapshot)
    hints = TimeHints(zone, date_order, _flag("--period", period, read_period), has_flags=True)
    ingresses = dict.fromkeys(ingress.node for ingress in snapshot.ingresses) if snapshot else None
    kinds = dict.fromkeys(kind.id for kind in snapshot.traffic_types) if snapshot else None
    names = TypeNames(kinds or (), report)
    only_kind = _flag("--traffic-type", traffic_type, lambda text: read_id(names.read(text), "traffic type", kinds))
    only_kind = only_kind or (next(iter(kinds)) if kinds and len(kinds) == 1 else None)
    text = decode(data, encoding, report, MAX_TRACE_BYTES)
    limit = (
        limit_of_times(max_slots, f"is past the limit of {max_slots:,} slots. Shorten the trace.")
        if max_slots
        else None
    )
    reader = RateTable(text, ingresses, kinds, bare, report, "ingress", only_kind, _load(text, column), hints, limit)
    readings = reader.readings(needs_time=True)
    slots: dict[datetime, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    adder = SectorAdder()
    for (ingress, kind), parts in _by_flow(readings, report).items():
        for time, rate in adder.add_up(ingress, parts).items():
            slots[time][ingress][kind] = rate
    adder.tell(report)
    if readings.table.other_titles:
        report(f"Left out the columns {all_titles(readings.table.other_titles)}.")
    if limit and len(slots) > limit.most:  # The hour that comes twice has the same times, and slots of its own.
        raise LimitError(limit.refusal)
    if not slots:
        raise InputError("the table has no rates. Check the export.")
    return [Slot(time, dict(own)) for time, own in sorted(slots.items())]


def check_learning_slots(name: str, learning_slots: int, slots: int) -> None:
    """Refuse a number of slots for learning that leaves none to count. `name` is the flag's or the parameter's."""
    if learning_slots >= slots:
        raise InputError(f"{name}: leaves no slot to count, as the trace has {slots:,}. Give at most {slots - 1:,}.")


def _bare_rates(unit: str | None, snapshot: Snapshot | None) -> DefaultUnit:
    _flag("--traffic-unit", unit, LOAD.factor)
    radio_gbps = max((ingress.capacity_gbps for ingress in snapshot.ingresses), default=0) if snapshot else 0
    return DefaultUnit(
        "--traffic-unit", unit, max(radio_gbps, min(MAX_BARE_GBPS, _ABSURD_OVERLOAD * radio_gbps)) or MAX_BARE_GBPS
    )


def _flag(flag: str, text: str | None, read: Callable[[str], Value]) -> Value | None:
    try:
        return None if text is None else read(text)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def _load(text: str, title: str | None) -> Heading:
    heading = load_heading(title, "Choose one with --traffic-column.")
    if title and not has_header(text, [heading], whole=True):
        raise InputError(f"--traffic-column: the trace has no column {quote(title)}. Give its title as it is written.")
    return heading


def _by_flow(readings: Readings, report: Report) -> dict[tuple[str, str], _Parts]:
    """Each flow's rates, by part and time. A part may have one rate at a time, however often that is given."""
    table, timeline, rates = readings
    series: dict[CountedTraffic, tuple[dict[datetime, float | None], dict[datetime, int]]] = defaultdict(
        lambda: ({}, {})
    )
    times, repeats, gaps = timeline.times, RepeatedRows(table), 0
    for row, column, source, rate in rates:
        (own, first_rows), time = series[source], times[row]
        if rate is None:
            own.setdefault(time, None)
            gaps += 1
        elif (earlier := own.get(time)) is None:
            own[time], first_rows[time] = rate, row
        elif earlier == rate:
            repeats.add(row, column, first_rows[time])
        else:
            cure = repeats.cure(row, first_rows[time])
            if timeline.zone is UTC:
                cure += " If the clocks went back, give their zone, as in --timezone Europe/Rome."
            flow = f"{quote(source.kind)} at {quote(source.ingress)}"
            table.refuse(row, column, f"is a second rate for {flow} at {time.isoformat()}.{cure}")
    repeats.tell(report)
    if gaps:
        report(f"Kept the last rate for {counted(gaps, 'cell')} with no count.")
    flows: dict[tuple[str, str], _Parts] = defaultdict(dict)
    for (ingress, kind, part), (own, _) in series.items():
        flows[ingress, kind][part] = own
    return flows
