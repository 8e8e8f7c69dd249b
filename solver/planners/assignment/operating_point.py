"""What facility location takes as given: the links' loads, the radio slices, and the prices of capacity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from solver.allocation.placement import PlacedPiece, Placement
from solver.allocation.queues import ComputeQueues
from solver.allocation.sizing import frugal_radio, frugal_slices, levels_for
from solver.allocation.solution import Backups, Solution
from solver.facility.sites import HostSites
from solver.planners.assignment.routes import CandidateRoutes
from solver.planners.assignment.tuning import AssignmentTuning
from solver.problem.arrays import Flags, Floats, most_by, total_by
from solver.problem.equations import headroom_for, headrooms_for, queue_delays, transit_cost
from solver.problem.graph import Graph
from solver.problem.trees import END, along


@dataclass(frozen=True, eq=False)
class AssignmentRequest:
    """What the assignment planner starts from, and the limits on change that it must keep. Empty for a cold solve."""

    pieces: Sequence[PlacedPiece] = ()
    level: Floats | None = None
    """By node: the level to start from."""
    backups: Backups = field(default_factory=dict)
    move_price: Floats | float = 0.0
    """What it would add to the objective if all flows left their pieces. Each flow pays its `move_share` of that.

    An array gives each flow a price of its own, of which it pays the same share.
    """
    most_moves: float = math.inf
    """The move budget, as a number of flows."""
    was_placed: Flags | None = None
    """The flows that count towards `most_moves` if they do not keep their pieces."""
    held: Floats | None = None
    """By node: the level below which it may not go."""


class OperatingPoint:
    """The operating point around which the problem is made linear: link loads, radio slices, pools and prices.

    They fix the time that each route leaves for processing, and so the compute that it needs. `adopt` moves the point
    to a new routing, so that planning and updating in turn is a successive linear approximation.
    """

    def __init__(self, graph: Graph, request: AssignmentRequest, tuning: AssignmentTuning) -> None:
        network = self.network = graph.network
        self.request, self.tuning = request, tuning
        self.sites = HostSites.of(network, np.flatnonzero(graph.useful_top))
        if request.held is not None:
            self.sites = replace(self.sites, held=request.held[self.sites.nodes])
        prices = self.sites.unit_price[self.sites.unit_price > 0]
        tolls = network.toll[network.toll > 0] * network.cost_weight
        self.usual_price = float(np.median(prices if len(prices) else tolls if len(tolls) else 1.0)) or 1.0
        """The typical price of a unit of compute. Other prices and penalties are set in proportion to it."""
        self.least_shadow_price = self.tuning.least_shadow_price * self.usual_price
        self.shadow_price = np.maximum(self.sites.unit_price, self.least_shadow_price)
        """By site: the shadow price of a unit of compute headroom."""
        self.load = np.zeros(len(network.tail))
        """By arc: the load that it is taken to have."""
        self.pools = np.zeros((len(self.sites), len(network.sla)))
        """By site and type: the headroom that the pool is taken to have."""
        self.burden = 1 / network.sharers[network.flow_type]
        """By flow: the share of its headroom that is charged to it. That is 1, or less in a pool."""
        self._idle_radio = frugal_radio(network, graph.least_link_latency, self.burden)
        self.radio_slice = self._idle_radio
        self.arc_weight = np.zeros(len(network.tail))
        """By arc: what a unit of its queueing delay costs the flows on it, in extra compute."""
        self.arc_price = np.zeros(len(network.tail))
        """What a unit of load costs on each arc, besides its toll."""
        least = headroom_for(float(network.minimum_headroom.min()), self.tuning.link_share_of_sla)
        self._most = np.maximum(network.bandwidth - least, network.bandwidth / 2)
        self.limit = np.minimum(network.restricted.limit, self._most)
        """The most load to plan on each arc."""
        self.fullest = 1.0
        """The share of its bandwidth to which `hold_links_to` has limited every arc."""
        self.previous = CandidateRoutes.of(request.pieces, self.sites)
        """The routes of the pieces that the planner starts from."""
        self.move_price = request.move_price * network.move_share
        """By flow: the price of leaving those routes."""
        self.previous_share = np.array([piece.share for piece in request.pieces], float)
        self._latency_price = self._price_of_latency(
            graph.least_link_latency, np.full(network.flow_count, self.usual_price)
        )
        """By flow: what a unit of latency costs it in compute."""

    def forget_loads(self) -> None:
        """Goes back to idle links, and to the radio slices that suit them."""
        self.load, self.radio_slice = np.zeros_like(self.load), self._idle_radio

    def hold_links_to(self, fullest: float) -> None:
        """From now on, no arc is planned above this share of its bandwidth."""
        self.fullest, self._most = fullest, np.minimum(self._most, fullest * self.network.bandwidth)
        self.limit = np.minimum(self.limit, self._most)
        self.load, self.radio_slice = np.minimum(self.load, self.limit), self._idle_radio

    def adopt(self, routes: CandidateRoutes, share: Floats, *, reslice: bool = True) -> None:
        """Updates the loads, pools and arc prices to those of these routes and shares.

        With `reslice`, each radio is divided anew, so that its headroom goes where it saves the dearest compute.
        """
        network, count = self.network, self.network.flow_count
        used = np.flatnonzero(share > 0)
        routes, share = routes.only(used), share[used]
        load = routes.loads(share * network.rate[routes.flow], len(network.tail))
        if network.has_reserves:  # A cap counts only the measured part of the load.
            measured = routes.loads(share * network.measured[routes.flow], len(network.tail))
            capped = network.limit * np.divide(load, measured, out=np.full_like(load, np.inf), where=measured > 0)
            self.limit = np.where(load > 0, np.minimum(capped, self._most), self.limit)
        self.load = np.minimum(load, self.limit)
        slowest = most_by(routes.flow, self.link_latency(routes), count)
        shadow_price = np.maximum(
            total_by(routes.flow, share * self.shadow_price[routes.site], count), self.least_shadow_price
        )
        if network.has_pools:
            parts = ComputeQueues.of(network, routes.flow, routes.site).even_part
            self.burden = np.where(network.flow_pooled, most_by(routes.flow, parts, count), 1.0)
            self.burden = np.maximum(self.burden, 1 / network.sharers[network.flow_type])
        if reslice:
            self.radio_slice = frugal_radio(network, slowest, shadow_price * self.burden)
        self._size_pools(routes)
        self._latency_price = self._price_of_latency(slowest, shadow_price)
        self.arc_weight = routes.loads(
            (self._latency_price * network.flow_size)[routes.flow] * share, len(network.tail)
        )
        self.arc_price = self.arc_weight / (network.bandwidth - self.load) ** 2

    def _size_pools(self, routes: CandidateRoutes) -> None:
        """Sizes each pool for its second neediest route.

        The neediest then pays for what it alone adds, and may leave.
        """
        network = self.network
        routes = routes.only(np.flatnonzero(network.flow_pooled[routes.flow]))
        if not len(routes.flow):
            return
        headroom = np.nan_to_num(self.headroom(routes), posinf=0.0)
        pool = routes.site * len(network.sla) + network.flow_type[routes.flow]
        order = np.lexsort((-headroom, pool))
        others = np.delete(order, np.unique(pool[order], return_index=True)[1])
        self.pools = most_by(pool[others], headroom[others], self.pools.size).reshape(self.pools.shape)

    def headroom(self, routes: CandidateRoutes) -> Floats:
        """What each route needs in its compute queue. It is infinite if no time is left."""
        return headrooms_for(self.network.processing_size[routes.flow], self.time_left(routes))

    @property
    def radio_latency(self) -> Floats:
        """Each flow's latency in its radio slice."""
        return queue_delays(self.network.flow_size, self.radio_slice - self.network.rate)

    def link_latency(self, routes: CandidateRoutes) -> Floats:
        """Each route's latency on its links, under the present loads."""
        kind, latency = self.network.flow_type[routes.flow], np.zeros(len(routes.flow))
        for each in range(len(self.network.sla)):
            latency[kind == each] = along(routes.paths[kind == each], self.arc_latency(each))
        return latency

    def time_left(self, routes: CandidateRoutes) -> Floats:
        """The time that each route leaves for processing."""
        left: Floats = (self.network.flow_sla - self.radio_latency)[routes.flow] - self.link_latency(routes)
        return left

    def price(self, routes: CandidateRoutes) -> Floats:
        """What each route adds to the objective besides compute: its tolls, and the price of moving if it is new."""
        network = self.network
        tolls = transit_cost(along(routes.paths, network.toll), network.measured[routes.flow]) * network.cost_weight
        return tolls + np.where(self.share_before(routes) > 0, 0.0, self.move_price[routes.flow])

    def share_before(self, routes: CandidateRoutes) -> Floats:
        """The share that each route has among the pieces that the planner starts from."""
        if not len(self.previous.flow):
            return np.zeros(len(routes.flow))
        known, keys = self.previous.keys(), routes.keys()
        order = np.argsort(known)
        place = order[np.minimum(np.searchsorted(known[order], keys), len(known) - 1)]
        return np.where(known[place] == keys, self.previous_share[place], 0.0)

    def arc_latency(self, kind: int) -> Floats:
        """Each arc's latency for this traffic type, under the present loads."""
        return self.network.arc_latency(kind, self.load)

    def arc_length(self, kind: int) -> Floats:
        """What an arc costs a typical flow of this type, for each unit of its rate."""
        network, own = self.network, self.network.flow_type == kind
        time = float(np.median(self._latency_price[own] / network.rate[own])) * self.arc_latency(kind)
        return time + network.restricted.toll * network.cost_weight + self.arc_price

    def on_nodes(self, per_site: Floats) -> Floats:
        """Turns an array by site into one by node, with zero for nodes that cannot host."""
        return total_by(self.sites.nodes, per_site, self.network.node_count)

    def placement(self, routes: CandidateRoutes, share: Floats, level: Floats) -> Placement:
        """The placement of these routes and shares, at these levels by site.

        A flow has one piece on a host, so of its routes to one site, the one with the largest share takes all. For a
        flow that may not be split, the largest of all its routes does.
        """
        pieces: dict[tuple[int, int], PlacedPiece] = {}
        for route in np.argsort(share, kind="stable")[-np.count_nonzero(share) :].tolist():
            flow, node = int(routes.flow[route]), int(self.sites.nodes[routes.site[route]])
            key = flow, END if self.network.flow_whole[flow] else node
            path = tuple(arc for arc in routes.paths[route].tolist() if arc != END)
            pieces[key] = PlacedPiece(flow, node, path, share[route] + (pieces[key].share if key in pieces else 0.0))
        return Placement.of(pieces.values(), self.on_nodes(level))

    def at_lowest_levels(self, placement: Placement, need: Floats) -> Solution | None:
        """The placement's solution at the cheapest levels that hold these needs, which are by node."""
        lower = placement.at_levels(
            levels_for(self.network, np.maximum(need, self.on_nodes(self.sites.held) * (need > 0)))
        )
        return frugal_slices(self.network, lower, self.on_nodes(self.shadow_price)).solution

    def _price_of_latency(self, link_latency: Floats, shadow_price: Floats) -> Floats:
        """By flow: how much more its compute headroom would cost if it had one unit of time less.

        A pooled flow counts in full too, since behind a crowded link it soon becomes the one that sizes its pool.
        """
        network = self.network
        left = np.maximum(network.flow_sla - self.radio_latency - link_latency, 0.05 * network.flow_sla)
        return shadow_price * headroom_for(network.processing_size, left) / left
