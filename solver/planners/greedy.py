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

_HEADROOM_FACTORS = 1.5, 2.5, 4.0, 8.0, 1.0
"""A node counts as full once only this factor times the headroom that its flows need is left. Tried in turn."""
_MOST_NODES_PER_INGRESS = 32
"""`greedy-fair` spreads an ingress's flows over at most this many nodes."""
_MOST_EXTRA_NODES = 7
"""With no budget, `greedy-fair` tries up to this many nodes for each ingress beyond the first."""


def plan_greedy(run: Run, clock: Clock) -> None:
    """The algorithm `greedy`: each ingress fills its own node, then its neighbours hop by hop, tightest SLA first.

    SCIP then chooses the levels, and may rebalance the shares of split flows.
    """
    network = run.network
    speed = compute_for(network.flow_work, network.minimum_headroom)
    each_alone = least_headroom(replace(network, sharers=np.ones_like(network.sharers)))
    needed = speed * (each_alone / network.by_ingress(speed))[network.flow_ingress]
    for factor in _HEADROOM_FACTORS:
        if pieces := _fill_nearest(run, needed * factor, clock):
            _offer_at_best_levels(run, pieces, clock, keep_shares=False)
        if run.best:
            return


def plan_greedy_fair(run: Run, clock: Clock) -> None:
    """The algorithm `greedy-fair`: shares the nodes that the budget buys between the ingresses, by their traffic.

    Each flow is spread over its ingress's nodes in proportion to 1 / (hops + 1), and those shares stay fixed. Flows
    that may not be split take the nodes in turn. With no budget, each ingress gets one node, and then more until there
    is a plan. The shares are then freed if they give none.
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
        _offer_at_best_levels(run, pieces, clock, keep_shares=True)
        if extra and not run.best:
            _offer_at_best_levels(run, pieces, clock, keep_shares=False)
        if run.best:
            return


def _hosts(run: Run, flow: int) -> Iterator[tuple[int, Path]]:
    """The hosts that a flow may use, each with a path, fewest hops first.

    The paper always has a budget and a cost weight. Without either, hosts that are too far for the SLA are left out.
    """
    network = run.network
    horizon = np.inf if network.latency_weight and network.budget < np.inf else network.flow_sla[flow]
    nearest = run.graph.of_flow(flow).nearest(int(network.flow_node[flow]), by_hops=True)
    return ((node, path) for node, idle, path in nearest if network.may_host(flow, node) and idle < horizon)


def _fill_nearest(run: Run, headroom: Floats, clock: Clock) -> list[PlacedPiece] | None:
    """Lets every ingress fill its own node, and only then other nodes. None if some traffic finds no room."""
    network = run.network
    room, left = network.top * network.restricted.node_limit, network.demand.copy()
    order = np.lexsort((network.flow_sla, network.flow_ingress)).tolist()
    pieces, in_pool = [], np.zeros((network.node_count, len(network.sla)))
    for outsourcing in False, True:
        for flow in order:
            if clock.expired():
                return None
            if not left[flow]:
                continue
            for node, path in _hosts(run, flow):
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
                    if network.flow_pooled[flow]:
                        in_pool[pool] += more
                if not left[flow]:
                    break
    return None if left.any() else pieces


def _offer_at_best_levels(run: Run, pieces: list[PlacedPiece], clock: Clock, *, keep_shares: bool) -> None:
    """Offers these pieces at the top levels and at the levels that SCIP chooses, if they can meet the SLAs at all."""
    placement = Placement.of(pieces, run.network.top)
    if len(np.unique(placement.flow)) < run.network.flow_count:
        return
    at_top_levels = best_slices(replace(run.network, budget=np.inf), placement, clock, keep_shares=keep_shares)
    if at_top_levels:
        if at_top_levels.under(run.network).valid:
            run.offer(at_top_levels.under(run.network))
        run.offer(best_levels(run.network, run.pooled, placement, clock, keep_shares=keep_shares))
