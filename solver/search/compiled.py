"""The ways from Python into compiled code, which are cached on disk."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from solver.network import Ints
from solver.search import anneal as annealing
from solver.search import paths
from solver.search.borrowing import borrow
from solver.search.paths import Terrain
from solver.search.state import State


def _cached(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # There is no folder that the cache could be written to.
        return numba.njit(nogil=True)(function)


def _entries(sources: int) -> tuple[Any, Any]:
    """Numba notices a change only to a cached function's own file, or to its closure: hence `sources` in each."""

    def anneal(state: State, order: Ints, epochs: int, cooling: float, stiffening: float, hardening: float) -> int:
        """Inserts the flows in `order`, if there are any, and then anneals."""
        if len(order):
            annealing.start(borrow(state), order)
        annealing.anneal(borrow(state), epochs, cooling, stiffening, hardening)
        return sources

    def trace(terrain: Terrain, source: int, width: int, wanted: float, horizon: float, effort: int) -> Any:
        return paths.trace(terrain, source, width, wanted, horizon, effort), sources

    return _cached(anneal), _cached(trace)


def _digest(*names: str) -> int:
    text = b"".join((Path(__file__).parent / f"{name}.py").read_bytes() for name in names)
    return int.from_bytes(hashlib.sha256(text).digest()[:7])


anneal, trace = _entries(
    _digest("anneal", "borrowing", "costs", "edits", "insertion", "moves", "paths", "state", "weights")
)
