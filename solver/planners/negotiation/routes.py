"""The routes that pieces choose from."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solver.allocation.placement import PlacedPiece
from solver.facility.needs_after_failures import NeedsAfterFailures
from solver.planners.assignment.best_routes import BestRoutes
from solver.planners.assignment.operating_point import OperatingPoint
from solver.planners.assignment.routes import CandidateRoutes
from solver.planners.negotiation.tuning import NegotiationTuning
from solver.problem.arrays import Flags, Floats, Ints, total_by
from solver.problem.trees import END, Trees

_FULLEST = 0.95
"""An overloaded link is taken to queue as it would with this share of its bandwidth in use."""


class RouteTable(NamedTuple):
    """A table of routes, each a flow's path to a site. Paths are padded with END, so that tables can be joined."""

    flow: Ints
    site: Ints
    paths: Ints
    price: Floats
    """The price of each route as the primary of the whole flow: its tolls, and the price of moving."""
    moves: Flags
    """True for each route that would count towards the move budget as the primary."""

    @staticmethod
    def joined(parts: Sequence["RouteTable"]) -> "RouteTable":
        return RouteTable(*map(np.concatenate, zip(*parts, strict=True)))

    def only(self, keep: Flags | Ints | slice) -> "RouteTable":
        return RouteTable(self.flow[keep], self.site[keep], self.paths[keep], self.price[keep], self.moves[keep])

    @property
    def routes(self) -> CandidateRoutes:
        return CandidateRoutes(self.flow, self.site, self.paths)


class RouteLibrary:
    """Each flow's usual routes to the sites and, if it is protected, its detours round failures."""

    def __init__(
        self, point: OperatingPoint, failure_needs: NeedsAfterFailures, level: Floats, tuning: NegotiationTuning
    ) -> None:
        self.point, self.network, self.sites = point, point.network, point.sites
        best_routes = BestRoutes(point, np.arange(len(self.sites)))
        cost, (flow, site, paths) = best_routes.cost(point.shadow_price), failure_needs.routes
        self.need = best_routes.need
        """The compute that each flow would need on each site."""
        routes = best_routes.best(np.where(level > 0, cost, np.inf), tuning.usual_routes).plus(point.previous)
        routes = routes.plus(best_routes.best(cost, tuning.usual_routes))
        routes = routes.plus(CandidateRoutes(np.flatnonzero(self.network.flow_protected)[flow], site, paths))
        backups = (len(path) for paths in point.request.backups.values() for path in paths)
        self._width = max([routes.paths.shape[1], *backups]) + tuning.detour_hops
        self.routes = self.priced(routes.only(np.lexsort((cost[routes.flow, routes.site], routes.flow))))
        """All routes, sorted by flow, and then by what the site costs that flow."""
        self._first = np.searchsorted(self.routes.flow, np.arange(self.network.flow_count + 1))

    def of_flow(self, flow: int) -> RouteTable:
        return self.routes.only(slice(self._first[flow], self._first[flow + 1]))

    def priced(self, routes: CandidateRoutes) -> RouteTable:
        """Makes a table of these routes with their prices, and leaves out those that have too many hops."""
        routes = routes.only(np.flatnonzero((routes.paths != END).sum(axis=1) <= self._width))
        paths, was_placed = np.full((len(routes.flow), self._width), END), self.point.request.was_placed
        paths[:, : routes.paths.shape[1]] = routes.paths[:, : self._width]
        moves = (self.point.share_before(routes) == 0) & (False if was_placed is None else was_placed[routes.flow])
        return RouteTable(routes.flow, routes.site, paths, self.point.price(routes), moves)

    def first_route_lists(self) -> tuple[list[RouteTable], Floats]:
        """The route list and share of each requested piece. A flow that has no piece takes its cheapest route."""
        network, request, pieces = self.network, self.point.request, []
        ends = [0]
        for flow, node, path, _ in request.pieces:
            paths = path, *request.backups.get((int(network.flow_id[flow]), node), ())
            pieces += [PlacedPiece(flow, network.host_of(flow, each), each) for each in paths]
            ends.append(len(pieces))
        routes = self.priced(CandidateRoutes.of(pieces, self.sites))
        route_lists = [routes.only(slice(*span)) for span in pairwise(ends)]
        missing = np.setdiff1d(self.routes.flow, routes.flow).tolist()
        route_lists += [self.of_flow(flow).only(slice(1)) for flow in missing]
        flows, share = self.point.previous.flow, self.point.previous_share
        return route_lists, np.append(share / total_by(flows, share, 0)[flows], np.ones(len(missing)))

    def cheapest(self, flows: Ints, trees: Trees) -> RouteTable:
        """The routes of these flows to the hosts of these trees."""
        flow, host = np.nonzero(np.isfinite(trees.distance[flows]))
        return self._allowed(flows[flow], trees.hosts[host], trees.paths(flows[flow], host))

    def through(self, flows: Ints, trees: Trees) -> RouteTable:
        """The routes of these flows through the first host of these trees to each of the others."""
        network, via = self.network, trees.hosts[0]
        flow, host = np.nonzero(np.isfinite(trees.distance[flows, :1] + trees.distance[flows, 1:]))
        flow, host = flows[flow], host + 1
        paths = np.hstack([trees.paths(flow, np.zeros_like(host)), trees.paths(flow, host, np.full(len(flow), via))])
        paths = np.take_along_axis(paths, np.argsort(paths == END, axis=1, kind="stable"), axis=1)
        visits = map(network.nodes_on, flow.tolist(), (tuple(path[path != END]) for path in paths))
        is_simple = [
            len({*own}) == len(own) and own[-1] == end for own, end in zip(visits, trees.hosts[host], strict=True)
        ]
        simple = np.flatnonzero(is_simple)
        return self._allowed(flow[simple], trees.hosts[host[simple]], paths[simple])

    def trees(self, hosts: Ints, arc_price: Floats, load: Floats, time_price: float) -> Trees:
        """Builds the trees of cheapest paths to the sites in `hosts`, at these loads.

        An arc costs its `arc_price` and its toll, plus `time_price` times the share of the SLA that it takes.
        """
        network = self.network
        price = arc_price + network.toll * network.cost_weight
        queueing = np.minimum(load, _FULLEST * network.bandwidth)
        return Trees(
            network,
            self.sites.nodes[hosts],
            lambda kind: price + time_price * network.arc_latency(kind, queueing) / network.sla[kind],
        )

    def _allowed(self, flow: Ints, host: Ints, paths: Ints) -> RouteTable:
        """Makes a table of those of these routes that the flows' pins allow. `host` has nodes, and not sites."""
        may_host = list(map(self.network.may_host, flow.tolist(), host.tolist()))
        return self.priced(
            CandidateRoutes(flow, np.searchsorted(self.sites.nodes, host), paths).only(np.flatnonzero(may_host))
        )
