"""Pieces with their primary and backups, in every scenario at once, so that one piece's choices can be priced.

The scenarios are the planned rates, the caps on utilisation, and then each failure. They are the last axis of a table.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.planners.assignment.operating_point import OperatingPoint
from solver.planners.negotiation.routes import RouteTable
from solver.problem.arrays import Flags, Floats, Ints, most_by, spans, total_by
from solver.problem.equations import headroom_for, path_delay, queue_delay, queue_delays
from solver.problem.network import Network
from solver.problem.trees import END

PLANNED, CAPS, FIRST_FAILURE = 0, 1, 2
NOWHERE = -1
"""Stands for the route of a piece that has none in a scenario, and for the failure of a scenario that has none."""
_LEAST_SPARE = 1e-3
"""A link with less than this share of its bandwidth to spare counts as overloaded."""
_LEAST_TIME = 0.05
"""A piece counts as having at least this share of its time left, so that the price of delay stays finite."""


class AddedLoads(NamedTuple):
    """What each of some routes would add if one piece took it in place of its present ones.

    Rows are routes or arcs, and columns are scenarios.
    """

    is_cut: Flags
    need: Floats
    room: Floats
    """The capacity that each route's site has free."""
    arcs: Ints
    crosses: Floats
    """By route and by each of `arcs`: 1 if the route crosses the arc."""
    queueing: Floats
    """What the piece would add to the delay on each of `arcs`, for a message of size 1."""
    overload: Floats


class Scenarios:
    """The route list of every piece, and the loads and needs that follow in every scenario.

    `set_route_list` is quick, and changes the totals only by one piece's own load and need. How that slows other pieces
    is known after a `refresh`.
    """

    def __init__(
        self, point: OperatingPoint, after: Network, failures: Ints, route_lists: list[RouteTable], share: Floats
    ) -> None:
        """The SLAs of the network `after` hold after a failure. `share` has each piece's share of its flow."""
        network, flow = point.network, np.array([route_list.flow[0] for route_list in route_lists], np.int64)
        self.network, self.sites, self.flow, self.share = network, point.sites, flow, share
        self.is_protected, self.count = network.flow_protected[flow], FIRST_FAILURE + len(failures)
        self.failure = np.append(np.full(FIRST_FAILURE, NOWHERE), failures)
        """The failure of each scenario, or NOWHERE."""
        taken = np.pad(network.failures.matrix[failures].toarray() > 0, ((FIRST_FAILURE, 0), (0, 0))).T
        self.takes_arc = taken[network.node_count :].astype(np.float32)
        self.site_is_up = ~taken[self.sites.nodes]
        self.is_present = ~taken[network.flow_node[flow]]
        """By piece and scenario: False where the piece's ingress has failed."""

        def by_scenario(planned: Floats, capped: Floats, failed: Floats) -> Floats:
            table = np.repeat(failed[:, None], self.count, axis=1)
            table[:, PLANNED], table[:, CAPS] = planned, capped
            return table

        measured, load = network.measured[flow] * share, network.measured_demand[flow] * share
        self.rate = by_scenario(network.rate[flow] * share, measured, measured)
        self.demand = by_scenario(network.demand[flow] * share, load / self.sites.limit, load)
        radio = queue_delays(network.flow_size, point.radio_slice - network.measured)
        time = (
            (network.flow_sla - point.radio_latency)[flow],
            np.full(len(flow), np.inf),
            (after.flow_sla - radio)[flow],
        )
        self._time = by_scenario(*time)
        self._size, self._processing = network.flow_size[flow], network.processing_size[flow]
        self._least_spare = _LEAST_SPARE * network.bandwidth[:, None]
        usable = network.bandwidth - self._least_spare[:, 0]
        self.arc_room = by_scenario(usable, network.limit, usable)
        self._most_headroom = 2 * self.sites.top

        self.route_lists = list(route_lists)
        self.taken = np.array(
            [self._first_uncut(piece, self._crossings(each)[2]) for piece, each in enumerate(route_lists)]
        )
        """By piece and scenario: the index in its route list of the route that it takes, or NOWHERE."""
        self.refresh()

    @property
    def exposed(self) -> Flags:
        """By piece and scenario: True where a protected piece has no route left."""
        exposed: Flags = (self.taken == NOWHERE) & self.is_present & self.is_protected[:, None]
        return exposed

    def restore(self, route_lists: list[RouteTable], taken: Ints) -> None:
        """Goes back to earlier route lists. The totals are stale until the next `refresh`."""
        self.route_lists, self.taken = list(route_lists), taken.copy()

    def refresh(self) -> None:
        """Works out all loads and needs exactly."""
        network, sites, sizes = self.network, self.sites, [len(route_list.flow) for route_list in self.route_lists]
        self.routes = routes = RouteTable.joined(self.route_lists)
        self.piece = piece = np.repeat(np.arange(len(sizes)), sizes)
        """The piece of each route in `routes`."""
        first = spans(sizes)[0]
        self.primaries = routes.only(first)
        self.has_moved = self.primaries.moves
        self.in_use = self.taken[piece] == (np.arange(len(piece)) - first[piece]).astype(self.taken.dtype)[:, None]
        is_hop = routes.paths != END
        hops = np.ones(np.count_nonzero(is_hop)), routes.paths[is_hop], np.append(0, is_hop.sum(axis=1).cumsum())
        self.crosses = sparse.csr_array(hops, (len(piece), len(network.tail)))
        self.load: Floats = self.crosses.T @ (self.rate[piece] * self.in_use)
        self.queueing = queue_delay(1.0, np.maximum(network.bandwidth[:, None] - self.load, self._least_spare))

        # From here on, only the route that each piece takes is looked at.
        route = first[:, None] + np.maximum(self.taken, 0)
        self._place = route * self.count + np.arange(self.count)
        self._site, is_served = routes.site[route], self.taken != NOWHERE
        queueing = (self.crosses @ self.queueing).take(self._place)
        self._left = self._time - path_delay(self._size[:, None], queueing, (self.crosses @ network.delay)[route])
        headroom = self._headroom(self._processing[:, None], self._site, self._left) * is_served
        self._pools = np.zeros((len(sites), len(network.sla), self.count))
        for kind in np.flatnonzero(network.pooled).tolist():
            own = np.flatnonzero(network.flow_type[self.flow] == kind)
            self._pools[:, kind], headroom[own] = _pooled(self._site[own], headroom[own], len(sites))
        self.held: Floats = self.demand * is_served + headroom
        """By piece and scenario: the compute that the piece needs on its site."""
        cells = (self._site * self.count + np.arange(self.count)).ravel()
        self.need = total_by(cells, self.held.ravel(), len(sites) * self.count).reshape(len(sites), -1)
        self.need += self._pools.sum(axis=1)

    def queueing_prices(self, shadow_price: Floats) -> Floats:
        """What a unit of each arc's queueing costs the pieces on it, at this shadow price of compute on each site."""
        left, by_route = np.maximum(self._left, _LEAST_TIME * self._time), np.zeros(self.in_use.shape)
        each = (self._size * self._processing)[:, None] / left**2 * shadow_price[self._site, np.arange(self.count)]
        by_route.put(self._place, each * (self.taken != NOWHERE))
        prices: Floats = self.crosses.T @ by_route
        return prices

    def options(self, piece: int, routes: RouteTable, level: Floats) -> AddedLoads:
        """Works out what each of these routes would add for the piece. They must begin with its present route list."""
        network, rate, taken = self.network, self.rate[piece], self.taken[piece]
        arcs, crosses, is_cut = self._crossings(routes)
        own = taken == np.arange(len(self.route_lists[piece].flow))[:, None]
        others = self.load[arcs] - crosses[: len(own)].T @ (own * rate)
        spare, least = network.bandwidth[arcs, None] - others, self._least_spare[arcs]
        queueing = queue_delay(1.0, np.maximum(spare - rate, least))
        on_links = path_delay(self._size[piece], crosses @ queueing, (crosses @ network.delay[arcs])[:, None])
        headroom = self._headroom(self._processing[piece], routes.site[:, None], self._time[piece] - on_links)
        if network.flow_pooled[self.flow[piece]]:
            headroom = np.maximum(headroom - self._pools[routes.site, network.flow_type[self.flow[piece]]], 0.0)
        is_there = routes.site[:, None] == np.append(self.route_lists[piece].site, END)[taken]
        room = level[routes.site, None] - self.need[routes.site] + is_there * self.held[piece]
        overload = rate - np.clip(self.arc_room[arcs] - others, 0.0, rate)
        queueing -= queue_delay(1.0, np.maximum(spare, least))
        return AddedLoads(is_cut, self.demand[piece] + headroom, room, arcs, crosses, queueing, overload)

    def _first_uncut(self, piece: int, is_cut: Flags) -> Ints:
        """The first route of a list that each scenario does not cut, or NOWHERE."""
        return np.where(is_cut.all(axis=0) | ~self.is_present[piece], NOWHERE, is_cut.argmin(axis=0)).astype(np.int16)

    def set_route_list(self, piece: int, routes: RouteTable, options: AddedLoads, chosen: Ints) -> None:
        """Makes the `chosen` ones of these routes the piece's route list, and updates the totals."""
        before, taken, every = (
            self.taken[piece],
            self._first_uncut(piece, options.is_cut[chosen]),
            np.arange(self.count),
        )
        after = np.append(chosen, NOWHERE)[taken]
        held = options.need[after, every] * (after != NOWHERE)
        crosses = np.vstack([options.crosses, np.zeros(len(options.arcs))])
        self.load[options.arcs] += (crosses[after] - crosses[before]).T * self.rate[piece]
        self.need[routes.site[before], every] -= self.held[piece]
        self.need[routes.site[after], every] += held
        self.route_lists[piece], self.taken[piece], self.held[piece] = routes.only(chosen), taken, held
        self.has_moved[piece] = routes.moves[chosen[0]]

    def _crossings(self, routes: RouteTable) -> tuple[Ints, Floats, Flags]:
        """The arcs of these routes, which route crosses which, and the scenarios that cut each route."""
        route, hop = np.nonzero(routes.paths != END)
        arcs, place = np.unique(routes.paths[route, hop], return_inverse=True)
        crosses = np.zeros((len(routes.flow), len(arcs)))
        crosses[route, place] = 1.0
        return arcs, crosses, crosses.astype(np.float32) @ self.takes_arc[arcs] > 0

    def _headroom(self, size: Floats, site: Ints, left: Floats) -> Floats:
        """The compute headroom for this time `left`. With none it is finite, but more than the site can have."""
        return headroom_for(size, np.maximum(left, size / self._most_headroom[site]))


def _pooled(site: Ints, headroom: Floats, sites: int) -> tuple[Floats, Floats]:
    """Splits each pool's headroom into what its second neediest piece needs, and the rest.

    The rest is charged to the neediest piece, which therefore gains by leaving.
    """
    count = site.shape[1]
    cell, each = (site * count + np.arange(count)).ravel(), headroom.ravel()
    tied = np.flatnonzero(each == most_by(cell, each, sites * count)[cell])
    neediest, others, beyond = tied[np.unique(cell[tied], return_index=True)[1]], each.copy(), np.zeros(len(each))
    others[neediest] = 0.0
    pools = most_by(cell, others, sites * count)
    beyond[neediest] = each[neediest] - pools[cell[neediest]]
    return pools.reshape(sites, count), beyond.reshape(site.shape)
