"""Turns what has been learnt into the peaks that a plan is asked to reserve."""

from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field

from app.forecast import flows as flow_history
from app.forecast import priorities
from app.forecast.clock import TelemetryClock
from app.forecast.grid import Grid, Rates, Records
from app.forecast.margin import Margin
from app.forecast.pools import Outlook, pooled_peaks
from app.forecast.reading import FlowTables
from app.forecast.sharing import Floats, Sharing
from app.forecast.sums import Sum
from app.forecast.tuning import TUNING
from solver.model.plan import Plan
from solver.model.snapshot import TrafficType


class Memory(TelemetryClock):
    """All that is remembered, but for single flows."""

    grid: Grid = Grid()
    margins: dict[str, Margin] = Field(default_factory=dict)
    sums: dict[str, Sum] = Field(default_factory=dict)


def risk_of(kind: TrafficType) -> float:
    """A pooled flow can breach at its radio or in its pool, so each has half of the risk."""
    return (kind.breach_risk or 0.0) / (2 if kind.pooled else 1)


def _steadied(rate: Rates, average: Rates) -> Rates:
    """Halfway to the averages, so that one low sample does not empty a pool. A type's sum is not lowered by that."""
    halfway = (rate + average) / 2
    steadied: Rates = halfway * np.maximum(1, rate.sum(axis=0) / np.maximum(halfway.sum(axis=0), 1e-30))
    return steadied


@dataclass(frozen=True)
class _Caution:
    """How rare a rate the peaks are to hold."""

    least_risk: float = 0.0
    """A type with a lower risk is forecast as if it had this one."""
    corrected: bool = True
    """Whether margins follow the real breaches. Those tell only about the peaks for the types' own risks."""

    def risk(self, kind: TrafficType) -> float:
        return max(risk_of(kind), self.least_risk)


_FULL = _Caution()
_USUAL = [_Caution(risk, corrected=False) for risk in TUNING.usual_risks]


@dataclass(frozen=True)
class Peaks:
    """The forecast for one snapshot. Its tables are zero where nothing is forecast."""

    memory: Memory
    flows: Records
    reading: FlowTables
    lead_seconds: float

    def own(self) -> Rates:
        """Each flow's own peak, whatever the others need."""
        return self._own(_FULL)

    def asked(self, in_force: Plan | None) -> tuple[Rates, Rates]:
        """The peaks for compute and links, and those for radios. They differ for pooled types."""
        reading = self.reading
        has_priorities = len({kind.priority or 0 for kind in reading.kinds}) > 1
        if not has_priorities and not reading.pooled.any():
            return self.own(), self.own()
        sharing = Sharing(reading.snapshot, in_force)
        network, radio = self._rationed(sharing) if has_priorities else self._wished(_FULL, sharing)
        return reading.grid.carry_over(network, sharing.grid), reading.grid.carry_over(radio, sharing.grid)

    def _rationed(self, sharing: Sharing) -> tuple[Rates, Rates]:
        """From the most usual reserves to the rarest, each step gets the room that those before it have left."""
        (network, radio), *rarer = (self._wished(caution, sharing) for caution in (*_USUAL, _FULL))
        for rarer_network, rarer_radio in rarer:
            radio = priorities.within_radios(radio, rarer_radio, sharing)
            network = priorities.within_network(network, np.minimum(rarer_network, radio), sharing)
        return network, radio

    def _wished(self, caution: _Caution, sharing: Sharing) -> tuple[Rates, Rates]:
        """The peaks for compute and links, and those for radios, whatever the priorities. On the grid of `sharing`."""
        own = sharing.grid.carry_over(self._own(caution), self.reading.grid)
        if not self.reading.pooled.any():
            return own, own
        network = np.where(sharing.pooled, pooled_peaks(self._outlook(caution, sharing.grid), sharing), own)
        return network, np.maximum(own, network)

    def _own(self, caution: _Caution) -> Rates:
        spreads = np.array([self._spreads(kind, caution) for kind in self.reading.kinds], np.float32)
        peaks = self._rises() * flow_history.peaks(self.flows, spreads)
        return np.where(self.reading.wanted, np.minimum(peaks, self.reading.radio), 0)

    def _spreads(self, kind: TrafficType, caution: _Caution) -> float:
        """The margin of the type's flows."""
        margin = self.memory.margins.get(kind.id) or Margin()
        correction = margin.correction if caution.corrected else 1
        return margin.spreads(caution.risk(kind)) * correction * self._sum(kind).widening(self.lead_seconds)

    def _outlook(self, caution: _Caution, grid: Grid) -> Outlook:
        """A radio's spare room corrects the flows' own peaks, and says nothing of a pool's. So that is left out."""
        reading = self.reading
        peak = self._own(replace(caution, corrected=False))
        rate = np.where(peak > 0, reading.plausible, 0)
        average = np.where(peak > 0, self.flows["average"], 0)
        expected = np.minimum(peak, _steadied(rate, average) * self._rises())
        sum_peaks: Floats = np.zeros(len(grid.types))
        for column, kind in enumerate(reading.kinds):
            now_gbps, expected_gbps = float(rate[:, column].sum()), float(expected[:, column].sum())
            sum_peaks[grid.types.index(kind.id)] = self._sum_peak(kind, caution, now_gbps, expected_gbps)
        return Outlook(grid.carry_over(expected, reading.grid), grid.carry_over(peak, reading.grid), sum_peaks)

    def _sum_peak(self, kind: TrafficType, caution: _Caution, now_gbps: float, expected_gbps: float) -> float:
        total = self._sum(kind)
        correction = total.correction if caution.corrected else 1
        return total.peak(now_gbps, expected_gbps, total.margin(caution.risk(kind), self.lead_seconds) * correction)

    def _rises(self) -> Rates:
        """By type."""
        now = self.memory.now
        return np.array([self._sum(kind).rise(now, self.lead_seconds) for kind in self.reading.kinds], np.float32)

    def _sum(self, kind: TrafficType) -> Sum:
        return self.memory.sums.get(kind.id) or Sum()
