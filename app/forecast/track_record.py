"""The latest slots' forecasts and what came of them, for people to look at. The forecaster does not read it."""

from datetime import datetime
from typing import Self

import numpy as np
from pydantic import BaseModel

from app.forecast.forecaster import ForecastOutcome
from app.forecast.grid import Grid, Records, from_bytes, to_bytes
from app.records.forecasts import KEPT_SLOTS, SlotOutcome, TypeForecast
from solver.model.snapshot import Snapshot

_RATES = "rate", "peak", "reserved", "radio_slice"
_POINT = np.dtype([*((field, "<f4") for field in _RATES), ("breached", "?"), ("reported", "?")])
_MAX_POINTS = 100_000
"""The points kept for all flows together. Above about 700 flows, each flow therefore keeps fewer slots.

The sums by type always keep `KEPT_SLOTS`.
"""
_FEWEST_SLOTS = 2
_DIGITS = 6


class _Sums(BaseModel):
    """The stored header of a track record, with the sums by type."""

    grid: Grid = Grid()
    risks: dict[str, float] = {}
    pooled: list[str] = []
    slots: dict[str, list[SlotOutcome]] = {}
    times: list[datetime] = []
    """The times of the slots that are kept for single flows."""


class TrackRecord:
    """A network's recent rates, peaks, reserves and breaches, slot by slot: for each flow, and summed by type."""

    def __init__(self) -> None:
        self._sums = _Sums()
        self._points: Records = np.zeros((0, 0, 0), _POINT)
        """By slot, ingress and type."""

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        record = cls()
        header, record._points = from_bytes(data, _POINT)
        record._sums = _Sums.model_validate_json(header)
        return record

    def to_bytes(self) -> bytes:
        return to_bytes(self._sums, self._points)

    @property
    def ingresses(self) -> list[str]:
        return self._sums.grid.ingresses

    def note(self, snapshot: Snapshot, outcome: ForecastOutcome | None) -> None:
        """Add a snapshot's outcome, if it has one, and drop the ingresses and types that the snapshot lacks."""
        sums, grid = self._sums, Grid.of(snapshot)
        depth = min(KEPT_SLOTS, max(_FEWEST_SLOTS, _MAX_POINTS // max(1, len(grid.ingresses) * len(grid.types))))
        self._points, sums.grid = grid.carry_over(self._points[-depth:], sums.grid), grid
        sums.risks = {kind.id: kind.breach_risk for kind in snapshot.traffic_types if kind.breach_risk}
        sums.pooled = [kind.id for kind in snapshot.traffic_types if kind.pooled]
        sums.slots = {kind: sums.slots.get(kind, []) for kind in grid.types}
        if outcome:
            self._add(outcome)
        self._points, sums.times = self._points[-depth:], sums.times[-depth:]

    def by_type(self) -> list[TypeForecast]:
        """Each type's record, summed over all ingresses."""
        return [self._type_forecast(kind, self._sums.slots[kind]) for kind in self._sums.risks]

    def at(self, ingress: str) -> list[TypeForecast]:
        """Each type's record at one of `ingresses`."""
        points = dict(zip(self._sums.grid.types, self._points[:, self.ingresses.index(ingress)].T, strict=True))
        return [
            self._type_forecast(
                kind,
                [
                    _slot(time, point, int(point["rate"] > 0), int(point["breached"]))
                    for time, point in zip(self._sums.times, points[kind], strict=True)
                    if point["reported"]
                ],
            )
            for kind in self._sums.risks
        ]

    def _add(self, outcome: ForecastOutcome) -> None:
        """Add an outcome to the last slot, or begin a new slot if most of its flows have already reported there."""
        sums, news = self._sums, outcome.news
        is_new_slot = not len(self._points) or self._points[-1]["reported"][news].mean() > 0.5
        if is_new_slot:
            self._points = np.concatenate([self._points, np.zeros((1, *news.shape), _POINT)])
            sums.times.append(outcome.time)
        points, sums.times[-1] = self._points[-1], outcome.time
        for field in _RATES:
            np.copyto(points[field], getattr(outcome, field), where=news | ~points["reported"])
        points["breached"] |= news & outcome.breached
        points["reported"] |= news
        counts = np.stack([news & (outcome.rate > 0), news & outcome.breached]).sum(axis=1).T.tolist()
        for column, (flows, breaches) in enumerate(counts):
            slots = sums.slots[sums.grid.types[column]]
            if slots and not is_new_slot:
                so_far = slots.pop()
                flows, breaches = flows + so_far.flows, breaches + so_far.breaches
            slots.append(_slot(outcome.time, points[:, column], flows, breaches))
            del slots[:-KEPT_SLOTS]

    def _type_forecast(self, kind: str, slots: list[SlotOutcome]) -> TypeForecast:
        flows, breaches = sum(slot.flows for slot in slots), sum(slot.breaches for slot in slots)
        return TypeForecast(
            traffic_type=kind,
            breach_risk=self._sums.risks[kind],
            breach_share=breaches / flows if flows else None,
            flows=flows,
            breaches=breaches,
            pooled=kind in self._sums.pooled,
            slots=slots,
        )


def _slot(time: datetime, points: Records, flows: int, breaches: int) -> SlotOutcome:
    rate, peak, reserved, radio = (float(f"{points[field].sum(dtype=float):.{_DIGITS}g}") for field in _RATES)
    return SlotOutcome(
        time=time,
        rate_gbps=rate,
        peak_gbps=peak,
        reserved_gbps=reserved,
        slice_gbps=radio or None,
        flows=flows,
        breaches=breaches,
    )
