"""Finds each flow's best route to each site at the operating point, and what it would need and pay there."""

from functools import cached_property

import numpy as np

from solver.facility.sites import HostSites, compute_headroom
from solver.planners.assignment.operating_point import OperatingPoint
from solver.planners.assignment.routes import CandidateRoutes
from solver.problem.arrays import Floats, Ints
from solver.problem.trees import Trees, stacked


class BestRoutes:
    """Each flow's best route to each of some sites: the quickest path or the cheapest, whichever costs less in all.

    `headroom`, `need` and `price` are tables by flow and site, and are infinite where the flow cannot go.
    """

    def __init__(self, point: OperatingPoint, among: Ints, steering: Floats | None = None) -> None:
        """`among` lists the sites. `steering` is an extra price on arcs, which guides the paths but is not charged."""
        network, sites = point.network, point.sites
        self.point, self.among = point, among
        own = HostSites.of(network, sites.nodes[among])
        toll = network.toll * network.cost_weight
        per_rate = toll + point.arc_price
        left = (network.flow_sla - point.radio_latency)[:, None]
        in_pool = point.pools[among].T[network.flow_type] if network.has_pools else 0.0

        def need_with(headroom: Floats) -> Floats:
            return network.demand[:, None] + np.maximum(headroom - in_pool, 0.0)

        def headroom_and_price(trees: Trees, latency: Floats) -> tuple[Floats, Floats]:
            headroom = compute_headroom(network, own, left - latency)
            price = trees.total(lambda _: per_rate) * network.rate[:, None]
            if network.has_reserves and toll.any():  # Tolls are paid on the measured rate alone.
                price -= (
                    np.nan_to_num(trees.total(lambda _: toll), posinf=0.0) * (network.rate - network.measured)[:, None]
                )
            return headroom, np.where(np.isfinite(headroom), price, np.inf)

        self._quickest = self._cheapest = Trees(network, own.nodes, point.arc_latency)
        self.headroom, self.price = headroom_and_price(self._quickest, self._quickest.distance)
        self._is_cheaper = np.zeros(self.price.shape, bool)
        if per_rate.any() or steering is not None:
            self._cheapest = Trees(
                network, own.nodes, lambda kind: point.arc_length(kind) + (0.0 if steering is None else steering)
            )
            headroom, price = headroom_and_price(self._cheapest, self._cheapest.total(point.arc_latency))
            shadow_price = point.shadow_price[among]
            to_beat = self.price + shadow_price * need_with(self.headroom) if steering is None else np.inf
            self._is_cheaper = price + shadow_price * need_with(headroom) < to_beat
            self.headroom = np.where(self._is_cheaper, headroom, self.headroom)
            self.price = np.where(self._is_cheaper, price, self.price)
        self.need = need_with(self.headroom)
        """By flow and site: the flow's load, plus the headroom that the site's pool does not have already."""
        if len(point.previous.flow):
            stays = np.zeros((network.flow_count, len(sites)), bool)
            stays[point.previous.flow, point.previous.site] = True
            self.price += point.move_price[:, None] * ~stays[:, among]

    @cached_property
    def is_complete(self) -> bool:
        """Whether every flow can go somewhere."""
        return bool(np.isfinite(self.need).any(axis=1).all())

    def cost(self, shadow_price: Floats | float) -> Floats:
        """By flow and site: the route's price plus its compute at this shadow price.

        The cost is infinite where the flow cannot go.
        """
        return self.price + shadow_price * np.nan_to_num(self.need, posinf=0.0)

    def best(self, cost: Floats, count: int) -> CandidateRoutes:
        """Each flow's routes to the `count` sites where this cost is least, and finite."""
        place = np.argsort(cost, axis=1, kind="stable")[:, :count]
        flow, rank = np.nonzero(np.isfinite(np.take_along_axis(cost, place, axis=1)))
        return self.routes(flow, place[flow, rank])

    def routes(self, flow: Ints, place: Ints) -> CandidateRoutes:
        """The routes for these pairs of a flow and a site, where `place` is the site's index in `among`."""
        cheaper = self._is_cheaper[flow, place]
        paths = stacked(
            *(
                trees.paths(flow[own], place[own])
                for trees, own in ((self._quickest, ~cheaper), (self._cheapest, cheaper))
            )
        )
        return CandidateRoutes(flow, self.among[place], paths[np.argsort(np.argsort(cheaper, kind="stable"))])
