"""Sizes slices and shares once levels, hosts and paths are chosen: a convex problem."""

from dataclasses import dataclass

import numpy as np

from solver.allocation.conic import Affine, ConicProgram, ConicResult
from solver.allocation.evaluation import Evaluation
from solver.allocation.placement import Placement
from solver.allocation.queues import ComputeQueues
from solver.allocation.solution import Solution
from solver.problem.arrays import Flags, Floats, most_by, total_by
from solver.problem.clock import Clock
from solver.problem.equations import headroom_for, queue_delay, queue_delays
from solver.problem.network import Network

SLA_MARGIN = 1e-6
"""The share by which SLAs and caps are tightened, so that Clarabel's small errors stay on the safe side."""
_OVERTIME_PRICE = 1e-3
"""The share of the objective that it costs to use up that margin, as a placement that meets an SLA exactly must."""
_TIE_BREAK = 1e-3
"""The weight of latency where only tolls count."""
_EMPTY_SHARE = 1e-6
"""A piece whose share comes out below this is removed."""
_SECONDS_PER_PIECE = 2e-4
_LEAST_SHARE = 0.25
"""`best_slices` starts only if this share of its usual time is left, since setting it up cannot be interrupted."""


def allocation_seconds(network: Network) -> float:
    """Estimates how long `best_slices` and writing its plan take, for stages that must leave time for them."""
    return 0.004 + _SECONDS_PER_PIECE * network.flow_count + 4e-6 * len(network.tail)


def best_slices(network: Network, placement: Placement, clock: Clock, *, keep_shares: bool = False) -> Solution | None:
    """Finds the slices, and the shares of split flows, with the least latency and tolls, by a cone program.

    Returns None if no slices meet the SLAs, or if time is too short.
    """
    if np.any(network.radio_slack <= 0) or clock.lacks(_LEAST_SHARE * allocation_seconds(network)):
        return None
    is_split = np.bincount(placement.flow)[placement.flow] > 1
    split = np.empty(0, np.int64) if keep_shares else np.flatnonzero(is_split)
    program = ConicProgram()
    free = program.amounts(np.ones(len(split)))
    flows, sibling = np.unique(placement.flow[split], return_inverse=True)
    program.zero(free.total_by(sibling, len(flows)) - 1.0)
    fixed = placement.share.copy()
    fixed[split] = 0
    share = free.total_by(split, len(fixed)) + fixed

    rate = share * network.rate[placement.flow]
    overtime = program.amounts(np.ones(len(network.sla)))
    program.nonnegative(1 - overtime)
    slices = add_slices(program, network, placement, rate, overtime * (1.1 * SLA_MARGIN))
    tolls = (_measured(network, placement, rate) * placement.along_paths(network.toll * network.cost_weight))[split]
    latency_weight = network.latency_weight or _TIE_BREAK
    scale = latency_weight * slices.latency_scale + float(np.abs(tolls.weight).sum())
    objective = (slices.type_latency.total() * latency_weight + tolls.total()) / scale
    answer = program.minimise(objective + overtime.total() * _OVERTIME_PRICE, clock)
    if answer.infeasible:
        return None
    shares = answer[share]
    empty = np.zeros(len(shares), bool)
    empty[split] = shares[split] < _EMPTY_SHARE
    if answer.solved and empty.any():
        return best_slices(network, placement.with_shares(np.maximum(shares, _EMPTY_SHARE)).only(~empty), clock)
    if len(split):
        placement = placement.with_shares(np.maximum(shares, _EMPTY_SHARE))
    return slices.solution(answer, network, placement)


@dataclass(frozen=True, eq=False)
class Slices:
    """The variables that `add_slices` adds to a cone program, from which a solution can be read."""

    radio_headroom: Affine
    compute_headroom: Affine
    """For each piece, the headroom of its compute queue."""
    type_latency: Affine
    latency_scale: float

    def solution(self, answer: ConicResult, network: Network, placement: Placement) -> Solution | None:
        """Reads a solution from the program's answer, fitted exactly to the capacities.

        Returns None if it is not valid.
        """
        radio, compute = answer[self.radio_headroom], answer[self.compute_headroom]
        if min(radio.min(), compute.min()) <= 0:
            return None
        parts = ComputeQueues.of(network, placement.flow, placement.node).even_part
        solution = Solution.filling(network, placement, radio, compute * parts)
        return solution if solution.valid else None


def add_slices(
    program: ConicProgram, network: Network, placement: Placement, rate: Affine, overtime: Affine | float = 0.0
) -> Slices:
    """Adds a placement's slices to a cone program, for pieces at these rates, and returns their variables.

    The headrooms must fit the radios and the levels. Each piece's time on the radio, on links and in processing must be
    within its type's latency, and that within the SLA. `overtime` is the share by which an SLA may be passed.
    """
    flow, node, kind = placement.flow, placement.node, network.flow_type[placement.flow]
    radio_size, compute_size = network.flow_size, network.processing_size[flow]
    even_radio = (network.radio_slack / np.diff(network.first_flow))[network.flow_ingress]
    radio_scale = np.maximum(even_radio, np.maximum(network.minimum_headroom, 1e-6 * network.rate))
    evaluation = Evaluation(network, placement)
    queue, first = evaluation.queues.of_piece, evaluation.queues.first
    even_compute = (placement.level - evaluation.node_load)[node] / np.bincount(node[first])[node]
    least_compute = np.maximum(headroom_for(compute_size, network.flow_sla[flow]), 1e-4 * placement.level[node])
    compute_scale = np.maximum(even_compute, least_compute)
    queueing = queue_delay(radio_size, radio_scale)[flow] + queue_delay(compute_size, compute_scale)
    expected = np.minimum(most_by(kind, queueing + idle_latency(network, placement), len(network.sla)), network.sla)

    type_latency = program.variables(expected)
    program.nonnegative(1 - SLA_MARGIN - type_latency / network.sla + overtime)

    # Headroom beyond what makes a queue's latency negligible would only unbalance the cones.
    radio_scale = np.minimum(radio_scale, headroom_for(radio_size, expected[network.flow_type] / 100))
    compute_scale = np.minimum(compute_scale, headroom_for(compute_size, expected[kind] / 100))
    radio_headroom = program.variables(radio_scale)
    radio_latency = program.variables(queue_delay(radio_size, radio_scale))
    program.queues(radio_size, radio_latency, radio_headroom, radio_scale)
    radio_use = radio_headroom.total_by(network.flow_ingress, len(network.radio))
    radio_use += rate.total_by(network.flow_ingress[flow], len(network.radio))
    program.nonnegative(_room(network.radio, radio_use, network.by_ingress(radio_scale)))

    queue_headroom = program.variables(compute_scale[first])
    compute_headroom = queue_headroom[queue]
    processing = type_latency[kind] - radio_latency[flow] - _add_links(program, network, placement, rate)
    program.queues(compute_size, processing, compute_headroom, compute_scale)
    hosts, host = np.unique(node, return_inverse=True)
    level, load = placement.level[hosts], (rate * network.flow_work[flow]).total_by(host, len(hosts))
    compute_use = load + queue_headroom.total_by(host[first], len(hosts))
    program.nonnegative(_room(level, compute_use, total_by(host[first], compute_scale[first], 0)))
    if network.node_limit < 1:
        busy = (_measured(network, placement, rate) * network.flow_work[flow]).total_by(host, len(hosts))
        _cap(program, busy, network.node_limit * level)
    return Slices(radio_headroom, compute_headroom, type_latency, float(expected.sum()))


def idle_latency(network: Network, placement: Placement) -> Floats:
    """The time that each piece would spend on its links if they had no load."""
    return Evaluation(network.with_rates(np.zeros(network.flow_count)), placement).link_latency


def _measured(network: Network, placement: Placement, rate: Affine) -> Affine:
    return rate * (network.measured / network.rate)[placement.flow] if network.has_reserves else rate


def _room(capacity: Floats, use: Affine, headroom_scale: Floats) -> Affine:
    room = capacity - use
    return room / np.maximum(np.abs(room.constant), headroom_scale)


def _cap(program: ConicProgram, load: Affine, limit: Floats) -> None:
    """Keeps the loads that depend on variables within their limits. A constant load is left to `Solution.valid`."""
    varies = np.unique(load.row)
    program.nonnegative(1 - SLA_MARGIN - load[varies] / limit[varies])


def _add_links(program: ConicProgram, network: Network, placement: Placement, rate: Affine) -> Affine:
    """Adds the links' queues, and returns each piece's link latency.

    Only arcs whose load can vary, or is too high, need a cone.
    """
    arcs, arc = np.unique(placement.hop_arc, return_inverse=True)
    bandwidth, load = network.bandwidth[arcs], rate[placement.hop_piece].total_by(arc, len(arcs))
    headroom = bandwidth - load
    varies: Flags = (np.bincount(headroom.row, minlength=len(arcs)) > 0) | (headroom.constant <= 0)
    coned, capped = np.flatnonzero(varies), np.flatnonzero(network.limit[arcs] < bandwidth)
    queueing = program.variables(queue_delay(1.0, bandwidth[coned]))
    program.queues(1.0, queueing, headroom[coned], bandwidth[coned])
    measured = _measured(network, placement, rate)[placement.hop_piece].total_by(arc, len(arcs))
    _cap(program, measured[capped], network.limit[arcs[capped]])
    on_arc = queueing.total_by(coned, len(arcs)) + np.where(varies, 0.0, queue_delays(1.0, headroom.constant))
    on_path = on_arc[arc].total_by(placement.hop_piece, len(placement.flow))
    return on_path * network.flow_size[placement.flow] + placement.along_paths(network.delay)
