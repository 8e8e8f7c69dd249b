"""The core bound: the located bound for a large network's most important ingresses, and the pooled bound for the rest.

In a large network a few ingresses, those with the least spare radio, hold most of the weight μ. They are the core, and
the located bound's program is solved for them alone. All other flows count as in the pooled bound, at its weights. If
their weights sum to M for a type, then

    T = (1 − M)·T + M·T ≥ (1 − M)·T + Σ μ × latency of the others

The latency on the others' radios is at least a constant, because they share a fixed headroom. Their processing is one
more queue, of the size (Σ √(μ·s))², whose load and headroom may be on any host. `solver.bound` has the notation.
"""

from dataclasses import replace

import numpy as np

from solver.bound.located import FlowsOutsideCore, located_bound
from solver.bound.pooled import PooledBound
from solver.problem.arrays import total_by
from solver.problem.clock import Clock
from solver.problem.graph import Graph
from solver.problem.network import Network

_SECONDS_PER_FLOW, _SECONDS_PER_FLOW_AND_ARC = 1.5e-3, 2e-7
_FLOWS = 30, 400
"""A core is not worth having with fewer than the first, and gains little with more than the second."""


def core_flows_within(network: Network, work_s: float) -> int:
    """How many flows a core may have if its bound is to take about `work_s` seconds. Zero if too few would fit."""
    flows = int(work_s / (_SECONDS_PER_FLOW + _SECONDS_PER_FLOW_AND_ARC * len(network.tail)))
    return min(flows, _FLOWS[1]) if flows >= _FLOWS[0] else 0


def core_bound(graph: Graph, pooled: PooledBound, flows: int, clock: Clock) -> float:
    """A lower bound on the objective, from a core of about `flows` flows."""
    network, weight = graph.network, pooled.weight
    order = np.argsort(-network.by_ingress(weight), kind="stable")
    heaviest = order[np.diff(network.first_flow)[order].cumsum() <= flows]
    by_weight = np.argsort(-weight, kind="stable")
    one_of_each_type = by_weight[np.unique(network.flow_type[by_weight], return_index=True)[1]]
    inside = np.isin(network.flow_ingress, np.append(heaviest, network.flow_ingress[one_of_each_type]))
    if inside.all():
        return located_bound(graph, pooled, clock).bound

    core = Graph(network.part(np.flatnonzero(inside)), clock)
    core.useful_top = graph.useful_top  # The others may reach hosts that the core does not.
    others = np.where(inside, 0.0, weight)
    radio = (network.by_ingress(np.sqrt(others * network.flow_size)) ** 2 / network.radio_slack).sum()
    outside = FlowsOutsideCore(
        total_by(network.flow_type, others, len(network.sla)),
        float(network.demand[~inside].sum()),
        float(np.sqrt(others * network.shared_size).sum() ** 2),
        float(radio),
    )
    return located_bound(core, replace(pooled, weight=weight[inside]), clock, outside).bound
