"""Calls the compiled kernel from Python. Each call releases the GIL, so other threads run meanwhile."""

import ctypes
from functools import cache
from typing import Any

from llvmlite import binding as llvm

from solver.planners.search.kernel.processor import this_processor
from solver.planners.search.kernel.state import PathGraph, SearchState
from solver.planners.search.kernel.tables import layouts
from solver.planners.search.machine_code import machine_code


def start(state: SearchState) -> None:
    """Places the pieces that are in the state's `best_` fields. See `kernel.anneal.start`."""
    _call("start", state)


def anneal(state: SearchState, epochs: int, cooling: float, stiffening: float, hardening: float) -> None:
    """Makes this many epochs of moves. See `kernel.anneal.anneal`."""
    _call("anneal", state, ctypes.c_int64(epochs), *map(ctypes.c_double, (cooling, stiffening, hardening)))


def complete(state: SearchState) -> None:
    """Inserts the missing traffic of the flows in `state.order`. See `kernel.anneal.complete`."""
    _call("complete", state)


def revise(state: SearchState, sweeps: int) -> None:
    """Updates the weights and the penalty curves. See `kernel.anneal.revise`."""
    _call("revise", state, ctypes.c_int64(sweeps))


def reprice(state: SearchState) -> None:
    """Sums the loads and costs of all nodes and arcs afresh. See `kernel.weights.reprice`."""
    _call("reprice", state)


def trace(graph: PathGraph) -> None:
    """Finds the paths that `graph.query` asks for. See `kernel.paths.trace`."""
    _call("trace", graph)


@cache
def load() -> Any:
    """Loads the machine code, compiling it if need be. Returns LLVM's engine, which keeps the code in memory."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), this_processor())
    engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code()))
    engine.finalize_object()
    return engine


@cache
def _entry(name: str) -> Any:
    return ctypes.CFUNCTYPE(ctypes.c_int32)(load().get_function_address(name))


def _call(name: str, tables: Any, *numbers: object) -> None:
    """Calls a compiled function with each table's address and length.

    By Numba's convention, places for a result and for an exception come first, and a status is returned.
    """
    words: list[int] = []
    for (field, row), array in zip(layouts(tables.__class__).items(), tables, strict=True):
        if array.dtype != row or not array.flags.c_contiguous:
            raise TypeError(f"{field} is not laid out as compiled code reads it")
        words += array.ctypes.data, len(array)
    result, exception = ctypes.c_void_p(), ctypes.c_void_p()
    borrowed = (ctypes.c_size_t * len(words))(*words)
    if _entry(name)(ctypes.byref(result), ctypes.byref(exception), borrowed, *numbers) > 0:
        raise RuntimeError(f"the search failed in {name}")
