"""The decorators with which Numba compiles the simulation's loops.

Numba's cache watches only the file of an entry point, so each loop keeps all that it calls in its own file.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile a helper into each of its callers. It must not allocate, as reference counting is off for speed."""
    return cast(
        Function,
        numba.njit(_nrt=False, error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)(
            function
        ),
    )


def called(function: Function) -> Function:
    """Compile a helper once, and not into each of its callers. This suits one that is long and seldom needed."""
    return cast(
        Function, numba.njit(_nrt=False, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)
    )


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and cache its machine code on disk where that is possible."""
    dispatcher = numba.njit(_nrt=False, error_model="numpy", nogil=True, no_cfunc_wrapper=True)(function)
    with suppress(RuntimeError):  # There is no folder that the cache could be written to.
        dispatcher.enable_caching()
    return cast(Function, dispatcher)
