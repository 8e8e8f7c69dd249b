"""Finds hosts and paths for the levels that a growth study has chosen, which is much quicker than a whole solve."""

from dataclasses import replace

import numpy as np

from solver.allocation.placement import Placement
from solver.allocation.sizing import at_fitting_levels
from solver.allocation.solution import Solution
from solver.planners.assignment.best_routes import BestRoutes
from solver.planners.assignment.first_fit import repaired_by_first_fit
from solver.planners.assignment.operating_point import AssignmentRequest, OperatingPoint
from solver.planners.assignment.rounding import Rounding
from solver.planners.assignment.routes import CandidateRoutes
from solver.planners.assignment.routing import FractionalRouting
from solver.planners.assignment.rules import Rules
from solver.planners.assignment.tuning import AssignmentTuning
from solver.problem.arrays import Floats, total_by
from solver.problem.clock import Clock
from solver.problem.graph import Graph
from solver.problem.network import Network

_CLOSED_SITE_PENALTY = 1e6
"""The factor on a flow's need at a site that is off, so that it goes there only if it can reach no other."""
_LEAST_SHARE = 1e-4
"""A smaller share of a flow in a linear program's solution counts as zero."""
_MOST_LEFT_OVER = 0.01
"""Where no more than this share of the load is left over, the rounding raises a level for it."""


def drafted(network: Network, limit: Floats, capacity: Floats, clock: Clock) -> Placement | None:
    """Divides the flows between nodes of these capacities, keeping arcs within these limits as far as it can.

    What does not fit goes to the site where it needs least, so a draft may overfill sites and links. The result is None
    if some flow reaches no site.
    """
    point = OperatingPoint(Graph(replace(network, limit=limit), clock), AssignmentRequest(), AssignmentTuning())
    sites, routing = point.sites, FractionalRouting(Rules(point))
    level, best_routes = sites.cheapest_for(capacity[sites.nodes]), BestRoutes(point, np.arange(len(sites)))
    if not best_routes.is_complete:
        return None
    routing.add(best_routes.best(best_routes.need * np.where(level > 0, 1.0, _CLOSED_SITE_PENALTY), 1))
    routing.add(
        best_routes.best(np.where(level > 0, best_routes.cost(point.shadow_price), np.inf), point.tuning.first_routes)
    )
    routing.settle(level, clock, prices_only=True)
    routing.share[: network.flow_count] += _unserved(routing)
    return placement_of(point, routing.routes, routing.share, level)


def operating_point_of(network: Network, placement: Placement, clock: Clock) -> OperatingPoint:
    """The assignment planner's `OperatingPoint` for a network, at the loads and radio slices of this placement."""
    point = OperatingPoint(Graph(network, clock), AssignmentRequest(placement.pieces), AssignmentTuning())
    point.adopt(point.previous, point.previous_share)
    return point


def placement_of(point: OperatingPoint, routes: CandidateRoutes, share: Floats, level: Floats) -> Placement:
    """Turns a linear program's shares into a placement. Tiny shares are dropped, and each flow's others scaled to 1."""
    share = np.where(share > _LEAST_SHARE, share, 0.0)
    total = total_by(routes.flow, share, point.network.flow_count)
    return point.placement(routes, share / np.maximum(total, _LEAST_SHARE)[routes.flow], level)


def completed(network: Network, placement: Placement, seed: int, clock: Clock) -> Solution | None:
    """Turns a draft placement into a valid solution, at the draft's levels if it can. None if it finds none."""
    if not network.top[placement.node].all():
        return None
    direct = at_fitting_levels(network, placement)
    if direct and np.all(direct.placement.level <= placement.level):
        return direct
    point = operating_point_of(network, placement, clock)
    lowest = np.where(placement.hosts, network.level_table[:, 0], 0.0)
    routing, level = FractionalRouting(Rules(point)), np.maximum(placement.level, lowest)[point.sites.nodes]
    routing.share = point.previous_share
    routing.settle(level, clock)
    if _unserved(routing) @ network.demand > _MOST_LEFT_OVER * network.demand.sum():
        return direct
    routing.share[: len(placement.flow)] += placement.share * _unserved(routing)[placement.flow]
    rounding = Rounding(routing, level, np.random.default_rng(seed))
    if not (rounded := rounding.solution(1.0, clock)) and rounding.last_try:
        rounded = repaired_by_first_fit(point, rounding.last_try, clock)
    return min(filter(None, [rounded, direct]), key=lambda solution: solution.objective, default=None)


def _unserved(routing: FractionalRouting) -> Floats:
    """By flow: the share that has no route."""
    return np.maximum(1 - total_by(routing.routes.flow, routing.share, routing.network.flow_count), 0.0).round(9)
