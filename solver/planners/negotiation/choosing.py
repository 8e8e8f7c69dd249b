"""One piece's choice of its primary and its backups, at the present prices."""

from typing import NamedTuple

import numpy as np

from solver.planners.assignment.rules import Rules
from solver.planners.negotiation.prices import CongestionPrices
from solver.planners.negotiation.scenarios import PLANNED, Scenarios
from solver.planners.negotiation.tuning import NegotiationTuning
from solver.planners.negotiation.ways import RouteTable
from solver.problem.arrays import Flags, Floats, Ints


class Chooser:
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
        """Gives the piece the cheapest bundle of its own ways and these. False if that is the one it has."""
        scenarios, tuning, had = self.scenarios, self.tuning, self.scenarios.bundles[piece]
        ways, present = RouteTable.joined([had, offered]), np.arange(len(had.flow))
        options = scenarios.options(piece, ways, level)
        cost = prices.sites[ways.site] * np.maximum(options.need - np.maximum(options.room, 0.0), 0.0)
        cost += tuning.need_price * prices.least * options.need
        on_arcs = prices.queueing[options.arcs] * options.queueing + prices.arcs[options.arcs] * options.overload
        cost += options.crosses @ on_arcs
        size = prices.least * scenarios.demand[piece, PLANNED] + prices.least * options.need[:, PLANNED].min()
        price = self._as_primary(piece, ways) + tuning.hop_price * size * options.crosses.sum(axis=1)
        is_new = (level[ways.site] == 0) & (np.arange(len(price)) >= len(present))
        if is_new.any():
            cost[is_new] += self.sites.dearest / (1 + options.is_cut[0].sum())
        cost *= scenarios.is_present[piece]
        is_cut = options.is_cut & scenarios.is_present[piece]
        price += np.einsum("ij,ij->i", cost, ~is_cut)
        if exposure := float(self._exposure[piece]):
            failures = np.flatnonzero(is_cut.any(axis=0))
            is_cut, penalties = is_cut[:, failures], (exposure, tuning.exposed_flow * exposure)
            menu = _Menu(
                price, np.where(is_cut, np.inf, cost[:, failures]), is_cut, *penalties, tuning.backup_price * size
            )
            chosen = min([present, *menu.best_bundles()], key=menu.value)
        else:
            chosen = price.argmin(keepdims=True)
        if has_changed := not np.array_equal(chosen, present):
            scenarios.give(piece, ways, options, chosen)
        return has_changed

    def _as_primary(self, piece: int, ways: RouteTable) -> Floats:
        """A move beyond the budget is dear, and two pieces of one flow cannot have one host."""
        scenarios = self.scenarios
        price: Floats = ways.price * scenarios.share[piece]
        if np.count_nonzero(scenarios.has_moved) - scenarios.has_moved[piece] >= self._most_moves:
            price += self._excess_move * ways.moves
        for other in self._siblings.get(piece, ()):
            price[ways.site == scenarios.bundles[other].site[0]] = np.inf
        return price


class _Menu(NamedTuple):
    """The ways of a protected piece. Tables are by way, and by the failures that cut any."""

    price: Floats
    """As the primary, in all scenarios that do not cut it."""
    cost: Floats
    """As a backup. It is infinite where the way is cut too."""
    is_cut: Flags
    exposure: float
    first_exposure: float
    backup_price: float

    def value(self, bundle: Ints) -> float:
        failures = np.flatnonzero(self.is_cut[bundle[0]])
        costs = self.cost[bundle[self.is_cut[bundle][:, failures].argmin(axis=0)], failures]
        lost = int(np.count_nonzero(is_lost := np.isinf(costs)))
        exposure = self.exposure * lost + self.first_exposure * bool(lost)
        return float(self.price[bundle[0]] + costs[~is_lost].sum() + exposure + self.backup_price * len(bundle))

    def best_bundles(self) -> list[Ints]:
        """One that covers all it can, and one that gives up the failures whose cover costs more than exposure."""
        least, bundles = self.cost.min(axis=0), []
        is_dear = (least > self.exposure) & np.isfinite(least)
        for is_lost in (np.isinf(least), least > self.exposure)[: 1 + int(is_dear.any())]:
            each = np.where(is_lost, self.exposure, least)
            total = self.price + self.is_cut @ each + self.first_exposure * (self.is_cut @ is_lost)
            bundles.append(self._with_backups(int(total.argmin()), each, is_lost))
        return bundles

    def _with_backups(self, primary: int, least: Floats, is_lost: Flags) -> Ints:
        """A failure takes the first backup that avoids it. So the next is the one that loses least in all it gets."""
        failures, bundle = np.flatnonzero(self.is_cut[primary]), [primary]
        gets = ~self.is_cut[:, failures]
        loss, is_wanted = np.where(gets, self.cost[:, failures] - least[failures], 0.0), ~is_lost[failures]
        is_left = np.ones(len(failures))
        while wanted := is_left @ is_wanted:
            count = gets @ (is_left * is_wanted)
            bundle.append(
                int(np.where(count > 0, loss @ is_left - self.backup_price * count / wanted, np.inf).argmin())
            )
            is_left[gets[bundle[-1]]] = 0.0
        return np.array(bundle)
