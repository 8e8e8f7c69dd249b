"""The forecaster: it learns from each snapshot, and fills in a peak for each flow whose type has a `breach_risk`.

It is shown whole snapshots, as often as they are planned, and works out which of their rates are *news*. A rate is news
if it has changed, or has stood for `patience_slots`. So irregular telemetry does no harm:

- A repeated post, or a job that runs again, teaches nothing twice.
- If a slot comes in several posts, each teaches about its own flows.
- If a job is superseded, the next one learns the latest rate of each flow.
- A what-if gets peaks for its own rates, and teaches nothing.
- After a gap in the telemetry, the next rates do not count as errors, and the peaks are wider for a few slots.
- The flows of an ingress that is down have no peaks. Their history waits, as it does through a gap.
- A new flow takes its type's margin, with a wide spread at first.
- A rate above its radio's capacity is learnt as that capacity.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Self

import numpy as np

from app.forecast import flows as flow_history
from app.forecast.flow_tables import FlowTables
from app.forecast.grid import Flags, Grid, Rates, Records, from_bytes, to_bytes
from app.forecast.margin import Margin
from app.forecast.peaks import ForecastMemory, Peaks, risk_of
from app.forecast.sums import SumHistory, SumReport
from app.forecast.tuning import TUNING
from solver.model.plan import Plan
from solver.model.snapshot import Ingress, Snapshot
from solver.verifier.breaches import breached_flows

_PEAK_DIGITS = 4
"""The significant digits of a forecast peak."""


@dataclass(frozen=True)
class ForecastOutcome:
    """The rates that one snapshot brought, beside what the plan in force had reserved. Each table is on a `Grid`."""

    time: datetime
    news: Flags
    """The flows whose rates were taken in."""
    rate: Rates
    peak: Rates
    """The rate that the plan in force was asked to hold: its flow's peak, given or forecast."""
    reserved: Rates
    """The rate that the plan in force did hold."""
    radio_slice: Rates
    breached: Flags


class Forecaster:
    """One network's traffic history, and the peaks that follow from it.

    Call `learn` with each measured snapshot, and `with_peaks` before each solve. The history takes 42 bytes for each
    ingress and type, which is 6.7 MB at the limit of 160,000 flows. A flow's history is dropped with its ingress, or
    with its type's `breach_risk`.
    """

    def __init__(self) -> None:
        self._memory = ForecastMemory()
        self._flows: Records = np.zeros((0, 0), flow_history.FLOW)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Restore a forecaster that `to_bytes` saved, in this release or an earlier one."""
        forecaster = cls()
        header, forecaster._flows = from_bytes(data, flow_history.FLOW)
        forecaster._memory = ForecastMemory.model_validate_json(header)
        return forecaster

    def to_bytes(self) -> bytes:
        return to_bytes(self._memory, self._flows)

    def learn(
        self, snapshot: Snapshot, in_force: Plan | None, received_at: datetime, lead_seconds: float = 0.0
    ) -> ForecastOutcome | None:
        """Take in a snapshot's rates, and how the plan in force fared. None if there was no plan, or no news."""
        tables, memory = FlowTables(snapshot, Grid.of(snapshot)), self._memory
        self._flows, memory.grid = tables.grid.carry_over(self._flows, memory.grid), tables.grid
        memory.margins = {kind: memory.margins.get(kind) or Margin() for kind in tables.grid.types}
        memory.sums = {kind: memory.sums.get(kind) or SumHistory() for kind in tables.grid.types}
        earlier = memory.now
        time, seconds = memory.advance(snapshot.observed_at, received_at)
        if memory.is_gap(abs(memory.now - earlier)):
            for total in memory.sums.values():
                total.interrupt()
        news = self._news(tables, seconds)
        outcome = None
        if news.any():
            freak = self._learn_sums(tables, news)
            judged = self._judged(tables, news) & (self._flows["leap"] == 0) & ~freak
            self._learn_errors(tables, judged)
            if in_force:
                causes = breached_flows(snapshot, in_force)
                planned = _planned_rates(tables.grid, in_force)
                outcome = ForecastOutcome(time, news, tables.rate, *planned, tables.grid.flags(causes))
                overloaded = tables.grid.flags(key for key in causes if causes[key] == "load")
                self._correct(tables, outcome, judged, overloaded, lead_seconds)
            self._flows = _with_rates(self._flows, tables, news, freak)
        own = Peaks(memory, self._flows, tables, lead_seconds).own()
        np.copyto(self._flows["peak"], own, where=news | ~tables.wanted)
        return outcome

    def with_peaks(self, snapshot: Snapshot, in_force: Plan | None = None, lead_seconds: float = 0.0) -> Snapshot:
        """Return a copy of the snapshot with the forecast peaks filled in. The history does not change.

        A peak that the snapshot gives is kept. No forecast is above its radio's capacity.
        """
        tables = FlowTables(snapshot, Grid.of(snapshot))
        if not tables.grid.types:
            return snapshot
        flows = tables.grid.carry_over(self._flows, self._memory.grid)
        flows = _with_rates(flows, tables, _changed(flows, tables), np.zeros(len(tables.kinds), bool))
        peak, radio = Peaks(self._memory, flows, tables, lead_seconds).to_reserve(in_force)
        by_field = {"peak_gbps": peak.tolist(), "radio_peak_gbps": np.where(tables.pooled, radio, 0).tolist()}
        rows, _ = tables.grid.positions()

        def filled(ingress: Ingress) -> Ingress:
            update = {}
            for field, table in by_field.items():
                row = zip(tables.grid.types, table[rows[ingress.node]], strict=True)
                peaks = {
                    kind: min(float(f"{gbps:.{_PEAK_DIGITS}g}"), ingress.capacity_gbps) for kind, gbps in row if gbps
                }
                if peaks:
                    update[field] = peaks | (getattr(ingress, field) or {})
            return ingress.model_copy(update=update)

        return snapshot.model_copy(update={"ingresses": [filled(ingress) for ingress in snapshot.ingresses]})

    def _news(self, tables: FlowTables, seconds: float) -> Flags:
        """Flag the rates that have changed, and those that have stood for so long that they must be steady.

        Time is counted in slots, so it does not matter how many posts a slot comes in, or how often they are repeated.
        """
        flows, memory = self._flows, self._memory
        changed = _changed(flows, tables)
        known = changed | (tables.up & (flows["count"] > 0))
        _restart_cautiously(flows, np.broadcast_to(~tables.up | memory.is_gap(seconds), flows.shape))
        slots = memory.count_slots(seconds, int(changed.sum()) / max(1, int(known.sum())))
        flows["waited"][known] += slots
        news: Flags = changed | (known & (flows["waited"] >= TUNING.patience_slots))
        return news

    def _judged(self, tables: FlowTables, news: Flags) -> Flags:
        """The flows whose new rates tell how good their forecasts were."""
        flows = self._flows
        return news & (flows["peak"] > 0) & (tables.rate > 0) & (flows["silence"] <= TUNING.short_silence)

    def _learn_sums(self, tables: FlowTables, news: Flags) -> Flags:
        """Update the history of each type's sum, and flag the types for which this is a freak slot (see `sums.py`)."""
        judged, live = self._judged(tables, news), tables.wanted & (tables.rate > 0)
        before, rate = np.minimum(self._flows["rate"], tables.radio), tables.plausible
        share = (news & live).sum(axis=0) / np.maximum(1, live.sum(axis=0))
        sums = np.stack([before * judged, rate * judged, rate * live]).sum(axis=1, dtype=float)
        posts = (SumReport(*figures) for figures in np.vstack([share, sums]).T.tolist())
        totals = self._memory.sums.values()
        return np.array([total.learn(self._memory.now, post) for total, post in zip(totals, posts, strict=True)], bool)

    def _learn_errors(self, tables: FlowTables, judged: Flags) -> None:
        counts = (tables.rate > 0).sum(axis=0)
        for column, kind in enumerate(tables.kinds):
            own, total = judged[:, column], self._memory.sums[kind.id]
            rise = total.rise(self._memory.now - total.slot_seconds)
            errors = flow_history.errors(self._flows[own, column], (tables.plausible[own, column] / rise).astype("f4"))
            self._memory.margins[kind.id].learn(errors, int(counts[column]), risk_of(kind))

    def _correct(
        self, tables: FlowTables, outcome: ForecastOutcome, judged: Flags, overloaded: Flags, lead_seconds: float
    ) -> None:
        """Adjust each type's corrections to the breaches that this snapshot brought.

        Only breaches that a higher forecast might have prevented count. Those of a failure, of a new flow, or below a
        peak that did not fit are ignored. A pooled flow's breach corrects its own peak if the flow passed that peak,
        and otherwise the forecast of its type's sum.
        """
        peak = self._flows["peak"]
        beyond = tables.rate > peak
        alone = beyond | (~tables.pooled & (outcome.reserved >= TUNING.in_full * peak))
        in_pool = ~beyond & (tables.rate < outcome.radio_slice) & (outcome.reserved >= TUNING.in_full * outcome.peak)
        flags = [judged & overloaded & alone, judged & overloaded & in_pool, judged, tables.rate > 0]
        counts = np.stack(flags).sum(axis=1).T.tolist()
        for kind, (breaches, pool_breaches, among, flows) in zip(tables.kinds, counts, strict=True):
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


def _changed(flows: Records, tables: FlowTables) -> Flags:
    changed: Flags = tables.up & (tables.rate != flows["rate"])
    return changed


def _with_rates(flows: Records, tables: FlowTables, news: Flags, freak: Flags) -> Records:
    """Return a copy of the flows' histories that has taken in the rates which are news."""
    flows = flows.copy()
    flows[news] = flow_history.after(flows[news], tables.plausible[news], (news & freak)[news])
    flows["rate"][news], flows["waited"][news] = tables.rate[news], 0
    return flows


def _restart_cautiously(flows: Records, unseen: Flags) -> None:
    """After a gap or an outage, a flow's next rate says nothing of its forecast, and it is forecast cautiously."""
    flows["peak"][unseen] = 0
    flows["count"][unseen] = np.minimum(flows["count"][unseen], TUNING.count_after_gap)
