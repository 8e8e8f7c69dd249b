"""Forecasts a peak for each flow whose type has a `breach_risk`.

    peak = the flow's moving average + its spread × the type's margin

It is shown whole snapshots, as often as they are planned, and works out for itself which of their rates are news.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Self

import numpy as np
from pydantic import BaseModel

from app.forecast import flows as flow_history
from app.forecast.grid import Flags, Grid, Rates, Records, from_bytes, to_bytes
from app.forecast.margin import Margin
from app.forecast.tuning import TUNING
from solver.model.plan import Plan
from solver.model.snapshot import Snapshot
from solver.verifier.breaches import breached_flows

_PEAK_DIGITS = 4
_IN_FULL = 0.99
"""A plan that reserves this share of a peak has reserved it, but for rounding."""


@dataclass(frozen=True)
class Outcome:
    """What came, against what had been forecast and reserved for it."""

    time: datetime
    news: Flags
    """The flows whose rates were taken in."""
    rate: Rates
    peak: Rates
    """The rate that the plan in force was asked to hold: its flow's peak, given or forecast."""
    reserved: Rates
    """The rate that it did hold."""
    breached: Flags


class _Memory(BaseModel):
    grid: Grid = Grid()
    margins: dict[str, Margin] = {}
    observed_at: datetime | None = None
    received_at: datetime | None = None
    pause_seconds: float = 0.0
    """The longest recent time between two snapshots, or between two that changed a rate."""
    still_seconds: float = 0.0
    """Since a rate last changed."""

    def count_slots(self, seconds: float, share_changed: float) -> float:
        """How much of a slot has passed: the share of rates that have changed, or more if they are slow to."""
        self.still_seconds += seconds
        slot_seconds = TUNING.longest_slot_seconds
        if share_changed:
            pause, self.still_seconds = self.still_seconds, 0.0
        else:
            pause, slot_seconds = seconds, min(slot_seconds, max(TUNING.shortest_slot_seconds, self.pause_seconds))
        slots = max(share_changed, min(1.0, seconds / slot_seconds))
        self.pause_seconds = max(pause, self.pause_seconds * TUNING.pause_decay**slots)
        return slots


class _Reading:
    """A snapshot's flows as tables."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.grid = grid = Grid.of(snapshot)
        risks = {kind.id: kind.breach_risk or 0.0 for kind in snapshot.traffic_types}
        radios = {ingress.node: ingress.capacity_gbps for ingress in snapshot.ingresses}
        down = {node.id for node in snapshot.nodes if not node.up}
        self.risks = [risks[kind] for kind in grid.types]
        self.rate = grid.table(snapshot.flow_rates().items())
        # What no radio could carry is more likely a wrong figure than a reason to reserve for days.
        self.plausible = np.minimum(self.rate, np.array([radios[name] for name in grid.ingresses], np.float32)[:, None])
        self.up = np.array([name not in down for name in grid.ingresses], bool)[:, None]
        own = grid.flags((ingress.node, kind) for ingress in snapshot.ingresses for kind in ingress.peak_gbps or ())
        self.wanted = self.up & ~own


class Forecaster:
    def __init__(self) -> None:
        self._memory = _Memory()
        self._flows: Records = np.zeros((0, 0), flow_history.FLOW)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        forecaster = cls()
        header, forecaster._flows = from_bytes(data)
        forecaster._memory = _Memory.model_validate_json(header)
        return forecaster

    def to_bytes(self) -> bytes:
        return to_bytes(self._memory, self._flows)

    def learn(
        self, snapshot: Snapshot, in_force: Plan | None, received_at: datetime, lead_seconds: float = 0.0
    ) -> Outcome | None:
        """Take in a snapshot's rates, and how the plan in force fared. None if there was no plan, or no news."""
        reading, memory = _Reading(snapshot), self._memory
        self._flows, memory.grid = reading.grid.carry_over(self._flows, memory.grid), reading.grid
        memory.margins = {kind: memory.margins.get(kind) or Margin() for kind in reading.grid.types}
        time, seconds = self._advance(snapshot.observed_at, received_at)
        news = self._news(reading, seconds)
        outcome = None
        if news.any():
            self._learn_errors(reading, news)
            if in_force:
                causes = breached_flows(snapshot, in_force)
                peak, reserved = _planned_rates(reading.grid, in_force)
                outcome = Outcome(time, news, reading.rate, peak, reserved, reading.grid.flags(causes))
                self._correct(reading, outcome, reading.grid.flags(key for key in causes if causes[key] == "load"))
            self._flows = _with_rates(self._flows, reading, news)
        np.copyto(self._flows["peak"], self._peaks(self._flows, reading), where=news | ~reading.wanted)
        return outcome

    def with_peaks(self, snapshot: Snapshot, in_force: Plan | None = None, lead_seconds: float = 0.0) -> Snapshot:
        """A copy with the forecast peaks filled in. Rates that were not learnt, as a what-if's, leave no trace."""
        reading = _Reading(snapshot)
        if not (types := reading.grid.types):
            return snapshot
        flows = reading.grid.carry_over(self._flows, self._memory.grid)
        flows = _with_rates(flows, reading, _changed(flows, reading))
        rows = dict(zip(reading.grid.ingresses, self._peaks(flows, reading).tolist(), strict=True))
        ingresses = []
        for ingress in snapshot.ingresses:
            row = zip(types, rows[ingress.node], strict=True)
            peaks = {kind: float(f"{peak:.{_PEAK_DIGITS}g}") for kind, peak in row if peak} | (ingress.peak_gbps or {})
            ingresses.append(ingress.model_copy(update={"peak_gbps": peaks}) if peaks else ingress)
        return snapshot.model_copy(update={"ingresses": ingresses})

    def _peaks(self, flows: Records, reading: _Reading) -> Rates:
        margins = [self._memory.margins.get(kind) or Margin() for kind in reading.grid.types]
        spreads = np.array([margin.spreads(risk) for margin, risk in zip(margins, reading.risks, strict=True)], "f4")
        return np.where(reading.wanted, flow_history.peaks(flows, spreads), 0)

    def _advance(self, observed_at: datetime | None, received_at: datetime) -> tuple[datetime, float]:
        """A snapshot's time, and the seconds since the last: by their own times if those have moved on."""
        memory = self._memory
        time, last = received_at, memory.received_at or received_at
        if observed_at and memory.observed_at and observed_at > memory.observed_at:
            time, last = observed_at, memory.observed_at
        memory.observed_at, memory.received_at = observed_at, received_at
        return time, max(0.0, (time - last).total_seconds())

    def _news(self, reading: _Reading, seconds: float) -> Flags:
        """The rates that have changed, and those that have stood for so long that they must be steady.

        Time is counted in slots, so it makes no difference how many posts one comes in, or how often they are repeated.
        """
        flows, memory = self._flows, self._memory
        changed = _changed(flows, reading)
        known = changed | (reading.up & (flows["count"] > 0))
        is_gap = seconds > max(TUNING.gap_seconds, TUNING.gap_pauses * memory.pause_seconds)
        _doubt(flows, np.broadcast_to(~reading.up | is_gap, flows.shape))
        slots = memory.count_slots(seconds, int(changed.sum()) / max(1, int(known.sum())))
        flows["waited"][known] += slots
        news: Flags = changed | (known & (flows["waited"] >= TUNING.patience_slots))
        return news

    def _judged(self, reading: _Reading, news: Flags) -> Flags:
        """The flows whose new rates tell how good their forecasts were."""
        flows = self._flows
        return news & (flows["peak"] > 0) & (reading.rate > 0) & (flows["silence"] <= TUNING.short_silence)

    def _learn_errors(self, reading: _Reading, news: Flags) -> None:
        judged, counts = self._judged(reading, news), (reading.rate > 0).sum(axis=0)
        for column, margin in enumerate(self._memory.margins.values()):
            flows, rates = self._flows[judged[:, column], column], reading.rate[judged[:, column], column]
            errors = (rates - flows["average"]) / flow_history.spread(flows)
            margin.learn(errors, int(counts[column]), reading.risks[column])

    def _correct(self, reading: _Reading, outcome: Outcome, overloaded: Flags) -> None:
        """Only breaches that a higher peak might have prevented count: not those of a failure, or for want of room."""
        peak, judged = self._flows["peak"], self._judged(reading, outcome.news)
        missed = judged & overloaded & ((reading.rate > peak) | (outcome.reserved >= _IN_FULL * peak))
        breaches, among, flows = np.stack([missed, judged, reading.rate > 0]).sum(axis=1).tolist()
        for column, margin in enumerate(self._memory.margins.values()):
            margin.correct(breaches[column], among[column], flows[column], reading.risks[column])


def _planned_rates(grid: Grid, plan: Plan) -> tuple[Rates, Rates]:
    """The peaks that a plan was asked to reserve, and what it did reserve."""
    flows = {(flow.ingress, flow.traffic_type): flow for flow in plan.flows}
    return (
        grid.table((key, flow.peak_gbps or flow.rate_gbps) for key, flow in flows.items()),
        grid.table((key, flow.reserved_gbps or flow.rate_gbps) for key, flow in flows.items()),
    )


def _changed(flows: Records, reading: _Reading) -> Flags:
    changed: Flags = reading.up & (reading.rate != flows["rate"])
    return changed


def _with_rates(flows: Records, reading: _Reading, news: Flags) -> Records:
    flows = flows.copy()
    flows[news] = flow_history.after(flows[news], reading.plausible[news])
    flows["rate"][news], flows["waited"][news] = reading.rate[news], 0
    return flows


def _doubt(flows: Records, unseen: Flags) -> None:
    """After a gap or an outage, a flow's next rate says nothing of its forecast, and it is forecast cautiously."""
    flows["peak"][unseen] = 0
    flows["count"][unseen] = np.minimum(flows["count"][unseen], TUNING.count_after_gap)
