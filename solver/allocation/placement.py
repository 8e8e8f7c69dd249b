"""The discrete decisions of a plan, and the latencies that follow once they have slices."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple, Self

import numpy as np

from solver.problem.arrays import Flags, Floats, Ints, most_by, total_by
from solver.problem.equations import compute_for, objective, path_delay, queue_delays, transit_cost
from solver.problem.network import Network, Path

_ROUNDING = 1e-9
_SLA_ROUNDING = 3e-7
"""What a cone program can miss an SLA by, where it can only just be met."""


class Piece(NamedTuple):
    flow: int
    node: int
    path: Path
    share: float = 1.0


@dataclass(frozen=True, eq=False)
class Placement:
    """Pieces, sorted by flow and node, with their paths and shares; and each node's level, zero when off."""

    flow: Ints
    node: Ints
    paths: list[Path]
    share: Floats
    level: Floats

    @classmethod
    def of(cls, pieces: Iterable[Piece], level: Floats) -> Self:
        """Scales each flow's shares to a sum of 1, and turns off the nodes that have no piece."""
        ordered = sorted(pieces)
        flow = np.array([piece.flow for piece in ordered], np.int64)
        node = np.array([piece.node for piece in ordered], np.int64)
        share = np.array([piece.share for piece in ordered], float)
        used = np.bincount(node, minlength=len(level)) > 0
        return cls(flow, node, [piece.path for piece in ordered], share / total_by(flow, share, 0)[flow], level * used)

    @property
    def pieces(self) -> list[Piece]:
        return list(map(Piece, self.flow.tolist(), self.node.tolist(), self.paths, self.share.tolist()))

    @cached_property
    def hop_arc(self) -> Ints:
        """The arcs of all paths, end to end."""
        return np.fromiter(chain.from_iterable(self.paths), np.int64)

    @cached_property
    def hop_piece(self) -> Ints:
        """The piece that each entry of `hop_arc` belongs to."""
        return np.repeat(np.arange(len(self.paths)), [len(path) for path in self.paths])

    def only(self, keep: Flags) -> Self:
        return self.of((piece for piece, kept in zip(self.pieces, keep, strict=True) if kept), self.level)

    def with_shares(self, share: Floats) -> Self:
        return replace(self, share=share / total_by(self.flow, share, 0)[self.flow])

    def rates(self, network: Network) -> Floats:
        return self.share * network.rate[self.flow]

    def demands(self, network: Network) -> Floats:
        """The compute that each piece's rate takes."""
        return compute_for(network.flow_work[self.flow], self.rates(network))

    def node_load(self, network: Network) -> Floats:
        return total_by(self.node, self.demands(network), network.node_count)

    def arc_load(self, network: Network) -> Floats:
        return total_by(self.hop_arc, self.rates(network)[self.hop_piece], len(network.tail))

    def along_paths(self, per_arc: Floats) -> Floats:
        """The sum over each piece's path."""
        return total_by(self.hop_piece, per_arc[self.hop_arc], len(self.flow))

    def path_latency(self, network: Network, load: Floats | float) -> Floats:
        """The link latency of each piece under these loads: infinite across a saturated link."""
        queueing = self.along_paths(queue_delays(1.0, network.bandwidth - load))
        return path_delay(network.flow_size[self.flow], queueing, self.along_paths(network.delay))

    def arc_cost(self, network: Network) -> Floats:
        return transit_cost(network.toll, self.arc_load(network.unreserved))

    def cost(self, network: Network) -> float:
        """J, in the snapshot's money."""
        return float(network.cost_at(self.level).sum() + self.arc_cost(network).sum())

    def capacity_for(self, network: Network, need: Floats) -> Floats:
        """By node: what holds this need, and keeps the measured load under the cap."""
        return np.maximum(need, self.node_load(network.unreserved) / network.node_limit)

    def levels_for(self, network: Network, need: Floats) -> Floats:
        """By node: the lowest level with that capacity, which is also the cheapest. Its top level if none has."""
        capacity = np.minimum(self.capacity_for(network, need) * (1 - _ROUNDING), network.top)
        nodes, level = np.flatnonzero(capacity), np.zeros(network.node_count)
        offered = network.level_table[nodes]
        level[nodes] = np.where(offered >= capacity[nodes, None], offered, np.inf).min(axis=1)
        return level

    def within_limits(self, network: Network) -> bool:
        """Whether it keeps to the budget and the caps on utilisation, with no tolerance but rounding."""
        return bool(
            self.level.sum() <= network.budget * (1 + _ROUNDING)
            and np.all(self.node_load(network.unreserved) <= network.node_limit * self.level * (1 + _ROUNDING))
            and np.all(self.arc_load(network.unreserved) <= network.limit * (1 + _ROUNDING))
        )


@dataclass(frozen=True, eq=False)
class Solution:
    """A placement with its slices, under a network's rates."""

    network: Network
    placement: Placement
    radio_slice: Floats
    compute_slice: Floats
    backups: dict[int, list[Path]] = field(default_factory=dict)
    """For each piece that has any, in order of preference. Their hosts are on in `placement.level`."""

    @classmethod
    def filling(cls, network: Network, placement: Placement, radio_parts: Floats, compute_parts: Floats) -> Self:
        """Hands out all spare radio and compute capacity in proportion to the given parts."""
        spare_radio = network.radio_slack / network.by_ingress(radio_parts)
        spare_compute = (placement.level - placement.node_load(network))[placement.node]
        return cls(
            network,
            placement,
            network.rate + radio_parts * spare_radio[network.flow_ingress],
            placement.demands(network)
            + compute_parts * spare_compute / total_by(placement.node, compute_parts, 0)[placement.node],
        )

    def under(self, network: Network) -> Self:
        """The same decisions under other rates."""
        return replace(self, network=network)

    def exposure(self, piece: int) -> set[int]:
        """The failures that cut a piece and all its backups."""
        flow, paths = int(self.placement.flow[piece]), (self.placement.paths[piece], *self.backups.get(piece, ()))
        ingress = int(self.network.flow_node[flow])
        return set.intersection(*(set(self.network.failures.cutting(ingress, path)) for path in paths))

    @cached_property
    def exposed(self) -> tuple[int, ...]:
        """For each priority, from the highest: its protected flows that are exposed, and their failures in all."""
        network, flow = self.network, self.placement.flow
        pieces = np.flatnonzero(network.flow_protected[flow]).tolist()
        pairs = {(flow[piece], failure) for piece in pieces for failure in self.exposure(piece)}
        failures = np.bincount([pair[0] for pair in pairs], minlength=network.flow_count)
        tiers = (failures[network.flow_tier == tier] for tier in np.unique(network.flow_tier[network.flow_protected]))
        return tuple(int(count) for own in tiers for count in (np.count_nonzero(own), own.sum()))

    def margin(self, most: float) -> float:
        """The share, up to `most`, by which all measured rates can rise before these decisions break an SLA."""

        def holds(share: float) -> bool:
            return self.under(self.network.with_margin(share)).meets_slas

        if holds(most):
            return most
        low, high = 0.0, most
        for _ in range(14):
            middle = (low + high) / 2
            low, high = (middle, high) if holds(middle) else (low, middle)
        return low

    @cached_property
    def radio_latency(self) -> Floats:
        return queue_delays(self.network.flow_size, self.radio_slice - self.network.rate)

    @cached_property
    def processing_latency(self) -> Floats:
        size = self.network.processing_size[self.placement.flow]
        return queue_delays(size, self.compute_slice - self.placement.demands(self.network))

    @cached_property
    def link_latency(self) -> Floats:
        return self.placement.path_latency(self.network, self.placement.arc_load(self.network))

    @cached_property
    def flow_latency(self) -> Floats:
        outsourcing = self.processing_latency + self.link_latency
        return self.radio_latency + most_by(self.placement.flow, outsourcing, self.network.flow_count)

    @cached_property
    def type_latency(self) -> Floats:
        return most_by(self.network.flow_type, self.flow_latency, len(self.network.sla))

    @cached_property
    def objective(self) -> float:
        """Infinite if a queue has no headroom."""
        network, latency = self.network, float(self.type_latency.sum())
        if latency == np.inf:
            return latency
        return objective(network.latency_weight, latency, network.cost_weight, self.placement.cost(network))

    @cached_property
    def meets_slas(self) -> bool:
        """With no tolerance but rounding."""
        return bool(np.all(self.type_latency <= self.network.sla * (1 + _SLA_ROUNDING)))

    @cached_property
    def valid(self) -> bool:
        return self.meets_slas and self.placement.within_limits(self.network)
