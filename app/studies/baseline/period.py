"""The slots of a trace that count in a replay's comparison, as arrays."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from app.formats.trace import Slot
from app.records.replays import allowed_breaches
from app.studies.baseline.prices import SlotPrices
from solver import Snapshot
from solver.model.calendar import NO_EVENTS, Calendar, as_it_stands
from solver.model.fields import NO_TRAFFIC_GBPS
from solver.problem.arrays import Floats, Ints
from solver.verifier.audit import FlowKey


class CountedSlots:
    """The slots of a trace after the first `learning_slots`, with every flow's rate and each slot's prices.

    `keys` names the flows, which are the columns of `rates`. `allowed` has the breaches that each type may have.
    """

    def __init__(
        self, snapshot: Snapshot, slots: Sequence[Slot], learning_slots: int = 0, calendar: Calendar = NO_EVENTS
    ) -> None:
        self.snapshot, self.learning_slots = snapshot, learning_slots
        self.times = [slot.time for slot in slots[learning_slots:]]
        self.hours = _slot_hours([slot.time for slot in slots])[learning_slots:]
        keys, rates = _all_rates(snapshot, slots)
        comes = np.flatnonzero(rates[learning_slots:].any(axis=0))
        self.keys = [keys[column] for column in comes.tolist()]
        self.rates: Floats = rates[learning_slots:, comes]
        """By slot and flow, in Gb/s. It is 0 where a flow is silent."""
        self.kind = kinds_of(snapshot, self.keys)
        self.flows = self.by_type(np.count_nonzero(self.rates, axis=0))
        """By type, how many flows there are. Each counts once for each slot in which it has traffic."""
        risks = zip(snapshot.traffic_types, self.flows.tolist(), strict=True)
        self.allowed: Ints = np.array([allowed_breaches(kind.breach_risk, flows) for kind, flows in risks], np.int64)
        self.tariffs = _tariffs(snapshot, self.times, calendar)
        """For each set of events that is in force at some time: its prices, and the numbers of its slots."""

    def by_type(self, per_flow: Ints) -> Ints:
        """Add up a count for each flow by traffic type."""
        return np.bincount(self.kind, per_flow, len(self.snapshot.traffic_types)).astype(np.int64)

    def with_rates(self, snapshot: Snapshot, **fields: Floats) -> Snapshot:
        """The snapshot with these values for the period's flows, such as `peak_gbps`. No other flow has traffic."""
        own: dict[str, dict[str, dict[str, float]]] = {
            each.node: {field: dict(getattr(each, field) or {}) for field in fields} | {"traffic_gbps": {}}
            for each in snapshot.ingresses
        }
        for field, values in fields.items():
            for (node, kind), value in zip(self.keys, values.tolist(), strict=True):
                own[node][field][kind] = value
        ingresses = [ingress.model_copy(update=own[ingress.node]) for ingress in snapshot.ingresses]
        return snapshot.model_copy(update={"ingresses": ingresses})


def kinds_of(snapshot: Snapshot, keys: Sequence[FlowKey]) -> Ints:
    """For each flow, the index of its type in the snapshot's `traffic_types`."""
    places = {kind.id: place for place, kind in enumerate(snapshot.traffic_types)}
    return np.array([places[kind] for _, kind in keys], np.int64)


def _slot_hours(times: list[datetime]) -> Floats:
    """Each slot's length in hours, up to the next. The last has the median length, and a lone slot an hour."""
    gaps = np.diff([time.timestamp() for time in times]) / 3600
    return np.append(gaps, np.median(gaps) if len(gaps) else 1.0)


def _all_rates(snapshot: Snapshot, slots: Sequence[Slot]) -> tuple[list[FlowKey], Floats]:
    """The flows, and their rates by slot. One that a slot leaves out keeps its rate. A down ingress has no flows."""
    first, down = snapshot.flow_rates(), {node.id for node in snapshot.nodes if not node.up}
    named = {(node, kind) for slot in slots for node, own in slot.rates.items() if node not in down for kind in own}
    columns = {key: column for column, key in enumerate(sorted(first.keys() | named))}
    rates, now = np.zeros((len(slots), len(columns))), np.array([first.get(key, 0.0) for key in columns])
    for row, slot in enumerate(slots):
        for node in slot.rates.keys() - down:
            for kind, rate in slot.rates[node].items():
                now[columns[node, kind]] = rate if rate > NO_TRAFFIC_GBPS else 0.0
        rates[row] = now
    return list(columns), rates


def _tariffs(snapshot: Snapshot, times: list[datetime], calendar: Calendar) -> list[tuple[SlotPrices, list[int]]]:
    states: dict[tuple[str, ...], tuple[SlotPrices, list[int]]] = {}
    for row, time in enumerate(times):
        events = calendar.in_force(time)
        if (state := tuple(each.id for each in events)) not in states:
            states[state] = SlotPrices(as_it_stands(snapshot, events), snapshot), []
        states[state][1].append(row)
    return list(states.values())
