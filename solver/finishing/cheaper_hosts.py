"""Explains why each flow is not on a cheaper host."""

from functools import reduce
from typing import get_args

import numpy as np

from solver.allocation.solution import Solution
from solver.facility.sites import HostSites, compute_headroom
from solver.model.plan import CheaperHost, Obstacle
from solver.problem.arrays import Floats, Ints, total_by
from solver.problem.clock import Clock
from solver.problem.equations import headrooms_for, queue_delay, transit_cost
from solver.problem.trees import Trees

_CHEAPER = 0.99
"""A host counts as cheaper below this share of what the flow costs now."""
_PAIRS_PER_SECOND = 100_000
"""The pairs of a host and a flow or node that are examined for each second of the time limit, up to `_MOST_PAIRS`.

On a network with more pairs, only the cheapest hosts are examined.
"""
_MOST_PAIRS = 2_000_000


def cheaper_hosts(solution: Solution, clock: Clock) -> dict[int, list[CheaperHost]]:
    """By flow: for each kind of `Obstacle`, the cheapest host that this obstacle keeps the flow from.

    Hosts are compared by what the flow's own traffic would cost there: compute at the host's best rate, and the least
    tolls.
    """
    network, placement = solution.network, solution.placement
    each = solution.evaluation.demand * network.unit_cost[placement.node]
    each += transit_cost(placement.along_paths(network.toll), solution.evaluation.measured.rate)
    now = total_by(placement.flow, each, network.flow_count)
    hosts = np.flatnonzero((network.top > 0) & (network.unit_cost < _CHEAPER * (now / network.demand).max()))
    size = max(network.flow_count, len(network.sla) * max(network.node_count, len(network.tail) // 20))
    most = max(int(min(_PAIRS_PER_SECOND * max(clock.limit_s, 1.0), _MOST_PAIRS) / size), 1)
    hosts = np.sort(hosts[np.argsort(network.unit_cost[hosts], kind="stable")[:most]])
    if not len(hosts) or clock.expired():
        return {}
    cost = transit_cost(Trees(network, hosts, lambda _: network.toll).distance, network.tolled[:, None])
    cost += network.demand[:, None] * network.unit_cost[hosts]
    own = np.isin(placement.node, hosts)
    cost[placement.flow[own], np.searchsorted(hosts, placement.node[own])] = np.inf
    cost[cost >= _CHEAPER * now[:, None]] = np.inf

    if clock.expired():
        return {}
    found: dict[int, list[CheaperHost]] = {}
    obstacles = _obstacles(solution, hosts, now[:, None] - cost + network.demand[:, None] * network.unit_cost[hosts])
    for code, name in enumerate(get_args(Obstacle)):
        theirs = np.where(obstacles == code, cost, np.inf)
        best = hosts[theirs.argmin(axis=1)].tolist()
        for flow in np.flatnonzero(np.isfinite(theirs.min(axis=1))).tolist():
            found.setdefault(flow, []).append(CheaperHost(node=network.node_ids[best[flow]], kept_by=name))
    return found


def _obstacles(solution: Solution, hosts: Ints, saving: Floats) -> Ints:
    """By flow and host: the index in `Obstacle` of the first obstacle that applies.

    `saving` is what the flow would save by moving there, before the new host's compute is paid for.
    """
    network, placement = solution.network, solution.placement
    sites = HostSites.of(network, hosts)
    load, arc_load = solution.evaluation.node_load[hosts], solution.evaluation.arc_load
    barred = np.isinf(compute_headroom(network, sites, np.full((network.flow_count, len(hosts)), np.inf)))

    radio = (network.radio_slack - network.by_ingress(network.minimum_headroom))[
        network.flow_ingress
    ] + network.minimum_headroom
    left = (network.flow_sla - queue_delay(network.flow_size, radio))[:, None]
    idle = Trees(network, hosts, lambda kind: network.arc_latency(kind, 0.0)).distance
    headroom = headrooms_for(network.processing_size[:, None], left - idle)

    def with_the_least_flow(kind: int) -> Floats:
        more = arc_load + network.rate[network.flow_type == kind].min()
        return np.where(more <= network.restricted.limit, network.arc_latency(kind, more), np.inf)

    loaded = Trees(network, hosts, with_the_least_flow).distance
    time_allowed = solution.evaluation.time_allowed(solution.radio_slice)
    need = load + solution.evaluation.by_node(solution.evaluation.headroom(time_allowed))[hosts]
    in_pool = solution.evaluation.pool_headroom(time_allowed)[hosts].T[network.flow_type]
    demand = network.demand[:, None]
    busy = solution.evaluation.measured.node_load[hosts] + network.measured_demand[:, None]
    wanted = np.maximum(need + demand + np.maximum(headroom - in_pool, 0.0), busy / network.node_limit)
    affordable = sites.level <= (network.budget - placement.level.sum() + placement.level[hosts])[:, None] * (1 + 1e-9)
    top = np.where(affordable & np.isfinite(sites.level), sites.level, 0.0).max(axis=1)
    price_by_rank = (
        np.where(sites.level[:, rank] >= wanted, sites.price[:, rank], np.inf) for rank in range(sites.level.shape[1])
    )
    dearer = reduce(np.minimum, price_by_rank) - sites.price_at(placement.level[hosts])
    in_order = [
        barred,
        headroom >= sites.top,
        wanted > top,
        loaded >= left,
        (np.nan_to_num(saving, neginf=0.0) * network.cost_weight < dearer) | (not network.latency_weight),
    ]
    return np.select(in_order, list(range(len(in_order))), len(in_order))
