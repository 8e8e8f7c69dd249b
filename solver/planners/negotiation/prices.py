"""What overflow costs on each site and each arc, in each scenario."""

from typing import NamedTuple

import numpy as np

from solver.planners.negotiation.scenarios import Scenarios
from solver.planners.negotiation.tuning import NegotiationTuning
from solver.problem.arrays import Floats, Ints, total_by


class Overflow(NamedTuple):
    """By site or arc, and by scenario."""

    sites: Floats
    arcs: Floats


class CongestionPrices:
    def __init__(self, scenarios: Scenarios, usual_price: float, tuning: NegotiationTuning) -> None:
        self.scenarios, self.tuning, self.least = scenarios, tuning, tuning.least_price * usual_price
        self.sites, self.arcs = np.full(scenarios.need.shape, self.least), np.full(scenarios.load.shape, self.least)
        self.queueing = np.zeros(scenarios.load.shape)
        """What a unit of each arc's queueing costs the pieces on it, in compute."""

    def follow(self, overflow: Overflow) -> None:
        """Prices rise where there is overflow, and fall elsewhere."""
        for price, excess in (self.sites, overflow.sites), (self.arcs, overflow.arcs):
            price *= np.where(excess > 0, self.tuning.growth, self.tuning.decay)
            np.maximum(price, self.least, out=price)

    def ease(self, raised: int) -> None:
        """After a site has been raised, which may end the overflow of others too."""
        self.sites = np.sqrt(self.sites * self.least)
        self.sites[raised] = self.least

    def price_queueing(self, level: Floats) -> None:
        is_full = self.scenarios.need > self.tuning.full * level[:, None]
        self.queueing = self.scenarios.queueing_prices(self.sites - self.least * ~is_full)

    def of_load(self, scenario: Ints | int) -> Floats:
        """By arc: what one more unit of load costs."""
        scenarios = self.scenarios
        is_over = scenarios.load[:, scenario] > scenarios.arc_room[:, scenario]
        price: Floats = self.queueing[:, scenario] * scenarios.queueing[:, scenario] ** 2
        price += self.arcs[:, scenario] * is_over
        return price

    def trouble(self, overflow: Overflow) -> Floats:
        """By scenario: what its overflow costs."""
        trouble: Floats = (self.sites * overflow.sites).sum(axis=0) + (self.arcs * overflow.arcs).sum(axis=0)
        return trouble

    def blame(self, overflow: Overflow, troubled: Ints) -> Floats:
        """By piece: the price of its part in the overflow of these scenarios, on its site and along its path."""
        scenarios, piece = self.scenarios, self.scenarios.piece
        on_sites = (self.sites[:, troubled] * (overflow.sites[:, troubled] > 0))[scenarios.ways.site]
        on_sites *= scenarios.held[:, troubled][piece]
        on_arcs = scenarios.crosses @ self.of_load(troubled) * scenarios.rate[:, troubled][piece]
        return total_by(piece, ((on_sites + on_arcs) * scenarios.in_use[:, troubled]).max(axis=1), 0)
