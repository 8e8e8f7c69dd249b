"""The neighbourhood of the search for levels: one site lower, and perhaps others higher to make up for it."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver.planners.negotiation.scenarios import FIRST_FAILURE
from solver.planners.negotiation.settling import SettledRoutes, Settlement
from solver.problem.arrays import Floats, total_by

_LEAST_AFFINITY = 0.1
"""A *partner*, a site that is raised in a move, is sized as if it could take at least this share of the pieces."""
_TRUSTED_NEED = 0.8
"""Needs are estimates, so only this share of them rules a level out."""


class LevelMove(NamedTuple):
    """A move of the local search, in which one site is lowered."""

    site: int
    """The site that is lowered."""
    level: Floats
    """The levels of all sites after the move."""
    saving: float
    """What the move saves, less the least price of any capacity that the sites would then lack with no failure."""
    chance: float
    """A guess from 0 to 1 at whether the move will hold, from the room that other sites have for the overflow."""
    credit: float
    """What the added capacity may save later, by relieving a site that its usual traffic alone fills."""


class LevelNeighbourhood:
    """Lists the moves from some levels, and ranks them by their saving and their chance to hold.

    A move's rank falls each time that a similar one has been tried.
    """

    def __init__(self, settlement: Settlement) -> None:
        self.settlement, self.sites, self.tuning = settlement, settlement.sites, settlement.tuning
        self._moves: list[LevelMove] = []
        self._tried: dict[tuple[int, float], list[Floats]] = defaultdict(list)
        """For each site and lower level, the levels of all sites in each earlier try."""
        self._affinity = np.zeros((len(self.sites),) * 2)

    def list_moves(self, outcome: SettledRoutes) -> None:
        """Lists the moves from this outcome's levels, for `draw` to pick from."""
        self.settlement.return_to(outcome)
        sites, level = self.sites, outcome.level
        self._affinity, floor = self._find_affinity(), np.maximum(self._indispensable(), sites.held)
        lower = np.where(sites.level < level[:, None], sites.level, 0.0).max(axis=1)
        shadow_price, self._moves = self._shadow_price_of_room(level, lower), []
        for site in np.flatnonzero(level).tolist():
            for each in {float(lower[site]), 0.0}:
                if each >= floor[site]:
                    self._moves += self._moves_lowering(site, each, level, shadow_price)

    def _moves_lowering(self, site: int, lower: float, level: Floats, shadow_price: Floats) -> Iterator[LevelMove]:
        """Yields the moves that lower one site: alone, with each of its best partners, and with two if needed."""
        sites, scenarios, tuning, affinity = self.sites, self.settlement.scenarios, self.tuning, self._affinity[site]
        over = scenarios.need[site] - lower
        worst = np.union1d(np.flatnonzero(over > 0), over.argmax())
        over, is_up, price = np.maximum(over[worst], 1e-12), scenarios.site_is_up[:, worst], sites.price_at(level).sum()
        need, cheapest = scenarios.need[:, worst], np.delete(sites.unit_price, site).min(initial=sites.dearest)
        usual = scenarios.need[:, :FIRST_FAILURE].sum(axis=0).max()

        def room(level: Floats) -> Floats:
            """By scenario: how much of the site's need the others could take."""
            taken: Floats = affinity @ (np.maximum(level[:, None] - need, 0.0) * is_up)
            return taken

        def move(tried: Floats) -> LevelMove:
            chance = np.clip((room(tried) / over).min(), tuning.least_room, 1.0) ** tuning.room_power
            added = np.maximum(tried - level, 0.0)
            credit = shadow_price @ added * max(1 - (level[site] - lower) / max(added.sum(), 1e-300), 0.0)
            saving = price - sites.price_at(tried).sum() - cheapest * max(usual - tried.sum(), 0.0)
            return LevelMove(site, tried, float(saving), float(chance), float(credit))

        def with_partners(tried: Floats, count: int) -> Iterator[Floats]:
            lack = over - room(tried)
            step = sites.next_above(tried)
            higher = np.maximum(
                sites.cheapest_for(tried + max(lack.max(), 0.0) / np.maximum(affinity, _LEAST_AFFINITY)), step
            )
            more = sites.price_at(higher) - sites.price_at(tried)
            merit = (
                affinity * (higher - tried) * is_up[:, lack.argmax()] * (tried.sum() + higher - tried <= sites.budget)
            )
            merit /= np.maximum(more, 1e-9 * price + 1e-300)
            for other in np.argsort(-merit, kind="stable")[: min(np.count_nonzero(merit), count)].tolist():
                yield np.where(np.arange(len(sites)) == other, higher, tried)

        alone = np.where(np.arange(len(sites)) == site, lower, level)
        yield move(alone)
        for pair in with_partners(alone, tuning.partners):
            yield move(pair)
            if np.any(room(pair) < over):
                yield from map(move, with_partners(pair, 1))

    def _shadow_price_of_room(self, level: Floats, lower: Floats) -> Floats:
        """What a unit of room on each site would save, by taking pieces from a site that no failure fills further."""
        sites, scenarios = self.sites, self.settlement.scenarios
        usual, primaries = scenarios.need[:, :FIRST_FAILURE].max(axis=1), scenarios.primaries
        tolls = total_by(primaries.site, primaries.price * scenarios.share, len(sites)) / np.maximum(usual, 1e-300)
        each = (sites.price_at(level) - sites.price_at(lower)) / np.maximum(level - lower, 1e-300) + tolls
        is_filled = usual >= self.tuning.full * scenarios.need.max(axis=1)
        shadow_price: Floats = np.minimum(((each * is_filled)[:, None] * self._affinity).max(axis=0), sites.unit_price)
        return shadow_price

    def draw(self, allowance: float, *, on_credit: bool) -> LevelMove | None:
        """Picks the most promising move that costs at most `allowance` more, with some noise. None if none is left."""
        tuning, best, most = self.tuning, None, 0.0
        noises = self.settlement.random.lognormal(0.0, tuning.noise, len(self._moves))
        for move, noise in zip(self._moves, noises, strict=True):
            tries, gain = self._tries_like(move), move.saving + on_credit * move.credit + allowance
            if tries < tuning.tries and (promise := gain * move.chance * tuning.retry_discount**tries * noise) > most:
                best, most = move, promise
        return best

    def _tries_like(self, move: LevelMove) -> float:
        """Counts the earlier tries that lowered this site to this level.

        A try counts for less if the move raises some helpful site higher than that try did.
        """
        tried, affinity = self._tried[move.site, move.level[move.site]], self._affinity[move.site]
        return sum(self.tuning.other_try if affinity @ np.maximum(move.level - each, 0.0) else 1.0 for each in tried)

    def note(self, move: LevelMove) -> None:
        """Records that this move has been tried."""
        self._tried[move.site, move.level[move.site]].append(move.level)

    def _find_affinity(self) -> Floats:
        """For each pair of sites, how well the second could take the pieces of the first, from 0 to 1."""
        scenarios, need = self.settlement.scenarios, self.settlement.library.need
        routes, count = scenarios.routes, len(self.sites)
        weight = (scenarios.held[scenarios.piece] * scenarios.in_use).max(axis=1)
        own = np.minimum(need[routes.flow, routes.site], self.sites.top[routes.site])
        table = np.zeros((count, count))
        np.add.at(table, routes.site, np.minimum(own[:, None] / need[routes.flow], 1.0) * weight[:, None])
        np.fill_diagonal(table, 0.0)
        return table / np.maximum(np.bincount(routes.site, weight, count), 1e-300)[:, None]

    def _indispensable(self) -> Floats:
        """Estimates what each site must hold for the pieces that have no other host after some failure."""
        failure_needs, scenarios = self.settlement.failure_needs, self.settlement.scenarios
        is_exposed = np.ones((scenarios.network.flow_count, FIRST_FAILURE + len(scenarios.network.failures)), bool)
        is_exposed[scenarios.flow, : scenarios.count] = scenarios.exposed
        place, flow, site, need = failure_needs.only_sites
        counts = ~is_exposed[np.flatnonzero(scenarios.network.flow_protected)[flow], FIRST_FAILURE + place]
        table = np.zeros((len(failure_needs.failures), len(self.sites)))
        np.add.at(table, (place[counts], site[counts]), need[counts])
        floor: Floats = _TRUSTED_NEED * table.max(axis=0, initial=0.0)
        return floor
