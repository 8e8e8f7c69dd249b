"""The peak bound, for a cost weight: the least cost at the reserved rates, plus the least latency at the measured."""

from dataclasses import replace

import numpy as np

from solver.bound.facility import facility_bound
from solver.bound.pooled import pooled_bound
from solver.problem.arrays import most_by
from solver.problem.clock import Clock
from solver.problem.equations import queue_delay
from solver.problem.graph import Graph


def peak_bound(reserved: Graph, measured: Graph, goal: float, work_s: float, clock: Clock) -> float:
    """A lower bound on the objective of a plan that has a cost weight and reserves peaks.

    The `reserved` network must give latency no weight. The work on its cost stops once that cost has reached `goal`.
    """
    network, no_prices = measured.network, np.zeros(len(measured.network.tail))
    cost = pooled_bound(reserved.network, reserved.useful_top).bound
    if goal:
        cost = max(cost, facility_bound(reserved, goal, no_prices, work_s, clock))
    # The latency is least with compute for free and links that take no time, or with each flow alone in the network.
    shared = pooled_bound(replace(network, cost_weight=0.0), measured.useful_top).bound
    alone = measured.least_link_latency + queue_delay(network.flow_size, network.radio_slack[network.flow_ingress])
    return float(cost + max(shared, most_by(network.flow_type, alone, len(network.sla)).sum()))
