"""Pieces with their primary and backups, in every scenario at once, so that one piece's choices can be priced.

The scenarios are the planned rates, the caps on utilisation, and then each failure. They are the last axis of a table.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.planners.assignment.conditions import Conditions
from solver.planners.negotiation.ways import RouteTable
from solver.problem.arrays import Flags, Floats, Ints, most_by, spans, total_by
from solver.problem.equations import headroom_for, path_delay, queue_delay, queue_delays
from solver.problem.network import Network
from solver.problem.trees import END

PLANNED, CAPS, FIRST_FAILURE = 0, 1, 2
NOWHERE = -1
_LEAST_SPARE = 1e-3
"""Of its bandwidth. A fuller link counts as overloaded."""
_LEAST_TIME = 0.05
"""Of its time. A piece with less left counts as no more sensitive to delay, so that prices stay finite."""


class AddedLoads(NamedTuple):
    """What some ways of one piece would add, without that piece's present ones. By way or arc, and by scenario."""

    is_cut: Flags
    need: Floats
    room: Floats
    """What its site has free."""
    arcs: Ints
    crosses: Floats
    """By way and by each of those arcs."""
    queueing: Floats
    """What it would add to each arc's delay, for a size of 1."""
    overload: Floats


class Scenarios:
    """`give` changes the totals by one piece's load and need. How that slows others is known after a `refresh`."""

    def __init__(
        self, conditions: Conditions, after: Network, failures: Ints, bundles: list[RouteTable], share: Floats
    ) -> None:
        """The SLAs of `after` hold after a failure. Each bundle is of a piece with this share of its flow."""
        network, flow = conditions.network, np.array([bundle.flow[0] for bundle in bundles], np.int64)
        self.network, self.sites, self.flow, self.share = network, conditions.sites, flow, share
        self.is_protected, self.count = network.flow_protected[flow], FIRST_FAILURE + len(failures)
        self.failure = np.append(np.full(FIRST_FAILURE, NOWHERE), failures)
        """By scenario."""
        taken = np.pad(network.failures.matrix[failures].toarray() > 0, ((FIRST_FAILURE, 0), (0, 0))).T
        self.takes_arc = taken[network.node_count :].astype(np.float32)
        self.site_is_up = ~taken[self.sites.nodes]
        self.is_present = ~taken[network.flow_node[flow]]
        """By piece: False where its ingress has failed."""

        def by_scenario(planned: Floats, capped: Floats, failed: Floats) -> Floats:
            table = np.repeat(failed[:, None], self.count, axis=1)
            table[:, PLANNED], table[:, CAPS] = planned, capped
            return table

        measured, load = network.measured[flow] * share, network.measured_demand[flow] * share
        self.rate = by_scenario(network.rate[flow] * share, measured, measured)
        self.demand = by_scenario(network.demand[flow] * share, load / self.sites.limit, load)
        radio = queue_delays(network.flow_size, conditions.radio_slice - network.measured)
        time = (network.flow_sla - conditions.radio)[flow], np.full(len(flow), np.inf), (after.flow_sla - radio)[flow]
        self._time = by_scenario(*time)
        self._size, self._processing = network.flow_size[flow], network.processing_size[flow]
        self._least_spare = _LEAST_SPARE * network.bandwidth[:, None]
        usable = network.bandwidth - self._least_spare[:, 0]
        self.arc_room = by_scenario(usable, network.limit, usable)
        self._most_headroom = 2 * self.sites.top

        self.bundles = list(bundles)
        self.taken = np.array(
            [self._first_uncut(piece, self._crossings(each)[2]) for piece, each in enumerate(bundles)]
        )
        """By piece: the way of its bundle that it takes."""
        self.refresh()

    @property
    def exposed(self) -> Flags:
        """By piece and scenario."""
        exposed: Flags = (self.taken == NOWHERE) & self.is_present & self.is_protected[:, None]
        return exposed

    def restore(self, bundles: list[RouteTable], taken: Ints) -> None:
        self.bundles, self.taken = list(bundles), taken.copy()

    def refresh(self) -> None:
        """Works out all loads and needs exactly."""
        network, sites, sizes = self.network, self.sites, [len(bundle.flow) for bundle in self.bundles]
        self.ways = ways = RouteTable.joined(self.bundles)
        self.piece = piece = np.repeat(np.arange(len(sizes)), sizes)
        """By way of all bundles."""
        first = spans(sizes)[0]
        self.primaries = ways.only(first)
        self.has_moved = self.primaries.moves
        self.in_use = self.taken[piece] == (np.arange(len(piece)) - first[piece]).astype(self.taken.dtype)[:, None]
        is_hop = ways.paths != END
        hops = np.ones(np.count_nonzero(is_hop)), ways.paths[is_hop], np.append(0, is_hop.sum(axis=1).cumsum())
        self.crosses = sparse.csr_array(hops, (len(piece), len(network.tail)))
        self.load: Floats = self.crosses.T @ (self.rate[piece] * self.in_use)
        self.queueing = queue_delay(1.0, np.maximum(network.bandwidth[:, None] - self.load, self._least_spare))

        # From here on, only the way that each piece takes is looked at.
        way = first[:, None] + np.maximum(self.taken, 0)
        self._place = way * self.count + np.arange(self.count)
        self._site, is_served = ways.site[way], self.taken != NOWHERE
        queueing = (self.crosses @ self.queueing).take(self._place)
        self._left = self._time - path_delay(self._size[:, None], queueing, (self.crosses @ network.delay)[way])
        headroom = self._headroom(self._processing[:, None], self._site, self._left) * is_served
        self._pools = np.zeros((len(sites), len(network.sla), self.count))
        for kind in np.flatnonzero(network.pooled).tolist():
            own = np.flatnonzero(network.flow_type[self.flow] == kind)
            self._pools[:, kind], headroom[own] = _pooled(self._site[own], headroom[own], len(sites))
        self.held: Floats = self.demand * is_served + headroom
        """By piece: what it needs on its site."""
        cells = (self._site * self.count + np.arange(self.count)).ravel()
        self.need = total_by(cells, self.held.ravel(), len(sites) * self.count).reshape(len(sites), -1)
        self.need += self._pools.sum(axis=1)

    def queueing_prices(self, worth: Floats) -> Floats:
        """By arc: what a unit of its queueing costs the pieces on it, if compute has this worth on each site."""
        left, by_way = np.maximum(self._left, _LEAST_TIME * self._time), np.zeros(self.in_use.shape)
        each = (self._size * self._processing)[:, None] / left**2 * worth[self._site, np.arange(self.count)]
        by_way.put(self._place, each * (self.taken != NOWHERE))
        prices: Floats = self.crosses.T @ by_way
        return prices

    def options(self, piece: int, ways: RouteTable, level: Floats) -> AddedLoads:
        """The ways begin with the piece's bundle."""
        network, rate, taken = self.network, self.rate[piece], self.taken[piece]
        arcs, crosses, is_cut = self._crossings(ways)
        own = taken == np.arange(len(self.bundles[piece].flow))[:, None]
        others = self.load[arcs] - crosses[: len(own)].T @ (own * rate)
        spare, least = network.bandwidth[arcs, None] - others, self._least_spare[arcs]
        queueing = queue_delay(1.0, np.maximum(spare - rate, least))
        on_links = path_delay(self._size[piece], crosses @ queueing, (crosses @ network.delay[arcs])[:, None])
        headroom = self._headroom(self._processing[piece], ways.site[:, None], self._time[piece] - on_links)
        if network.flow_pooled[self.flow[piece]]:
            headroom = np.maximum(headroom - self._pools[ways.site, network.flow_type[self.flow[piece]]], 0.0)
        is_there = ways.site[:, None] == np.append(self.bundles[piece].site, END)[taken]
        room = level[ways.site, None] - self.need[ways.site] + is_there * self.held[piece]
        overload = rate - np.clip(self.arc_room[arcs] - others, 0.0, rate)
        queueing -= queue_delay(1.0, np.maximum(spare, least))
        return AddedLoads(is_cut, self.demand[piece] + headroom, room, arcs, crosses, queueing, overload)

    def _first_uncut(self, piece: int, is_cut: Flags) -> Ints:
        """By scenario: which way of such a bundle the piece takes."""
        return np.where(is_cut.all(axis=0) | ~self.is_present[piece], NOWHERE, is_cut.argmin(axis=0)).astype(np.int16)

    def give(self, piece: int, ways: RouteTable, options: AddedLoads, chosen: Ints) -> None:
        """Makes these of the ways the piece's bundle."""
        before, taken, every = (
            self.taken[piece],
            self._first_uncut(piece, options.is_cut[chosen]),
            np.arange(self.count),
        )
        after = np.append(chosen, NOWHERE)[taken]
        held = options.need[after, every] * (after != NOWHERE)
        crosses = np.vstack([options.crosses, np.zeros(len(options.arcs))])
        self.load[options.arcs] += (crosses[after] - crosses[before]).T * self.rate[piece]
        self.need[ways.site[before], every] -= self.held[piece]
        self.need[ways.site[after], every] += held
        self.bundles[piece], self.taken[piece], self.held[piece] = ways.only(chosen), taken, held
        self.has_moved[piece] = ways.moves[chosen[0]]

    def _crossings(self, ways: RouteTable) -> tuple[Ints, Floats, Flags]:
        """The arcs of these ways, which way crosses which, and the scenarios that cut each way."""
        way, hop = np.nonzero(ways.paths != END)
        arcs, place = np.unique(ways.paths[way, hop], return_inverse=True)
        crosses = np.zeros((len(ways.flow), len(arcs)))
        crosses[way, place] = 1.0
        return arcs, crosses, crosses.astype(np.float32) @ self.takes_arc[arcs] > 0

    def _headroom(self, size: Floats, site: Ints, left: Floats) -> Floats:
        """With no time left it is more than the site can have."""
        return headroom_for(size, np.maximum(left, size / self._most_headroom[site]))


def _pooled(site: Ints, headroom: Floats, sites: int) -> tuple[Floats, Floats]:
    """Sizes each site's pool for its second neediest piece. The rest is the neediest's, which so gains by leaving."""
    count = site.shape[1]
    cell, each = (site * count + np.arange(count)).ravel(), headroom.ravel()
    tied = np.flatnonzero(each == most_by(cell, each, sites * count)[cell])
    neediest, others, beyond = tied[np.unique(cell[tied], return_index=True)[1]], each.copy(), np.zeros(len(each))
    others[neediest] = 0.0
    pools = most_by(cell, others, sites * count)
    beyond[neediest] = each[neediest] - pools[cell[neediest]]
    return pools.reshape(sites, count), beyond.reshape(site.shape)
