"""All the decisions of a plan, and the latencies that follow from them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from solver.allocation.evaluation import Evaluation
from solver.allocation.placement import Placement
from solver.model.plan import Plan
from solver.problem.arrays import Floats, Ints, largest_share, most_by, total_by
from solver.problem.equations import objective, queue_delays
from solver.problem.network import Network, Path

_SLA_ROUNDING = 3e-7
"""The share by which a solution may miss an SLA, as a cone program's answer does where it can only just be met."""

Backups = dict[tuple[int, int], list[Path]]
"""Backups by the `flow_id` and the node of their piece, so that they can pass from one solution to another."""
Pools = dict[tuple[str, int], float]
"""The sizes of pools, by the id of their type and their node."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A placement with its slices and backups. It serves its network's measured rates and reserves the planned ones."""

    network: Network
    placement: Placement
    radio_slice: Floats
    compute_slice: Floats
    backups: dict[int, list[Path]] = field(default_factory=dict)
    """The paths of each piece's backups, in order of preference, if it has any.

    Their hosts are on in `placement.level`.
    """

    @classmethod
    def empty(cls, network: Network) -> Self:
        """The solution that has no flow of this network, and no node on."""
        nothing = network.at(np.zeros(network.flow_count))
        return cls(nothing, Placement.of([], np.zeros(network.node_count)), np.empty(0), np.empty(0))

    @classmethod
    def filling(cls, network: Network, placement: Placement, radio_parts: Floats, compute_parts: Floats) -> Self:
        """Makes a solution that hands out all spare radio and compute capacity, in proportion to the given parts."""
        evaluation, node = Evaluation(network, placement), placement.node
        spare_radio = network.radio_slack / network.by_ingress(radio_parts)
        spare_compute = (placement.level - evaluation.node_load)[node] / total_by(node, compute_parts, 0)[node]
        radio_slice = network.rate + radio_parts * spare_radio[network.flow_ingress]
        return cls(network, placement, radio_slice, evaluation.demand + compute_parts * spare_compute)

    def under(self, network: Network) -> Self:
        """Returns the same decisions for a network that has the same flows at other rates."""
        return self if network is self.network else replace(self, network=network)

    @cached_property
    def evaluation(self) -> Evaluation:
        return Evaluation(self.network, self.placement)

    @property
    def places(self) -> list[tuple[int, int]]:
        """The `flow_id` and the node of each piece."""
        return list(zip(self.network.flow_id[self.placement.flow].tolist(), self.placement.node.tolist(), strict=True))

    @property
    def backups_by_place(self) -> Backups:
        places = self.places if self.backups else []
        return {places[piece]: paths for piece, paths in self.backups.items()}

    def exposure(self, piece: int) -> set[int]:
        """The failures that cut a piece and all its backups."""
        flow, paths = int(self.placement.flow[piece]), (self.placement.paths[piece], *self.backups.get(piece, ()))
        ingress = int(self.network.flow_node[flow])
        return set.intersection(*(set(self.network.failures.cutting(ingress, path)) for path in paths))

    @cached_property
    def exposures(self) -> frozenset[tuple[int, int]]:
        """Each pair of a protected flow's `flow_id` and a failure that it is exposed to."""
        flow = self.placement.flow
        pieces, ids = np.flatnonzero(self.network.flow_protected[flow]).tolist(), self.network.flow_id[flow].tolist()
        return frozenset((ids[piece], failure) for piece in pieces for failure in self.exposure(piece))

    @cached_property
    def exposed_to(self) -> Ints:
        """By flow: how many failures it is exposed to. That is zero for a flow that is not protected."""
        flows = np.searchsorted(self.network.flow_id, [flow_id for flow_id, _ in self.exposures])
        return np.bincount(flows, minlength=self.network.flow_count)

    @cached_property
    def exposed(self) -> tuple[int, ...]:
        """For each protected priority, from the highest: the exposed flows, and the number of their failures."""
        return exposure_by_priority(self.network, self.exposed_to)

    def margin(self, most: float) -> float:
        """The share, up to `most`, by which all measured rates can rise before these decisions break an SLA."""
        return most * largest_share(lambda share: self.under(self.network.with_margin(share * most)).meets_slas, 14)

    @property
    def queue_sizes(self) -> Floats:
        """The size of each compute slice and pool, in the order of the evaluation's queues."""
        return self.evaluation.queues.by_queue(self.compute_slice)

    @property
    def pools(self) -> Pools:
        return {place: float(size) for place, size in zip(self._pool_places, self.queue_sizes, strict=True) if place}

    def with_pools(self, pools: Pools) -> Self:
        """Returns the solution with the pools that `pools` names at those sizes.

        Their pieces' parts keep their proportions.
        """
        if not (pools and self.network.has_pools):
            return self
        queues, had = self.evaluation.queues, self.queue_sizes
        size = np.array([pools.get(at, own) if at else own for at, own in zip(self._pool_places, had, strict=True)])
        parts = queues.parts(np.where(self.compute_slice > 0, self.compute_slice, self.evaluation.demand))
        is_resized = ~np.isclose(size, had, rtol=1e-12, atol=0.0)[queues.of_piece]
        return replace(self, compute_slice=np.where(is_resized, size[queues.of_piece] * parts, self.compute_slice))

    @property
    def _pool_places(self) -> list[tuple[str, int] | None]:
        """For each compute queue, its type's id and its node if it is a pool, or else None."""
        network, first = self.network, self.evaluation.queues.first
        places = zip(network.flow_type[self.placement.flow[first]], self.placement.node[first].tolist(), strict=True)
        return [(network.type_ids[kind], node) if network.pooled[kind] else None for kind, node in places]

    @cached_property
    def radio_latency(self) -> Floats:
        return queue_delays(self.network.flow_size, self.radio_slice - self.network.rate)

    @cached_property
    def processing_latency(self) -> Floats:
        size = self.network.processing_size[self.placement.flow]
        return queue_delays(size, self.evaluation.queues.total(self.compute_slice - self.evaluation.demand))

    @cached_property
    def flow_latency(self) -> Floats:
        after_radio = self.processing_latency + self.evaluation.link_latency
        return self.radio_latency + most_by(self.placement.flow, after_radio, self.network.flow_count)

    @cached_property
    def type_latency(self) -> Floats:
        return most_by(self.network.flow_type, self.flow_latency, len(self.network.sla))

    @cached_property
    def objective(self) -> float:
        """The objective with the latencies at the planned rates. It is infinite if a queue has no headroom."""
        network, latency = self.network, float(self.type_latency.sum())
        if latency == np.inf:
            return latency
        return objective(network.latency_weight, latency, network.cost_weight, self.evaluation.cost)

    @cached_property
    def measured_objective(self) -> float:
        """The objective that its plan reports, which has the latencies at the measured rates, and the fixed ones."""
        if not self.network.latency_weight:
            return self.objective
        return self.under(self.network.unreserved).objective + self.network.fixed_objective

    @cached_property
    def meets_slas(self) -> bool:
        return bool(np.all(self.type_latency <= self.network.sla * (1 + _SLA_ROUNDING)))

    @cached_property
    def valid(self) -> bool:
        """True if the SLAs, the budget and the caps hold, and no flow is split that may not be.

        Backups are not checked.
        """
        is_split = np.bincount(self.placement.flow, minlength=self.network.flow_count) > 1
        return self.meets_slas and self.evaluation.within_limits and not np.any(is_split & self.network.flow_whole)


def pools_of(plan: Plan, network: Network) -> Pools:
    """A plan's pools on the nodes that this network has, in its units."""
    nodes, unit = network.node_number, network.rate_unit
    return {(kind, nodes[node]): size / unit for (node, kind), size in plan.pools().items() if node in nodes}


def exposure_by_priority(network: Network, exposed_to: Ints) -> tuple[int, ...]:
    """For each priority of a protected type, from the highest: the exposed flows, and their failures in all."""
    tiers = (exposed_to[network.flow_tier == tier] for tier in np.unique(network.flow_tier[network.flow_protected]))
    return tuple(int(count) for own in tiers for count in (np.count_nonzero(own), own.sum()))
