"""Turns what has been learnt into the peaks that a plan is asked to reserve."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from app.forecast import flows as flow_history
from app.forecast import priorities
from app.forecast.clock import Clock
from app.forecast.grid import Grid, Rates, Records
from app.forecast.margin import Margin
from app.forecast.pools import Outlook, pooled_peaks
from app.forecast.reading import Reading
from app.forecast.sharing import Sharing
from app.forecast.sums import Sum
from app.forecast.tuning import TUNING
from solver.model.plan import Plan
from solver.model.snapshot import TrafficType


class Memory(Clock):
    """All that is remembered, but for single flows."""

    grid: Grid = Grid()
    margins: dict[str, Margin] = Field(default_factory=dict)
    sums: dict[str, Sum] = Field(default_factory=dict)


def risk_of(kind: TrafficType) -> float:
    """A pooled flow can breach at its radio or in its pool, so each has half of the risk."""
    return (kind.breach_risk or 0.0) / (2 if kind.pooled else 1)


@dataclass(frozen=True)
class Peaks:
    """The forecast for one snapshot. Its tables are zero where nothing is forecast."""

    memory: Memory
    flows: Records
    reading: Reading
    lead_seconds: float

    def own(self) -> Rates:
        """Each flow's own peak, whatever the others need."""
        return self._own(0.0, corrected=True)

    def asked(self, in_force: Plan | None) -> tuple[Rates, Rates]:
        """The peaks for compute and links, and those for radios. They differ for pooled types."""
        reading = self.reading
        has_tiers = len({kind.priority or 0 for kind in reading.kinds}) > 1
        if not has_tiers and not reading.pooled.any():
            return self.own(), self.own()
        sharing = Sharing(reading.snapshot, in_force)
        risks = (*TUNING.usual_risks, 0.0) if has_tiers else (0.0,)
        (peak, radio), *rarer = (self._at(least_risk, sharing) for least_risk in risks)
        for rarer_peak, rarer_radio in rarer:
            radio = priorities.within_radios(radio, rarer_radio, sharing)
            peak = priorities.within_network(peak, np.minimum(rarer_peak, radio), sharing)
        return reading.grid.carry_over(peak, sharing.grid), reading.grid.carry_over(radio, sharing.grid)

    def _at(self, least_risk: float, sharing: Sharing) -> tuple[Rates, Rates]:
        """The same if no type's risk were below this. Breaches correct only the peaks for the types' own risks."""
        own = sharing.grid.carry_over(self._own(least_risk, corrected=not least_risk), self.reading.grid)
        shared = self._shared(own, sharing, least_risk)
        return shared, np.maximum(own, shared)

    def _own(self, least_risk: float, *, corrected: bool) -> Rates:
        spreads = np.zeros(len(self.reading.kinds), np.float32)
        for column, kind in enumerate(self.reading.kinds):
            margin = self.memory.margins.get(kind.id) or Margin()
            scale = self._sum(kind).widening(self.lead_seconds) * (margin.correction if corrected else 1)
            spreads[column] = scale * margin.spreads(max(risk_of(kind), least_risk))
        peaks = self._rises() * flow_history.peaks(self.flows, spreads)
        return np.where(self.reading.wanted, np.minimum(peaks, self.reading.radio), 0)

    def _shared(self, own: Rates, sharing: Sharing, least_risk: float) -> Rates:
        """The same peaks, with those of pooled types lowered to their parts of their pools' sums."""
        reading = self.reading
        if not reading.pooled.any():
            return own
        # A radio's spare room corrects the flows' own peaks, and says nothing of a pool's.
        peak = self._own(least_risk, corrected=False)
        rate = np.where(peak > 0, reading.plausible, 0)
        recent = (rate + np.where(peak > 0, self.flows["average"], 0)) / 2
        now = rate.sum(axis=0)
        expected = np.minimum(peak, recent * self._rises() * np.maximum(1, now / np.maximum(recent.sum(axis=0), 1e-30)))
        sum_peak = np.zeros(len(sharing.kinds))
        for column, kind in enumerate(reading.kinds):
            gbps, risk = (float(expected[:, column].sum()), float(now[column])), max(risk_of(kind), least_risk)
            total = self._sum(kind).peak(*gbps, risk, self.lead_seconds, corrected=not least_risk)
            sum_peak[sharing.grid.types.index(kind.id)] = total
        expected, peak = (sharing.grid.carry_over(table, reading.grid) for table in (expected, peak))
        return np.where(sharing.pooled, pooled_peaks(Outlook(expected, peak, sum_peak), sharing), own)

    def _rises(self) -> Rates:
        now = self.memory.now
        return np.array([self._sum(kind).rise(now, self.lead_seconds) for kind in self.reading.kinds], "f4")

    def _sum(self, kind: TrafficType) -> Sum:
        return self.memory.sums.get(kind.id) or Sum()
