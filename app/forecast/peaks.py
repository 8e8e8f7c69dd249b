"""Turns what has been learnt into the peaks that a plan is asked to reserve."""

from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field

from app.forecast import flows as flow_history
from app.forecast import priorities
from app.forecast.clock import TelemetryClock
from app.forecast.flow_tables import FlowTables
from app.forecast.grid import Grid, Rates, Records
from app.forecast.margin import Margin
from app.forecast.pools import Outlook, pooled_peaks
from app.forecast.sharing import Floats, Sharing
from app.forecast.sums import SumHistory
from app.forecast.tuning import TUNING
from solver.model.plan import Plan
from solver.model.snapshot import TrafficType


class ForecastMemory(TelemetryClock):
    """All that the forecaster stores besides the histories of single flows: its clock, and what each type has shown."""

    grid: Grid = Grid()
    margins: dict[str, Margin] = Field(default_factory=dict)
    sums: dict[str, SumHistory] = Field(default_factory=dict)


def risk_of(kind: TrafficType) -> float:
    """The breach risk that one forecast of this type may take.

    A pooled flow can breach at its radio or in its pool, so each of those two forecasts has half of the type's.
    """
    return (kind.breach_risk or 0.0) / (2 if kind.pooled else 1)


def _steadied(rate: Rates, average: Rates) -> Rates:
    """The rates moved halfway to their averages, so that one low sample does not empty a pool.

    They are then scaled up, if need be, to keep each type's sum.
    """
    halfway = (rate + average) / 2
    steadied: Rates = halfway * np.maximum(1, rate.sum(axis=0) / np.maximum(halfway.sum(axis=0), 1e-30))
    return steadied


@dataclass(frozen=True)
class _Caution:
    """How rare a rate the peaks are to hold."""

    least_risk: float = 0.0
    """A type with a lower breach risk is forecast as if it had this one."""
    corrected: bool = True
    """Whether margins are corrected by the real breaches. That suits only the types' own breach risks."""

    def risk(self, kind: TrafficType) -> float:
        return max(risk_of(kind), self.least_risk)


_FULL = _Caution()
_USUAL = [_Caution(risk, corrected=False) for risk in TUNING.usual_risks]


@dataclass(frozen=True)
class Peaks:
    """The forecast for one snapshot. Its tables are zero where nothing is forecast."""

    memory: ForecastMemory
    flows: Records
    tables: FlowTables
    lead_seconds: float

    def own(self) -> Rates:
        """Each flow's own peak, before pools and priorities are considered."""
        return self._own(_FULL)

    def to_reserve(self, in_force: Plan | None) -> tuple[Rates, Rates]:
        """The peaks to plan for: those for compute and links, and those for radios. They differ for pooled types."""
        tables = self.tables
        has_priorities = len({kind.priority or 0 for kind in tables.kinds}) > 1
        if not has_priorities and not tables.pooled.any():
            return self.own(), self.own()
        sharing = Sharing(tables.snapshot, in_force)
        network, radio = self._rationed(sharing) if has_priorities else self._unrationed(_FULL, sharing)
        return tables.grid.carry_over(network, sharing.grid), tables.grid.carry_over(radio, sharing.grid)

    def _rationed(self, sharing: Sharing) -> tuple[Rates, Rates]:
        """The same two tables where types have priorities.

        From the most usual reserves to the rarest, each step gets the room that those before it have left.
        """
        (network, radio), *rarer = (self._unrationed(caution, sharing) for caution in (*_USUAL, _FULL))
        for rarer_network, rarer_radio in rarer:
            radio = priorities.within_radios(radio, rarer_radio, sharing)
            network = priorities.within_network(network, np.minimum(rarer_network, radio), sharing)
        return network, radio

    def _unrationed(self, caution: _Caution, sharing: Sharing) -> tuple[Rates, Rates]:
        """The peaks for compute and links, and those for radios, ignoring priorities. Both are on `sharing.grid`."""
        own = sharing.grid.carry_over(self._own(caution), self.tables.grid)
        if not self.tables.pooled.any():
            return own, own
        network = np.where(sharing.pooled, pooled_peaks(self._outlook(caution, sharing.grid), sharing), own)
        return network, np.maximum(own, network)

    def _own(self, caution: _Caution) -> Rates:
        spreads = np.array([self._spreads(kind, caution) for kind in self.tables.kinds], np.float32)
        peaks = self._rises() * flow_history.peaks(self.flows, spreads)
        return np.where(self.tables.wanted, np.minimum(peaks, self.tables.radio), 0)

    def _spreads(self, kind: TrafficType, caution: _Caution) -> float:
        """The margin of the type's flows, in spreads."""
        margin = self.memory.margins.get(kind.id) or Margin()
        correction = margin.correction if caution.corrected else 1
        return margin.spreads(caution.risk(kind)) * correction * self._sum(kind).widening(self.lead_seconds)

    def _outlook(self, caution: _Caution, grid: Grid) -> Outlook:
        """The forecasts of single flows and of types' sums, from which pools' peaks are made.

        The flows' own correction is left out. It follows the spare room in radios, which says nothing of a pool's.
        """
        tables = self.tables
        peak = self._own(replace(caution, corrected=False))
        rate = np.where(peak > 0, tables.plausible, 0)
        average = np.where(peak > 0, self.flows["average"], 0)
        expected = np.minimum(peak, _steadied(rate, average) * self._rises())
        sum_peaks: Floats = np.zeros(len(grid.types))
        for column, kind in enumerate(tables.kinds):
            now_gbps, expected_gbps = float(rate[:, column].sum()), float(expected[:, column].sum())
            sum_peaks[grid.types.index(kind.id)] = self._sum_peak(kind, caution, now_gbps, expected_gbps)
        return Outlook(grid.carry_over(expected, tables.grid), grid.carry_over(peak, tables.grid), sum_peaks)

    def _sum_peak(self, kind: TrafficType, caution: _Caution, now_gbps: float, expected_gbps: float) -> float:
        total = self._sum(kind)
        correction = total.correction if caution.corrected else 1
        return total.peak(now_gbps, expected_gbps, total.margin(caution.risk(kind), self.lead_seconds) * correction)

    def _rises(self) -> Rates:
        """By type: the factor by which its traffic usually rises at this time of day."""
        now = self.memory.now
        return np.array([self._sum(kind).rise(now, self.lead_seconds) for kind in self.tables.kinds], np.float32)

    def _sum(self, kind: TrafficType) -> SumHistory:
        return self.memory.sums.get(kind.id) or SumHistory()
