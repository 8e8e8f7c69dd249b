"""Turns a fractional routing into solutions by diving. This replaces `rounding` when there is a move budget."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver.allocation.evaluation import Evaluation
from solver.allocation.sizing import at_fitting_levels, levels_for, with_radio
from solver.allocation.solution import Solution
from solver.facility.instance import Choice, Instance
from solver.planners.assignment.diving import Diving
from solver.planners.assignment.first_fit import repaired_by_first_fit
from solver.planners.assignment.operating_point import OperatingPoint
from solver.planners.assignment.routes import CandidateRoutes
from solver.planners.assignment.routing import FractionalRouting
from solver.problem.arrays import Flags, Floats
from solver.problem.clock import Clock
from solver.problem.trees import along


def solutions_by_diving(
    routing: FractionalRouting, level: Floats, random: np.random.Generator, clock: Clock
) -> Iterator[Solution]:
    """Yields solutions with whole flows at about these levels.

    If the exact needs turn out higher than the program counted, it counts them higher and dives again.
    """
    point, tuning = routing.point, routing.tuning
    # The needs hold only near the loads that the routing has settled on.
    room = np.maximum(point.load * (1 + tuning.load_drift), tuning.watched_load * point.limit)
    room = np.minimum(room, point.limit / tuning.refit_caution)
    room = point.limit if routing.network.flow_count <= tuning.repacked_flows else room
    for _ in range(tuning.refits):
        routes, instance = _instance(routing, room)
        if not (result := Diving(instance, _divisible(point, instance), tuning).choice(level, random, clock)):
            return
        solution, needed = _solution_of(point, routes, result.choice, clock)
        if solution:
            yield solution
        if not routing.rules.learn(needed, result.choice.level) or result.excess > tuning.refitted_excess:
            return


def _instance(routing: FractionalRouting, room: Floats) -> tuple[CandidateRoutes, Instance]:
    """The routes that can meet their SLA, and their facility program, with rows for arcs that they could overfill."""
    point, columns = routing.point, routing.columns(np.ones(len(room), bool))
    crowding = along(routing.routes.paths, point.arc_weight / (routing.network.bandwidth - point.load) ** 2)
    inertia = routing.tuning.inertia * point.usual_price * (routing.share == 0)
    price = columns.price + crowding * routing.network.rate[columns.client] + inertia * columns.load
    usable, tight = np.flatnonzero(np.isfinite(columns.need)), np.flatnonzero(columns.arcs.sum(axis=0) > room)
    columns = replace(columns, price=price, arcs=columns.arcs[:, tight]).only(usable)
    is_small = routing.network.flow_count <= routing.tuning.repacked_flows  # One program then decides all, pools too.
    made = routing.rules.instance if is_small else routing.rules.with_given_pools
    return routing.routes.only(usable), made(columns, room[tight])


def _divisible(point: OperatingPoint, instance: Instance) -> Flags:
    """The flows that may stay split, and so make up for the rounding of the others.

    Each piece needs its flow's whole headroom, which the program does not count. So a flow qualifies if its need is
    mostly load, and splitting it uses none of the move budget. It also does if it fits no site whole, or under a move
    budget if it was split before.
    """
    network, columns, sites, tuning = point.network, instance.columns, instance.sites, point.tuning
    must = columns.least(np.maximum(columns.need, columns.load / sites.limit) / sites.top[columns.site]) > 1
    was = np.bincount(point.previous.flow, minlength=network.flow_count) > 1
    is_bulk = network.demand > tuning.bulk * columns.least(columns.need)
    is_counted = instance.moves.flows > 0 if instance.moves else np.zeros(network.flow_count, bool)
    is_filler = is_bulk & ~is_counted & (network.flow_count > tuning.repacked_flows)
    return (must | (was & (is_bulk | bool(instance.moves))) | is_filler) & ~network.flow_whole


def _solution_of(
    point: OperatingPoint, routes: CandidateRoutes, choice: Choice, clock: Clock
) -> tuple[Solution | None, Floats]:
    """The choice as a solution at the levels that its exact needs call for, and those needs by site."""
    network, nodes = point.network, point.sites.nodes
    placement = point.placement(routes, choice.share, choice.level)
    evaluation = Evaluation(network, placement)
    need = evaluation.node_need(evaluation.headroom(evaluation.time_allowed(point.radio_slice)))
    solution: Solution | None = with_radio(network, placement.at_levels(levels_for(network, need)), point.radio_slice)
    if not (solution and solution.valid):
        solution = at_fitting_levels(network, placement, point.on_nodes(point.shadow_price))
        solution = solution or repaired_by_first_fit(point, placement, clock)
    return solution, need[nodes]
