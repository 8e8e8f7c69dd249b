"""How a type's traffic has grown at each hour of the day, on the last few days."""

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from app.forecast.tuning import TUNING

HOURS = 24
DAY_SECONDS = HOURS * 3600.0


class DailyProfile(BaseModel):
    """The usual growth of one type's traffic in each hour of the day. Older days fade over `memory_days`."""

    growth: list[float] = Field(default_factory=lambda: [0.0] * HOURS)
    """By hour of UTC: the logarithm of the growth that has been seen in it."""
    seen: list[float] = Field(default_factory=lambda: [0.0] * HOURS)
    """By hour of UTC: how many hours of traffic that growth was seen over."""

    def learn(self, end: float, seconds: float, growth: float) -> None:
        """Take in `growth`, the logarithm of the traffic's growth over the `seconds` before the timestamp `end`."""
        hours, parts = _stretch(end - seconds, seconds)
        seen = np.bincount(hours, parts, HOURS)
        if seen.any():
            kept = np.exp(-seen / TUNING.memory_days)
            self.growth = (kept * self.growth + growth * seen / seen.sum()).tolist()
            self.seen = (kept * self.seen + seen).tolist()

    def course(self, start: float, seconds: float) -> list[float]:
        """The logarithm of the usual growth from the timestamp `start`: at once, at each full hour, and at the end."""
        hours, parts = _stretch(start, seconds)
        hourly = np.array(self.growth) / np.maximum(self.seen, 1)
        return [0.0, *np.cumsum(hourly[hours] * parts).tolist()]


def _stretch(start: float, seconds: float) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """The hours of the day that a stretch of time passes through, in order, and how much it has of each."""
    first, last = start / 3600, (start + min(seconds, DAY_SECONDS)) / 3600
    edges = np.arange(np.floor(first), np.ceil(last) + 1)
    return edges[:-1].astype(np.intp) % HOURS, np.diff(np.clip(edges, first, last))
