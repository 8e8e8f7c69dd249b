"""The failures that a plan should survive, as data: each is a set of nodes and arcs that are lost together."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.model.plan import Failure
from solver.problem.arrays import Flags, Ints


class RiskGroup(NamedTuple):
    """The members of one shared risk, by their numbers."""

    nodes: list[int]
    arcs: list[int]


@dataclass(frozen=True, eq=False)
class Failures:
    """Every single failure of a network, by number: first the nodes, then the links, then the shared risks.

    A node's failure has the node's own number. A failure's number is its row in `matrix`.
    """

    node_ids: list[str]
    tail: Ints
    head: Ints
    members: dict[str, RiskGroup] = field(default_factory=dict)
    """The members of each shared risk, in the order of the risks' ids."""
    _names: dict[int, Failure] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return self.risks.stop

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """What each failure takes down: a row for each failure, with 1 in the columns of its nodes and arcs.

        The nodes' columns come first. The failure of a node takes its arcs too.
        """
        count = len(self.node_ids)
        nodes, arcs = np.arange(count), count + np.arange(len(self.tail))
        rows = np.concatenate([nodes, self.tail, self.head, count + self._links[1]])
        columns = np.concatenate([nodes, arcs, arcs, arcs])
        single = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (self.links.stop, count + len(arcs)))
        if not self.members:
            return single
        parts = [np.append(each.nodes, count + self._links[1][each.arcs]) for each in self.members.values()]
        places = np.repeat(np.arange(len(parts)), list(map(len, parts))), np.concatenate(parts).astype(np.int64)
        shared = sparse.csr_array((np.ones(len(places[0])), places), (len(parts), self.links.stop)) @ single
        return sparse.csr_array(sparse.vstack([single, shared.sign()], format="csr"))

    @cached_property
    def links(self) -> range:
        """The numbers of the failures of one link, in both its directions."""
        return range(len(self.node_ids), len(self.node_ids) + len(self._links[0]))

    @cached_property
    def risks(self) -> range:
        """The numbers of the failures of one shared risk."""
        return range(self.links.stop, self.links.stop + len(self.members))

    def name(self, failure: int) -> Failure:
        """The failure as a plan names it. It is made once, since thousands of flows may be exposed to it."""
        if failure not in self._names:
            self._names[failure] = self._new_name(failure)
        return self._names[failure]

    def _new_name(self, failure: int) -> Failure:
        if failure in self.risks:
            return Failure(risk=self._risk_ids[failure - self.risks.start])
        if failure not in self.links:
            return Failure(node=self.node_ids[failure])
        ends = divmod(int(self._links[0][failure - self.links.start]), len(self.node_ids))
        return Failure(link=[self.node_ids[end] for end in ends])

    def taken_by(self, failure: int) -> tuple[Flags, Flags]:
        """Whether this failure takes each node, and each arc."""
        matrix, taken = self.matrix, np.zeros(self.matrix.shape[1], bool)
        taken[matrix.indices[matrix.indptr[failure] : matrix.indptr[failure + 1]]] = True
        return taken[: len(self.node_ids)], taken[len(self.node_ids) :]

    @cached_property
    def of_node(self) -> list[list[int]]:
        """The failures that take each node."""
        return self._by_column[: len(self.node_ids)]

    @cached_property
    def of_arc(self) -> list[list[int]]:
        """The failures that take each arc. Its shared risks come first, then its link, then its ends."""
        return self._by_column[len(self.node_ids) :]

    def cutting(self, ingress: int, path: tuple[int, ...]) -> list[int]:
        """The failures that cut a path, in order from its ingress.

        One that takes the ingress is left out: it takes the flow too, so nothing is left to protect.
        """
        met = dict.fromkeys(chain.from_iterable(map(self.of_arc.__getitem__, path)))
        for failure in self.of_node[ingress]:
            met.pop(failure, None)
        return list(met)

    def on_paths(self, ingress: Ints, paths: Ints) -> sparse.csr_array:
        """By path and failure: 1 where it is among those `cutting` the path. Rows of `paths` are padded with −1."""
        route, hop = np.nonzero(paths >= 0)
        places = route, len(self.node_ids) + paths[route, hop]
        crossed = sparse.csr_array((np.ones(len(route)), places), (len(paths), self.matrix.shape[1]))
        met = (crossed @ self._columns).sign()
        cut = sparse.csr_array(met - met * self.taking(ingress))
        cut.eliminate_zeros()
        return cut

    def taking(self, nodes: Ints) -> sparse.csr_array:
        """By each of these nodes and by failure: 1 where it takes the node."""
        return sparse.csr_array(self._columns[nodes])

    @cached_property
    def _columns(self) -> sparse.csr_array:
        return sparse.csr_array(self.matrix.T)

    @cached_property
    def _risk_ids(self) -> list[str]:
        return list(self.members)

    @cached_property
    def _links(self) -> tuple[Ints, Ints]:
        """Each link's two ends as one number, and each arc's link."""
        ends = np.minimum(self.tail, self.head) * len(self.node_ids) + np.maximum(self.tail, self.head)
        return np.unique(ends, return_inverse=True)

    @cached_property
    def _by_column(self) -> list[list[int]]:
        rows = self._columns.indices.tolist()
        return [rows[start:end][::-1] for start, end in pairwise(self._columns.indptr.tolist())]
