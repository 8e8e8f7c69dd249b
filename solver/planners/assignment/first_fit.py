"""The first-fit heuristic, which places flows one by one. It gives an early plan, and mends a rounding that failed."""

from itertools import compress

import numpy as np

from solver.allocation.evaluation import Evaluation
from solver.allocation.placement import PlacedPiece, Placement
from solver.allocation.sizing import at_fitting_levels, frugal_slices
from solver.allocation.solution import Solution
from solver.planners.assignment.best_routes import BestRoutes
from solver.planners.assignment.operating_point import OperatingPoint
from solver.planners.assignment.routes import CandidateRoutes
from solver.problem.arrays import Flags, Floats, Ints, total_by
from solver.problem.clock import Clock
from solver.problem.trees import END, Trees


def first_fit(point: OperatingPoint, clock: Clock) -> Solution | None:
    """A quick solution with no flow split, or None if some flow finds no room.

    Each flow looks at its nearest and its cheapest sites, and takes the cheapest that has room on the site and on the
    path.
    """
    return _completed(point, [], np.zeros(len(point.sites)), clock)


def repaired_by_first_fit(point: OperatingPoint, placement: Placement, clock: Clock) -> Solution | None:
    """Makes a valid solution of a placement that overfills some sites or links, or returns None.

    An overfull site is raised. Where its top level is too low, or a link is too thin, the largest flows leave and are
    placed by first fit, if need be on a site that was off.
    """
    network, count = point.network, point.network.node_count
    _, piece_need, need, _ = frugal_slices(network, placement, point.on_nodes(point.shadow_price))
    if solution := point.at_lowest_levels(placement, need):
        return solution
    measured = Evaluation(network, placement).measured
    capped = measured.demand / network.node_limit
    room, arc_room = point.tuning.relieved_to * network.top, np.minimum(network.limit, network.bandwidth)
    must_leave = _beyond(placement.node, piece_need, room) | _beyond(placement.node, capped, room)
    rate = measured.rate[placement.hop_piece]
    must_leave[placement.hop_piece[_beyond(placement.hop_arc, rate, arc_room)]] = True
    stays = ~np.isin(placement.flow, placement.flow[must_leave])
    taken = np.maximum(*(total_by(placement.node[stays], each[stays], count) for each in (piece_need, capped)))
    return _completed(point, list(compress(placement.pieces, stays)), taken[point.sites.nodes], clock)


def _beyond(place: Ints, amount: Floats, room: Floats) -> Flags:
    """Marks the amounts that do not fit, if each site or arc in `place` fills its `room` with its smallest first."""
    order, beyond = np.lexsort((amount, place)), np.empty(len(place), bool)
    place, amount = place[order], np.minimum(amount, 2 * room[place])[order]
    filled = np.cumsum(amount)
    beyond[order] = filled - (filled - amount)[np.searchsorted(place, place)] > room[place]
    return beyond


def _completed(point: OperatingPoint, pieces: list[PlacedPiece], taken: Floats, clock: Clock) -> Solution | None:
    """Places by first fit all flows that have none of these pieces. `taken` is what the pieces use of each site."""
    tuning, network, sites = point.tuning, point.network, point.sites
    placed = CandidateRoutes.of(pieces, sites)
    # Thin links are priced high, so paths use few of them. That shares a ring's load between its two sides.
    thinness = point.limit.min(initial=np.inf) / point.limit
    best_routes = BestRoutes(point, np.arange(len(sites)), point.usual_price * thinness)
    cost = best_routes.cost(sites.unit_price)
    routes = best_routes.best(cost, tuning.first_fit_sites).plus(
        best_routes.best(best_routes.need, tuning.first_fit_sites)
    )
    routes = routes.only(np.lexsort((cost[routes.flow, routes.site], routes.flow)))
    first = np.searchsorted(routes.flow, np.arange(network.flow_count + 1))
    load, opening = network.demand[:, None], tuning.first_fit_opening * sites.price[:, 0] * (taken == 0)
    headroom, in_pool = best_routes.headroom * tuning.first_fit_headroom, np.zeros((len(network.sla), len(sites)))
    capped = network.measured_demand / sites.limit
    carried = placed.loads(network.rate[placed.flow] * [piece.share for piece in pieces], len(network.tail))
    room, arc_room = sites.top - taken, np.append(point.limit - carried, np.inf)
    # Flows that can reach at most half of the sites choose first. Within each group, the largest flows do.
    order = np.lexsort((-network.demand, np.isfinite(headroom).sum(axis=1) > len(sites) / 2))
    for flow in order[~np.isin(order, placed.flow)].tolist():
        rate, site, paths = network.rate[flow], *(column[first[flow] : first[flow + 1]] for column in routes[1:])
        more = np.maximum(headroom[flow] - in_pool[network.flow_type[flow]], 0.0)
        need = np.maximum(load[flow] + more, capped[flow])
        fits = (need[site] <= room[site]) & (arc_room[paths].min(axis=1, initial=np.inf) >= rate)
        if not fits.any():
            site, paths, fits = _detours(point, flow, np.where(need <= room, need, np.inf), arc_room[:-1] >= rate)
        if not fits.any() or clock.expired():
            return None
        best = np.argmin(np.where(fits, cost[flow, site] + opening[site], np.inf))
        host, path = site[best], paths[best][paths[best] != END]
        room[host], opening[host] = room[host] - need[host], 0.0
        if network.flow_pooled[flow]:
            in_pool[network.flow_type[flow], host] += more[host]
        arc_room[path] -= rate
        pieces.append(PlacedPiece(flow, int(sites.nodes[host]), tuple(path.tolist())))
    return at_fitting_levels(network, Placement.of(pieces, network.top), np.ones(network.node_count))


def _detours(point: OperatingPoint, flow: int, need: Floats, usable: Flags) -> tuple[Ints, Ints, Flags]:
    """Routes for a flow whose usual paths are full: to the sites where its need is least, over the `usable` arcs.

    Returns the sites, the quickest path to each, and which of those paths are quick enough.
    """
    network = point.network
    site = np.argsort(need, kind="stable")[: min(point.tuning.first_fit_sites, np.isfinite(need).sum())]
    if not len(site):
        return site, np.empty((0, 0), np.int64), np.empty(0, bool)
    alone = network.serving(network.rate * (np.arange(network.flow_count) == flow))
    latency = np.where(usable, point.arc_latency(network.flow_type[flow]), np.inf)
    trees = Trees(alone, point.sites.nodes[site], lambda _: latency)
    in_time = trees.distance[0] * point.tuning.first_fit_headroom < network.flow_sla[flow] - point.radio_latency[flow]
    return site, trees.paths(np.zeros(len(site), np.int64), np.arange(len(site))), in_time
