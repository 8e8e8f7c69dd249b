"""Rations forecast peaks, so that a low priority's usual reserve comes before a high priority's rarest.

The solver cuts peaks that do not fit from the lowest priority up. Left alone, that would let a reserve that is needed
once in 1,000 slots take all of one that is needed every day. So where capacity is short, every priority first gets the
reserve for each of `usual_risks` in turn, and only what is left goes to rarer peaks. At each step the highest priority
comes first.

A higher priority then asks for less than its breach risk calls for, and may breach more often. The lowest priority
still asks for all of its peak, and gets what is left.
"""

import numpy as np

from app.forecast.grid import Flags, Rates
from app.forecast.sharing import Groups, Sharing
from app.forecast.tuning import TUNING


def within_radios(usual: Rates, rare: Rates, sharing: Sharing) -> Rates:
    """Cut the `rare` peaks towards the `usual` ones, where a radio would have no room for a lower priority."""
    return _rationed(usual, rare, sharing, sharing.radios, sharing.wanted)


def within_network(usual: Rates, rare: Rates, sharing: Sharing) -> Rates:
    """Cut the `rare` peaks towards the `usual` ones, where compute or links would have no room for a lower priority.

    Flows can move off a full site or link, so a single one counts only where the plan in force left a peak short.
    """
    short = sharing.grid.flags(
        (flow.ingress, flow.traffic_type)
        for flow in sharing.plan.flows
        if (flow.reserved_gbps or flow.rate_gbps) < TUNING.in_full * (flow.peak_gbps or 0)
    )
    for groups, needy in (sharing.sites, short), (sharing.links, short), (sharing.all_compute, sharing.wanted):
        rare = _rationed(usual, rare, sharing, groups, needy)
    return rare


def _rationed(usual: Rates, rare: Rates, sharing: Sharing, groups: Groups, needy: Flags) -> Rates:
    """The rare peaks, cut towards the usual ones in groups that a needy flow of a lower priority shares.

    All usual reserves come first. What they leave goes to the rest of the peaks, the highest priority first.
    """
    priority = np.array([kind.priority or 0 for kind in sharing.kinds])
    usual = np.minimum(usual, rare)
    extra, kept = rare - usual, np.ones(rare.shape)
    room = groups.room - groups.sums(np.maximum(usual, sharing.given))
    for tier in np.unique(priority)[:0:-1]:
        wished = groups.sums(extra * (priority == tier))
        yields = groups.sums(needy & (usual > sharing.given) & (priority < tier)) > 0
        granted = np.where(yields, np.clip(room / np.maximum(wished, 1e-30), 0, 1), 1)
        own = priority[groups.column] == tier
        np.minimum.at(kept, (groups.row[own], groups.column[own]), granted[groups.group[own]])
        room -= groups.sums(kept * extra * (priority == tier))
    return np.where(kept < 1, usual + kept * extra, rare).astype(np.float32)
