"""Sizes slices and shares once levels, hosts and paths are chosen: a convex problem."""

from dataclasses import dataclass

import numpy as np

from solver.clock import Clock
from solver.conic import Affine, Answer, Program
from solver.network import Flags, Floats, Network, most_by, total_by
from solver.placement import Placement, Solution

SLA_MARGIN = 1e-6
"""Keeps Clarabel's small errors on the safe side of an SLA."""
_EMPTY_SHARE = 1e-6
_SECONDS_PER_PIECE = 2e-4


def allocation_seconds(network: Network) -> float:
    """About how long `allocate` and reporting its plan take, for stages that must leave time for them."""
    return 0.004 + _SECONDS_PER_PIECE * network.flow_count + 4e-6 * len(network.tail)


def allocate(network: Network, placement: Placement, clock: Clock, *, keep_shares: bool = False) -> Solution | None:
    """The slices, and shares of split flows, with the least total latency; None if none meet the SLAs."""
    if np.any(network.radio_slack <= 0):
        return None
    split = np.flatnonzero(np.bincount(placement.flow)[placement.flow] > (np.inf if keep_shares else 1))
    program = Program()
    free = program.amounts(np.ones(len(split)))
    flows, sibling = np.unique(placement.flow[split], return_inverse=True)
    program.zero(free.total_by(sibling, len(flows)) - 1.0)
    fixed = placement.share.copy()
    fixed[split] = 0
    share = free.total_by(split, len(fixed)) + fixed

    slices = add_slices(program, network, placement, share * network.rate[placement.flow])
    answer = program.minimise(slices.type_latency / slices.latency_scale, clock)
    if answer.infeasible:
        return None
    shares = answer[share]
    empty = np.zeros(len(shares), bool)
    empty[split] = shares[split] < _EMPTY_SHARE
    if answer.solved and empty.any():
        return allocate(network, placement.with_shares(np.maximum(shares, _EMPTY_SHARE)).only(~empty), clock)
    if len(split):
        placement = placement.with_shares(np.maximum(shares, _EMPTY_SHARE))
    return slices.solution(answer, network, placement)


@dataclass(frozen=True, eq=False)
class Slices:
    """The variables of an allocation."""

    radio_headroom: Affine
    compute_headroom: Affine
    type_latency: Affine
    latency_scale: float

    def solution(self, answer: Answer, network: Network, placement: Placement) -> Solution | None:
        """Fits the answer to the capacities exactly, and judges it by its real latencies."""
        radio, compute = answer[self.radio_headroom], answer[self.compute_headroom]
        if min(radio.min(), compute.min()) <= 0:
            return None
        solution = Solution.filling(network, placement, radio, compute)
        return solution if solution.valid else None


def add_slices(program: Program, network: Network, placement: Placement, rate: Affine) -> Slices:
    """Headrooms x and y within the capacities, and 1/x + 1/y + link latency ≤ T_n ≤ τ_n for pieces at these rates."""
    flow, node, kind = placement.flow, placement.node, network.flow_type[placement.flow]
    flow_sla = network.sla[network.flow_type]
    even_radio = (network.radio_slack / np.diff(network.first_flow))[network.flow_ingress]
    radio_scale = np.maximum(even_radio, np.maximum(1 / flow_sla, 1e-6 * network.rate))
    even_compute = (placement.level - placement.node_load(network))[node] / np.bincount(node)[node]
    compute_scale = np.maximum(even_compute, np.maximum(1 / flow_sla[flow], 1e-4 * placement.level[node]))
    on_path = total_by(placement.hop_piece, network.idle_latency[placement.hop_arc], len(flow))
    expected = most_by(kind, 1 / radio_scale[flow] + 1 / compute_scale + on_path, len(network.sla))
    expected = np.minimum(expected, network.sla)

    type_latency = program.variables(expected)
    program.nonnegative(1 - SLA_MARGIN - type_latency / network.sla)

    # Headroom beyond what makes a queue's latency negligible would only unbalance the cones.
    radio_scale = np.minimum(radio_scale, 1e2 / expected[network.flow_type])
    compute_scale = np.minimum(compute_scale, 1e2 / expected[kind])
    radio_headroom, radio_latency = program.variables(radio_scale), program.variables(1 / radio_scale)
    program.queues(radio_latency, radio_headroom, radio_scale)
    radio_use = radio_headroom.total_by(network.flow_ingress, len(network.radio))
    radio_use += rate.total_by(network.flow_ingress[flow], len(network.radio))
    program.nonnegative(_room(network.radio, radio_use, network.by_ingress(radio_scale)))

    compute_headroom = program.variables(compute_scale)
    link_latency = _add_links(program, network, placement, rate)
    program.queues(type_latency[kind] - radio_latency[flow] - link_latency, compute_headroom, compute_scale)
    hosts, host = np.unique(node, return_inverse=True)
    compute_use = (rate + compute_headroom).total_by(host, len(hosts))
    program.nonnegative(_room(placement.level[hosts], compute_use, total_by(host, compute_scale, 0)))
    return Slices(radio_headroom, compute_headroom, type_latency, float(expected.sum()))


def _room(capacity: Floats, use: Affine, headroom_scale: Floats) -> Affine:
    room = capacity - use
    return room / np.maximum(np.abs(room.constant), headroom_scale)


def _add_links(program: Program, network: Network, placement: Placement, rate: Affine) -> Affine:
    """The link latency of each piece. Only arcs whose load can vary, or is too high, need a cone."""
    arcs, arc = np.unique(placement.hop_arc, return_inverse=True)
    bandwidth = network.bandwidth[arcs]
    headroom = bandwidth - rate[placement.hop_piece].total_by(arc, len(arcs))
    varies: Flags = (np.bincount(headroom.row, minlength=len(arcs)) > 0) | (headroom.constant <= 0)
    coned = np.flatnonzero(varies)
    queueing = program.variables(1 / bandwidth[coned])
    program.queues(queueing, headroom[coned], bandwidth[coned])
    settled = np.where(varies, 0.0, 1 / np.where(varies, 1.0, headroom.constant))
    on_arc = queueing.total_by(coned, len(arcs)) + settled + network.delay[arcs]
    return on_arc[arc].total_by(placement.hop_piece, len(placement.flow))
