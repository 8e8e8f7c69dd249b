"""How functions are compiled, and the model's equations in compiled form."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from solver.problem import equations

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Marks a function for compiling. It must not allocate or raise, so that its machine code runs without Numba."""
    options = {"_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(**options)(function)
    template = dispatcher.get_call_template
    # Or else Numba compiles a function again for each constant that it is called with.
    dispatcher.get_call_template = lambda args, kwargs: template([numba.types.unliteral(arg) for arg in args], kwargs)
    return cast(Function, dispatcher)


queue_delay = kernel(equations.queue_delay)
headroom_for = kernel(equations.headroom_for)
path_delay = kernel(equations.path_delay)
compute_for = kernel(equations.compute_for)
transit_cost = kernel(equations.transit_cost)
