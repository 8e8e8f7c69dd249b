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
from solver.facility.sites import fits_in_memory
from solver.planners.assignment.best_routes import BestRoutes
from solver.planners.assignment.clustered import ClusteredProblem
from solver.planners.assignment.first_fit import repaired_by_first_fit
from solver.planners.assignment.levels import LevelSearch, SiteNeighbours
from solver.planners.assignment.move_budget import solutions_by_diving
from solver.planners.assignment.operating_point import AssignmentRequest, OperatingPoint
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
"""With up to this many flows, annealing finds a cheapest plan sooner than the facility program does."""


def prefers_facility_program(network: Network) -> bool:
    """True if this network's plan is best sought by the facility program first, and not by annealing."""
    return not network.latency_weight and network.flow_count > FEW_FLOWS and fits_in_memory(network)


def has_few_flows_per_site(network: Network, level: Floats, tuning: AssignmentTuning) -> bool:
    """True if one flow's headroom is a large part of a site at these levels.

    The facility program then misleads, since it divides flows without charging each piece its headroom. Annealing does
    better.
    """
    sites = int(np.count_nonzero(level))
    in_one_queue = np.maximum(network.sharers / max(sites, 1), 1.0)[network.flow_type]
    headroom = float((compute_for(network.flow_work, network.minimum_headroom) / in_one_queue).mean())
    return bool(headroom * sites > tuning.large_headroom * level.sum())


class Assignment:
    """The assignment planner for one network: it looks for the cheapest solution that meets the SLAs.

    It ignores any weight on latency. `targets` uses it under a cost weight, by tightening the SLAs.
    """

    def __init__(self, graph: Graph, request: AssignmentRequest, tuning: AssignmentTuning, seed: int) -> None:
        self.network, self.request, self.tuning = graph.network, request, tuning
        self.random, self.point = np.random.default_rng(seed), OperatingPoint(graph, request, tuning)
        self.sites, self.rules = self.point.sites, Rules(self.point)
        self.routing = FractionalRouting(self.rules)
        self.level: Floats | None = None
        """By site: the levels from which the next round starts."""
        self._scarcity = np.zeros(len(self.network.tail))
        """By arc: the highest price that its capacity has had in any round."""
        self._caution = tuning.first_caution if len(self.sites) > tuning.many_sites else 0.0
        """The share by which needs are overstated when levels are chosen, to leave room for rounding."""
        self._neighbours: SiteNeighbours | None = None
        if request.pieces:
            share = self.point.previous_share
            self.point.adopt(self.point.previous, share)
            self.level = self.sites.cheapest_for(self.routing.columns().capacity_for(share, self.sites))
        if request.level is not None:
            self.level = request.level[self.sites.nodes]

    def solutions(self, clock: Clock, round_shares: Sequence[float] = ()) -> Iterator[Solution]:
        """Yields solutions as it finds them. It makes a round for each of these shares of the work, if given."""
        rounds = self._rounds(round_shares or self.tuning.round_shares, clock)
        if self.rules.needs_diving:
            return (solution for level in rounds for solution in self._dived(level, clock))
        return self._rounded(rounds, clock)

    def at_present_levels(self, clock: Clock) -> Iterator[Solution]:
        """The solutions of one round that starts from the pieces of the request, and keeps its levels."""
        assert self.level is not None, "the request has levels"
        self.routing.share = self.point.previous_share
        self.routing.settle(self.level, clock)
        return self._rounded([] if self.routing.unserved.any() else [self.level], clock)

    def repacked(self, clock: Clock) -> Iterator[Solution]:
        """Improves the request's pieces by fix-and-optimise over levels and whole flows together.

        Rounding loses most, up to about 1%, where flows are large and may not be split. This search never divides them.
        """
        routing, point, tuning = self.routing, self.point, self.tuning
        if self.level is None or not (best_routes := self._best_routes()):
            return
        cost = best_routes.cost(self.sites.unit_price)
        routing.add(
            best_routes.best(cost, tuning.whole_sites).plus(
                best_routes.best(np.where(self.level > 0, cost, np.inf), tuning.whole_sites)
            )
        )
        watched = point.load > tuning.watched_load * point.limit
        usable = np.flatnonzero(np.isfinite((columns := routing.columns(watched)).need))
        instance = self.rules.instance(columns.only(usable), point.limit[watched])
        is_whole = np.bincount(point.previous.flow) == 1
        search = LevelSearch(instance, tuning, self.random, is_whole)
        search.start_with(Choice(self.level, instance.columns.before))
        if not search.is_small:
            profile = profiles(best_routes.need, best_routes.price, point.usual_price)
            self._rank_sites(instance.columns, profile, min(tuning.relaxation_work_s, clock.limit_s / 8), clock)
        self._search(search, None, clock.limit_s, tuning.patience, clock.saving(allocation_seconds(self.network)))
        if not instance.unserved(search.best).any():
            share = np.where(search.best.share > 1e-4, search.best.share, 0.0)
            if solution := repaired_by_first_fit(
                point, point.placement(routing.routes.only(usable), share, search.level), clock
            ):
                yield solution

    def _rounded(self, rounds: Iterable[Floats], clock: Clock) -> Iterator[Solution]:
        """Yields a quick rounding of each round's routing, and then more careful roundings of the best one."""
        least, best = np.inf, None
        for level in rounds:
            rounding = Rounding(self.routing.copy(), level, self.random)
            if not best or rounding.scale < best[0]:
                best = rounding.scale, self.routing.copy(), level
            if found := rounding.better_than(least, 1.0, clock):
                least = min(least, found[1])
                yield found[0]
            elif least == np.inf:
                self._raise_caution()
                yield from self._repair_failed_rounding(rounding, clock)
        # A price holds only for small changes, so a second sweep packs tighter. The last try packs all rows at once.
        for tightness in self.tuning.tighter, None:
            if best and not (self._has_few_flows_per_site and least < np.inf) and not clock.expired():
                rounding = Rounding(best[1].copy(), best[2], self.random)
                if found := rounding.better_than(least, tightness, clock):
                    least = min(least, found[1])
                    yield found[0]

    def scarcity_prices(self, level: Floats | None, clock: Clock) -> Floats:
        """By arc: the shadow price of its capacity at these levels by site, if the previous pieces fill it."""
        full = self.point.load > self.tuning.full_link * self.point.limit
        if level is not None and full.any():
            self.routing.settle(level, clock, prices_only=True)
            self._scarcity = self.routing.scarcity
        return self._scarcity

    def _repair_failed_rounding(self, rounding: Rounding, clock: Clock) -> Iterator[Solution]:
        """Yields a solution mended by first fit, unless sites hold so few flows that annealing would do better."""
        overfull = None if self._has_few_flows_per_site else rounding.last_try
        if overfull and (solution := repaired_by_first_fit(rounding.point, overfull, clock)):
            yield solution

    def _dived(self, level: Floats, clock: Clock) -> Iterator[Solution]:
        """Makes the routing's flows whole by diving, which keeps to a move budget."""
        if self.network.flow_count <= self.tuning.repacked_flows and (best_routes := self._best_routes()):
            self.routing.add(best_routes.best(best_routes.cost(self.sites.unit_price), self.tuning.first_fit_sites))
        self.routing.add(self.point.previous)
        return solutions_by_diving(self.routing, level, self.random, clock)

    def _rounds(self, shares: Sequence[float], clock: Clock) -> Iterator[Floats]:
        """Makes the rounds, each of which chooses levels for clusters and then routes single flows.

        It yields the levels of each round that serves all flows, once the routing has settled on them.
        """
        self.scarcity_prices(self.level, clock)
        routed: list[Floats] = []
        for share in shares:
            work_s = share * self.tuning.work_share * max(clock.limit_s, 1.0)
            if clock.expired() or not (best_routes := self._best_routes()):
                return
            level = self._levels_for_clusters(best_routes, work_s, self.tuning.patience if routed else 1, clock)
            if any(np.array_equal(level, before) for before in routed):
                if self._neighbours is None and not self._caution:
                    break
                self._caution *= 3
                continue
            routed.append(level)
            self.level = self._route(level, work_s, clock)
            if self.routing.unserved.any():
                self._raise_caution()
            else:
                yield self.level
            if self._has_few_flows_per_site and not self.rules.needs_diving:
                return

    def _raise_caution(self) -> None:
        self._caution = 3 * self._caution if self._caution else self.tuning.caution

    @property
    def _has_few_flows_per_site(self) -> bool:
        return self.level is not None and has_few_flows_per_site(self.network, self.level, self.tuning)

    def _best_routes(self) -> BestRoutes | None:
        """Each flow's best route to every site, or None if some flow can reach no site even over idle links.

        Before the first round, links have the loads that they would if each flow went to its cheapest site.
        """
        point, everywhere = self.point, np.arange(len(self.sites))
        point.arc_price[self._scarcity > 0] = 0
        best_routes = BestRoutes(point, everywhere)
        if self.level is None and best_routes.is_complete:
            routes = best_routes.best(best_routes.cost(point.shadow_price), 1)
            point.adopt(routes, np.ones(len(routes.flow)))
            point.arc_price[:] = 0
            best_routes = BestRoutes(point, everywhere)
        if not best_routes.is_complete:
            point.forget_loads()
            best_routes = BestRoutes(point, everywhere)
        return best_routes if best_routes.is_complete else None

    def _levels_for_clusters(self, best_routes: BestRoutes, work_s: float, patience: int, clock: Clock) -> Floats:
        """Chooses the levels on the clustered problem, and returns them.

        It also gives the routing its first routes: to where each flow's cluster goes, and to the flow's own best sites.
        """
        clustered = ClusteredProblem(self.rules, best_routes, self._scarcity, self._caution)
        search = LevelSearch(clustered.instance, self.tuning, self.random)
        if not search.is_small and self._neighbours is None:
            self._rank_sites(
                clustered.columns, clustered.profile, min(self.tuning.relaxation_work_s, work_s / 2), clock
            )
        self._search(search, self.level, work_s, patience, clock)
        self.point.pools = clustered.columns.pools_for(search.best.share, *self.point.pools.shape)
        self.routing.start_with(clustered.routes(search.best.share))
        cost = np.where(search.level > 0, best_routes.cost(self.point.shadow_price), np.inf)
        self.routing.add(best_routes.best(cost, self.tuning.first_routes))
        return search.level

    def _rank_sites(self, columns: Columns, profile: Floats, work_s: float, clock: Clock) -> None:
        """Finds which sites are alike, and by the Lagrangian relaxation which are promising and at what levels."""
        capped = float(self.network.measured_demand.sum()) / self.sites.limit
        least = max(float(columns.least(columns.need).sum()), capped)
        relaxed = relax(columns, replace(self.sites, least_total=least), work_s, clock)
        # The distance between two sites is the Euclidean one between their columns of the profiles.
        gram = profile.T @ profile
        squares = np.diag(gram) + np.diag(gram)[:, None] - 2 * gram
        self._neighbours = SiteNeighbours(np.sqrt(np.maximum(squares, 0)), relaxed.regret)
        if self.level is None:
            when_on = relaxed.capacity / np.maximum(relaxed.use, self.tuning.least_use)
            self.level = self.sites.cheapest_for(np.where(relaxed.use > self.tuning.least_use, when_on, 0.0))

    def _search(self, search: LevelSearch, start: Floats | None, work_s: float, patience: int, clock: Clock) -> None:
        """Runs a level search from these levels: by neighbourhoods if the sites are ranked, or else all at once."""
        if start is not None:
            search.start_at(start, clock)
        if self._neighbours is None:
            search.decide_all(max(work_s, self.tuning.program_work_s), clock)
        else:
            search.improve(self._neighbours, work_s, patience, clock)

    def _route(self, level: Floats, work_s: float, clock: Clock) -> Floats:
        """Routes single flows at these levels, and returns the levels that it ends with.

        Full links, or differences that the clusters hid, may leave flows unserved. Levels are then chosen again for
        single flows.
        """
        routing, point = self.routing, self.point
        for turn in range(self.tuning.level_repairs + 1):
            routing.settle(level, clock)
            self._scarcity = np.maximum(self._scarcity, routing.scarcity)
            if not routing.unserved.any() or turn == self.tuning.level_repairs or clock.expired():
                break
            point.arc_price = np.minimum(point.arc_price, self.tuning.most_shadow_price * point.usual_price)
            best_routes = BestRoutes(point, np.arange(len(self.sites)))
            for price in self.sites.unit_price, point.usual_price:
                routing.add(best_routes.best(best_routes.cost(price), self.tuning.new_routes))
            routing.watched |= point.load > self.tuning.watched_load * point.limit
            columns = routing.columns(routing.watched)
            instance = self.rules.with_given_pools(
                columns.only(np.isfinite(columns.need)), point.limit[routing.watched]
            )
            search = LevelSearch(instance, self.tuning, self.random)
            self._search(search, level, work_s / 2, 1, clock)
            if np.array_equal(search.level, level):
                break
            level = search.level
        return level
