"""The evaluator: the loads, delays and compute needs that follow from a placement at given rates."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solver.allocation.placement import Placement
from solver.allocation.queues import ComputeQueues
from solver.problem.arrays import Floats, Ints, most_by, total_by
from solver.problem.equations import compute_for, headrooms_for, link_delay, queue_delays, transit_cost
from solver.problem.network import Network

ROUNDING = 1e-9
"""A load may pass a limit by this share."""


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The loads, delays and compute needs of a placement at its network's planned rates.

    Each figure is worked out once, when it is first asked for.
    """

    network: Network
    placement: Placement

    @cached_property
    def measured(self) -> "Evaluation":
        """The evaluation of this placement at the measured rates, which tolls and the caps on utilisation count."""
        return Evaluation(self.network.unreserved, self.placement) if self.network.has_reserves else self

    @cached_property
    def rate(self) -> Floats:
        """Each piece's rate."""
        return self.placement.share * self.network.rate[self.placement.flow]

    @cached_property
    def demand(self) -> Floats:
        """By piece: the compute that its rate takes, before any headroom."""
        return compute_for(self.network.flow_work[self.placement.flow], self.rate)

    @cached_property
    def queues(self) -> ComputeQueues:
        return ComputeQueues.of(self.network, self.placement.flow, self.placement.node)

    @cached_property
    def node_load(self) -> Floats:
        return self.by_node(self.demand)

    @cached_property
    def arc_load(self) -> Floats:
        return total_by(self.placement.hop_arc, self.rate[self.placement.hop_piece], len(self.network.tail))

    @cached_property
    def hop_latency(self) -> Floats:
        """The latency of each hop of each path, in the order of the placement's `hop_arc`."""
        network, placement, arc = self.network, self.placement, self.placement.hop_arc
        size = network.flow_size[placement.flow][placement.hop_piece]
        return link_delay(size, (network.bandwidth - self.arc_load)[arc], network.delay[arc])

    @cached_property
    def link_latency(self) -> Floats:
        """Each piece's latency on its path. It is infinite across a saturated link."""
        return total_by(self.placement.hop_piece, self.hop_latency, len(self.placement.flow))

    @cached_property
    def slowest_link_latency(self) -> Floats:
        """For each flow, the highest link latency among its pieces."""
        return most_by(self.placement.flow, self.link_latency, self.network.flow_count)

    @cached_property
    def arc_cost(self) -> Floats:
        return transit_cost(self.network.toll, self.measured.arc_load)

    @property
    def cost(self) -> float:
        """The cost of the levels and of transit, in the snapshot's money."""
        return float(self.network.cost_at(self.placement.level).sum() + self.arc_cost.sum())

    @property
    def within_limits(self) -> bool:
        """True if the levels keep to the budget, and the loads to the caps on utilisation."""
        network, level, measured = self.network, self.placement.level, self.measured
        return bool(
            level.sum() <= network.budget * (1 + ROUNDING)
            and np.all(measured.node_load <= network.node_limit * level * (1 + ROUNDING))
            and np.all(measured.arc_load <= network.limit * (1 + ROUNDING))
        )

    def joined(self, more: Placement) -> "Evaluation":
        """Returns the evaluation with more pieces appended, unsorted.

        Only their paths are walked, so that a failover can try many changes quickly.
        """
        old = self.placement
        flow, node = np.concatenate([old.flow, more.flow]), np.concatenate([old.node, more.node])
        placement = Placement(flow, node, old.paths + more.paths, np.concatenate([old.share, more.share]), old.level)
        hop_arc = np.concatenate([old.hop_arc, more.hop_arc])
        hop_piece = np.concatenate([old.hop_piece, more.hop_piece + len(old.flow)])
        return self._updated(placement, hop_arc, hop_piece, self.arc_load + Evaluation(self.network, more).arc_load)

    def without(self, pieces: Ints | list[int]) -> "Evaluation":
        """Returns the evaluation with these pieces at a share of zero, so that all pieces keep their indices."""
        old, share = self.placement, self.placement.share.copy()
        gone = Placement(
            old.flow[pieces], old.node[pieces], [old.paths[piece] for piece in pieces], share[pieces], old.level
        )
        share[pieces] = 0.0
        arc_load = np.maximum(self.arc_load - Evaluation(self.network, gone).arc_load, 0.0)
        return self._updated(replace(old, share=share), old.hop_arc, old.hop_piece, arc_load)

    def _updated(self, placement: Placement, hop_arc: Ints, hop_piece: Ints, arc_load: Floats) -> "Evaluation":
        """Evaluates another placement, with the cached properties that are already known filled in."""
        evaluation = Evaluation(self.network, placement)
        vars(placement).update(hop_arc=hop_arc, hop_piece=hop_piece)
        vars(evaluation).update(arc_load=arc_load)
        return evaluation

    def by_node(self, per_piece: Floats) -> Floats:
        return total_by(self.placement.node, per_piece, self.network.node_count)

    def time_allowed(self, radio_slice: Floats, lenience: float = 1.0) -> Floats:
        """By flow: the time that its radio slice leaves for links and processing.

        The SLA is first multiplied by `lenience`.
        """
        network = self.network
        return network.flow_sla * lenience - queue_delays(network.flow_size, radio_slice - network.rate)

    def queue_headroom(self, time_allowed: Floats) -> Floats:
        """By piece: the headroom that its compute queue must have for its SLA. It is infinite if no time is left."""
        flow = self.placement.flow
        return headrooms_for(self.network.processing_size[flow], time_allowed[flow] - self.link_latency)

    def headroom(self, time_allowed: Floats) -> Floats:
        """By piece: the least compute beyond its demand. The pieces of a pool each have a part of its one headroom."""
        return self.queues.sharing(np.where(self.placement.share > 0, self.queue_headroom(time_allowed), 0.0))

    def pool_headroom(self, time_allowed: Floats) -> Floats:
        """By node and type: the least headroom of that pool, or zero if there is none."""
        network, flow = self.network, self.placement.flow
        kinds, pooled = len(network.sla), network.flow_pooled[flow] & (self.placement.share > 0)
        place = (self.placement.node * kinds + network.flow_type[flow])[pooled]
        headroom = np.nan_to_num(self.queue_headroom(time_allowed)[pooled], posinf=0.0)
        return most_by(place, headroom, network.node_count * kinds).reshape(network.node_count, kinds)

    def least_compute(self, radio_slice: Floats, allowed: Floats) -> Floats:
        """By piece: the least compute slice that keeps its flow within the `allowed` time, given these radio slices."""
        network = self.network
        return self.demand + self.headroom(allowed - queue_delays(network.flow_size, radio_slice - network.rate))

    def least_radio(self, allowed: Floats) -> Floats:
        """By flow: the radio slice whose delay would use up all that its links leave of the `allowed` time."""
        return self.network.rate + headrooms_for(self.network.flow_size, allowed - self.slowest_link_latency)

    def node_need(self, headroom: Floats) -> Floats:
        """By node: the capacity that holds its load with these headrooms, and keeps that load under the cap."""
        return np.maximum(self.node_load + self.by_node(headroom), self.measured.node_load / self.network.node_limit)
