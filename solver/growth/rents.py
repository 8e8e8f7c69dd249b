"""Shares the price of each offer between the periods, so that each can choose by itself.

A schedule's purchases cost what its periods would pay as *rent* for all that they own: the interest on each price, and
in the last period the rest. If each period may own what it likes at those rents, the sum of their best choices is a
lower bound. Rent can be shifted to earlier periods, and that stays true: it is a Lagrangian relaxation of the rule that
what is bought stays.
"""

import numpy as np

from solver.growth.catalogue import Catalogue, Owned
from solver.growth.tuning import TUNING
from solver.problem.arrays import Floats


class Rents:
    """The rent that each period pays for each offer, which subgradient steps shift between the periods."""

    def __init__(self, catalogue: Catalogue, periods: int) -> None:
        self.catalogue = catalogue
        self.interest = np.outer(-np.diff(catalogue.discount[: periods + 1]), catalogue.cost)
        """By period and offer: what it costs to buy the offer in this period and not in the next."""
        self._least = TUNING.least_rent / periods * catalogue.discount[periods - 1] * catalogue.cost
        self._shifted = np.zeros((periods + 1, len(catalogue.cost)))
        """By period and offer: the rent that has been shifted from this period and later ones to earlier ones."""
        self._shifted[1:periods] = np.maximum(self._least - self.interest[:-1], 0.0).cumsum(axis=0)

    @property
    def table(self) -> Floats:
        """The present rents, by period and offer."""
        rents: Floats = self.interest + np.diff(self._shifted, axis=0)
        return rents

    def shift(self, owned: list[Owned], gap: float) -> bool:
        """Raises the rent of a period that owns what the next does not, by Polyak's step. False if none does."""
        cost, shifted, owns = self.catalogue.cost, self._shifted, np.array(list(map(self.catalogue.flags, owned)))
        slope = (owns[:-1] - owns[1:]) * ((owns[:-1] > owns[1:]) | (shifted[1:-1] > self._least * len(owned)))
        if not (slope * cost > 0).any():
            return False
        step = min(TUNING.most_rent_step, gap / float((slope**2 @ cost).sum()))
        shifted[1:-1] = np.maximum(shifted[1:-1] + step * slope * cost, 0.0)
        for period in reversed(range(1, len(owned))):
            shifted[period] = np.clip(shifted[period + 1] + self.interest[period] - self._least, 0.0, shifted[period])
        return True
