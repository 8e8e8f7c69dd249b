"""Divides single flows between the sites that are on, by a linear program with column generation."""

import copy
from dataclasses import replace

import numpy as np
from scipy import sparse

from solver.facility.columns import Columns, apart_from_pools
from solver.facility.highs import HighsModel
from solver.facility.instance import Choice, Concession, Instance
from solver.facility.program import FacilityProgram
from solver.planners.assignment.best_routes import BestRoutes
from solver.planners.assignment.routes import CandidateRoutes
from solver.planners.assignment.rules import Rules
from solver.problem.arrays import Flags, Floats, Ints, least_by, total_by
from solver.problem.clock import Clock
from solver.problem.equations import queue_delay
from solver.problem.trees import along


class FractionalRouting:
    """The routes found so far, each one's share of its flow, and the shadow prices of sites and arcs."""

    def __init__(self, rules: Rules, *, conceding: bool = False) -> None:
        """A `conceding` routing finds out how much fits: flows give up their reserves and their rates by priority."""
        point, self.rules, self.tuning, self._conceding = rules.point, rules, rules.tuning, conceding
        self.point, self.network, self.sites = point, point.network, point.sites
        self.routes = point.previous
        self.share = np.zeros(len(self.routes.flow))
        self.watched = np.zeros(len(self.network.tail), bool)
        """The arcs that may fill up. Only these have a row in the linear program."""
        self.site_price = np.zeros((2, len(self.sites)))
        """Two rows by site: the shadow price of a unit of need, and of a unit of load."""
        self.room_price = np.zeros(len(self.network.tail))
        """By arc: the shadow price of a unit of load."""

    @property
    def unserved(self) -> Flags:
        """The flows whose shares add up to less than 1."""
        return total_by(self.routes.flow, self.share, self.network.flow_count) < 1 - 1e-6

    @property
    def scarcity(self) -> Floats:
        """By arc: the shadow price of its capacity if it is full. Zero where that is too low to decide any level."""
        usual = self.point.usual_price * float(self.network.work.min())
        scarce = (self.room_price > self.tuning.scarce * usual) & (
            self.point.load > self.tuning.full_link * self.point.limit
        )
        return np.where(scarce, np.minimum(self.room_price, self.tuning.most_shadow_price * usual), 0.0)

    def copy(self) -> "FractionalRouting":
        """A copy with an operating point of its own, which later rounds do not change."""
        return copy.deepcopy(self, {id(shared): shared for shared in (self.network, self.sites, self.rules.request)})

    def add(self, routes: CandidateRoutes) -> None:
        """Adds those of these routes that are new, with a share of zero."""
        self.routes = self.routes.plus(routes)
        self.share = np.pad(self.share, (0, len(self.routes.flow) - len(self.share)))

    def start_with(self, routes: CandidateRoutes) -> None:
        """Forgets all routes but these and those in use."""
        self.routes, self.share = self.routes.only(np.flatnonzero(self.share)), self.share[self.share > 0]
        self.add(routes)

    def columns(self, arcs: Flags | None = None) -> Columns:
        """A column for each route, with its load on these arcs. Its need is infinite if the route is too slow."""
        network, point, routes = self.network, self.point, self.routes
        arcs = np.zeros(len(network.tail), bool) if arcs is None else arcs
        load, rate = network.measured_demand[routes.flow], network.rate[routes.flow]
        private, in_pool = apart_from_pools(point.headroom(routes), network.flow_pooled[routes.flow])
        loads = sparse.csr_array(routes.crossings(np.flatnonzero(arcs), len(arcs)) * rate[:, None])
        figures = network.demand[routes.flow] + private, load, point.price(routes), point.share_before(routes)
        rest = loads, network.flow_type[routes.flow], in_pool
        return Columns(network.flow_count, routes.flow, routes.site, *figures, *rest)

    def full_price(self, columns: Columns) -> Floats:
        """By route: its price, plus the capacity that it takes of its site and arcs at their shadow prices."""
        routes, (of_need, of_load) = self.routes, self.site_price[:, columns.site]
        on_arcs = along(routes.paths, self.point.arc_price) * self.network.rate[routes.flow]
        for_need = np.maximum(of_need + self.point.least_shadow_price, 1e-300) * columns.need
        price: Floats = columns.price + on_arcs + for_need + of_load * columns.load
        return price

    def settle(self, level: Floats, clock: Clock, *, prices_only: bool = False) -> None:
        """Routes all flows at these levels, and iterates until the shares and the operating point agree.

        Each round solves the linear program, adopts its loads, and adds the routes that pay at its prices. Once new
        routes stop paying, a few more rounds with rising inertia let the loads settle. `prices_only` skips those.
        """
        point, stable_rounds, missing = self.point, 0, np.inf
        affordable = self.tuning.routing_share * max(clock.limit_s, 1.0) / self.tuning.seconds_per_route
        for turn in range(self.tuning.routing_rounds):
            # The last rounds leave the radio alone, so that the shares fit the slices that they end with.
            reslice = not stable_rounds and turn < self.tuning.routing_rounds - self.tuning.settling_rounds
            inertia = self.tuning.inertia * self.tuning.inertia_growth**stable_rounds if turn else 0.0
            if (rewards := self._divide(level, clock, inertia, reslice=reslice)) is None:
                return
            scale = float(self.sites.price_at(level).sum() + self.share @ point.price(self.routes))
            before = missing
            missing = float(self.network.demand.sum() - self.share @ self.network.demand[self.routes.flow])
            serves_more = self.unserved.any() and missing < self.tuning.progress * before
            # The first round's shares were chosen before any radio was sliced to suit them.
            least_gain = self.tuning.routing_gain * scale if turn or prices_only else -np.inf
            if not stable_rounds:
                affordable -= len(self.share)
            goes_on = not stable_rounds and (affordable > 0 or self.unserved.any())
            if goes_on and (self._add_better_routes(level, rewards) > least_gain or serves_more):
                continue
            if self.unserved.any() or prices_only:
                return
            used = np.flatnonzero(self.share)
            needed = self.columns().only(used).capacity_for(self.share[used], self.sites)
            stable_rounds = 0 if np.any(self._loads() > point.limit * (1 + 1e-6)) else stable_rounds + 1
            will_do = affordable <= 0 or np.all(needed <= level * (1 + self.tuning.drift))
            if stable_rounds > self.tuning.settling_rounds or (stable_rounds > 1 and will_do):
                return

    def _loads(self) -> Floats:
        return self.routes.loads(self.share * self.network.rate[self.routes.flow], len(self.network.tail))

    def _divide(self, level: Floats, clock: Clock, inertia: float, *, reslice: bool) -> Floats | None:
        """Solves the linear program, and adopts its loads and prices. Returns each flow's marginal cost, or None."""
        point, sites, rate = self.point, self.sites, self.network.rate[self.routes.flow]
        self._lower_link_limits(level)
        self.watched |= point.load > self.tuning.watched_load * point.limit
        every, arcs = self.columns(self.watched).within(point.pools), np.flatnonzero(self.watched)
        chosen = np.flatnonzero(np.isfinite(every.need) & (level[every.site] > 0))
        if not len(chosen):
            return None
        columns, crowding = every.only(chosen), along(self.routes.paths, point.arc_price * ~self.watched) * rate
        leaving = inertia * point.usual_price * columns.need * (self.share[chosen] == 0)
        headroom = columns.need - self.network.demand[columns.client]
        price = columns.price + crowding[chosen] + leaving + point.least_shadow_price * headroom
        instance = self.rules.with_given_pools(replace(columns, price=price), np.zeros(len(arcs)))
        if self._conceding:
            instance = replace(instance, concessions=self._concessions(instance))
        model, start = HighsModel(instance.scale), Choice(level, np.zeros(len(chosen)))
        program = FacilityProgram(model, instance, start, np.zeros(len(sites), bool), np.arange(len(chosen)))
        share, rows, arc_rows = program.share, program.client_rows, program.arc_rows
        self._pay_for_crowding(model, arcs, arc_rows)
        # The simplex method needs far fewer pivots if it starts from each flow's present route, or else its cheapest.
        order = np.lexsort((self.full_price(every)[chosen], -self.share[chosen], columns.client))
        model.begin_with(share[order[np.unique(columns.client[order], return_index=True)[1]]], rows)
        result = model.solve(clock)
        if result.values is None:
            return None
        self.share = np.zeros(len(every))
        self.share[chosen] = np.where(result.values[share] > 1e-9, result.values[share], 0.0)
        self.site_price = np.maximum(-result.duals[np.array([program.need_rows, program.load_rows])], 0.0)
        # Prices swing from round to round, and are of no use while flows go unserved.
        shadow_price = (
            np.minimum(self.site_price[0], self.tuning.most_shadow_price * point.usual_price) + point.least_shadow_price
        )
        point.shadow_price = np.where(level > 0, np.sqrt(point.shadow_price * shadow_price), point.shadow_price)
        point.adopt(self.routes, self.share, reslice=reslice)
        self.room_price = np.zeros(len(self.watched))
        self.room_price[arcs] = point.arc_price[arcs] = np.maximum(-result.duals[arc_rows], 0.0)
        rewards = instance.unserved_price.copy()
        rewards[program.clients] = result.duals[rows]
        return rewards

    def _lower_link_limits(self, level: Floats) -> None:
        """Plans links less full if their queues leave some flow no route that is quick enough.

        Otherwise the program could only leave that flow out, and would go on filling the links.
        """
        routes = self.routes.only(np.flatnonzero(level[self.routes.site]))
        lateness = least_by(routes.flow, -self.point.time_left(routes), self.network.flow_count)
        if np.any(lateness[routes.flow] >= 0):
            lower = [share for share in self.tuning.fullest_links if share < self.point.fullest]
            self.point.hold_links_to(max(lower, default=self.point.fullest))

    def _concessions(self, instance: Instance) -> tuple[Concession, ...]:
        """The prices of leaving out each flow's measured traffic, and its reserve.

        Both go by the rate and the priority, and any flow's measured traffic is worth more than any reserve.
        """
        network, precedence = self.network, self.rules.precedence
        penalty = (instance.unserved_price / network.rate).min() * network.rate * precedence / precedence.max()
        served = network.measured / network.rate
        return Concession(served, penalty), Concession(1 - served, penalty / (2 * precedence.max()))

    def _pay_for_crowding(self, model: HighsModel, arcs: Ints, rows: Ints) -> None:
        """Adds the cost of these arcs' queueing delay, as a convex piecewise linear function of their loads."""
        point, bandwidth = self.point, self.network.bandwidth[arcs, None]
        powers = np.linspace(0, 1, self.tuning.crowding_steps + 1)
        headroom = bandwidth * np.maximum(1 - point.limit[arcs, None] / bandwidth, 1e-15) ** powers
        width, delay = -np.diff(headroom), np.diff(queue_delay(1.0, headroom))
        price = np.minimum(point.arc_weight[arcs, None] * delay / width, 10 * point.usual_price)
        model.add(np.repeat(rows, self.tuning.crowding_steps), model.variables(price.ravel(), width.ravel()), -1.0)

    def _add_better_routes(self, level: Floats, rewards: Floats) -> float:
        """The pricing step: adds each flow's best new routes to the sites that are on.

        Returns the most they could save.
        """
        on, network = np.flatnonzero(level), self.network
        best_routes, (of_need, of_load) = BestRoutes(self.point, on), self.site_price[:, on]
        cost = best_routes.cost(of_need + self.point.least_shadow_price)
        cost += of_load * network.measured_demand[:, None]
        known = len(self.share)
        self.add(best_routes.best(cost, self.tuning.new_routes))
        price = self.full_price(self.columns().within(self.point.pools))
        least_new = least_by(self.routes.flow[known:], price[known:], network.flow_count)
        least_gain = self.tuning.inertia * self.point.usual_price * network.demand
        return float(
            np.maximum(rewards + self.point.least_shadow_price * network.demand - least_new - least_gain, 0).sum()
        )
