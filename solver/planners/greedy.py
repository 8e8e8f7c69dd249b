"""The paper's two benchmarks. Each fixes a placement by a rule of thumb, and SCIP then chooses the levels."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from solver.allocation.placement import PlacedPiece, Placement
from solver.allocation.slices import best_slices
from solver.bound.pooled import least_headroom
from solver.problem.arrays import Floats
from solver.problem.clock import Clock
from solver.problem.equations import compute_for
from solver.problem.network import Path
from solver.scip.solve import best_levels
from solver.state.run import Run

_RESERVES = 1.5, 2.5, 4.0, 8.0, 1.0
_MOST_NODES_PER_INGRESS = 32
_MOST_EXTRA_NODES = 7


def plan_greedy(run: Run, clock: Clock) -> None:
    """Each ingress fills its own node, then its neighbours hop by hop, the tightest SLA first.

    A node counts as full when 1.5 times the headroom that the SLAs need is left. With no plan, it tries other factors.
    """
    network = run.network
    speed = compute_for(network.flow_work, network.urgency)
    each_alone = least_headroom(replace(network, sharers=np.ones_like(network.sharers)))
    needed = speed * (each_alone / network.by_ingress(speed))[network.flow_ingress]
    for reserve in _RESERVES:
        if pieces := _fill_nearest(run, needed * reserve, clock):
            _settle(run, pieces, clock, keep_shares=False)
        if run.best:
            return


def plan_greedy_fair(run: Run, clock: Clock) -> None:
    """The nodes that the budget buys are shared out by traffic, and each flow is spread as 1 / (hops + 1).

    Flows that may not be split take their ingress's nodes in turn.
    """
    network = run.network
    ladders = [ladder for ladder in network.levels if ladder]
    bought = network.budget / float(np.mean([np.mean(ladder) for ladder in ladders]))
    count = int(min(bought, len(ladders))) if bought < np.inf else 0
    quota = count * network.traffic / network.traffic.sum()
    counts = np.maximum(quota.astype(int), 1)
    counts[np.argsort(counts - quota, kind="stable")[: max(count - counts.sum(), 0)]] += 1
    # With no budget, the paper's rule gives no number of nodes. So they rise from one until there is a plan.
    for extra in range(1 if network.budget < np.inf else _MOST_EXTRA_NODES + 1):
        pieces = []
        for ingress, wanted in enumerate(np.minimum(counts + extra, _MOST_NODES_PER_INGRESS).tolist()):
            for flow in network.flows_of(ingress):
                if clock.expired():
                    return
                hosts = list(islice(_hosts(run, flow), wanted))
                if hosts and network.flow_whole[flow]:
                    hosts = [hosts[(flow - network.first_flow[ingress]) % len(hosts)]]
                pieces += [PlacedPiece(flow, node, path, 1 / (len(path) + 1)) for node, path in hosts]
        _settle(run, pieces, clock, keep_shares=True)
        if extra and not run.best:
            _settle(run, pieces, clock, keep_shares=False)
        if run.best:
            return


def _hosts(run: Run, flow: int) -> Iterator[tuple[int, Path]]:
    """By hops. With no budget or no weight, which the paper always has, none whose idle path takes the whole SLA."""
    network = run.network
    horizon = np.inf if network.latency_weight and network.budget < np.inf else network.flow_sla[flow]
    nearest = run.graph.of_flow(flow).nearest(int(network.flow_node[flow]), by_hops=True)
    return ((node, path) for node, idle, path in nearest if network.may_host(flow, node) and idle < horizon)


def _fill_nearest(run: Run, headroom: Floats, clock: Clock) -> list[PlacedPiece] | None:
    """All ingresses fill their own nodes before any outsources. None if some traffic finds no room."""
    network = run.network
    room, left = network.top * network.restricted.node_limit, network.demand.copy()
    order = np.lexsort((network.flow_sla, network.flow_ingress)).tolist()
    pieces, in_pool = [], np.zeros((network.node_count, len(network.sla)))
    for outsourcing in False, True:
        for flow in order:
            if clock.expired():
                return None
            for node, path in _hosts(run, flow) if left[flow] else ():
                if path and not outsourcing:
                    break
                pool = node, network.flow_type[flow]
                more = max(headroom[flow] - in_pool[pool], 0.0)
                demand = min(left[flow], room[node] - more)
                is_enough = demand == left[flow] if network.flow_whole[flow] else demand > 1e-3 * left[flow]
                if is_enough and bool(path) == outsourcing:
                    pieces.append(PlacedPiece(flow, node, path, demand))
                    left[flow] -= demand
                    room[node] -= demand + more
                    in_pool[pool] += more * network.flow_pooled[flow]
                if not left[flow]:
                    break
    return None if left.any() else pieces


def _settle(run: Run, pieces: list[PlacedPiece], clock: Clock, *, keep_shares: bool) -> None:
    placement = Placement.of(pieces, run.network.top)
    if len(np.unique(placement.flow)) < run.network.flow_count:
        return
    at_top_levels = best_slices(replace(run.network, budget=np.inf), placement, clock, keep_shares=keep_shares)
    if at_top_levels:
        if at_top_levels.under(run.network).valid:
            run.offer(at_top_levels.under(run.network))
        run.offer(best_levels(run.network, run.pooled, placement, clock, keep_shares=keep_shares))
