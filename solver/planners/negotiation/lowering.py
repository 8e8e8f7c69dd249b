"""Which levels to try next: one site lower, and perhaps one other higher to make up for it."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver.planners.negotiation.scenarios import FIRST_FAILURE
from solver.planners.negotiation.settling import SettledRoutes, Settlement
from solver.problem.arrays import Floats, total_by

_LEAST_LIKENESS = 0.1
"""A partner is sized as if it could take at least this share of the lowered site's pieces."""
_SURE_NEED = 0.8
"""Needs are estimates, so only this share of them rules a level out."""


class LevelMove(NamedTuple):
    site: int
    """The one that is lowered."""
    level: Floats
    saving: float
    """Less the least price of the capacity that all sites together would then lack with no failure."""
    chance: float
    """From 0 to 1: it grows with the share of the overflow that the others have room for."""
    credit: float
    """What the capacity that it adds may save later, on a site that only its usual traffic fills."""


class Lowering:
    """Ranks changes by what they save and their chance to hold. That falls each time that a like one has failed."""

    def __init__(self, settlement: Settlement) -> None:
        self.settlement, self.sites, self.tuning = settlement, settlement.sites, settlement.tuning
        self._changes: list[LevelMove] = []
        self._tried: dict[tuple[int, float], list[Floats]] = defaultdict(list)
        """By a site and its lower level: all levels of each try."""
        self._likeness = np.zeros((len(self.sites),) * 2)

    def survey(self, outcome: SettledRoutes) -> None:
        """Lists the changes from this outcome's levels."""
        self.settlement.return_to(outcome)
        sites, level = self.sites, outcome.level
        self._likeness, floor = self._find_likeness(), np.maximum(self._indispensable(), sites.held)
        lower = np.where(sites.level < level[:, None], sites.level, 0.0).max(axis=1)
        worth, self._changes = self._worth_of_room(level, lower), []
        for site in np.flatnonzero(level).tolist():
            for each in {float(lower[site]), 0.0}:
                if each >= floor[site]:
                    self._changes += self._lowering(site, each, level, worth)

    def _lowering(self, site: int, lower: float, level: Floats, worth: Floats) -> Iterator[LevelMove]:
        """The site alone, with each of its best partners, and with a second partner where the first leaves a lack."""
        sites, scenarios, tuning, likeness = self.sites, self.settlement.scenarios, self.tuning, self._likeness[site]
        over = scenarios.need[site] - lower
        worst = np.union1d(np.flatnonzero(over > 0), over.argmax())
        over, is_up, price = np.maximum(over[worst], 1e-12), scenarios.site_is_up[:, worst], sites.price_at(level).sum()
        need, cheapest = scenarios.need[:, worst], np.delete(sites.unit_price, site).min(initial=sites.dearest)
        usual = scenarios.need[:, :FIRST_FAILURE].sum(axis=0).max()

        def room(level: Floats) -> Floats:
            """By scenario: how much of the site's need the others could take."""
            taken: Floats = likeness @ (np.maximum(level[:, None] - need, 0.0) * is_up)
            return taken

        def change(tried: Floats) -> LevelMove:
            chance = np.clip((room(tried) / over).min(), tuning.least_room, 1.0) ** tuning.room_power
            added = np.maximum(tried - level, 0.0)
            credit = worth @ added * max(1 - (level[site] - lower) / max(added.sum(), 1e-300), 0.0)
            saving = price - sites.price_at(tried).sum() - cheapest * max(usual - tried.sum(), 0.0)
            return LevelMove(site, tried, float(saving), float(chance), float(credit))

        def with_partners(tried: Floats, count: int) -> Iterator[Floats]:
            lack = over - room(tried)
            step = sites.next_above(tried)
            higher = np.maximum(
                sites.cheapest_for(tried + max(lack.max(), 0.0) / np.maximum(likeness, _LEAST_LIKENESS)), step
            )
            more = sites.price_at(higher) - sites.price_at(tried)
            merit = (
                likeness * (higher - tried) * is_up[:, lack.argmax()] * (tried.sum() + higher - tried <= sites.budget)
            )
            merit /= np.maximum(more, 1e-9 * price + 1e-300)
            for other in np.argsort(-merit, kind="stable")[: min(np.count_nonzero(merit), count)].tolist():
                yield np.where(np.arange(len(sites)) == other, higher, tried)

        alone = np.where(np.arange(len(sites)) == site, lower, level)
        yield change(alone)
        for pair in with_partners(alone, tuning.partners):
            yield change(pair)
            if np.any(room(pair) < over):
                yield from map(change, with_partners(pair, 1))

    def _worth_of_room(self, level: Floats, lower: Floats) -> Floats:
        """By site: what a unit would save by taking pieces from a site that no failure fills further."""
        sites, scenarios = self.sites, self.settlement.scenarios
        usual, primaries = scenarios.need[:, :FIRST_FAILURE].max(axis=1), scenarios.primaries
        tolls = total_by(primaries.site, primaries.price * scenarios.share, len(sites)) / np.maximum(usual, 1e-300)
        each = (sites.price_at(level) - sites.price_at(lower)) / np.maximum(level - lower, 1e-300) + tolls
        is_filled = usual >= self.tuning.full * scenarios.need.max(axis=1)
        worth: Floats = np.minimum(((each * is_filled)[:, None] * self._likeness).max(axis=0), sites.unit_price)
        return worth

    def draw(self, allowance: float, *, on_credit: bool) -> LevelMove | None:
        """The most promising change that costs at most the allowance more, with some chance in it."""
        tuning, best, most = self.tuning, None, 0.0
        lucks = self.settlement.random.lognormal(0.0, tuning.luck, len(self._changes))
        for change, luck in zip(self._changes, lucks, strict=True):
            tries, gain = self._tries_like(change), change.saving + on_credit * change.credit + allowance
            if tries < tuning.tries and (promise := gain * change.chance * tuning.tiring**tries * luck) > most:
                best, most = change, promise
        return best

    def _tries_like(self, change: LevelMove) -> float:
        """An earlier try at this level counts in full, unless the change raises some site that could help more."""
        tried, likeness = self._tried[change.site, change.level[change.site]], self._likeness[change.site]
        return sum(self.tuning.other_try if likeness @ np.maximum(change.level - each, 0.0) else 1.0 for each in tried)

    def note(self, change: LevelMove) -> None:
        self._tried[change.site, change.level[change.site]].append(change.level)

    def _find_likeness(self) -> Floats:
        """By two sites: how well the second could take the pieces of the first, from 0 to 1."""
        scenarios, need = self.settlement.scenarios, self.settlement.atlas.need
        ways, count = scenarios.ways, len(self.sites)
        weight = (scenarios.held[scenarios.piece] * scenarios.in_use).max(axis=1)
        own = np.minimum(need[ways.flow, ways.site], self.sites.top[ways.site])
        table = np.zeros((count, count))
        np.add.at(table, ways.site, np.minimum(own[:, None] / need[ways.flow], 1.0) * weight[:, None])
        np.fill_diagonal(table, 0.0)
        return table / np.maximum(np.bincount(ways.site, weight, count), 1e-300)[:, None]

    def _indispensable(self) -> Floats:
        """By site: about the most that it must hold for pieces that can go nowhere else after some failure."""
        refuges, scenarios = self.settlement.refuges, self.settlement.scenarios
        is_exposed = np.ones((scenarios.network.flow_count, FIRST_FAILURE + len(scenarios.network.failures)), bool)
        is_exposed[scenarios.flow, : scenarios.count] = scenarios.exposed
        place, flow, site, need = refuges.only_sites
        counts = ~is_exposed[np.flatnonzero(scenarios.network.flow_protected)[flow], FIRST_FAILURE + place]
        table = np.zeros((len(refuges.failures), len(self.sites)))
        np.add.at(table, (place[counts], site[counts]), need[counts])
        floor: Floats = _SURE_NEED * table.max(axis=0, initial=0.0)
        return floor
