"""Finds a set of nodes whose demand cannot be met, by a maximum flow."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from solver.problem.arrays import Flags, Floats, Ints

_RESOLUTION = 2**29
"""SciPy's maximum flow takes 32-bit integers, so twice the total demand is scaled to this number."""
_FINE = 1e-4
"""Demands below this share of the total are tried again by themselves, at their own scale."""


def bottleneck(demand: Floats, supply: Floats, tail: Ints, head: Ints, capacity: Floats) -> Flags | None:
    """Find a set of nodes whose demand exceeds their own supply plus all that their arcs can carry away.

    The result flags the nodes of the set. It is None if no such set is found.
    """
    while demand.any():
        if (inside := _min_cut(demand, supply, tail, head, capacity)) is not None:
            return inside
        demand = np.where(demand < min(_FINE * demand.sum(), demand.max()), demand, 0.0)
    return None


def _min_cut(demand: Floats, supply: Floats, tail: Ints, head: Ints, capacity: Floats) -> Flags | None:
    """The source's side of a minimum cut, if that cut proves a shortage.

    SciPy's flows are whole numbers, so its cut is only a suggestion, which is checked with the unrounded amounts.
    """
    size, total = len(demand), demand.sum()
    nodes, source, sink = np.arange(size), size, size + 1
    amounts = np.minimum(np.concatenate([demand, supply, capacity]), 2 * total) * (_RESOLUTION / 2 / total)
    whole = np.rint(amounts).astype(np.int32)
    ends = np.concatenate([np.full(size, source), nodes, tail]), np.concatenate([nodes, np.full(size, sink), head])
    limits = sparse.csr_array((whole, ends), shape=(size + 2, size + 2))
    result = csgraph.maximum_flow(limits, source, sink)
    if result.flow_value == whole[:size].sum():
        return None
    inside = np.zeros(size + 2, bool)
    inside[csgraph.breadth_first_order(limits - result.flow > 0, source, return_predecessors=False)] = True
    inside = inside[:size]
    outlet = supply[inside].sum() + capacity[inside[tail] & ~inside[head]].sum()
    return inside if demand[inside].sum() > outlet * (1 + 1e-9) else None
