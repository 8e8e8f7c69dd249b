"""Finds the cheapest offers with which a plan's own hosts and paths still work."""

from collections import defaultdict

import numpy as np

from solver.allocation.evaluation import ROUNDING
from solver.allocation.report import describe
from solver.allocation.sizing import at_fitting_levels, frugal_slices
from solver.allocation.solution import Solution
from solver.growth.catalogue import Owned
from solver.growth.equipment import UNLAID, Equipment
from solver.growth.necessities import Necessities
from solver.model.horizon import Asset
from solver.model.plan import Plan
from solver.problem.arrays import Floats
from solver.problem.clock import Clock
from solver.protection.backups import holds, with_backups
from solver.state.start import Start


class OfferTrimmer:
    """Gives up offers, or swaps them for cheaper ones, for as long as that lowers price and running cost together."""

    def __init__(
        self, equipment: Equipment, necessities: Necessities, start: Start, owned: Owned, price: Floats
    ) -> None:
        self.equipment, self.necessities, self.catalogue = equipment, necessities, equipment.catalogue
        self.price, self.owned, self._start = price, owned, start
        self._rates = np.minimum(start.reserved[equipment.network.flow_id], equipment.network.rate)
        self.solution = self._solution(owned)

    def run(self, kept: Owned, clock: Clock) -> Plan | None:
        """Trims `owned`, but never the `kept` offers. Returns the plan, or None if the start fails with all of them."""
        if not self.solution:
            return None
        self._drop(self._emptiest_first(self.solution, self.owned - kept), clock.with_grace())
        for offer in sorted(self.owned - kept, key=lambda offer: -self.price[offer]):
            others = self.catalogue.raising(
                self.equipment.period, self.catalogue.offers[offer].asset, self.owned - {offer}
            )
            for other in sorted(others, key=self.price.__getitem__):
                if (
                    self.price[other] >= self.price[offer]
                    or clock.expired()
                    or self._adopt(self.owned - {offer} | {other})
                ):
                    break
        return describe(self.solution)

    def _drop(self, offers: list[int], clock: Clock) -> None:
        """Gives up all these offers if that pays, and otherwise tries each half of them."""
        if offers and not clock.expired() and not self._adopt(self.owned - set(offers)) and len(offers) > 1:
            self._drop(offers[: len(offers) // 2], clock)
            self._drop(offers[len(offers) // 2 :], clock)

    def _adopt(self, owned: Owned) -> bool:
        """Switches to these offers if the start still fits them, at no higher total. Returns whether it did."""
        assert self.solution, "only a valid solution is trimmed"
        owned = self.catalogue.allowed(self.equipment.period, owned)
        found = None if self.necessities.lacking(owned) else self._solution(owned)
        saving = self.price[list(self.owned - owned)].sum() - self.price[list(owned - self.owned)].sum()
        if not found or found.objective > self.solution.objective * (1 + 1e-9) + saving:
            return False
        self.owned, self.solution = owned, found
        return True

    def _solution(self, owned: Owned) -> Solution | None:
        """The start's hosts and paths with these offers bought, or None if they do not fit.

        The start's own levels stay if they still do. Otherwise levels are fitted anew, unless backups depend on them.
        """
        network, start = self.equipment.under(owned).at(self._rates), self._start
        placement = start.placement_in(network)
        if not placement or not network.top[placement.node].all():
            return None
        if (network.level_table == start.level[:, None]).any(axis=1)[start.level > 0].all():
            radio = network.by_ingress(network.taken_from(start.network, start.radio_slice))
            if np.all(radio <= network.radio * (1 + ROUNDING)) and (kept := start.unchanged(network)):
                return kept
            if placement.level[placement.node].all() and (sliced := frugal_slices(network, placement).solution):
                covered = with_backups(sliced, start.backups, start.level) if start.backups else sliced
                return covered if not start.backups or (start.has_backups_of(covered) and holds(covered)) else None
        return None if start.backups else at_fitting_levels(network, placement)

    def _emptiest_first(self, solution: Solution, offers: Owned) -> list[int]:
        """Sorts offers by how full each one's asset would be without any of them, and then the dearest first."""
        equipment, without = self.equipment, self.equipment.under(self.owned - offers)
        traffic = without.by_ingress(self._rates)
        fullness: dict[Asset, float] = defaultdict(float)
        for assets, load, room in (
            (equipment.links, solution.evaluation.arc_load, without.limit),
            (equipment.radios, traffic, without.radio),
            (equipment.nodes, solution.placement.level, without.top),
        ):
            for asset, share in zip(assets, (load / np.maximum(room, UNLAID)).tolist(), strict=True):
                fullness[asset] = max(fullness[asset], share)
        return sorted(
            offers, key=lambda offer: (fullness[self.catalogue.offers[offer].asset], -self.price[offer], offer)
        )
