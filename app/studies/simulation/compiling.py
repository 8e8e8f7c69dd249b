"""How the simulation's loops are compiled. Numba's cache watches only the file of an entry point, so each loop keeps
all that it calls in its own file."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Nothing here allocates, and counting references would take most of an event's time."""
    return cast(
        Function,
        numba.njit(_nrt=False, error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)(
            function
        ),
    )


def called(function: Function) -> Function:
    """For what is long, and seldom needed: it is compiled once, and not into each of its callers."""
    return cast(
        Function, numba.njit(_nrt=False, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)
    )


def entry(function: Function) -> Function:
    dispatcher = numba.njit(_nrt=False, error_model="numpy", nogil=True, no_cfunc_wrapper=True)(function)
    with suppress(RuntimeError):  # There is no folder that the cache could be written to.
        dispatcher.enable_caching()
    return cast(Function, dispatcher)
