"""Tells in a plan which queue each type takes, which links need those queues, and which flows are late even so."""

from collections import Counter

import numpy as np

from solver.allocation.solution import Solution
from solver.model.plan import Plan
from solver.model.queues import queue_numbers
from solver.model.snapshot import Snapshot
from solver.packets import cumulants
from solver.packets.crossings import Crossings
from solver.problem.arrays import Floats, Ints, most_by, total_by
from solver.problem.equations import queue_size

_TOLERANCE = 0.02
"""An estimate must pass an SLA by this share to count as late.

A cheapest plan puts flows exactly at their SLA, so without a tolerance every microsecond would count.
"""


def add_queues(snapshot: Snapshot, solution: Solution, plan: Plan) -> None:
    """Write into a solution's plan each type's queue, the links that need queues, and the flows that are late.

    Links are judged at the reserved rates, as SLAs are.
    """
    numbers, dscp = queue_numbers(snapshot), {kind.id: kind.dscp for kind in snapshot.traffic_types}
    for kind in plan.traffic_types:
        kind.queue, kind.dscp = numbers[kind.id], dscp[kind.id]
    if not len(solution.placement.hop_arc):
        return
    network = solution.network
    with np.errstate(all="ignore"):  # A plan that the verifier has yet to reject may have a full link.
        estimate = RouterLatencies(snapshot, solution, np.array([numbers[name] for name in network.type_ids]))
        arcs, late = estimate.arcs_that_need_queues(), estimate.late_flows()
    needy = {(network.node_ids[network.tail[arc]], network.node_ids[network.head[arc]]) for arc in arcs}
    for link in plan.links:
        link.needs_queues = (link.source, link.target) in needy or None
    for flow, latency in late.items():
        plan.flows[flow].packet_latency_ms = latency
    counts = Counter(plan.flows[flow].traffic_type for flow in late)
    for kind in plan.traffic_types:
        kind.late_flows = counts.get(kind.id)


class RouterLatencies:
    """The latencies of a solution's pieces on routers, in ms: with these queues, and with one queue for all."""

    def __init__(self, snapshot: Snapshot, solution: Solution, queue_of_type: Ints) -> None:
        network, placement = solution.network, solution.placement
        by_id = {kind.id: kind for kind in snapshot.traffic_types}
        kinds, of_piece = [by_id[name] for name in network.type_ids], network.flow_type[placement.flow]
        self._placement = placement
        self._sla = np.array([kind.max_latency_ms for kind in kinds])[of_piece]
        self._late_share = np.array([1 - (kind.percentile or 0.0) / 100 for kind in kinds])[of_piece]
        fixed = np.array([kind.fixed_latency_ms for kind in kinds])[of_piece]
        self._constant = fixed + placement.along_paths(network.delay) * network.time_unit
        to_mean = network.time_unit / np.array([queue_size(1.0, kind.percentile) for kind in kinds])[of_piece]
        radio, processing = solution.radio_latency[placement.flow] * to_mean, solution.processing_latency * to_mean
        self._slices = cumulants.exponential(radio) + cumulants.exponential(processing)
        is_downlink, radio_use = network.downlink[of_piece], (network.rate / solution.radio_slice)[placement.flow]
        self._last_slice_ms = np.where(is_downlink, radio, processing)
        total = solution.evaluation.queues.total
        compute_use = total(solution.evaluation.demand) / total(solution.compute_slice)
        self._last_slice_use = np.where(is_downlink, radio_use, compute_use)
        on_links = (solution.evaluation.link_latency - placement.along_paths(network.delay)) * to_mean
        self._modelled_variance = self._slices[1] + on_links**2
        self._crossings = Crossings.of(solution, np.array([snapshot.message_size(kind) for kind in kinds]))
        self._with_queues = self._crossings.delays(queue_of_type)
        self._with_one_queue = self._crossings.delays(np.zeros_like(queue_of_type))

    def latency(self, *, has_queues: bool) -> Floats:
        """By piece: the mean or the percentile that its SLA limits, with the priority queues or with one queue."""
        delay = self._along_paths(self._with_queues if has_queues else self._with_one_queue)
        return self._figure(np.arange(len(self._sla)), delay)

    def late_flows(self) -> dict[int, float]:
        """The latency of each flow that misses its SLA although every link has the queues."""
        latency, flow = self.latency(has_queues=True), self._placement.flow
        is_late = np.isfinite(latency) & (latency > self._sla * (1 + _TOLERANCE))
        slowest = most_by(flow[is_late], latency[is_late], flow.max() + 1)
        return {late: float(slowest[late]) for late in np.unique(flow[is_late]).tolist()}

    def arcs_that_need_queues(self) -> list[int]:
        """The link directions that need priority queues, chosen so that one queue will do on all the others.

        A piece that one queue would make late gives up the queues on one link after another, starting where it loses
        least. The link at which it becomes late needs them, and so do the rest.
        """
        crossings, hop_piece = self._crossings, self._placement.hop_piece
        is_late = self.latency(has_queues=False) > self._sla * (1 + _TOLERANCE)
        hops = np.flatnonzero(is_late[hop_piece] & crossings.meets_other_types[crossings.of_hop])
        if not len(hops):
            return []
        best = np.minimum(self._with_queues, self._with_one_queue)
        loss = self._with_one_queue - best
        crossing, piece = crossings.of_hop[hops], hop_piece[hops]
        order = np.lexsort((self._with_one_queue[1, crossing], loss[1, crossing], piece))
        crossing, piece = crossing[order], piece[order]
        start = self._along_paths(best)
        limit = np.maximum(self._sla, self._figure(np.arange(len(self._sla)), start)) * (1 + _TOLERANCE)
        latency = self._figure(piece, start[:, piece] + _running_totals(piece, loss[:, crossing]))
        is_worst = np.append(piece[1:] != piece[:-1], True)
        arcs: list[int] = np.unique(crossings.arc[crossing[(latency > limit[piece]) | is_worst]]).tolist()
        return arcs

    def _along_paths(self, per_crossing: Floats) -> Floats:
        """The cumulants of each piece's delay in its slices and on its links."""
        piece, crossing = self._placement.hop_piece, self._crossings.of_hop
        on_links: Floats = np.array([total_by(piece, row[crossing], len(self._sla)) for row in per_crossing])
        return self._slices + on_links

    def _figure(self, pieces: Ints, delay: Floats) -> Floats:
        constant: Floats = self._constant[pieces]
        return constant + cumulants.figure(delay, self._late_share[pieces]) + self._bunching(pieces, delay[1])

    def _bunching(self, pieces: Ints, variance: Floats) -> Floats:
        """The extra wait in a piece's last slice, in ms, when the links deliver its messages in bunches.

        Messages that a burst has held up reach their last slice all at once, and a full slice is slow to catch up.

        Like a buffer against jitter, it then holds every message for about the longest of the last 1 / (1 − use) link
        delays. Its own backlog hides jitter that is shorter than that backlog. The blend of the two is a rule of thumb.
        """
        jitter = np.sqrt(np.maximum(variance - self._modelled_variance[pieces], 0.0))
        unhidden = jitter / np.hypot(jitter, self._last_slice_ms[pieces])
        extra: Floats = -np.log1p(-self._last_slice_use[pieces]) * jitter * unhidden
        return extra


def _running_totals(group: Ints, values: Floats) -> Floats:
    """Sums along the last axis that start again with each of the sorted groups.

    Differences of one long sum would do it at once, but would round a quick type's delays away beside a slow one's.
    """
    totals, places = values.copy(), np.flatnonzero(np.append(True, group[1:] != group[:-1]))
    padded = np.append(group, -1)
    while len(places := places[padded[places + 1] == group[places]] + 1):
        totals[:, places] += totals[:, places - 1]
    return totals
