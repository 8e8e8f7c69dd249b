"""What facility location takes as given: the links' loads, the radio slices, and what room is worth."""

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
class Request:
    """What the planner starts from, and what it must keep to besides the SLAs. Levels are by node."""

    pieces: Sequence[PlacedPiece] = ()
    level: Floats | None = None
    backups: Backups = field(default_factory=dict)
    move_price: Floats | float = 0.0
    """What it would add to the objective if all flows left their pieces. A flow pays its part of its own price."""
    most_moves: float = math.inf
    was_placed: Flags | None = None
    """The flows that count towards `most_moves` if they do not keep their pieces."""
    held: Floats | None = None
    """The levels below which nodes may not go."""


class Conditions:
    def __init__(self, graph: Graph, request: Request, tuning: AssignmentTuning) -> None:
        network = self.network = graph.network
        self.request, self.tuning = request, tuning
        self.sites = HostSites.of(network, np.flatnonzero(graph.useful_top))
        if request.held is not None:
            self.sites = replace(self.sites, held=request.held[self.sites.nodes])
        prices = self.sites.unit_price[self.sites.unit_price > 0]
        tolls = network.toll[network.toll > 0] * network.cost_weight
        self.usual_price = float(np.median(prices if len(prices) else tolls if len(tolls) else 1.0)) or 1.0
        self.least_worth = self.tuning.least_worth * self.usual_price
        self.worth = np.maximum(self.sites.unit_price, self.least_worth)
        """Of compute headroom, on each site."""
        self.load = np.zeros(len(network.tail))
        self.pools = np.zeros((len(self.sites), len(network.sla)))
        """By site and type: the headroom that the pool is taken to have."""
        self.burden = 1 / network.sharers[network.flow_type]
        """By flow: the part of its headroom that it bears itself, which is less than all in a pool."""
        self._idle_radio = frugal_radio(network, graph.least_link_latency, self.burden)
        self.radio_slice = self._idle_radio
        self.arc_weight = np.zeros(len(network.tail))
        """What a unit of each arc's queueing costs the flows on it, in compute."""
        self.arc_price = np.zeros(len(network.tail))
        """What a unit of load costs on each arc, besides its toll."""
        least = headroom_for(float(network.urgency.min()), self.tuning.link_share_of_sla)
        self._most = np.maximum(network.bandwidth - least, network.bandwidth / 2)
        self.limit = np.minimum(network.restricted.limit, self._most)
        """The most load to plan on each arc."""
        self.fullest = 1.0
        self.previous, self.move_price = (
            CandidateRoutes.of(request.pieces, self.sites),
            request.move_price * network.move_share,
        )
        self.previous_share = np.array([piece.share for piece in request.pieces], float)
        self._time_worth = self._worth_of_time(graph.least_link_latency, np.full(network.flow_count, self.usual_price))

    def forget_loads(self) -> None:
        self.load, self.radio_slice = np.zeros_like(self.load), self._idle_radio

    def hold_links_to(self, fullest: float) -> None:
        """From now on, no arc is planned above this share of its bandwidth."""
        self.fullest, self._most = fullest, np.minimum(self._most, fullest * self.network.bandwidth)
        self.limit = np.minimum(self.limit, self._most)
        self.load, self.radio_slice = np.minimum(self.load, self.limit), self._idle_radio

    def adopt(self, routes: CandidateRoutes, share: Floats, *, reslice: bool = True) -> None:
        """Takes the loads that go with these shares, and the best radio slices at the present worth of compute."""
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
        worth = np.maximum(total_by(routes.flow, share * self.worth[routes.site], count), self.least_worth)
        if network.has_pools:
            parts = ComputeQueues.of(network, routes.flow, routes.site).even_part
            self.burden = np.where(network.flow_pooled, most_by(routes.flow, parts, count), 1.0)
            self.burden = np.maximum(self.burden, 1 / network.sharers[network.flow_type])
        if reslice:
            self.radio_slice = frugal_radio(network, slowest, worth * self.burden)
        self._size_pools(routes)
        self._time_worth = self._worth_of_time(slowest, worth)
        self.arc_weight = routes.loads((self._time_worth * network.flow_size)[routes.flow] * share, len(network.tail))
        self.arc_price = self.arc_weight / (network.bandwidth - self.load) ** 2

    def _size_pools(self, routes: CandidateRoutes) -> None:
        """Each is sized for its second neediest route. So the neediest pays for what it alone adds, and may leave."""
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
    def radio(self) -> Floats:
        """Each flow's latency in its radio slice."""
        return queue_delays(self.network.flow_size, self.radio_slice - self.network.rate)

    def link_latency(self, routes: CandidateRoutes) -> Floats:
        kind, latency = self.network.flow_type[routes.flow], np.zeros(len(routes.flow))
        for each in range(len(self.network.sla)):
            latency[kind == each] = along(routes.paths[kind == each], self.arc_latency(each))
        return latency

    def time_left(self, routes: CandidateRoutes) -> Floats:
        """The time that each route leaves for processing."""
        left: Floats = (self.network.flow_sla - self.radio)[routes.flow] - self.link_latency(routes)
        return left

    def price(self, routes: CandidateRoutes) -> Floats:
        """Tolls, and the price of moving."""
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
        return self.network.arc_latency(kind, self.load)

    def arc_length(self, kind: int) -> Floats:
        """What an arc costs a typical flow of this type, for each unit of its rate."""
        network, own = self.network, self.network.flow_type == kind
        time = float(np.median(self._time_worth[own] / network.rate[own])) * self.arc_latency(kind)
        return time + network.restricted.toll * network.cost_weight + self.arc_price

    def on_nodes(self, per_site: Floats) -> Floats:
        return total_by(self.sites.nodes, per_site, self.network.node_count)

    def placement(self, routes: CandidateRoutes, share: Floats, level: Floats) -> Placement:
        """Of a flow's several paths to one site, or a whole flow's to any, the one with the largest share takes all."""
        pieces: dict[tuple[int, int], PlacedPiece] = {}
        for route in np.argsort(share, kind="stable")[-np.count_nonzero(share) :].tolist():
            flow, node = int(routes.flow[route]), int(self.sites.nodes[routes.site[route]])
            key = flow, END if self.network.flow_whole[flow] else node
            path = tuple(arc for arc in routes.paths[route].tolist() if arc != END)
            pieces[key] = PlacedPiece(flow, node, path, share[route] + (pieces[key].share if key in pieces else 0.0))
        return Placement.of(pieces.values(), self.on_nodes(level))

    def at_least_levels(self, placement: Placement, need: Floats) -> Solution | None:
        """The placement's solution at the cheapest levels that hold these needs, which are by node."""
        lower = placement.at_levels(
            levels_for(self.network, np.maximum(need, self.on_nodes(self.sites.held) * (need > 0)))
        )
        return frugal_slices(self.network, lower, self.on_nodes(self.worth)).solution

    def _worth_of_time(self, link_latency: Floats, worth: Floats) -> Floats:
        """What each flow's compute headroom would cost more, for a unit of time less.

        A pooled flow counts in full too, since behind a crowded link it soon becomes the one that sizes its pool.
        """
        network = self.network
        left = np.maximum(network.flow_sla - self.radio - link_latency, 0.05 * network.flow_sla)
        return worth * headroom_for(network.processing_size, left) / left
