"""The rounds of the assignment planner: levels for clusters, then routes for flows, then whole flows."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from solver.allocation.slices import allocation_seconds
from solver.allocation.solution import Solution
from solver.facility.clusters import profiles
from solver.facility.columns import Columns
from solver.facility.instance import Choice
from solver.facility.lagrangian import relax
from solver.facility.sites import is_within_reach
from solver.planners.assignment.coarse import Coarse
from solver.planners.assignment.conditions import Conditions, Request
from solver.planners.assignment.first_fit import relieved
from solver.planners.assignment.fitting import fitted_solutions
from solver.planners.assignment.levels import Geography, LevelSearch
from solver.planners.assignment.reach import BestRoutes
from solver.planners.assignment.rounding import Rounding
from solver.planners.assignment.routing import FractionalRouting
from solver.planners.assignment.rules import Rules
from solver.planners.assignment.tuning import AssignmentTuning
from solver.problem.arrays import Floats
from solver.problem.clock import Clock
from solver.problem.equations import compute_for
from solver.problem.graph import Graph
from solver.problem.network import Network

FEW_FLOWS = 20
"""With no more flows, the search finds a cheapest plan sooner than the facility program does."""


def is_for_program(network: Network) -> bool:
    """True if this network's plan is best sought by the facility program first, and not by the search."""
    return not network.latency_weight and network.flow_count > FEW_FLOWS and is_within_reach(network)


def is_lumpy(network: Network, level: Floats, tuning: AssignmentTuning) -> bool:
    """True if sites at these levels hold so few flows that dividing them misleads. The search does better there."""
    sites = int(np.count_nonzero(level))
    in_one_queue = np.maximum(network.sharers / max(sites, 1), 1.0)[network.flow_type]
    headroom = float((compute_for(network.flow_work, network.urgency) / in_one_queue).mean())
    return bool(headroom * sites > tuning.lumpy * level.sum())


class Assignment:
    """Looks for the cheapest solution that meets the SLAs of a graph's network, whatever weight its latency has."""

    def __init__(self, graph: Graph, request: Request, tuning: AssignmentTuning, seed: int) -> None:
        self.network, self.request, self.tuning = graph.network, request, tuning
        self.random, self.conditions = np.random.default_rng(seed), Conditions(graph, request, tuning)
        self.sites, self.rules = self.conditions.sites, Rules(self.conditions)
        self.routing = FractionalRouting(self.rules)
        self.level: Floats | None = None
        """By site. The next round starts from these."""
        self._scarcity, self._caution = (
            np.zeros(len(self.network.tail)),
            tuning.first_caution * (len(self.sites) > tuning.many_sites),
        )
        self._geography: Geography | None = None
        if request.pieces:
            share = self.conditions.previous_share
            self.conditions.adopt(self.conditions.previous, share)
            self.level = self.sites.cheapest_for(self.routing.columns().capacity_for(share, self.sites))
        if request.level is not None:
            self.level = request.level[self.sites.nodes]

    def solutions(self, clock: Clock, round_shares: Sequence[float] = ()) -> Iterator[Solution]:
        """The solutions of rounds that have these shares of the work, or else of the usual rounds."""
        rounds = self._rounds(round_shares or self.tuning.round_shares, clock)
        if self.rules.count_whole_flows:
            return (solution for level in rounds for solution in self._dived(level, clock))
        return self._rounded(rounds, clock)

    def at_present_levels(self, clock: Clock) -> Iterator[Solution]:
        """The solutions of one round that starts from the pieces of the request, and keeps its levels."""
        assert self.level is not None, "the request has levels"
        self.routing.share = self.conditions.previous_share
        self.routing.settle(self.level, clock)
        return self._rounded([] if self.routing.unserved.any() else [self.level], clock)

    def repacked(self, clock: Clock) -> Iterator[Solution]:
        """Chooses levels and whole flows together, from the pieces of the request.

        Rounding loses most where flows are large and may not be split. This search never divides them.
        """
        routing, conditions, tuning = self.routing, self.conditions, self.tuning
        if self.level is None or not (reach := self._reach()):
            return
        cost = reach.cost(self.sites.unit_price)
        routing.add(
            reach.best(cost, tuning.whole_sites).plus(
                reach.best(np.where(self.level > 0, cost, np.inf), tuning.whole_sites)
            )
        )
        watched = conditions.load > tuning.watched_load * conditions.limit
        usable = np.flatnonzero(np.isfinite((columns := routing.columns(watched)).need))
        instance = self.rules.instance(columns.only(usable), conditions.limit[watched])
        is_whole = np.bincount(conditions.previous.flow) == 1
        search = LevelSearch(instance, tuning, self.random, is_whole)
        search.start_with(Choice(self.level, instance.columns.before))
        if not search.is_small:
            profile = profiles(reach.need, reach.price, conditions.usual_price)
            self._survey(instance.columns, profile, min(tuning.relaxation_work_s, clock.limit_s / 8), clock)
        self._search(search, None, clock.limit_s, tuning.patience, clock.saving(allocation_seconds(self.network)))
        if not instance.unserved(search.best).any():
            share = np.where(search.best.share > 1e-4, search.best.share, 0.0)
            if solution := relieved(
                conditions, conditions.placement(routing.routes.only(usable), share, search.level), clock
            ):
                yield solution

    def _rounded(self, rounds: Iterable[Floats], clock: Clock) -> Iterator[Solution]:
        """A quick rounding of each round, and then more careful ones of the best."""
        least, best = np.inf, None
        for level in rounds:
            rounding = Rounding(self.routing.copy(), level, self.random)
            if not best or rounding.scale < best[0]:
                best = rounding.scale, self.routing.copy(), level
            if found := rounding.better_than(least, 1.0, clock):
                least = min(least, found[1])
                yield found[0]
            elif least == np.inf:
                self._caution = 3 * self._caution or self.tuning.caution
                yield from self._stopgap(rounding, clock)
        # A price holds only for small changes, so a second sweep packs tighter. The last try packs all rows at once.
        for tightness in self.tuning.tighter, None:
            if best and not (self._is_lumpy and least < np.inf) and not clock.expired():
                rounding = Rounding(best[1].copy(), best[2], self.random)
                if found := rounding.better_than(least, tightness, clock):
                    least = min(least, found[1])
                    yield found[0]

    def scarcity_prices(self, level: Floats | None, clock: Clock) -> Floats:
        """What room is worth on the arcs that the previous pieces fill, at these levels by site."""
        full = self.conditions.load > self.tuning.full_link * self.conditions.limit
        if level is not None and full.any():
            self.routing.settle(level, clock, prices_only=True)
            self._scarcity = self.routing.scarcity
        return self._scarcity

    def _stopgap(self, rounding: Rounding, clock: Clock) -> Iterator[Solution]:
        """From a rounding that failed. Where sites hold few flows, the search does better."""
        overfull = None if self._is_lumpy else rounding.last_try
        if overfull and (solution := relieved(rounding.conditions, overfull, clock)):
            yield solution

    def _dived(self, level: Floats, clock: Clock) -> Iterator[Solution]:
        if self.network.flow_count <= self.tuning.repacked_flows and (reach := self._reach()):
            self.routing.add(reach.best(reach.cost(self.sites.unit_price), self.tuning.first_fit_sites))
        self.routing.add(self.conditions.previous)
        return fitted_solutions(self.routing, level, self.random, clock)

    def _rounds(self, shares: Sequence[float], clock: Clock) -> Iterator[Floats]:
        """The levels of each round that serves all flows, once the routing has settled on them."""
        self.scarcity_prices(self.level, clock)
        routed: list[Floats] = []
        for share in shares:
            work_s = share * self.tuning.work_share * max(clock.limit_s, 1.0)
            if clock.expired() or not (reach := self._reach()):
                return
            level = self._levels_for_clusters(reach, work_s, self.tuning.patience if routed else 1, clock)
            if any(np.array_equal(level, before) for before in routed):
                if self._geography is None and not self._caution:
                    break
                self._caution *= 3
                continue
            routed.append(level)
            self.level = self._route(level, work_s, clock)
            if self.routing.unserved.any():
                self._caution = 3 * self._caution or self.tuning.caution
            else:
                yield self.level
            if self._is_lumpy and not self.rules.count_whole_flows:
                return

    @property
    def _is_lumpy(self) -> bool:
        return self.level is not None and is_lumpy(self.network, self.level, self.tuning)

    def _reach(self) -> BestRoutes | None:
        """At first, under the loads of each flow at its cheapest site. Idle links are the last hope."""
        conditions, everywhere = self.conditions, np.arange(len(self.sites))
        conditions.arc_price[self._scarcity > 0] = 0
        reach = BestRoutes(conditions, everywhere)
        if self.level is None and reach.is_complete:
            routes = reach.best(reach.cost(conditions.worth), 1)
            conditions.adopt(routes, np.ones(len(routes.flow)))
            conditions.arc_price[:] = 0
            reach = BestRoutes(conditions, everywhere)
        if not reach.is_complete:
            conditions.forget_loads()
            reach = BestRoutes(conditions, everywhere)
        return reach if reach.is_complete else None

    def _levels_for_clusters(self, reach: BestRoutes, work_s: float, patience: int, clock: Clock) -> Floats:
        """Also gives the routing its first routes: to where each flow's cluster goes, and to its best sites."""
        coarse = Coarse(self.rules, reach, self._scarcity, self._caution)
        search = LevelSearch(coarse.instance, self.tuning, self.random)
        if not search.is_small and self._geography is None:
            self._survey(coarse.columns, coarse.profile, min(self.tuning.relaxation_work_s, work_s / 2), clock)
        self._search(search, self.level, work_s, patience, clock)
        self.conditions.pools = coarse.columns.pools_for(search.best.share, *self.conditions.pools.shape)
        self.routing.start_with(coarse.routes(search.best.share))
        cost = np.where(search.level > 0, reach.cost(self.conditions.worth), np.inf)
        self.routing.add(reach.best(cost, self.tuning.first_routes))
        return search.level

    def _survey(self, columns: Columns, profile: Floats, work_s: float, clock: Clock) -> None:
        """The Lagrangian relaxation tells which sites are promising, and gives the first levels."""
        capped = float(self.network.measured_demand.sum()) / self.sites.limit
        least = max(float(columns.least(columns.need).sum()), capped)
        relaxed = relax(columns, replace(self.sites, least_total=least), work_s, clock)
        gram = profile.T @ profile
        squares = np.diag(gram) + np.diag(gram)[:, None] - 2 * gram
        self._geography = Geography(np.sqrt(np.maximum(squares, 0)), relaxed.regret)
        if self.level is None:
            when_on = relaxed.capacity / np.maximum(relaxed.use, self.tuning.least_use)
            self.level = self.sites.cheapest_for(np.where(relaxed.use > self.tuning.least_use, when_on, 0.0))

    def _search(self, search: LevelSearch, start: Floats | None, work_s: float, patience: int, clock: Clock) -> None:
        if start is not None:
            search.start_at(start, clock)
        if self._geography is None:
            search.decide_all(max(work_s, self.tuning.program_work_s), clock)
        else:
            search.improve(self._geography, work_s, patience, clock)

    def _route(self, level: Floats, work_s: float, clock: Clock) -> Floats:
        """Where the links, or what the clusters hid, leave flows unserved, levels are chosen for single flows."""
        routing, conditions = self.routing, self.conditions
        for turn in range(self.tuning.level_repairs + 1):
            routing.settle(level, clock)
            self._scarcity = np.maximum(self._scarcity, routing.scarcity)
            if not routing.unserved.any() or turn == self.tuning.level_repairs or clock.expired():
                break
            conditions.arc_price = np.minimum(conditions.arc_price, self.tuning.most_worth * conditions.usual_price)
            reach = BestRoutes(conditions, np.arange(len(self.sites)))
            for price in self.sites.unit_price, conditions.usual_price:
                routing.add(reach.best(reach.cost(price), self.tuning.new_routes))
            routing.watched |= conditions.load > self.tuning.watched_load * conditions.limit
            columns = routing.columns(routing.watched)
            instance = self.rules.with_given_pools(
                columns.only(np.isfinite(columns.need)), conditions.limit[routing.watched]
            )
            search = LevelSearch(instance, self.tuning, self.random)
            self._search(search, level, work_s / 2, 1, clock)
            if np.array_equal(search.level, level):
                break
            level = search.level
        return level
