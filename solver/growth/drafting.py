"""Hosts and paths at levels that are given, without the search for levels that takes most of a solve."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver.allocation.placement import Placement
from solver.allocation.sizing import at_fitting_levels
from solver.allocation.solution import Solution
from solver.planners.assignment.conditions import Conditions, Request
from solver.planners.assignment.planner import Assignment
from solver.planners.assignment.reach import Reach
from solver.planners.assignment.routing import Routing
from solver.planners.assignment.rules import Rules
from solver.planners.assignment.tuning import AssignmentTuning
from solver.problem.arrays import Floats, total_by
from solver.problem.clock import Clock
from solver.problem.graph import Graph
from solver.problem.network import Network


def draft(network: Network, limit: Floats, capacity: Floats, clock: Clock) -> Placement | None:
    """The flows divided between nodes of these capacities, with arcs held to these limits as far as can be.

    What does not fit goes to the site where it needs least, so a draft may overfill sites and links.
    """
    conditions = Conditions(Graph(replace(network, limit=limit), clock), Request(), AssignmentTuning())
    sites, routing = conditions.sites, Routing(Rules(conditions))
    level, reach = sites.cheapest_for(capacity[sites.nodes]), Reach(conditions, np.arange(len(sites)))
    if not reach.is_complete:
        return None
    routing.add(reach.best(reach.need * np.where(level > 0, 1.0, 1e6), 1))
    routing.add(reach.best(np.where(level > 0, reach.cost(conditions.worth), np.inf), conditions.tuning.first_routes))
    routing.settle(level, clock, prices_only=True)
    share, count = routing.share.copy(), network.flow_count
    share[:count] += np.maximum(1 - total_by(routing.routes.flow, share, count), 0.0).round(9)
    return conditions.placement(routing.routes, share, level)


def completed(network: Network, placement: Placement, seed: int, clock: Clock) -> Solution | None:
    """A valid solution at about the placement's levels, which starts from its pieces."""
    if not network.top[placement.node].all():
        return None
    request, best = Request(placement.pieces, placement.level), at_fitting_levels(network, placement)
    solutions = _rounded(network, request, seed, clock)
    while not (best and np.all(best.placement.level <= placement.level)) and (found := next(solutions, None)):
        best = found if not best or found.objective < best.objective else best
    return best


def _rounded(network: Network, request: Request, seed: int, clock: Clock) -> Iterator[Solution]:
    yield from Assignment(Graph(network, clock), request, AssignmentTuning(), seed).at_present_levels(clock)
