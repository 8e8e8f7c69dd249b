"""One piece's choice of its primary and its backups, at the present prices."""

from typing import NamedTuple

import numpy as np

from solver.planners.assignment.rules import Rules
from solver.planners.negotiation.prices import CongestionPrices
from solver.planners.negotiation.routes import RouteTable
from solver.planners.negotiation.scenarios import PLANNED, Scenarios
from solver.planners.negotiation.tuning import NegotiationTuning
from solver.problem.arrays import Flags, Floats, Ints


class Chooser:
    """Lets one piece at a time choose its primary and its backups."""

    def __init__(self, rules: Rules, scenarios: Scenarios, tuning: NegotiationTuning) -> None:
        self.scenarios, self.tuning, self.sites, flow = scenarios, tuning, rules.sites, scenarios.flow
        self._exposure = tuning.exposure_price * rules.most_saving * rules.precedence[flow] * scenarios.is_protected
        self._most_moves, self._excess_move = rules.request.most_moves, rules.excess_move_price
        is_split = np.bincount(flow)[flow] > 1
        self._siblings = {
            piece: np.setdiff1d(np.flatnonzero(flow == flow[piece]), piece)
            for piece in np.flatnonzero(is_split).tolist()
        }

    def choose(self, piece: int, offered: RouteTable, level: Floats, prices: CongestionPrices) -> bool:
        """Gives the piece the cheapest route list out of its own routes and those `offered`. True if it changed."""
        scenarios, tuning, had = self.scenarios, self.tuning, self.scenarios.route_lists[piece]
        routes, present = RouteTable.joined([had, offered]), np.arange(len(had.flow))
        options = scenarios.options(piece, routes, level)
        cost = prices.sites[routes.site] * np.maximum(options.need - np.maximum(options.room, 0.0), 0.0)
        cost += tuning.need_price * prices.least * options.need
        on_arcs = prices.queueing[options.arcs] * options.queueing + prices.arcs[options.arcs] * options.overload
        cost += options.crosses @ on_arcs
        size = prices.least * scenarios.demand[piece, PLANNED] + prices.least * options.need[:, PLANNED].min()
        price = self._as_primary(piece, routes) + tuning.hop_price * size * options.crosses.sum(axis=1)
        is_new = (level[routes.site] == 0) & (np.arange(len(price)) >= len(present))
        if is_new.any():
            cost[is_new] += self.sites.dearest / (1 + options.is_cut[0].sum())
        cost *= scenarios.is_present[piece]
        is_cut = options.is_cut & scenarios.is_present[piece]
        price += np.einsum("ij,ij->i", cost, ~is_cut)
        if exposure := float(self._exposure[piece]):
            failures = np.flatnonzero(is_cut.any(axis=0))
            is_cut, penalties = is_cut[:, failures], (exposure, tuning.exposed_flow * exposure)
            costs = _RouteCosts(
                price, np.where(is_cut, np.inf, cost[:, failures]), is_cut, *penalties, tuning.backup_price * size
            )
            chosen = min([present, *costs.best_route_lists()], key=costs.value)
        else:
            chosen = price.argmin(keepdims=True)
        if has_changed := not np.array_equal(chosen, present):
            scenarios.set_route_list(piece, routes, options, chosen)
        return has_changed

    def _as_primary(self, piece: int, routes: RouteTable) -> Floats:
        """The price of each route as the piece's primary.

        A move beyond the move budget costs extra. A host that another piece of the same flow has is ruled out.
        """
        scenarios = self.scenarios
        price: Floats = routes.price * scenarios.share[piece]
        if np.count_nonzero(scenarios.has_moved) - scenarios.has_moved[piece] >= self._most_moves:
            price += self._excess_move * routes.moves
        for other in self._siblings.get(piece, ()):
            price[routes.site == scenarios.route_lists[other].site[0]] = np.inf
        return price


class _RouteCosts(NamedTuple):
    """What each route of a protected piece would cost. Tables are by route, and by each failure that cuts any."""

    price: Floats
    """The cost of each route as the primary, over all scenarios that do not cut it."""
    cost: Floats
    """The cost of each route as the backup for each failure. It is infinite where the failure cuts that route too."""
    is_cut: Flags
    exposure: float
    """The price of each failure that stays uncovered."""
    first_exposure: float
    """The further price of being exposed at all."""
    backup_price: float

    def value(self, route_list: Ints) -> float:
        """The total cost of a route list, given as indices of routes."""
        failures = np.flatnonzero(self.is_cut[route_list[0]])
        costs = self.cost[route_list[self.is_cut[route_list][:, failures].argmin(axis=0)], failures]
        lost = int(np.count_nonzero(is_lost := np.isinf(costs)))
        exposure = self.exposure * lost + (self.first_exposure if lost else 0.0)
        return float(self.price[route_list[0]] + costs[~is_lost].sum() + exposure + self.backup_price * len(route_list))

    def best_route_lists(self) -> list[Ints]:
        """A route list that covers all it can, and perhaps one that gives up the failures that cost too much."""
        least, route_lists = self.cost.min(axis=0), []
        is_dear = (least > self.exposure) & np.isfinite(least)
        given_up = [np.isinf(least), least > self.exposure] if is_dear.any() else [np.isinf(least)]
        for is_lost in given_up:
            each = np.where(is_lost, self.exposure, least)
            total = self.price + self.is_cut @ each + self.first_exposure * (self.is_cut @ is_lost)
            route_lists.append(self._with_backups(int(total.argmin()), each, is_lost))
        return route_lists

    def _with_backups(self, primary: int, least: Floats, is_lost: Flags) -> Ints:
        """Builds a route list greedily from its primary, until every failure that is not given up has a backup.

        A failure takes the first backup that avoids it. So the next backup is the one that costs least, beyond the
        cheapest, over all the failures that would take it.
        """
        failures, route_list = np.flatnonzero(self.is_cut[primary]), [primary]
        gets = ~self.is_cut[:, failures]
        loss, is_wanted = np.where(gets, self.cost[:, failures] - least[failures], 0.0), ~is_lost[failures]
        is_left = np.ones(len(failures))
        while wanted := is_left @ is_wanted:
            count = gets @ (is_left * is_wanted)
            route_list.append(
                int(np.where(count > 0, loss @ is_left - self.backup_price * count / wanted, np.inf).argmin())
            )
            is_left[gets[route_list[-1]]] = 0.0
        return np.array(route_list)
