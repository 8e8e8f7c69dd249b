"""How long messages take on links that store and forward packets.

A message reaches its first link whole, as a batch of packets, so that link is an M/G/1 queue with priorities. From
there the packets come at the pace of the link before. What came along with them has been waited for already,
so each later link adds its own queue's delay, less the delay that the traffic of that *turn* would have had alone.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.allocation.solution import Solution
from solver.model.queues import PACKET_MBIT
from solver.packets import cumulants
from solver.problem.arrays import Flags, Floats, Ints, least_by, most_by, total_by


@dataclass(frozen=True, eq=False)
class Crossings:
    """A solution's traffic on links, as arrays with an entry for each *crossing*.

    A *turn* is a link direction together with where its traffic comes from: one other link, or a slice. A crossing is
    one type's traffic on one turn.
    """

    of_hop: Ints
    """The crossing of each entry of the placement's `hop_arc`."""
    kind: Ints
    arc: Ints
    turn: Ints
    size_mbit: Floats
    load_gbps: Floats
    bandwidth_gbps: Floats
    earlier_gbps: Floats
    """The bandwidth of the link before. It is infinite on a path's first link."""

    @classmethod
    def of(cls, solution: Solution, size_mbit: Floats) -> Self:
        """Build the crossings at the solution's planned rates. `size_mbit` has each type's message size."""
        network, placement = solution.network, solution.placement
        arc, piece, nowhere = placement.hop_arc, placement.hop_piece, len(network.bandwidth)
        kind = network.flow_type[placement.flow][piece]
        before = np.arange(len(arc)) + np.where(network.downlink[kind], 1, -1)  # Paths are written from the ingress.
        earlier = np.where(np.append(piece, -1)[before] == piece, np.append(arc, nowhere)[before], nowhere)
        turn = arc * (nowhere + 1) + earlier
        _, first, of_hop = np.unique(turn * len(size_mbit) + kind, return_index=True, return_inverse=True)
        bandwidth = np.append(network.bandwidth * network.rate_unit, np.inf)
        return cls(
            of_hop=of_hop,
            kind=kind[first],
            arc=arc[first],
            turn=turn[first],
            size_mbit=size_mbit[kind[first]],
            load_gbps=total_by(of_hop, solution.evaluation.rate[piece], len(first)) * network.rate_unit,
            bandwidth_gbps=bandwidth[arc[first]],
            earlier_gbps=bandwidth[earlier[first]],
        )

    @property
    def meets_other_types(self) -> Flags:
        """By crossing: whether its link direction carries more than one traffic type."""
        arcs, kind = self.arc.max() + 1, self.kind.astype(float)
        return (least_by(self.arc, kind, arcs) < most_by(self.arc, kind, arcs))[self.arc]

    def delays(self, queue_of_type: Ints) -> Floats:
        """The cumulants of what each crossing adds to a message's latency, in ms, without propagation."""
        queue = queue_of_type[self.kind]
        whole = self._passage(self.arc, queue, self.bandwidth_gbps)
        already = self._passage(self.turn, queue, np.maximum(self.bandwidth_gbps, self.earlier_gbps))
        return np.maximum(whole - already, 0.0) + self._packet_delay()

    def _passage(self, group: Ints, queue: Ints, bandwidth: Floats) -> Floats:
        """The time until a message has been sent, on a link that carries the crossings of its group."""
        groups, place = np.unique(group, return_inverse=True)
        columns, moments = int(queue.max()) + 2, cumulants.work_moments(self.load_gbps, self.size_mbit)
        table = np.array([total_by(place * columns + queue + 1, moment, len(groups) * columns) for moment in moments])
        up_to = table.reshape(-1, len(groups), columns).cumsum(axis=2)  # Column q sums the queues before q.
        urgent, waited_for = (cumulants.in_time(up_to[:, place, end], bandwidth) for end in (queue, queue + 1))
        work = cumulants.backlog(waited_for) + cumulants.exponential(self.size_mbit / bandwidth)
        return cumulants.interrupted(work, urgent)

    def _packet_delay(self) -> Floats:
        """The cumulants of the wait for the packet that is being sent, plus the time to store and forward one."""
        packet = np.minimum(self.size_mbit, PACKET_MBIT)
        load = total_by(self.arc, self.load_gbps, 0)[self.arc]
        longest = most_by(self.arc, packet, self.arc.max() + 1)[self.arc]
        delay = cumulants.sometimes(load / self.bandwidth_gbps / 2, longest / self.bandwidth_gbps)
        delay[0] += np.isfinite(self.earlier_gbps) * packet / np.maximum(self.bandwidth_gbps, self.earlier_gbps)
        return delay
