"""Array types, and sums over groups."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def total_by(group: Ints, values: Floats, size: int) -> Floats:
    """The sum of the values in each of `size` groups."""
    return np.bincount(group, values, size).astype(np.float64, copy=False)


def most_by(group: Ints, values: Floats, size: int) -> Floats:
    """The largest of the values in each of `size` groups, or zero."""
    result = np.zeros(size)
    np.maximum.at(result, group, values)
    return result


def least_by(group: Ints, values: Floats, size: int) -> Floats:
    """The least of the values in each of `size` groups, or infinity."""
    result = np.full(size, np.inf)
    np.minimum.at(result, group, values)
    return result


def least_in_rows(table: Floats, count: int) -> Flags:
    """Marks the `count` least finite values in each row of a table."""
    chosen = np.zeros(table.shape, bool)
    np.put_along_axis(chosen, np.argsort(table, axis=1, kind="stable")[:, :count], True, axis=1)
    return chosen & np.isfinite(table)


def largest_share(holds: Callable[[float], object], steps: int) -> float:
    """Finds the largest share from 0 to 1 for which `holds` is true, by `steps` steps of bisection."""
    if holds(1.0):
        return 1.0
    low, high = 0.0, 1.0
    for _ in range(steps):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def spans(sizes: list[int] | Ints) -> tuple[Ints, Ints]:
    """Returns where each item starts and ends, if items of these sizes are laid end to end."""
    counts = np.asarray(sizes, np.int64)
    ends = np.cumsum(counts)
    return ends - counts, ends
