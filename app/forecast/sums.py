"""The history of the sum of a type's flows, and the forecast of that sum, which pools reserve for.

A sum has one forecast error in a slot, too few to take a rare quantile of. But a sum is far nearer to a normal
distribution than a flow is, so its margin is a multiple of its usual error: four for a breach risk of 1%.

A *freak slot* is an outlier in which the whole sum leaps far beyond its usual errors. It is one event, however many
flows it strikes, so it widens no margin. From the third within about two days, such slots are taken as the pattern, and
the margins grow to hold them.

Times are timestamps. Growths and errors are logarithms of ratios.
"""

import math
from dataclasses import dataclass

from pydantic import BaseModel, Field

from app.forecast.day import DAY_SECONDS, DailyProfile
from app.forecast.tuning import TUNING

_MOST_GROWTH = math.log(1000)
"""A cap on the rise, so that no input makes a forecast overflow."""


@dataclass(frozen=True)
class SumReport:
    """What one snapshot tells about the sum of a type's flows."""

    share: float
    """The share of the type's flows for which the snapshot has a new rate."""
    before_gbps: float
    after_gbps: float
    """The sums of those flows' old and new rates. Flows that come and go are left out, as they are no growth."""
    total_gbps: float
    """The sum of all the type's rates."""


class _SlotSums(BaseModel):
    """The posts of a slot so far, added up."""

    start: float | None = None
    share: float = 0.0
    before_gbps: float = 0.0
    after_gbps: float = 0.0
    is_freak: bool = False

    def add(self, post: SumReport) -> None:
        self.share += post.share
        self.before_gbps += post.before_gbps
        self.after_gbps += post.after_gbps


class SumHistory(BaseModel):
    """What is remembered of the sum of one type's flows. The fields' names are stored."""

    deviation: float = TUNING.first_sum_deviation
    """The usual size of an error in a slot's growth."""
    count: int = 0
    """How many slots have been learnt."""
    seen_seconds: float = 0.0
    """The total length of those slots."""
    slot_seconds: float = TUNING.shortest_slot_seconds
    """The usual length of a slot."""
    highest_gbps: float = 0.0
    correction: float = 1.0
    """A factor on the margin, which follows the breaches in the type's pools."""
    freaks: float = 0.0
    """A count of freak slots, in which old ones fade."""
    day: DailyProfile = Field(default_factory=DailyProfile)
    slot: _SlotSums = Field(default_factory=_SlotSums)

    def learn(self, time: float, post: SumReport) -> bool:
        """Take in one snapshot's report, and return True if the current slot is a freak slot."""
        slot = self.slot
        if slot.start is None:
            self.slot = _SlotSums(start=time)
            return False
        slot.add(post)
        slot.is_freak |= self._is_freak(slot.start, post.total_gbps)
        if slot.share >= TUNING.whole_slot:
            if slot.before_gbps and slot.after_gbps:
                self._learn_slot(time, max(0.0, time - slot.start), post.total_gbps)
            self.slot = _SlotSums(start=time)
        return slot.is_freak

    def interrupt(self) -> None:
        """Drop the current slot after a gap in the telemetry, so that the change over the gap counts as no growth."""
        self.slot = _SlotSums()

    def correct(self, breach_share: float, weight: float, risk: float) -> None:
        """Adjust the correction to the share of flows that breached in their pools.

        `weight` is the share of the type's flows among which those breaches were counted.
        """
        correction = self.correction * math.exp(TUNING.sum_step * weight * (breach_share - TUNING.aim * risk))
        self.correction = min(max(correction, TUNING.least_correction), TUNING.most_correction)

    def rise(self, start: float, lead_seconds: float = 0.0) -> float:
        """The factor by which traffic usually rises from this time of day until the next plan holds. At least 1."""
        growth = max(self._usual_growth(start, self.slot_seconds + lead_seconds))
        return math.exp(min(growth, _MOST_GROWTH))

    def widening(self, lead_seconds: float) -> float:
        """The factor by which forecast errors are larger with this lead time than with none."""
        lead_slots = lead_seconds / max(self.slot_seconds, TUNING.shortest_slot_seconds)
        return float((1 + lead_slots) ** TUNING.horizon_power)

    def margin(self, risk: float, lead_seconds: float) -> float:
        """The margin for this breach risk, as a share of the expected sum and without the correction.

        On the first day it has a floor that grows with the slot's length, as a calm night says nothing of the morning.
        """
        deviation = self._deviation * self.widening(lead_seconds)
        if self._is_first_day:
            hours_ahead = (self.slot_seconds + lead_seconds) / 3600
            deviation = max(deviation, TUNING.first_day_deviation * hours_ahead)
        return -TUNING.sum_slope * math.log(risk) * deviation

    def peak(self, now_gbps: float, expected_gbps: float, margin: float) -> float:
        """The forecast peak of the sum. Once a day has been seen, only part of the margin may top the highest sum."""
        peak = expected_gbps * (1 + margin)
        if self._is_first_day:
            return peak
        return min(peak, max(self.highest_gbps, now_gbps) * (1 + TUNING.margin_above_highest * margin))

    @property
    def _deviation(self) -> float:
        return max(self.deviation, TUNING.least_deviation)

    @property
    def _is_first_day(self) -> bool:
        return self.seen_seconds < DAY_SECONDS

    @property
    def _freaks_are_usual(self) -> bool:
        return self.freaks >= TUNING.most_freaks

    @property
    def _freak_error(self) -> float:
        """The least error that makes a slot a freak. At first the deviation is a cautious guess, and would hide one."""
        error = TUNING.freak_deviations * self._deviation
        return min(error, math.log(TUNING.first_freak_ratio)) if self.count <= TUNING.longest_spike_slots else error

    def _is_freak(self, start: float, total_gbps: float) -> bool:
        total_at_start = total_gbps - (self.slot.after_gbps - self.slot.before_gbps)
        limit = total_at_start * self.rise(start) * math.exp(self._freak_error)
        return total_gbps > limit and not self._freaks_are_usual

    def _usual_growth(self, start: float, seconds: float) -> list[float]:
        """The usual growth from `start`, as `DailyProfile.course` gives it. It is zero until a day has been seen."""
        return self.day.course(start, seconds) if self.seen_seconds + seconds >= DAY_SECONDS else [0.0]

    def _learn_slot(self, end: float, seconds: float, total_gbps: float) -> None:
        """Take in a complete slot. Its error is clipped, so that a spike counts for no more than a bad slot."""
        usual = self._usual_growth(end - seconds, seconds)[-1]
        error = math.log(self.slot.after_gbps / self.slot.before_gbps) - usual
        limit = TUNING.deviation_clip * self._deviation
        clipped = min(max(error, -limit), limit)
        self.count += 1
        self.seen_seconds += seconds
        self.slot_seconds += max(TUNING.average_weight, 1 / self.count) * (seconds - self.slot_seconds)
        self.day.learn(end, seconds, usual + clipped)
        self.highest_gbps = max(self.highest_gbps, total_gbps / math.exp(max(0.0, error - clipped)))
        self._learn_deviation(abs(clipped))
        self.freaks = self.freaks * math.exp(-1 / TUNING.memory_slots) + self.slot.is_freak

    def _learn_deviation(self, error_size: float) -> None:
        """Update the usual error, except from a freak slot or the fall after one."""
        if error_size < self._freak_error or self._freaks_are_usual:
            weight = max(TUNING.deviation_weight, 1 / (self.count + 1))
            self.deviation += weight * (error_size - self.deviation)
