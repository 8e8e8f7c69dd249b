"""The forecaster's constants. They were chosen on mobile cells' traffic in slots of ten minutes and of an hour."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ForecastTuning:
    """The forecaster's constants. The package's docstring explains average, spread, margin, correction and rise."""

    average_weight: float = 0.4
    """The weight of a new rate in a flow's moving average."""
    deviation_weight: float = 0.05
    """The weight of a new error in the deviation, which is the moving average of the errors' sizes."""
    deviation_clip: float = 6.0
    """In that average, an error counts as at most this many deviations."""
    highest_decay: float = 0.998
    """Each slot multiplies a flow's highest rate by this, so that an outlier is forgotten within days."""
    first_deviation: float = 0.3
    """A new flow's deviation is this share of its rate."""
    least_deviation: float = 0.005
    """No flow's deviation counts as less than this share of its highest rate."""
    new_flow_widening: float = 1.0
    """After n rates, a flow's spread is multiplied by 1 + this / n."""
    margin_above_rate: float = 0.75
    """After a leap the average lags, so at least this share of the margin lies above the latest rate."""

    leap_spreads: float = 4.0
    """A rate is a leap if it is this many spreads above the flow's average."""
    dip_ratio: float = 5.0
    """A rate is also a leap if the flow's average is this many times the rate."""
    longest_spike_slots: int = 6
    """A leap that ends within this many slots is forgotten."""

    quiet_decay: float = 0.95
    """Each rate of zero multiplies a flow's history by this. That fades slowly, because the flow may return."""
    short_silence: int = 3
    """A flow that returns after more rates of zero than this is learnt afresh."""
    long_silence: int = 72
    """A flow is forgotten after this many rates of zero."""

    patience_slots: float = 2.0
    """A rate that has not changed is no news until it has stood for this long."""
    shortest_slot_seconds: float = 300.0
    longest_slot_seconds: float = 3600.0
    """While no rate changes, a slot lasts as long as the longest recent pause, within these limits."""
    gap_seconds: float = 1800.0
    gap_pauses: float = 4.0
    """A pause is a gap if it is longer than `gap_seconds`, and than this many of the longest recent pause."""
    pause_decay: float = 0.9
    """Each slot multiplies the longest recent pause by this."""
    count_after_gap: int = 4
    """After a gap or an outage, a flow is forecast as cautiously as one that has had this many rates."""

    memory_slots: float = 288.0
    """A type's errors fade over this many slots."""
    memory_breaches: float = 20.0
    """For a low breach risk they fade more slowly, so that about this many errors lie above the quantile."""
    prior_slope: float = 0.55
    """With no errors to go by, the margin in spreads is this times ln(1 / breach risk)."""
    prior_breaches: float = 1.0
    """That guess weighs as much as this many errors above the quantile."""
    error_clip: float = 1.15
    """An error counts as at most this many times the margin."""
    horizon_power: float = 0.4
    """Errors grow with this power of the slots that a forecast looks ahead."""

    first_sum_deviation: float = 0.1
    """The first deviation of a type's sum, as a share of the sum."""
    first_day_deviation: float = 0.07
    """Until a day has been seen, a sum's deviation is at least this for each hour that a forecast looks ahead."""
    sum_slope: float = 0.75
    """A sum's margin, in deviations, is this times ln(1 / breach risk)."""
    freak_deviations: float = 5.0
    """A slot is a freak if its sum rises by this many deviations more than is usual at the time."""
    first_freak_ratio: float = 1.75
    """In the first few slots, a rise by this factor makes a freak slot.

    A flow's first rate is forgotten if it is more than this times its second.
    """
    most_freaks: float = 1.5
    """While the count of freak slots is above this, leaps count as usual. The count fades over `memory_slots`."""
    whole_slot: float = 0.75
    """A type's sum has had a slot once this share of its flows have reported."""
    margin_above_highest: float = 0.5
    """After a day, at most this share of a sum's margin lies above the highest sum so far."""
    memory_days: float = 3.0
    """The growth at each time of day fades over this long."""

    usual_risks: tuple[float, ...] = (0.2, 0.05)
    """The reserves for each of these breach risks in turn come before any rarer reserve of a higher priority."""
    usable: float = 0.95
    """The share of a radio, a site or a link that reserves can count on."""
    in_full: float = 0.99
    """A plan that reserves this share of a peak has reserved it, but for rounding."""

    aim: float = 0.6
    """The forecast aims at this share of the breach risk, so that chance seldom takes a day's breaches above it."""
    step: float = 0.02
    """One breach raises the correction by this share.

    Where the breach risk allows several breaches in a slot, it takes that number of them.
    """
    step_seconds: float = 600.0
    """A long slot takes one step for each such period in it, so that a day corrects as much in any length of slot."""
    longest_step: float = 0.15
    """The most that one slot widens the margin by."""
    sum_step: float = 0.15
    """A slot in which all of a type's pools breach widens its sum's margin by this share."""
    least_correction: float = 0.5
    most_correction: float = 3.0
    """A correction stays between these two factors."""


TUNING = ForecastTuning()
