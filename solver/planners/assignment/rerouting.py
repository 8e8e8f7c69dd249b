"""Routes flows anew within the levels that are on, with a toll on every hop."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver.allocation.solution import Solution
from solver.planners.assignment.operating_point import AssignmentRequest
from solver.planners.assignment.planner import Assignment
from solver.planners.assignment.tuning import AssignmentTuning
from solver.problem.arrays import Flags, Floats
from solver.problem.clock import Clock
from solver.problem.graph import Graph
from solver.problem.network import Network


def rerouted(
    solution: Solution, staying: Flags, hop_share: float, tuning: AssignmentTuning, seed: int, clock: Clock
) -> Iterator[Solution]:
    """Yields solutions with shorter routes, at no higher levels and without backups.

    The toll on a hop is set so that all present hops together would cost `hop_share` of the solution's cost. The
    `staying` flows keep their pieces, unless the others leave them no room.
    """
    network, placement, evaluation = solution.network, solution.placement, solution.evaluation
    hop_toll = hop_share * (evaluation.cost or 1.0) / float(evaluation.measured.arc_load.sum() or 1.0)
    tolled = replace(_up_to(network, placement.level), toll=network.toll + hop_toll)
    price = staying * (evaluation.cost or 1.0) * network.cost_weight
    assignment = Assignment(
        Graph(tolled, clock), AssignmentRequest(placement.pieces, placement.level, move_price=price), tuning, seed
    )
    return (found.under(network) for found in assignment.at_present_levels(clock))


def _up_to(network: Network, level: Floats) -> Network:
    """The network with no level on offer that is above these."""
    levels = [
        tuple(each for each in ladder if each <= most) for ladder, most in zip(network.levels, level, strict=True)
    ]
    return replace(
        network, levels=levels, level_table=np.where(network.level_table <= level[:, None], network.level_table, np.inf)
    )
