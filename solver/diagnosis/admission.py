"""How much of each flow to admit: by rules that satisfy the quick proofs, and exactly for a fixed placement."""

from dataclasses import replace

import numpy as np

from solver.allocation import add_slices, allocate
from solver.clock import Clock
from solver.conic import Program
from solver.diagnosis.proofs import prove_infeasible
from solver.graph import Graph
from solver.network import Floats, Ints, Network, total_by
from solver.placement import Piece, Placement, Solution

_LEAST_SHARE = 1e-4
"""A flow of which less is admitted is turned away whole."""
_BACK_OFF = 2e-3
"""A cut is made this much deeper than it must be, so that the plan has a little room."""


def plausible_rates(graph: Graph, clock: Clock) -> Floats:
    """Rates, as high as these rules leave them, that no quick proof rules out."""
    network = graph.network
    rates = _fit_radio(graph)
    while rates.any() and not clock.expired():
        served = np.flatnonzero(rates)
        cause = prove_infeasible(Graph(network.serving(rates), clock))
        if not cause:
            return rates
        suffering = served[cause.flows]
        low, high = 0.0, 1.0
        for _ in range(9):
            trial = _cut(network, rates, suffering, (low + high) / 2)
            still = prove_infeasible(Graph(network.serving(trial), clock)) if trial.any() else None
            persists = (
                still and still.reason == cause.reason and np.isin(np.flatnonzero(trial)[still.flows], suffering).any()
            )
            low, high = ((low + high) / 2, high) if persists else (low, (low + high) / 2)
        rates = _cut(network, rates, suffering, high)
    return np.zeros_like(rates)


def _cut(network: Network, rates: Floats, flows: Ints, depth: float) -> Floats:
    """Takes this share off the flows. One that is left with less than its SLA needs in headroom goes altogether."""
    cut = rates.copy()
    cut[flows] *= 1 - depth
    headroom = 1 / network.sla[network.flow_type[flows]]
    cut[flows[cut[flows] < depth**2 * np.minimum(headroom, rates[flows].max())]] = 0
    return cut


def _fit_radio(graph: Graph) -> Floats:
    """Drops the flows that cannot meet their SLA at any rate, and trims each ingress to its radio."""
    network = graph.network
    left = network.sla[network.flow_type] - graph.least_link_latency
    processing = 1 / max(float(graph.useful_top.max()), 1e-300)
    left = np.where(left > 8 * processing, left - 4 * processing, (left - processing) / 2)
    need = np.divide(1, left, out=np.full_like(left, np.inf), where=left > 0)
    rates = np.where(need < network.radio[network.flow_ingress], network.rate, 0.0)
    need[rates == 0] = 0
    for ingress in np.flatnonzero(network.by_ingress(rates + need) > network.radio).tolist():
        flows = sorted((flow for flow in network.flows_of(ingress) if rates[flow]), key=lambda f: -rates[f] / need[f])
        admitted = np.minimum(np.cumsum(rates[flows]), network.radio[ingress] - np.cumsum(need[flows]))
        count = int(np.argmax(admitted)) + 1
        rates[flows[count:]] = 0
        rates[flows[:count]] *= min(1.0, admitted[count - 1] / rates[flows[:count]].sum())
    return rates


def admit_most(network: Network, pieces: list[Piece], level: Floats, clock: Clock) -> Solution | None:
    """The most traffic that these pieces can serve, as a solution on the network of the admitted rates."""
    pieces = [
        piece
        for piece in pieces
        if level[piece.node]
        and network.idle_latency[list(piece.path)].sum() < network.sla[network.flow_type[piece.flow]]
    ]
    while pieces and not clock.expired():
        present = np.unique([piece.flow for piece in pieces])
        offered = network.serving(np.where(np.isin(np.arange(network.flow_count), present), network.rate, 0.0))
        placement = Placement.of(pieces, level)
        placement = replace(placement, flow=np.searchsorted(present, placement.flow))
        program = Program()
        most = offered.rate[placement.flow]
        rate = program.amounts(np.minimum(most, offered.top[placement.node]))
        served = rate.total_by(placement.flow, offered.flow_count)
        program.nonnegative(1 - served / offered.rate)
        add_slices(program, offered, placement, rate)
        answer = program.minimise(served.total() * (-1 / offered.rate.sum()), clock)
        rates = answer[rate]
        if answer.infeasible or not np.any(rates > _LEAST_SHARE * most):
            worth = most * network.sla[offered.flow_type[placement.flow]] * placement.share
            keep = worth > np.quantile(worth, 0.15)
        elif (keep := rates > _LEAST_SHARE * np.minimum(most, offered.top[placement.node])).all():
            return _slice(offered, placement.with_shares(rates), answer[served], clock)
        pieces = [piece for piece, kept in zip(sorted(pieces), keep, strict=True) if kept]
    return None


def _slice(offered: Network, placement: Placement, served: Floats, clock: Clock) -> Solution | None:
    missing = np.where(served > offered.rate * (1 - 1e-5), 0.0, offered.rate - served)
    for back_off in _BACK_OFF, 20 * _BACK_OFF:
        rates = offered.rate - missing - back_off * np.minimum(missing, served)
        if solution := allocate(offered.with_rates(rates), placement, clock):
            return solution
    return allocate(offered.with_rates(served * (1 - _BACK_OFF)), placement, clock)


def fit_levels(network: Network, placement: Placement, wanted: Floats) -> Floats:
    """The placement's levels, lowered until they fit the budget, then raised where `wanted` traffic is turned away."""
    level = placement.level.copy()
    load = total_by(placement.node, placement.share * network.rate[placement.flow], network.node_count)
    while level.sum() > network.budget * (1 + 1e-10):
        on = np.flatnonzero(level)
        node = on[np.argmax(level[on] - load[on])]
        level[node] = max((lower for lower in network.levels[node] if lower < level[node]), default=0.0)
    short = total_by(placement.node, placement.share * wanted[placement.flow], network.node_count)
    for node in np.argsort(-short, kind="stable")[: np.count_nonzero(short)]:
        room = network.budget - level.sum() + level[node]
        level[node] = max((higher for higher in network.levels[node] if higher <= room), default=level[node])
    return level
