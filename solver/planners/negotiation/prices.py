"""What overflow costs on each site and each arc, in each scenario."""

from typing import NamedTuple

import numpy as np

from solver.planners.negotiation.scenarios import Scenarios
from solver.planners.negotiation.tuning import NegotiationTuning
from solver.problem.arrays import Floats, Ints, total_by


class Overflow(NamedTuple):
    """The need beyond each site's level and the load beyond each arc's room, with a column for each scenario."""

    sites: Floats
    arcs: Floats


class CongestionPrices:
    """The price of a unit of overflow on each site and each arc, with a column for each scenario."""

    def __init__(self, scenarios: Scenarios, usual_price: float, tuning: NegotiationTuning) -> None:
        self.scenarios, self.tuning, self.least = scenarios, tuning, tuning.least_price * usual_price
        self.sites, self.arcs = np.full(scenarios.need.shape, self.least), np.full(scenarios.load.shape, self.least)
        self.queueing = np.zeros(scenarios.load.shape)
        """What a unit of each arc's queueing costs the pieces on it, in compute."""

    def follow(self, overflow: Overflow) -> None:
        """Raises the prices where there is overflow, and lets them decay elsewhere."""
        for price, excess in (self.sites, overflow.sites), (self.arcs, overflow.arcs):
            price *= np.where(excess > 0, self.tuning.growth, self.tuning.decay)
            np.maximum(price, self.least, out=price)

    def ease(self, raised: int) -> None:
        """Lowers the prices of all sites after one has been raised, since that may end the overflow of others too."""
        self.sites = np.sqrt(self.sites * self.least)
        self.sites[raised] = self.least

    def price_queueing(self, level: Floats) -> None:
        """Updates `queueing`. Slowing a piece has a price where its site is full, as it then needs more compute."""
        is_full = self.scenarios.need > self.tuning.full * level[:, None]
        self.queueing = self.scenarios.queueing_prices(self.sites - self.least * ~is_full)

    def of_load(self, scenario: Ints | int) -> Floats:
        """What one more unit of load costs on each arc, in these scenarios."""
        scenarios = self.scenarios
        is_over = scenarios.load[:, scenario] > scenarios.arc_room[:, scenario]
        price: Floats = self.queueing[:, scenario] * scenarios.queueing[:, scenario] ** 2
        price += self.arcs[:, scenario] * is_over
        return price

    def overflow_cost(self, overflow: Overflow) -> Floats:
        """What the overflow of each scenario costs in all."""
        overflow_cost: Floats = (self.sites * overflow.sites).sum(axis=0) + (self.arcs * overflow.arcs).sum(axis=0)
        return overflow_cost

    def blame(self, overflow: Overflow, overflowing: Ints) -> Floats:
        """The price of each piece's part in the overflow of these scenarios, on its site and along its path."""
        scenarios, piece = self.scenarios, self.scenarios.piece
        on_sites = (self.sites[:, overflowing] * (overflow.sites[:, overflowing] > 0))[scenarios.routes.site]
        on_sites *= scenarios.held[:, overflowing][piece]
        on_arcs = scenarios.crosses @ self.of_load(overflowing) * scenarios.rate[:, overflowing][piece]
        return total_by(piece, ((on_sites + on_arcs) * scenarios.in_use[:, overflowing]).max(axis=1), 0)
