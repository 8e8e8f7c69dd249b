"""The routes that pieces choose from."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solver.allocation.placement import PlacedPiece
from solver.facility.refuges import Refuges
from solver.planners.assignment.conditions import Conditions
from solver.planners.assignment.reach import BestRoutes
from solver.planners.assignment.routes import CandidateRoutes
from solver.planners.negotiation.tuning import NegotiationTuning
from solver.problem.arrays import Flags, Floats, Ints, total_by
from solver.problem.trees import END, Trees

_FULLEST = 0.95
"""An overloaded link is taken to queue as it would with this share of its bandwidth in use."""


class RouteTable(NamedTuple):
    """Routes whose tables of paths all have one width. A piece's *bundle* has its primary, and then its backups."""

    flow: Ints
    site: Ints
    paths: Ints
    price: Floats
    """As the primary of the whole flow: its tolls, and the price of moving."""
    moves: Flags
    """True if it would count towards the budget of moves."""

    @staticmethod
    def joined(parts: Sequence["RouteTable"]) -> "RouteTable":
        return RouteTable(*map(np.concatenate, zip(*parts, strict=True)))

    def only(self, keep: Flags | Ints | slice) -> "RouteTable":
        return RouteTable(self.flow[keep], self.site[keep], self.paths[keep], self.price[keep], self.moves[keep])

    @property
    def routes(self) -> CandidateRoutes:
        return CandidateRoutes(self.flow, self.site, self.paths)


class Atlas:
    """Each flow's usual ways to the sites and, if it is protected, its detours round failures."""

    def __init__(self, conditions: Conditions, refuges: Refuges, level: Floats, tuning: NegotiationTuning) -> None:
        self.conditions, self.network, self.sites = conditions, conditions.network, conditions.sites
        reach = BestRoutes(conditions, np.arange(len(self.sites)))
        cost, (flow, site, paths) = reach.cost(conditions.worth), refuges.ways
        self.need = reach.need
        """By flow and site."""
        routes = reach.best(np.where(level > 0, cost, np.inf), tuning.usual_ways).plus(conditions.previous)
        routes = routes.plus(reach.best(cost, tuning.usual_ways))
        routes = routes.plus(CandidateRoutes(np.flatnonzero(self.network.flow_protected)[flow], site, paths))
        backups = (len(path) for paths in conditions.request.backups.values() for path in paths)
        self._width = max([routes.paths.shape[1], *backups]) + tuning.detour_hops
        self.ways = self.priced(routes.only(np.lexsort((cost[routes.flow, routes.site], routes.flow))))
        """By flow, and then by what the site costs it."""
        self._first = np.searchsorted(self.ways.flow, np.arange(self.network.flow_count + 1))

    def of_flow(self, flow: int) -> RouteTable:
        return self.ways.only(slice(self._first[flow], self._first[flow + 1]))

    def priced(self, routes: CandidateRoutes) -> RouteTable:
        """Those of the routes that are not too long."""
        routes = routes.only(np.flatnonzero((routes.paths != END).sum(axis=1) <= self._width))
        paths, was_placed = np.full((len(routes.flow), self._width), END), self.conditions.request.was_placed
        paths[:, : routes.paths.shape[1]] = routes.paths[:, : self._width]
        moves = (self.conditions.share_before(routes) == 0) & (False if was_placed is None else was_placed[routes.flow])
        return RouteTable(routes.flow, routes.site, paths, self.conditions.price(routes), moves)

    def first_bundles(self) -> tuple[list[RouteTable], Floats]:
        """The request's pieces with their backups, and their shares. A flow that has none takes its cheapest way."""
        network, request, pieces = self.network, self.conditions.request, []
        ends = [0]
        for flow, node, path, _ in request.pieces:
            paths = path, *request.backups.get((int(network.flow_id[flow]), node), ())
            pieces += [PlacedPiece(flow, network.host_of(flow, each), each) for each in paths]
            ends.append(len(pieces))
        ways = self.priced(CandidateRoutes.of(pieces, self.sites))
        bundles = [ways.only(slice(*span)) for span in pairwise(ends)]
        missing = np.setdiff1d(self.ways.flow, ways.flow).tolist()
        bundles += [self.of_flow(flow).only(slice(1)) for flow in missing]
        flows, share = self.conditions.previous.flow, self.conditions.previous_share
        return bundles, np.append(share / total_by(flows, share, 0)[flows], np.ones(len(missing)))

    def cheapest(self, flows: Ints, trees: Trees) -> RouteTable:
        """The ways of these flows to the hosts of these trees."""
        flow, host = np.nonzero(np.isfinite(trees.distance[flows]))
        return self._allowed(flows[flow], trees.hosts[host], trees.paths(flows[flow], host))

    def through(self, flows: Ints, trees: Trees) -> RouteTable:
        """The ways of these flows through the first host of these trees to each of the others."""
        network, via = self.network, trees.hosts[0]
        flow, host = np.nonzero(np.isfinite(trees.distance[flows, :1] + trees.distance[flows, 1:]))
        flow, host = flows[flow], host + 1
        paths = np.hstack([trees.paths(flow, 0 * host), trees.paths(flow, host, np.full(len(flow), via))])
        paths = np.take_along_axis(paths, np.argsort(paths == END, axis=1, kind="stable"), axis=1)
        visits = map(network.nodes_on, flow.tolist(), (tuple(path[path != END]) for path in paths))
        is_simple = [
            len({*own}) == len(own) and own[-1] == end for own, end in zip(visits, trees.hosts[host], strict=True)
        ]
        simple = np.flatnonzero(is_simple)
        return self._allowed(flow[simple], trees.hosts[host[simple]], paths[simple])

    def trees(self, hosts: Ints, arc_price: Floats, load: Floats, time_price: float) -> Trees:
        """With these prices on load and on a whole SLA's time, at these loads. Its hosts are these sites."""
        network = self.network
        price = arc_price + network.toll * network.cost_weight
        queueing = np.minimum(load, _FULLEST * network.bandwidth)
        return Trees(
            network,
            self.sites.nodes[hosts],
            lambda kind: price + time_price * network.arc_latency(kind, queueing) / network.sla[kind],
        )

    def _allowed(self, flow: Ints, host: Ints, paths: Ints) -> RouteTable:
        """Those that the flows' pins allow. The hosts are nodes."""
        may_host = list(map(self.network.may_host, flow.tolist(), host.tolist()))
        return self.priced(
            CandidateRoutes(flow, np.searchsorted(self.sites.nodes, host), paths).only(np.flatnonzero(may_host))
        )
