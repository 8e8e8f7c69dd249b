"""The decisions that a warm solve starts from."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.allocation.placement import PlacedPiece, Placement, renumbered
from solver.allocation.solution import Backups, Pools, Solution, pools_of
from solver.model.plan import Plan
from solver.problem.arrays import Flags, Floats, Ints, total_by
from solver.problem.network import Network
from solver.protection.backups import holds, with_backups


@dataclass(frozen=True, eq=False)
class Start:
    """The decisions that a warm solve starts from: those of an earlier plan that still fit today's network.

    Arrays are indexed by that network's flows and nodes.
    """

    network: Network
    pieces: list[PlacedPiece]
    """The pieces that still have their host and path. A flow's shares add up to less than 1 if it has lost some.

    A flow that may no longer be split has lost all but its largest piece.
    """
    compute_slice: dict[tuple[int, int], float]
    """Each piece's compute slice, by its `flow_id` and its node."""
    pools: Pools
    """The size of each pool. A pool keeps its size when pieces come and go."""
    radio_slice: Floats
    level: Floats
    """Each node's level, or zero where that level is no longer on offer."""
    backups: Backups
    """The backups that still have their host and path."""
    has_lost_backups: bool
    """True if some backup of the earlier plan has lost its host or path."""
    was_placed: Flags
    """Marks the flows that the earlier plan had."""
    served: Floats
    """The rate that each flow was cut to, or infinity if it was served in full."""
    reserved: Floats
    """The rate that each flow had reserved."""
    fell_short: Flags
    """The flows that had less reserved than their peak."""
    exposed_to: Ints
    """How many failures each flow was exposed to."""

    @classmethod
    def read(cls, plan: Plan, network: Network) -> Self:
        """Reads a plan's decisions into a network, and leaves out those that the network no longer allows."""
        count, unit, pools = network.flow_count, network.rate_unit, pools_of(plan, network)
        number = {key: flow for flow, key in enumerate(network.flow_keys)}
        olds = {number[key]: old for old in plan.flows if (key := (old.ingress, old.traffic_type)) in number}
        pieces, compute_slice, backups, has_lost_backups = [], dict[tuple[int, int], float](), Backups(), False
        radio_slice, reserved, peak, exposed_to = np.zeros((4, count))
        for flow, old in olds.items():
            radio_slice[flow], reserved[flow] = old.slice_gbps / unit, (old.reserved_gbps or old.rate_gbps) / unit
            peak[flow], exposed_to[flow], left = (old.peak_gbps or 0.0) / unit, len(old.exposed_to or ()), 1 + 1e-6
            largest = sorted(old.pieces, key=lambda piece: piece.share)[-1:]
            for piece in largest if network.flow_whole[flow] else old.pieces:
                path = network.path_through(flow, piece.path)
                if path is None or (place := (flow, network.host_of(flow, path))) in compute_slice:
                    continue
                if 0 < piece.share <= left:
                    pieces.append(PlacedPiece(*place, path, piece.share))
                    # A part of a pool is no slice, and slices are no pool.
                    is_alike = ((old.traffic_type, place[1]) in pools) == network.flow_pooled[flow]
                    compute_slice[place], left = piece.compute_gbps / unit if is_alike else 0.0, left - piece.share
                    if piece.backups and network.flow_protected[flow]:
                        paths = [network.path_through(flow, backup.path) for backup in piece.backups]
                        backups[place] = [each for each in paths if each is not None]
                        has_lost_backups |= None in paths
        served = np.full(count, np.inf)
        for cut in plan.unserved:
            if (short := number.get((cut.ingress, cut.traffic_type))) is not None:
                served[short] = olds[short].rate_gbps / unit if short in olds else 0.0
        level = offered_levels(network, {node.id: node.capacity_gbps for node in plan.nodes})
        decisions = sorted(pieces), compute_slice, pools, radio_slice, level, backups, has_lost_backups
        was_placed = np.isin(np.arange(count), list(olds))
        return cls(network, *decisions, was_placed, served, reserved, reserved < peak, exposed_to.astype(np.int64))

    @classmethod
    def of(cls, solution: Solution, network: Network) -> Self:
        """Makes a start from a solution for some or all of this network's traffic."""
        own, placement = solution.network, solution.placement
        measured, reserved, radio_slice, exposed_to = (
            network.taken_from(own, each)
            for each in (own.measured, own.rate, solution.radio_slice, solution.exposed_to.astype(float))
        )
        compute_slice = dict(zip(solution.places, solution.compute_slice.tolist(), strict=True))
        pieces, served = (
            renumbered(placement.pieces, own, network),
            np.where(measured < network.measured, measured, np.inf),
        )
        decisions = (
            pieces,
            compute_slice,
            solution.pools,
            radio_slice,
            placement.level,
            solution.backups_by_place,
            False,
        )
        return cls(
            network, *decisions, reserved > 0, served, reserved, reserved < network.rate, exposed_to.astype(np.int64)
        )

    @property
    def is_cut(self) -> bool:
        """True if some flow has lost a piece."""
        return not _are_whole(self.pieces, self.network)[self.was_placed].all()

    def pieces_in(self, network: Network) -> list[PlacedPiece]:
        """The pieces of the flows that this network has, by its numbers."""
        return renumbered(self.pieces, self.network, network)

    def placement_in(self, network: Network) -> Placement | None:
        """Returns these pieces and levels as a placement of a network, or None if one of its flows lacks a piece."""
        pieces = self.pieces_in(network)
        return Placement.of(pieces, self.level) if _are_whole(pieces, network).all() else None

    def slices_on(self, network: Network, placement: Placement) -> Solution:
        """Gives a placement the slices of this start, whether or not they suffice. A new flow or piece gets none."""
        places = zip(network.flow_id[placement.flow].tolist(), placement.node.tolist(), strict=True)
        compute_slice = np.array([self.compute_slice.get(place, 0.0) for place in places])
        solution = Solution(network, placement, network.taken_from(self.network, self.radio_slice), compute_slice)
        return solution.with_pools(self.pools)

    def count_changes(self, solution: Solution) -> int:
        """How many of the solution's radio slices, compute slices and pools are new, or have another size than here."""
        old = self.slices_on(solution.network, solution.placement)
        resized = ~np.isclose(solution.queue_sizes, old.queue_sizes, rtol=1e-12, atol=0.0)
        return int(np.count_nonzero(solution.radio_slice != old.radio_slice) + np.count_nonzero(resized))

    def unchanged(self, network: Network) -> Solution | None:
        """The same decisions under this network's rates, if they are valid there and all backups still hold."""
        if not (placement := self.placement_in(network)) or self.has_lost_backups:
            return None
        solution = self.slices_on(network, placement)
        if not placement.level[placement.node].all() or not solution.valid:
            return None
        solution = with_backups(solution, self.backups, self.level) if self.backups else solution
        return solution if self.has_backups_of(solution) and holds(solution) else None

    def has_backups_of(self, solution: Solution) -> bool:
        """True if each of the solution's pieces has the backups that it has here."""
        own = solution.backups_by_place
        return not self.has_lost_backups and all(own.get(at, []) == self.backups.get(at, []) for at in solution.places)


def _are_whole(pieces: list[PlacedPiece], network: Network) -> Flags:
    """By flow: whether its shares among these pieces add up to 1."""
    flow, share = np.array([piece.flow for piece in pieces], np.int64), np.array([piece.share for piece in pieces])
    return total_by(flow, share, network.flow_count) > 1 - 1e-6


def offered_levels(network: Network, gbps: dict[str, float]) -> Floats:
    """Turns levels in Gb/s, by node id, into an array by node. A level that the node does not offer becomes zero."""
    level = np.array([gbps.get(name, 0.0) for name in network.node_ids]) / network.rate_unit
    offered: Floats = level * (network.level_table == level[:, None]).any(axis=1)
    return offered
