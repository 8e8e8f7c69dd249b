"""What is remembered of the sum of a type's flows, and how high that sum may go.

A sum has one error in a slot, too few to take a rare quantile of. But it is far nearer to normal than a flow is, so a
multiple of its usual error does. Times are timestamps. Growths and errors are logarithms of ratios.
"""

import math
from dataclasses import dataclass

from pydantic import BaseModel, Field

from app.forecast.day import DAY_SECONDS, Day
from app.forecast.tuning import TUNING

_MOST_GROWTH = math.log(1000)
"""So that no figures, however wild, make a forecast overflow."""


@dataclass(frozen=True)
class Post:
    """What one snapshot tells of a type's sum."""

    share: float
    """Of the type's flows, that it has news of."""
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

    def add(self, post: Post) -> None:
        self.share += post.share
        self.before_gbps += post.before_gbps
        self.after_gbps += post.after_gbps


class Sum(BaseModel):
    deviation: float = TUNING.first_sum_deviation
    """The usual size of an error in a slot's growth."""
    count: int = 0
    """Of the slots that have been learnt."""
    seen_seconds: float = 0.0
    """Their length in all."""
    slot_seconds: float = TUNING.shortest_slot_seconds
    """Their usual length."""
    highest_gbps: float = 0.0
    correction: float = 1.0
    freaks: float = 0.0
    """A count of freak slots, in which old ones fade."""
    day: Day = Field(default_factory=Day)
    slot: _SlotSums = Field(default_factory=_SlotSums)

    def learn(self, time: float, post: Post) -> bool:
        """True in a freak slot: the sum has leapt far beyond its usual errors, and has seldom done so of late."""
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
        """What comes after a gap is no slot's growth."""
        self.slot = _SlotSums()

    def correct(self, breach_share: float, weight: float, risk: float) -> None:
        """Follow the share of flows that breached in their pools, among a `weight` of the type's flows."""
        correction = self.correction * math.exp(TUNING.sum_step * weight * (breach_share - TUNING.aim * risk))
        self.correction = min(max(correction, TUNING.least_correction), TUNING.most_correction)

    def rise(self, start: float, lead_seconds: float = 0.0) -> float:
        """The factor by which traffic usually rises from this time of day until the next plan holds. At least 1."""
        growth = max(self._usual_growth(start, self.slot_seconds + lead_seconds))
        return math.exp(min(growth, _MOST_GROWTH))

    def widening(self, lead_seconds: float) -> float:
        """How much larger errors are with this lead than with none."""
        lead_slots = lead_seconds / max(self.slot_seconds, TUNING.shortest_slot_seconds)
        return float((1 + lead_slots) ** TUNING.horizon_power)

    def margin(self, risk: float, lead_seconds: float) -> float:
        """As a share of the expected sum, without the correction. A calm night says nothing of the first morning."""
        deviation = self._deviation * self.widening(lead_seconds)
        if self._is_first_day:
            hours_ahead = (self.slot_seconds + lead_seconds) / 3600
            deviation = max(deviation, TUNING.first_day_deviation * hours_ahead)
        return -TUNING.sum_slope * math.log(risk) * deviation

    def peak(self, now_gbps: float, expected_gbps: float, margin: float) -> float:
        """Once a day has been seen, only a part of the margin may lie above the highest sum."""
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
        """As `Day.course`. The time of day tells nothing until it comes round again."""
        return self.day.course(start, seconds) if self.seen_seconds + seconds >= DAY_SECONDS else [0.0]

    def _learn_slot(self, end: float, seconds: float, total_gbps: float) -> None:
        """An error is clipped, so that a spike counts for no more than a bad slot."""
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
        """Neither a freak nor the fall from it says how large errors usually are."""
        if error_size < self._freak_error or self._freaks_are_usual:
            weight = max(TUNING.deviation_weight, 1 / (self.count + 1))
            self.deviation += weight * (error_size - self.deviation)
