"""Numbers the offers of a growth study, and works out the networks and prices that sets of them give."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from solver.model.fields import NO_TRAFFIC_GBPS
from solver.model.horizon import Asset, Horizon, raised, with_capacities
from solver.model.snapshot import Snapshot
from solver.problem.arrays import Floats

Owned = frozenset[int]
"""The numbers of the offers that have been bought by some period."""
NOTHING: Owned = frozenset()


class Catalogue:
    """The offers of a growth study. An offer raises one *asset*: a link, a node or a radio."""

    def __init__(self, horizon: Horizon) -> None:
        self.horizon, self.offers = horizon, horizon.offers
        self.cost = np.array([offer.cost for offer in self.offers], float)
        self.everything: Owned = frozenset(range(len(self.offers)))
        self.of_asset: dict[Asset, list[int]] = defaultdict(list)
        for number, offer in enumerate(self.offers):
            self.of_asset[offer.asset].append(number)
        self.discount = np.array([*horizon.study.discounts(), 0.0])
        """The discount factor of each period, and then a zero that stands for never buying."""

    def end_after(self, periods: int) -> None:
        """Leaves the later periods out of all prices."""
        self.discount[periods:] = 0.0

    def money(self, period: int) -> float:
        """The factor that turns the cost of this period's plan into its discounted running cost."""
        return self.horizon.study.hours * float(self.discount[period])

    def raised(self, period: int, owned: Owned) -> dict[Asset, tuple[float, ...]]:
        """The capacities that these offers make higher in this period than with nothing bought."""
        return raised(self.horizon.capacities[period], (self.offers[offer] for offer in owned))

    def network(self, period: int, owned: Owned) -> Snapshot:
        """The snapshot of this period with these offers bought."""
        return with_capacities(self.horizon.networks[period], self.raised(period, owned))

    def gbps(self, period: int, asset: Asset, owned: Owned) -> tuple[float, ...]:
        """An asset's levels or its one capacity, with these offers bought. Empty if the period does not have it."""
        had = self.horizon.capacities[period].get(asset, ())
        return self.raised(period, owned.intersection(self.of_asset[asset])).get(asset, had)

    def raising(self, period: int, asset: Asset, owned: Owned) -> list[int]:
        """The offers that would each add to this asset, beyond what is owned."""
        own = owned.intersection(self.of_asset[asset])
        now = self.gbps(period, asset, own)
        return [offer for offer in self.of_asset[asset] if self.gbps(period, asset, own | {offer}) != now]

    def next_steps(self, period: int, assets: Iterable[Asset], owned: Owned, price: Floats) -> Owned:
        """For each of these assets, the cheapest offer that would add to it."""
        choices = (self.raising(period, asset, owned) for asset in assets)
        return frozenset(min(offers, key=price.__getitem__) for offers in choices if offers)

    def prerequisites(self, period: int, offer: int) -> list[int] | None:
        """The offers of which one must be owned before this one can be bought, or None if it needs none.

        An offer cannot be bought before its asset exists. An upgrade of "all" links cannot be bought before the link is
        laid.
        """
        asset, if_laid = self.offers[offer].asset, self.offers[offer].if_laid
        had = [own[asset] for own in self.horizon.capacities[: period + 1] if asset in own]
        if had and (not if_laid or max(had)[0] > NO_TRAFFIC_GBPS):
            return None
        return [other for other in self.of_asset[asset] if had and not self.offers[other].if_laid]

    def allowed(self, period: int, owned: Owned) -> Owned:
        """Those of these offers that can have been bought by this period."""
        needs = ((offer, self.prerequisites(period, offer)) for offer in owned)
        return frozenset(offer for offer, first in needs if first is None or not owned.isdisjoint(first))

    def flags(self, owned: Owned) -> Floats:
        """An array with 1 for each of these offers, and 0 for the others."""
        return np.isin(np.arange(len(self.cost)), list(owned)).astype(np.float64)

    def price(self, schedule: Sequence[Owned]) -> float:
        """What the purchases of a schedule cost, discounted."""
        bought = [now - before for before, now in zip([NOTHING, *schedule], schedule, strict=False)]
        return float(sum(self.discount[period] * self.cost[list(new)].sum() for period, new in enumerate(bought)))

    def prices(self, period: int, before: Owned, later: Sequence[Owned]) -> Floats:
        """What owning each offer in this period adds to the total cost, given what is owned `before` and `later`.

        An offer that a later period buys anyway costs only the interest for buying it sooner.
        """
        until = np.zeros(len(self.cost))
        for ahead, owned in reversed(list(enumerate(later, period + 1))):
            until[list(owned)] = self.discount[ahead]
        price: Floats = self.cost * (self.discount[period] - until)
        price[list(before)] = 0.0
        return price
