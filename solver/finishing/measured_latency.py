"""Sizes slices and levels for the latencies at the measured rates, in a plan with reserves and a cost weight.

The engines minimise the latencies at the peaks, but the objective counts those at the measured rates.
"""

from dataclasses import replace

import numpy as np

from solver.allocation.conic import Affine, ConicProgram
from solver.allocation.evaluation import Evaluation
from solver.allocation.placement import Placement
from solver.allocation.slices import add_slices, allocation_seconds
from solver.allocation.solution import Solution
from solver.problem.clock import Clock
from solver.problem.equations import queue_delay

_SHARE_OF_TIME = 0.05
"""The share of the time limit that may go to trying lower levels."""


def for_measured_latency(solution: Solution, clock: Clock, *, keep_levels: bool) -> Solution:
    """The solution with the best slices for its measured latency, and each level lowered for as long as that gains.

    The SLAs still hold at the peaks.
    """
    network = solution.network
    best = _better(solution, _sliced(solution, solution.placement, clock))
    tries = 0 if keep_levels else int(_SHARE_OF_TIME * max(clock.limit_s, 1.0) / allocation_seconds(network) / 2)
    load = solution.evaluation.node_load
    for node in np.argsort(load - solution.placement.level, kind="stable")[: np.count_nonzero(load)].tolist():
        for lower in reversed([level for level in network.levels[node] if load[node] < level]):
            if lower >= best.placement.level[node]:
                continue
            if (tries := tries - 1) < 0 or clock.expired():
                return best
            level = np.where(np.arange(network.node_count) == node, lower, best.placement.level)
            before, best = best, _better(best, _sliced(best, replace(best.placement, level=level), clock))
            if best is before:
                break
    return best


def _better(first: Solution, second: Solution | None) -> Solution:
    return second if second and second.measured_objective < first.measured_objective else first


def _sliced(like: Solution, placement: Placement, clock: Clock) -> Solution | None:
    """The slices with the least measured latency on this placement. `like` gives the variables their scales.

    The cone program has each queue twice: at the peaks for the SLAs, and at the measured rates for the objective.
    """
    network, flow, program = like.network, placement.flow, ConicProgram()
    measured, now = network.unreserved, like.under(network.unreserved)
    evaluation = Evaluation(network, placement)
    if clock.expired() or not evaluation.within_limits:
        return None
    slices = add_slices(program, network, placement, Affine.of(evaluation.rate))
    radio_scale = like.radio_slice - measured.rate
    compute_scale = evaluation.queues.total(like.compute_slice - evaluation.measured.demand)
    radio, slowest = program.variables(queue_delay(network.flow_size, radio_scale)), program.variables(now.type_latency)
    program.queues(network.flow_size, radio, slices.radio_headroom + (network.rate - measured.rate), radio_scale)
    reserve = evaluation.queues.total(evaluation.demand - evaluation.measured.demand)
    processing = slowest[network.flow_type[flow]] - radio[flow] - now.evaluation.link_latency
    program.queues(network.processing_size[flow], processing, slices.compute_headroom + reserve, compute_scale)
    answer = program.minimise(slowest.total() / float(now.type_latency.sum()), clock)
    return None if answer.infeasible else slices.solution(answer, network, placement)
