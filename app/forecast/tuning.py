"""The forecaster's numbers. They were chosen on mobile cells' traffic in slots of ten minutes and of an hour."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ForecastTuning:
    average_weight: float = 0.4
    """Of a new rate in a flow's moving average."""
    deviation_weight: float = 0.05
    """Of a new error in the moving average of its errors' sizes."""
    deviation_clip: float = 6.0
    """There an error counts as at most this many deviations."""
    highest_decay: float = 0.998
    """What a slot leaves of its highest rate, so that a freak is forgotten within days."""
    first_deviation: float = 0.3
    """A new flow is taken to stray by this share of its rate."""
    least_deviation: float = 0.005
    """And no flow by less than this share of its highest."""
    youth: float = 1.0
    """After n rates, a flow's spread is widened by this over n."""
    margin_above_rate: float = 0.75
    """After a leap the average lags, so at least this share of the margin lies above the latest rate."""

    leap_spreads: float = 4.0
    dip_ratio: float = 5.0
    """A rate leaps if it is so many spreads above its average, or if that is so many times the rate."""
    longest_spike_slots: int = 6
    """A leap that ends within this many slots is forgotten."""

    quiet_decay: float = 0.95
    """What each rate of zero leaves of a flow's size. It fades more slowly than its average would, as it may return."""
    short_silence: int = 3
    """A flow that returns after more rates of zero than this is learnt afresh."""
    long_silence: int = 72
    """After this many it is forgotten."""

    patience_slots: float = 2.0
    """A rate that has not changed is no news until it has stood for this long."""
    shortest_slot_seconds: float = 300.0
    longest_slot_seconds: float = 3600.0
    """While no rate changes, a slot lasts as long as the longest recent pause, within these limits."""
    gap_seconds: float = 1800.0
    gap_pauses: float = 4.0
    """A pause is a gap if it is longer than `gap_seconds`, and than this many of the longest recent pause."""
    pause_decay: float = 0.9
    """What a slot leaves of that pause."""
    count_after_gap: int = 4
    """After a gap or an outage, a flow is forecast as cautiously as one that has had this many rates."""

    memory_slots: float = 288.0
    memory_breaches: float = 20.0
    """A type's errors fade over `memory_slots`, or over as long as it takes for this many to lie above the quantile."""
    prior_slope: float = 0.55
    """With no errors to go by, the margin is this many spreads for each factor of e in 1 / risk."""
    prior_breaches: float = 1.0
    """That guess weighs as much as this many errors above the quantile."""
    error_clip: float = 1.15
    """An error counts as at most this many times the margin."""
    horizon_power: float = 0.4
    """Errors grow with this power of the slots that a forecast looks ahead."""

    first_sum_deviation: float = 0.1
    """A type's sum is at first taken to stray by this share in a slot."""
    first_day_deviation: float = 0.07
    """And until a day has been seen, by at least this share for each hour that a forecast looks ahead."""
    sum_slope: float = 0.75
    """A sum's margin is this many of its deviations for each factor of e in 1 / risk."""
    freak_deviations: float = 5.0
    """A slot is a freak if its sum rises by this many deviations more than is usual at the time."""
    first_freak_ratio: float = 1.75
    """In the first few slots, this ratio is enough. A flow's first rate is a freak if it is so far above its next."""
    most_freaks: float = 1.5
    """No slot is a freak while their count, which fades over `memory_slots`, is above this. They are the pattern."""
    whole_slot: float = 0.75
    """A type's sum has had a slot once this share of its flows have reported."""
    margin_above_highest: float = 0.5
    """After a day, at most this share of a sum's margin lies above the highest sum so far."""
    memory_days: float = 3.0
    """The growth at each time of day fades over this long."""

    usual_risks: tuple[float, ...] = (0.2, 0.05)
    """The reserves for each of these in turn come before any rarer reserve of a higher priority."""
    usable: float = 0.95
    """The share of a radio, a site or a link that reserves can count on."""
    in_full: float = 0.99
    """A plan that reserves this share of a peak has reserved it, but for rounding."""

    aim: float = 0.6
    """The forecast aims at this share of the risk, so that a day's chance seldom takes the breaches above it."""
    step: float = 0.02
    """A breach widens the margin by this share, or a slot's allowance of breaches does where that is more than one."""
    step_seconds: float = 600.0
    """A long slot takes a step for each of these in it, so that a day of hourly slots corrects as much as any."""
    longest_step: float = 0.15
    """The most that one slot widens the margin by."""
    sum_step: float = 0.15
    """A slot in which all of a type's pools breach widens its sum's margin by this share."""
    least_correction: float = 0.5
    most_correction: float = 3.0


TUNING = ForecastTuning()
