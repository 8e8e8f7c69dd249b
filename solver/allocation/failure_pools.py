"""The evaluator's part for pools under failures: each is sized anew, for its piece with the least time left."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.allocation.placement import Placement
from solver.problem.arrays import Floats, Ints, most_by
from solver.problem.network import Network


class Moves(NamedTuple):
    """Pieces that leave a node, or arrive at one, each after the failure of its row."""

    row: Ints
    piece: Ints
    node: Ints


class FailurePools:
    """Works out each pool's headroom after failures, as pieces leave the pool and arrive in it.

    Each pair of a node and a type has a number, its *place*, whether or not it has a pool while nothing fails.
    """

    def __init__(self, network: Network, placement: Placement, headroom: Floats) -> None:
        """`headroom` is what each piece needs in its queue while nothing fails."""
        self._kinds, self._kind = max(len(network.sla), 1), network.flow_type[placement.flow]
        self.is_pooled = network.flow_pooled[placement.flow]
        pieces = np.flatnonzero(self.is_pooled)
        place = self.place(pieces, placement.node[pieces])
        self.headroom = most_by(place, headroom[pieces], network.node_count * self._kinds)
        """The headroom of the pool at each place, while nothing fails."""
        order = np.lexsort((-headroom[pieces], place))
        self._places, self._ranked = np.append(place[order], -1), np.append(headroom[pieces[order]], 0.0)
        """The pooled pieces, pool after pool and the neediest first, and one more entry to end the last pool."""
        self._rank = np.zeros(len(self._kind), np.int64)
        self._rank[pieces[order]] = _ranks(place[order])

    def place(self, piece: Ints | int, node: Ints | int) -> Ints:
        """Returns the place of the pool that each piece would join on this node."""
        return np.asarray(node * self._kinds + self._kind[piece])

    def node_of(self, place: Ints) -> Ints:
        return place // self._kinds

    def increase(self, leaving: Moves, arriving: Moves, headroom: Floats, rows: int) -> sparse.coo_array:
        """Returns how much more headroom each pool needs, by failure and place.

        `headroom` is each arriving piece's need.
        """
        places = len(self.headroom)
        if not self.is_pooled.any():
            return sparse.coo_array((rows, places))
        leaves, arrives = self.is_pooled[leaving.piece], self.is_pooled[arriving.piece]
        left, entered = (
            (moves.row.astype(np.int64) * places + self.place(moves.piece, moves.node))[pooled]
            for moves, pooled in ((leaving, leaves), (arriving, arrives))
        )
        keys = np.union1d(left, entered)
        place, rank = keys % places, self._rank[leaving.piece[leaves]]

        # The neediest piece that stays has the first rank that is missing among those that leave.
        order = np.lexsort((rank, left))
        is_leading = rank[order] == _ranks(left[order])
        stays = np.searchsorted(self._places[:-1], place)
        stays += np.bincount(np.searchsorted(keys, left[order][is_leading]), minlength=len(keys))
        staying = np.where(self._places[stays] == place, self._ranked[stays], 0.0)
        after = np.maximum(staying, most_by(np.searchsorted(keys, entered), headroom[arrives], len(keys)))
        return sparse.coo_array((after - self.headroom[place], (keys // places, place)), (rows, places))


def _ranks(keys: Ints) -> Ints:
    """The position of each of these sorted keys among its equals."""
    return np.arange(len(keys)) - np.searchsorted(keys, keys)
