"""Forecasts a peak for each flow whose type has a `breach_risk`.

    own peak = (the flow's moving average + its spread × the type's margin) × the usual rise at this time of day

It is shown whole snapshots, as often as they are planned, and works out for itself which of their rates are news.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Self

import numpy as np

from app.forecast import flows as flow_history
from app.forecast.grid import Flags, Grid, Rates, Records, from_bytes, to_bytes
from app.forecast.margin import Margin
from app.forecast.peaks import Memory, Peaks, risk_of
from app.forecast.reading import FlowTables
from app.forecast.sums import Post, Sum
from app.forecast.tuning import TUNING
from solver.model.plan import Plan
from solver.model.snapshot import Ingress, Snapshot
from solver.verifier.breaches import breached_flows

_PEAK_DIGITS = 4


@dataclass(frozen=True)
class ForecastOutcome:
    """What came, against what had been forecast and reserved for it."""

    time: datetime
    news: Flags
    """The flows whose rates were taken in."""
    rate: Rates
    peak: Rates
    """The rate that the plan in force was asked to hold: its flow's peak, given or forecast."""
    reserved: Rates
    """The rate that it did hold."""
    radio_slice: Rates
    breached: Flags


class Forecaster:
    def __init__(self) -> None:
        self._memory = Memory()
        self._flows: Records = np.zeros((0, 0), flow_history.FLOW)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        forecaster = cls()
        header, forecaster._flows = from_bytes(data, flow_history.FLOW)
        forecaster._memory = Memory.model_validate_json(header)
        return forecaster

    def to_bytes(self) -> bytes:
        return to_bytes(self._memory, self._flows)

    def learn(
        self, snapshot: Snapshot, in_force: Plan | None, received_at: datetime, lead_seconds: float = 0.0
    ) -> ForecastOutcome | None:
        """Take in a snapshot's rates, and how the plan in force fared. None if there was no plan, or no news."""
        reading, memory = FlowTables(snapshot, Grid.of(snapshot)), self._memory
        self._flows, memory.grid = reading.grid.carry_over(self._flows, memory.grid), reading.grid
        memory.margins = {kind: memory.margins.get(kind) or Margin() for kind in reading.grid.types}
        memory.sums = {kind: memory.sums.get(kind) or Sum() for kind in reading.grid.types}
        earlier = memory.now
        time, seconds = memory.advance(snapshot.observed_at, received_at)
        if memory.is_gap(abs(memory.now - earlier)):
            for total in memory.sums.values():
                total.interrupt()
        news = self._news(reading, seconds)
        outcome = None
        if news.any():
            freak = self._learn_sums(reading, news)
            judged = self._judged(reading, news) & (self._flows["leap"] == 0) & ~freak
            self._learn_errors(reading, judged)
            if in_force:
                causes = breached_flows(snapshot, in_force)
                planned = _planned_rates(reading.grid, in_force)
                outcome = ForecastOutcome(time, news, reading.rate, *planned, reading.grid.flags(causes))
                overloaded = reading.grid.flags(key for key in causes if causes[key] == "load")
                self._correct(reading, outcome, judged, overloaded, lead_seconds)
            self._flows = _with_rates(self._flows, reading, news, freak)
        own = Peaks(memory, self._flows, reading, lead_seconds).own()
        np.copyto(self._flows["peak"], own, where=news | ~reading.wanted)
        return outcome

    def with_peaks(self, snapshot: Snapshot, in_force: Plan | None = None, lead_seconds: float = 0.0) -> Snapshot:
        """A copy with the forecast peaks filled in. Rates that were not learnt, as a what-if's, leave no trace."""
        reading = FlowTables(snapshot, Grid.of(snapshot))
        if not reading.grid.types:
            return snapshot
        flows = reading.grid.carry_over(self._flows, self._memory.grid)
        flows = _with_rates(flows, reading, _changed(flows, reading), np.zeros(len(reading.kinds), bool))
        peak, radio = Peaks(self._memory, flows, reading, lead_seconds).asked(in_force)
        tables = {"peak_gbps": peak.tolist(), "radio_peak_gbps": np.where(reading.pooled, radio, 0).tolist()}
        rows, _ = reading.grid.positions()

        def filled(ingress: Ingress) -> Ingress:
            update = {}
            for field, table in tables.items():
                row = zip(reading.grid.types, table[rows[ingress.node]], strict=True)
                peaks = {
                    kind: min(float(f"{gbps:.{_PEAK_DIGITS}g}"), ingress.capacity_gbps) for kind, gbps in row if gbps
                }
                if peaks:
                    update[field] = peaks | (getattr(ingress, field) or {})
            return ingress.model_copy(update=update)

        return snapshot.model_copy(update={"ingresses": [filled(ingress) for ingress in snapshot.ingresses]})

    def _news(self, reading: FlowTables, seconds: float) -> Flags:
        """The rates that have changed, and those that have stood for so long that they must be steady.

        Time is counted in slots, so it makes no difference how many posts one comes in, or how often they are repeated.
        """
        flows, memory = self._flows, self._memory
        changed = _changed(flows, reading)
        known = changed | (reading.up & (flows["count"] > 0))
        _doubt(flows, np.broadcast_to(~reading.up | memory.is_gap(seconds), flows.shape))
        slots = memory.count_slots(seconds, int(changed.sum()) / max(1, int(known.sum())))
        flows["waited"][known] += slots
        news: Flags = changed | (known & (flows["waited"] >= TUNING.patience_slots))
        return news

    def _judged(self, reading: FlowTables, news: Flags) -> Flags:
        """The flows whose new rates tell how good their forecasts were."""
        flows = self._flows
        return news & (flows["peak"] > 0) & (reading.rate > 0) & (flows["silence"] <= TUNING.short_silence)

    def _learn_sums(self, reading: FlowTables, news: Flags) -> Flags:
        """By type: whether this is a freak slot. That is one event, and says nothing of the next slot's errors."""
        judged, live = self._judged(reading, news), reading.wanted & (reading.rate > 0)
        before, rate = np.minimum(self._flows["rate"], reading.radio), reading.plausible
        share = (news & live).sum(axis=0) / np.maximum(1, live.sum(axis=0))
        sums = np.stack([before * judged, rate * judged, rate * live]).sum(axis=1, dtype=float)
        posts = (Post(*figures) for figures in np.vstack([share, sums]).T.tolist())
        totals = self._memory.sums.values()
        return np.array([total.learn(self._memory.now, post) for total, post in zip(totals, posts, strict=True)], bool)

    def _learn_errors(self, reading: FlowTables, judged: Flags) -> None:
        counts = (reading.rate > 0).sum(axis=0)
        for column, kind in enumerate(reading.kinds):
            own, total = judged[:, column], self._memory.sums[kind.id]
            rise = total.rise(self._memory.now - total.slot_seconds)
            errors = flow_history.errors(self._flows[own, column], (reading.plausible[own, column] / rise).astype("f4"))
            self._memory.margins[kind.id].learn(errors, int(counts[column]), risk_of(kind))

    def _correct(
        self, reading: FlowTables, outcome: ForecastOutcome, judged: Flags, overloaded: Flags, lead_seconds: float
    ) -> None:
        """Only breaches that a higher peak might have prevented count: not those of a failure, or for want of room."""
        peak = self._flows["peak"]
        beyond = reading.rate > peak
        alone = beyond | (~reading.pooled & (outcome.reserved >= TUNING.in_full * peak))
        in_pool = ~beyond & (reading.rate < outcome.radio_slice) & (outcome.reserved >= TUNING.in_full * outcome.peak)
        tables = [judged & overloaded & alone, judged & overloaded & in_pool, judged, reading.rate > 0]
        counts = np.stack(tables).sum(axis=1).T.tolist()
        for kind, (breaches, pool_breaches, among, flows) in zip(reading.kinds, counts, strict=True):
            total = self._memory.sums[kind.id]
            # With a long lead, the latest plan is made for later rates than these, and would seem too cautious.
            if among and lead_seconds <= total.slot_seconds / 2:
                self._memory.margins[kind.id].correct(breaches, among, flows, risk_of(kind), total.slot_seconds)
                if kind.pooled:
                    total.correct(pool_breaches / among, among / flows, risk_of(kind))


def _planned_rates(grid: Grid, plan: Plan) -> tuple[Rates, Rates, Rates]:
    """The peaks that a plan was asked to reserve, what it did reserve, and its radio slices."""
    flows = {(flow.ingress, flow.traffic_type): flow for flow in plan.flows}
    return (
        grid.table((key, flow.peak_gbps or flow.rate_gbps) for key, flow in flows.items()),
        grid.table((key, flow.reserved_gbps or flow.rate_gbps) for key, flow in flows.items()),
        grid.table((key, flow.slice_gbps) for key, flow in flows.items()),
    )


def _changed(flows: Records, reading: FlowTables) -> Flags:
    changed: Flags = reading.up & (reading.rate != flows["rate"])
    return changed


def _with_rates(flows: Records, reading: FlowTables, news: Flags, freak: Flags) -> Records:
    flows = flows.copy()
    flows[news] = flow_history.after(flows[news], reading.plausible[news], (news & freak)[news])
    flows["rate"][news], flows["waited"][news] = reading.rate[news], 0
    return flows


def _doubt(flows: Records, unseen: Flags) -> None:
    """After a gap or an outage, a flow's next rate says nothing of its forecast, and it is forecast cautiously."""
    flows["peak"][unseen] = 0
    flows["count"][unseen] = np.minimum(flows["count"][unseen], TUNING.count_after_gap)
