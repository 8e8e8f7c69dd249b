"""The main loop of the negotiation, which *settles* routes and levels: it changes them until no scenario overflows."""

from typing import NamedTuple

import numpy as np

from solver.allocation.evaluation import ROUNDING
from solver.allocation.solution import exposure_by_priority
from solver.facility.needs_after_failures import NeedsAfterFailures
from solver.planners.assignment.rules import Rules
from solver.planners.negotiation.choosing import Chooser
from solver.planners.negotiation.prices import CongestionPrices, Overflow
from solver.planners.negotiation.raising import best_rise
from solver.planners.negotiation.routes import RouteLibrary, RouteTable
from solver.planners.negotiation.scenarios import PLANNED, Scenarios
from solver.planners.negotiation.tuning import NegotiationTuning
from solver.problem.arrays import Flags, Floats, Ints, most_by
from solver.problem.clock import Clock
from solver.problem.trees import END

_SECONDS_PER_TURN, _SECONDS_PER_TURN_AND_CELL = 1.5e-3, 2.5e-8
_SECONDS_PER_CHOICE, _SECONDS_PER_CHOICE_AND_SCENARIO = 2.5e-4, 1e-6
_SECONDS_PER_TREES = 2e-3
"""These five estimate the time of each step. Work is counted by them and not by the clock, so that plans repeat."""
_FIT = 1 + ROUNDING
_PROHIBITIVE_PRICE = 1e3
"""The price of overflow while tolls are being saved, as a multiple of the least price. No such saving is worth it."""


class SettledRoutes(NamedTuple):
    """An outcome of the negotiation: route lists that hold in every scenario, at the lowest levels for them."""

    shortfalls: tuple[float, ...]
    """What outranks the price: the exposure at each priority, and then the moves beyond the move budget."""
    price: float
    level: Floats
    route_lists: list[RouteTable]
    taken: Ints

    @property
    def rank(self) -> tuple[float, ...]:
        """A sort key that is lower for the better outcome."""
        return *self.shortfalls, self.price


class Settlement:
    """Runs the turns of a negotiation. It holds the levels and prices, counts the work, and keeps the best outcome."""

    def __init__(
        self,
        rules: Rules,
        scenarios: Scenarios,
        library: RouteLibrary,
        failure_needs: NeedsAfterFailures,
        tuning: NegotiationTuning,
        random: np.random.Generator,
    ) -> None:
        self.rules, self.scenarios, self.library, self.failure_needs = rules, scenarios, library, failure_needs
        self.sites, self.tuning, self.random = rules.sites, tuning, random
        self._chooser = Chooser(rules, scenarios, tuning)
        self.level, self.prices = np.zeros(len(self.sites)), self._first_prices()
        self.best: SettledRoutes | None = None
        self.work_s, self._raising = 0.0, tuning.raising

    def begin_at(self, level: Floats, outcome: SettledRoutes | None = None, patience: float = 1.0) -> None:
        """Starts again at these levels and the first prices, with this outcome's routes or else the present ones.

        `patience` multiplies the price that an overflow must reach before a level rises.
        """
        self._raising = self.tuning.raising * patience
        self.level, self.prices = np.maximum(level, self.sites.held), self._first_prices()
        if outcome:
            self.scenarios.restore(outcome.route_lists, outcome.taken)

    def return_to(self, outcome: SettledRoutes) -> None:
        """Goes back to an earlier outcome's levels and routes."""
        self.begin_at(outcome.level, outcome)
        self.scenarios.refresh()

    def cover(self, clock: Clock) -> None:
        """Lets each exposed piece choose, whatever that overfills. Those that stay exposed may switch sites on."""
        scenarios, count = self.scenarios, 2 * self.tuning.sites_per_choice
        for may_open in False, True:
            self._refresh()
            self.prices.price_queueing(self.level)
            exposed = np.flatnonzero(scenarios.exposed.any(axis=1))
            tier = scenarios.network.flow_tier[scenarios.flow[exposed]]
            for piece in exposed[np.lexsort((-scenarios.rate[exposed, PLANNED], tier))].tolist():
                if clock.expired():
                    return
                routes = self.library.of_flow(int(scenarios.flow[piece]))
                routes = routes.only((self.level[routes.site] > 0) | may_open)
                self._choose(
                    piece, routes.only(np.isin(routes.site, list(dict.fromkeys(routes.site.tolist()))[:count]))
                )

    def settle(self, turns: int, clock: Clock, kept: int = END, dearest: float = np.inf) -> SettledRoutes | None:
        """Takes turns until nothing overflows, and returns that outcome. None if it gives up.

        In a turn, prices follow the overflow, and then either one level rises or some pieces choose again. It gives up
        at levels that cost more than `dearest`. A `kept` site is not raised. With one, it also gives up as soon as more
        is exposed than at first.
        """
        scenarios, may_rise = self.scenarios, np.arange(len(self.sites)) != kept
        most_exposed = np.count_nonzero(scenarios.exposed) if kept != END else np.inf
        for _ in range(turns):
            self._refresh()
            outcome = self._outcome()
            overflow = Overflow(
                np.maximum(scenarios.need - self.level[:, None] * _FIT, 0.0),
                np.maximum(scenarios.load - scenarios.arc_room * _FIT, 0.0),
            )
            if not (overflow.sites.any() or overflow.arcs.any()):
                return outcome
            if clock.expired() or np.count_nonzero(scenarios.exposed) > most_exposed:
                break
            self.prices.follow(overflow)
            if rise := best_rise(
                self.prices, self.failure_needs, self.level, overflow.sites, may_rise, self._raising, self.random
            ):
                self.level[rise[0]] = rise[1]
                self.prices.ease(rise[0])
                if self.sites.price_at(self.level).sum() > dearest:
                    break
            else:
                self._relieve(overflow)
        return None

    def take_savings(self, outcome: SettledRoutes, clock: Clock, rounds: int = 1) -> SettledRoutes:
        """Moves pieces into the room that the present outcome leaves, where they pay less there, as for lower tolls."""
        has_tried = np.zeros(len(self.scenarios.flow), bool)
        self.level, least = outcome.level.copy(), self.tuning.least_saving * outcome.price / rounds
        for _ in range(rounds):
            if clock.expired() or not self._take_cheaper_routes(has_tried, least):
                break
            if not (found := self.settle(self.tuning.saving_turns, clock, dearest=0.0)):
                break
            outcome, self.level = min(outcome, found, key=lambda each: each.rank), found.level.copy()
        return outcome

    def _first_prices(self) -> CongestionPrices:
        return CongestionPrices(self.scenarios, self.rules.point.usual_price, self.tuning)

    def _refresh(self) -> None:
        self.scenarios.refresh()
        self.work_s += _SECONDS_PER_TURN + _SECONDS_PER_TURN_AND_CELL * self.scenarios.in_use.size

    def _choose(self, piece: int, routes: RouteTable) -> bool:
        self.work_s += _SECONDS_PER_CHOICE + _SECONDS_PER_CHOICE_AND_SCENARIO * self.scenarios.count
        return self._chooser.choose(piece, routes, self.level, self.prices)

    def _outcome(self) -> SettledRoutes | None:
        """The present routes at the lowest levels that hold them, or None if no levels do. It also updates `best`."""
        scenarios, sites, network = self.scenarios, self.sites, self.scenarios.network
        need = scenarios.need.max(axis=1)
        level = np.maximum(sites.cheapest_for(need), sites.held)
        is_over = np.any(need > level * _FIT) or np.any(scenarios.load > scenarios.arc_room * _FIT)
        if is_over or level.sum() > sites.budget * _FIT:
            return None
        exposed_to = most_by(scenarios.flow, scenarios.exposed.sum(axis=1), network.flow_count).astype(np.int64)
        excess = max(np.count_nonzero(scenarios.has_moved) - self.rules.request.most_moves, 0)
        price = float(sites.price_at(level).sum() + scenarios.primaries.price @ scenarios.share)
        shortfalls = *exposure_by_priority(network, exposed_to), excess
        outcome = SettledRoutes(shortfalls, price, level, list(scenarios.route_lists), scenarios.taken.copy())
        if not self.best or outcome.rank < self.best.rank:
            self.best = outcome
        return outcome

    def _relieve(self, overflow: Overflow) -> None:
        """Lets some of the pieces that have a part in the overflow choose again."""
        prices, random, scenarios = self.prices, self.random, self.scenarios
        prices.price_queueing(self.level)
        overflow_cost = prices.overflow_cost(overflow)
        overflowing = np.flatnonzero(overflow_cost)
        blame = prices.blame(overflow, overflowing) if len(overflowing) else np.zeros(0)
        order = np.argsort(random.exponential(size=len(blame)) / np.maximum(blame**self.tuning.blame_power, 1e-200))
        pieces = order[: min(self.tuning.pieces_per_turn, np.count_nonzero(blame))]
        scenario = int(np.argmax(overflow_cost * random.random(len(overflow_cost))))
        new = self._new_routes(np.unique(scenarios.flow[pieces]), scenario, overflow.sites[:, scenario] > 0)
        for piece in pieces.tolist():
            flow = int(scenarios.flow[piece])
            routes = self.library.of_flow(flow)
            if len(new.flow):
                routes = RouteTable.joined([routes, new.only(new.flow == flow)])
            chance = np.zeros(len(self.sites))
            chance[routes.site], chance[scenarios.route_lists[piece].site] = random.random(len(routes.site)), 1.0
            chance[self.level == 0] = 0.0
            least = np.sort(chance)[-min(self.tuning.sites_per_choice, len(chance))]
            self._choose(piece, routes.only((chance >= max(least, 1e-300))[routes.site]))

    def _new_routes(self, flows: Ints, scenario: int, is_over: Flags) -> RouteTable:
        """Finds routes for these flows round the links that are dear in this scenario.

        If it is the failure of a site, an unprotected flow may also go through that site. It then leaves room on its
        own host just when protected flows need it.
        """
        scenarios, prices, library, on = self.scenarios, self.prices, self.library, np.flatnonzero(self.level)
        found, price = [library.routes.only(slice(0))], prices.of_load(scenario)
        if len(on) and price.max(initial=0.0) > self.tuning.crowded_link * prices.least:
            price[scenarios.takes_arc[:, scenario] > 0] = np.inf
            found.append(library.cheapest(flows, library.trees(on, price, scenarios.load[:, scenario], prices.least)))
        network, nodes = scenarios.network, self.sites.nodes[on]
        others, full = flows[~network.flow_protected[flows]], on[is_over[on]]
        via = on[(nodes == scenarios.failure[scenario]) & network.transit[nodes]]
        if len(others) and len(full) and len(via):
            trees = library.trees(
                np.append(via, full), prices.of_load(PLANNED), scenarios.load[:, PLANNED], prices.least
            )
            found.append(library.through(others, trees))
        self.work_s += _SECONDS_PER_TREES * (len(found) - 1)
        return RouteTable.joined(found)

    def _take_cheaper_routes(self, has_tried: Flags, least: float) -> bool:
        """Lets each piece choose again, once, if it has a cheaper route to a site with room or to one of its own sites.

        Returns False if no piece changes.
        """
        scenarios, routes, prices = self.scenarios, self.library.routes, self.prices
        room = self.level - scenarios.need.max(axis=1)
        piece = np.zeros(scenarios.network.flow_count, np.int64)
        piece[scenarios.flow] = np.arange(len(scenarios.flow))
        piece, need = piece[routes.flow], scenarios.held[:, PLANNED]
        is_own = np.zeros((len(need), len(room)), bool)
        is_own[scenarios.piece, scenarios.routes.site] = True
        has_room = (need[piece] < room[routes.site]) | is_own[piece, routes.site]
        saving = (
            most_by(piece, (scenarios.primaries.price[piece] - routes.price) * has_room, len(need)) * scenarios.share
        )
        waiting = np.flatnonzero((saving > least) & ~has_tried)
        if not len(waiting):
            return False
        prices.price_queueing(self.level)
        usual, has_changed = prices.sites, False
        prices.sites = usual + _PROHIBITIVE_PRICE * prices.least
        for each in waiting[np.argsort(-saving[waiting] / need[waiting], kind="stable")].tolist():
            own = self.library.of_flow(int(scenarios.flow[each]))
            had = scenarios.route_lists[each]
            is_cheaper = (own.price < had.price[0]) & ((need[each] < room[own.site]) | is_own[each, own.site])
            if is_cheaper.any():
                has_tried[each] = True
                if self._choose(each, own.only(np.isin(own.site, [*own.site[is_cheaper], *had.site]))):
                    room, has_changed = self.level - scenarios.need.max(axis=1), True
        prices.sites = usual
        return has_changed
