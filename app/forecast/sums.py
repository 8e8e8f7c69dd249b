"""What is remembered of the sum of a type's flows, and how high that sum may go.

A sum has one error in a slot, too few to take a rare quantile of. But it is far nearer to normal than a flow is, so a
multiple of its usual error does. Times are timestamps.
"""

import math

from pydantic import BaseModel, Field

from app.forecast.day import DAY_SECONDS, Day
from app.forecast.tuning import TUNING

_MOST_GROWTH = math.log(1000)
"""So that no figures, however wild, make a forecast overflow."""


class _Slot(BaseModel):
    """The posts of a slot so far."""

    start: float | None = None
    share: float = 0.0
    """Of the type's flows, that have reported."""
    before_gbps: float = 0.0
    after_gbps: float = 0.0
    """The sums of those flows' rates. So flows that come and go are no growth."""
    is_freak: bool = False


class Sum(BaseModel):
    deviation: float = TUNING.first_sum_deviation
    """The usual size of an error in the logarithm of a slot's growth."""
    trend: float = 0.0
    """The moving average of those errors, with their signs."""
    count: int = 0
    highest_gbps: float = 0.0
    seen_seconds: float = 0.0
    slot_seconds: float = TUNING.shortest_slot_seconds
    correction: float = 1.0
    freaks: float = 0.0
    """A count that fades."""
    freak_slots: int = TUNING.longest_spike_slots
    """The slots left in which the last freak may end. The history may have begun in one."""
    day: Day = Field(default_factory=Day)
    slot: _Slot = Field(default_factory=_Slot)

    def learn(self, time: float, share: float, before_gbps: float, after_gbps: float, total_gbps: float) -> bool:
        """Take in how the rates of a share of the type's flows have changed. All of them now add up to the total.

        True in a freak slot: the sum has leapt far beyond its usual errors, and has seldom done so of late.
        """
        slot = self.slot
        slot.share += share
        slot.before_gbps += before_gbps
        slot.after_gbps += after_gbps
        earlier = total_gbps - (slot.after_gbps - slot.before_gbps)
        if slot.start and self.freaks < TUNING.most_freaks:
            ratio = min(math.exp(TUNING.freak_deviations * self._deviation), TUNING.freak_ratio)
            slot.is_freak |= total_gbps > earlier * self.rise(slot.start) * ratio
        if slot.start and slot.share < TUNING.whole_slot:
            return slot.is_freak
        if slot.start and slot.before_gbps and slot.after_gbps:
            seconds = max(0.0, time - slot.start)
            self._learn_slot(time, seconds, math.log(slot.after_gbps / slot.before_gbps), total_gbps)
        self.slot = _Slot(start=time)
        return slot.is_freak

    def interrupt(self) -> None:
        """What comes after a gap is no slot's growth."""
        self.slot = _Slot()

    def correct(self, breach_share: float, weight: float, risk: float) -> None:
        """Follow the share of flows that breached in their pools, among a `weight` of the type's flows."""
        correction = self.correction * math.exp(TUNING.sum_step * weight * (breach_share - TUNING.aim * risk))
        self.correction = min(max(correction, TUNING.least_correction), TUNING.most_correction)

    def rise(self, start: float, lead_seconds: float = 0.0) -> float:
        """The factor by which traffic is expected to rise until the next plan holds. At least 1."""
        usual = max(self._course(start, self.slot_seconds + lead_seconds))
        trend = max(0.0, self.trend) * min(self._slots(lead_seconds), 1 / TUNING.trend_weight)
        return math.exp(min(usual + trend, _MOST_GROWTH))

    def widening(self, lead_seconds: float) -> float:
        """How much larger errors are with this lead than with none."""
        return float((1 + self._slots(lead_seconds)) ** TUNING.horizon_power)

    def peak(self, expected_gbps: float, now_gbps: float, risk: float, lead_seconds: float, corrected: bool) -> float:
        """A calm night says nothing of the first morning. After a day, little is reserved above the highest sum."""
        deviation, is_first_day = self._deviation * self.widening(lead_seconds), self.seen_seconds < DAY_SECONDS
        if is_first_day:
            deviation = max(deviation, TUNING.first_day_deviation * (self.slot_seconds + lead_seconds) / 3600)
        margin = -TUNING.sum_slope * math.log(risk) * deviation * (self.correction if corrected else 1)
        highest = math.inf if is_first_day else max(self.highest_gbps, now_gbps)
        return min(expected_gbps * (1 + margin), highest * (1 + TUNING.margin_above_highest * margin))

    @property
    def _deviation(self) -> float:
        return max(self.deviation, TUNING.least_deviation)

    def _course(self, start: float, seconds: float) -> list[float]:
        """The time of day tells nothing until it comes round again."""
        return self.day.course(start, seconds) if self.seen_seconds + seconds >= DAY_SECONDS else [0.0]

    def _slots(self, seconds: float) -> float:
        return seconds / max(self.slot_seconds, TUNING.shortest_slot_seconds)

    def _learn_slot(self, time: float, seconds: float, growth: float, total_gbps: float) -> None:
        """An error is clipped, so that a spike counts for no more than a bad slot."""
        expected = self._course(time - seconds, seconds)[-1]
        limit = TUNING.deviation_clip * self._deviation
        error = min(max(growth - expected, -limit), limit)
        self.day.learn(time, seconds, expected + error)
        self.count += 1
        self.freaks = self.freaks * math.exp(-1 / TUNING.memory_slots) + self.slot.is_freak
        self.freak_slots = TUNING.longest_spike_slots + 1 if self.slot.is_freak else max(0, self.freak_slots - 1)
        if abs(error) < min(limit, math.log(TUNING.freak_ratio)) or not self.freak_slots:
            self.deviation += max(TUNING.deviation_weight, 1 / (self.count + 1)) * (abs(error) - self.deviation)
            self.trend += TUNING.trend_weight * (error - self.trend)
        self.slot_seconds += max(TUNING.average_weight, 1 / self.count) * (seconds - self.slot_seconds)
        self.seen_seconds += seconds
        faded = self.highest_gbps * TUNING.highest_sum_decay ** (seconds / DAY_SECONDS)
        self.highest_gbps = max(faded, total_gbps * math.exp(min(0.0, expected + error - growth)))
