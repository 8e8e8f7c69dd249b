"""Chooses which site to raise or switch on while an overflow lasts."""

import numpy as np

from solver.allocation.evaluation import ROUNDING
from solver.facility.needs_after_failures import NeedsAfterFailures
from solver.planners.negotiation.prices import CongestionPrices
from solver.problem.arrays import Flags, Floats

_LEAST_NOISE = 0.6
"""The worth of switching a site on is an estimate. A random factor from this to 1 lets others have their turn."""
_OPENING_SHARE = 0.7
"""A site is switched on at a level for this share of the overflow. Pieces that choose again end the rest."""


def best_rise(
    prices: CongestionPrices,
    failure_needs: NeedsAfterFailures,
    level: Floats,
    over: Floats,
    may_rise: Flags,
    due: float,
    random: np.random.Generator,
) -> tuple[int, float] | None:
    """The site and the new level that end the most overflow for their price, or None if no rise is worth it.

    A rise is worth it once the overflow that it ends costs `due` times its price. `over` has the overflow by site and
    scenario.
    """
    sites = prices.scenarios.sites
    higher = sites.next_above(level)
    relief = (prices.sites * np.minimum(over, (higher - level)[:, None])).max(axis=1)
    if over.any():
        first, taken_over = _openings(prices, failure_needs, over)
        is_better = (level == 0) & (taken_over > relief)
        higher = np.where(is_better, first, higher)
        relief = np.where(is_better, taken_over * random.uniform(_LEAST_NOISE, 1.0, len(level)), relief)
    may_rise = may_rise & (higher > level) & (level.sum() + higher - level <= sites.budget * (1 + ROUNDING))
    merit = relief * may_rise / np.maximum(sites.price_at(higher) - sites.price_at(level), 1e-9 * prices.least)
    site = int(merit.argmax())
    return (site, float(higher[site])) if merit[site] > due else None


def _openings(prices: CongestionPrices, failure_needs: NeedsAfterFailures, over: Floats) -> tuple[Floats, Floats]:
    """For each site, the level at which it could take protected pieces off the dearest overflow, and the gain."""
    scenarios, sites = prices.scenarios, prices.scenarios.sites
    site, scenario = map(int, np.unravel_index(np.argmax(prices.sites * over), over.shape))
    pieces = scenarios.piece[scenarios.in_use[:, scenario] & (scenarios.routes.site == site)]
    pieces = pieces[scenarios.is_protected[pieces]]
    flows = np.searchsorted(failure_needs.network.flow_id, scenarios.network.flow_id[scenarios.flow[pieces]])
    need = failure_needs.after(scenarios.failure[scenario])[flows] * scenarios.share[pieces, None]
    level = sites.cheapest_for(np.maximum(need.min(axis=0, initial=np.inf), _OPENING_SHARE * over[site, scenario]))
    freed = scenarios.held[pieces, scenario] @ (need <= level)
    gain = freed / np.maximum(np.where(need <= level, need, 0.0).sum(axis=0), 1e-300)
    moved = np.minimum(np.minimum(freed, level * gain), over[site, scenario])
    return level, prices.sites[site, scenario] * moved * np.minimum(gain, 1.0)
