"""Estimates how much of each flow the links and sites can carry, by a linear program with all sites at their top."""

import numpy as np

from solver.allocation.placement import Placement
from solver.planners.assignment.best_routes import BestRoutes
from solver.planners.assignment.operating_point import AssignmentRequest, OperatingPoint
from solver.planners.assignment.routing import FractionalRouting
from solver.planners.assignment.rules import Rules
from solver.planners.assignment.tuning import AssignmentTuning
from solver.problem.arrays import Floats, total_by
from solver.problem.clock import Clock
from solver.problem.graph import Graph

_LEAST_SHARE = 0.01
"""Each flow that can reach a site keeps this share of its rate, so that it has a place and can be given more."""


def rates_that_fit(graph: Graph, tuning: AssignmentTuning, clock: Clock) -> tuple[Floats, Placement | None]:
    """The rate that fits of each flow, and a placement that carries it, if one was found.

    Reserves give way before measured traffic, and lower priorities before higher ones.
    """
    network, point = graph.network, OperatingPoint(graph, AssignmentRequest(), tuning)
    routing = FractionalRouting(Rules(point), conceding=True)
    best_routes, top = BestRoutes(point, np.arange(len(point.sites))), point.sites.top
    for cost in best_routes.need, best_routes.cost(point.shadow_price):
        routing.add(best_routes.best(cost, tuning.new_routes))
    routing.settle(top, clock, prices_only=True)
    if np.any(point.load >= point.limit):  # The first program knows of no link.
        routing.settle(top, clock)
    if not routing.share.any():
        return network.rate, None
    share = np.maximum(total_by(routing.routes.flow, routing.share, network.flow_count), _LEAST_SHARE)
    rates = np.where(routing.unserved, share * network.rate, network.rate)
    return rates, point.placement(routing.routes, routing.share, top)
