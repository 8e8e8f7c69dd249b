"""Resizes the slices that share a radio or a node, and changes as few of them as it can."""

import numpy as np

from solver.allocation.evaluation import ROUNDING, Evaluation
from solver.problem.arrays import Floats, Ints, total_by

_MORE_COMPUTE = 0.5
"""A compute slice or pool that has to grow gets this share more than it needs, if its node has that free."""


def resized_compute(evaluation: Evaluation, had: Floats, need: Floats, level: Floats) -> Floats:
    """Resizes as few compute slices and pools as it takes to give each piece its `need`.

    `had` is each piece's compute so far, and the result is its new compute. A pool that keeps its size keeps its
    pieces' parts too.
    """
    queues = evaluation.queues
    old, least = queues.by_queue(had), queues.by_queue(need)
    size = resized_slices(old, least, least * (1 + _MORE_COMPUTE), evaluation.placement.node[queues.first], level)
    return np.where((size == old)[queues.of_piece], had, size[queues.of_piece] * queues.parts(need))


def resized_slices(had: Floats, least: Floats, ample: Floats, owner: Ints, capacity: Floats) -> Floats:
    """Resizes as few of the slices in `had` as it takes to give each at least `least`, and returns all the sizes.

    Each slice has an `owner`, a radio or a node, whose `capacity` must hold the sum of its slices' `least`. A slice
    that is too small grows from free capacity, and then from the slices with the most to spare. Those that change
    anyway share what is left, each up to its `ample` size. The rest stays free for the next one that grows.
    """
    count, grows = len(capacity), had < least
    lacking = total_by(owner, np.where(grows, least, had), count) - capacity * (1 + ROUNDING)
    spare = np.where(grows, 0.0, had - least)
    order = np.lexsort((-spare, owner))
    given = np.cumsum(spare[order]) - spare[order]
    gives = np.empty(len(had), bool)
    gives[order] = given - given[np.searchsorted(owner[order], owner[order])] < lacking[owner[order]]
    changes = grows | (gives & (spare > 0))
    size = np.where(changes, least, had)
    wanted = np.where(changes, np.maximum(np.where(grows, ample, np.minimum(ample, had)) - least, 0.0), 0.0)
    left = np.maximum(capacity - total_by(owner, size, count), 0.0)
    granted: Floats = np.minimum(left / np.maximum(total_by(owner, wanted, count), 1e-300), 1.0)
    return size + wanted * granted[owner]
