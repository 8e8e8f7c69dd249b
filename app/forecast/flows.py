"""What is remembered of each flow, and how a new rate changes it.

A rate far above or below the usual is a *leap*. It is followed at once, as it may last. But the history from before the
leap is kept, and is restored if the rate comes back within `longest_spike_slots`. So a spike leaves no trace, whether
it is real or a false sample. A spike that fills a flow's first few slots cannot be told from a fall in traffic, and
fades more slowly.

A flow whose rate is zero keeps a reserve that fades, and is forgotten after about 150 to 200 slots.
"""

import numpy as np

from app.forecast.grid import Flags, Rates, Records
from app.forecast.tuning import TUNING

_HISTORY = "average", "deviation", "highest"
FLOW = np.dtype(
    [
        ("rate", "<f4"),  # The last one, as it was reported.
        ("waited", "<f4"),  # The slots since a rate of it was last taken in.
        ("average", "<f4"),
        ("deviation", "<f4"),  # The usual distance of a rate from the average before it.
        ("highest", "<f4"),
        ("peak", "<f4"),  # The forecast that its next rate is held against, or zero.
        ("count", "<u2"),  # The rates that it has had. Zero: nothing is known of it.
        ("silence", "<u2"),  # The rates of zero since the last of those.
        ("leap", "<u2"),  # The rates since it leapt, that one included. Zero: it has not, or the leap has lasted.
        ("before_leap", [(field, "<f4") for field in _HISTORY]),
    ]
)
"""The stored history of one flow."""
_MOST_COUNTED = np.iinfo(np.uint16).max - 1


def spread(flows: Records) -> Rates:
    """Each flow's spread in Gb/s: the unit in which the errors of large and small, wild and steady flows are alike."""
    size = np.sqrt(flows["average"]) * np.sqrt(flows["highest"])
    deviation = np.maximum(flows["deviation"], TUNING.least_deviation * flows["highest"])
    unit: Rates = np.sqrt(size) * np.sqrt(deviation) * (1 + TUNING.new_flow_widening / np.maximum(flows["count"], 1))
    return unit


def peaks(flows: Records, spreads: Rates) -> Rates:
    """Each flow's peak for a margin of `spreads`, before the rise. It is zero for a flow with no history."""
    margin = spreads * spread(flows)
    peak = np.maximum(flows["average"] + margin, flows["rate"] + TUNING.margin_above_rate * margin)
    return np.where(flows["count"] > 0, peak, 0)


def errors(flows: Records, rates: Rates) -> Rates:
    """The forecast errors: the margins, in spreads, with which `peaks` would just have held these rates."""
    margin = np.minimum(rates - flows["average"], (rates - flows["rate"]) / TUNING.margin_above_rate)
    spreads: Rates = margin / spread(flows)
    return spreads


def after(flows: Records, rates: Rates, in_freak: Flags) -> Records:
    """The flows' histories once each has taken in its new rate. In a freak slot of its type, any rise is a leap."""
    flows = _without_spikes(flows, rates, in_freak)
    return np.where(rates > 0, _after_traffic(flows, rates), _after_silence(flows))


def _without_spikes(before: Records, rates: Rates, in_freak: Flags) -> Records:
    """Undoes the leaps that these rates end, and notes those that they begin."""
    flows, calm = before.copy(), before["before_leap"]
    ended = (before["leap"] > 0) & (abs(rates - calm["average"]) < abs(rates - before["rate"]))
    for field in _HISTORY:
        flows[field][ended] = calm[field][ended]
    lasts = (before["leap"] > 0) & (before["leap"] < TUNING.longest_spike_slots) & ~ended
    begins = _leaps(flows, rates, in_freak) & (in_freak | ~lasts)
    for field in _HISTORY:
        flows["before_leap"][field][begins] = flows[field][begins]
    flows["leap"] = np.where(lasts & ~begins, before["leap"] + 1, begins)
    # A first rate has no history to leap from, so it is the fall to the second that shows it up.
    flows[(flows["count"] == 1) & (rates > 0) & (TUNING.first_freak_ratio * rates < flows["average"])] = 0
    return flows


def _leaps(flows: Records, rates: Rates, in_freak: Flags) -> Flags:
    limit = flows["average"] + np.where(in_freak, 0, TUNING.leap_spreads * spread(flows))
    dips = (rates > 0) & (TUNING.dip_ratio * rates < flows["average"])
    leaps: Flags = (flows["count"] > 0) & ((rates > limit) | dips)
    return leaps


def _after_traffic(before: Records, rates: Rates) -> Records:
    flows = before.copy()
    afresh = (before["count"] == 0) | (before["silence"] > TUNING.short_silence)
    flows["count"] = np.where(afresh, 1, np.minimum(before["count"], _MOST_COUNTED) + 1)
    flows["silence"] = 0
    error = rates - before["average"]
    flows["average"] += np.maximum(TUNING.average_weight, 1 / flows["count"]) * error
    size = np.minimum(
        abs(error), TUNING.deviation_clip * np.maximum(before["deviation"], TUNING.least_deviation * rates)
    )
    flows["deviation"] += np.maximum(TUNING.deviation_weight, 1 / flows["count"]) * (size - before["deviation"])
    flows["average"][afresh] = rates[afresh]
    flows["deviation"][afresh] = np.maximum(TUNING.first_deviation * rates, before["deviation"])[afresh]
    flows["highest"] = np.maximum(TUNING.highest_decay * before["highest"], rates)
    return flows


def _after_silence(before: Records) -> Records:
    flows = before.copy()
    for field in _HISTORY:
        flows[field] *= TUNING.quiet_decay
    flows["silence"] += 1
    flows[(flows["count"] == 0) | (flows["silence"] > TUNING.long_silence)] = 0
    return flows
