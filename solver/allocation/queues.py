"""The compute queue that each piece waits in: its own slice, or the pool of its type on its node."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from solver.problem.arrays import Floats, Ints, most_by, total_by
from solver.problem.network import Network


@dataclass(frozen=True, eq=False)
class ComputeQueues:
    """Groups a placement's pieces by the compute queue that they wait in: a slice of their own, or a shared pool."""

    of_piece: Ints
    """Each piece's queue. Queues are numbered from 0 and, where no type is pooled, have the numbers of their pieces."""
    first: Ints
    """By queue: its first piece."""

    @classmethod
    def of(cls, network: Network, flow: Ints, node: Ints) -> Self:
        own = np.arange(len(flow))
        if not network.has_pools:
            return cls(own, own)
        pool = len(flow) + node * len(network.sla) + network.flow_type[flow]
        keys = np.where(network.flow_pooled[flow], pool, own)
        _, first, of_piece = np.unique(keys, return_index=True, return_inverse=True)
        return cls(of_piece, first)

    def __len__(self) -> int:
        return len(self.first)

    @property
    def are_private(self) -> bool:
        """True if no two pieces share a queue."""
        return len(self.first) == len(self.of_piece)

    def by_queue(self, per_piece: Floats) -> Floats:
        return total_by(self.of_piece, per_piece, len(self))

    def total(self, per_piece: Floats) -> Floats:
        """By piece: the sum over its queue."""
        return per_piece if self.are_private else self.by_queue(per_piece)[self.of_piece]

    def most(self, per_piece: Floats) -> Floats:
        """By piece: the largest value in its queue."""
        return per_piece if self.are_private else most_by(self.of_piece, per_piece, len(self))[self.of_piece]

    @cached_property
    def even_part(self) -> Floats:
        """By piece: 1 over the number of pieces in its queue."""
        return 1 / self.total(np.ones(len(self.of_piece)))

    def parts(self, weight: Floats) -> Floats:
        """By piece: its part of its queue, in proportion to these weights, or an even part if they are all zero."""
        total = self.total(weight)
        return np.divide(weight, total, out=self.even_part.copy(), where=total > 0)

    def sharing(self, headroom: Floats) -> Floats:
        """Divides each queue's headroom among its pieces. A queue needs the largest of the headrooms that they ask for.

        A piece that asks for an infinite headroom keeps it, and does not raise the others' parts.
        """
        if self.are_private:
            return headroom
        finite = np.nan_to_num(headroom, posinf=0.0)
        return np.where(np.isinf(headroom), np.inf, self.most(finite) * self.parts(finite))
