"""The compute queue that each piece waits in: its own slice, or the pool of its type on its node."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.problem.arrays import Floats, Ints, total_by
from solver.problem.network import Network


@dataclass(frozen=True, eq=False)
class Queues:
    of_piece: Ints
    """The queues are numbered from 0. Where no type is pooled, each has the number of its piece."""
    first: Ints
    """By queue: its first piece."""

    @classmethod
    def of(cls, network: Network, flow: Ints, node: Ints) -> Self:
        own = np.arange(len(flow))
        if not network.has_pools:
            return cls(own, own)
        pool = len(flow) + node * len(network.sla) + network.flow_type[flow]
        _, first, of_piece = np.unique(np.where(network.flow_pooled[flow], pool, own), True, True)
        return cls(of_piece, first)

    def __len__(self) -> int:
        return len(self.first)

    def by_queue(self, per_piece: Floats) -> Floats:
        return total_by(self.of_piece, per_piece, len(self))

    def total(self, per_piece: Floats) -> Floats:
        """By piece: the sum over its queue."""
        return per_piece if len(self) == len(per_piece) else self.by_queue(per_piece)[self.of_piece]
