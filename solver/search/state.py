"""What the compiled search works on: arrays of records, which it changes in place and never reallocates."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

import numba
import numpy as np

Records: TypeAlias = Any
Record: TypeAlias = Any
Function = TypeVar("Function", bound=Callable[..., Any])

NONE = -1
JOURNAL_SIZE = 4096


def kernel(function: Function) -> Function:
    """Compiles a function that allocates nothing. Counting references would take most of a move's time."""
    return cast(
        Function, numba.njit(_nrt=False, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)
    )


def allocating_kernel(function: Function) -> Function:
    return cast(Function, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)(function))


def _record(whole: str, real: str = "") -> np.dtype[np.void]:
    return np.dtype([(name, np.int64) for name in whole.split()] + [(name, np.float64) for name in real.split()])


PIECE = _record(
    "flow route node seat home_route best_route",
    "rate latency part weight bias total pace home_rate best_rate",
)
"""A slot for a piece, free when `route` is NONE. `part` is 1 / its flow's number of pieces, and `latency` that of its
path when it was placed. `home_` is the previous plan, and `best_` the best state seen."""

FLOW = _record(
    "ingress kind count first_piece last_piece first_reach last_reach",
    "rate weight floor root deadline pull memory",
)
"""A flow with processing and link latency z costs pull² / (deadline − z). `weight` is μ, and `memory` a moving
mean of √μ."""

NODE = _record(
    "count first_seat first_level last_level dirty",
    "level best_level top price load need pull base cost root",
)
"""`need`, `pull` and `base` are the sums over its pieces from which its cost follows."""

ARC = _record("", "bandwidth delay least_headroom load weight")
ROUTE = _record("node first_hop last_hop")
REACH = _record("node first_route last_route")
"""A host that a flow may use, and its routes there."""
INGRESS = _record("", "slack root")
KIND = _record("", "sla latency mass most_mass mean squares worst pace")

CHANGE = _record("piece route", "rate latency part")
RESIZE = _record("node", "level cost")
TOTALS = _record(
    "random changes resizes dirty strained confirming adopted_strain",
    "energy capacity moved value adopted_value best_value budget least most budget_price least_budget_price "
    "move_price temperature give opening_bonus forgetting overload_root overload_price",
)
"""`energy` is the sum of the cost curves, and `value` the objective under the weights. `capacity`, the total of the
levels, pays `budget_price` outside `least` to `most`. `strained` counts overloads and SLAs that cannot be met."""


class State(NamedTuple):
    pieces: Records
    flows: Records
    nodes: Records
    arcs: Records
    routes: Records
    reach: Records
    ingresses: Records
    kinds: Records
    hops: Records
    """The arcs of all routes."""
    levels: Records
    """The levels of all nodes."""
    seats: Records
    """The pieces on each node."""
    dirty: Records
    """The nodes whose cost is out of date."""
    changes: Records
    resizes: Records
    totals: Records
    """One record."""


@kernel
def uniform(state: State) -> float:
    """In [0, 1), from a 64-bit linear congruential generator with Knuth's constants."""
    totals = state.totals[0]
    totals.random = totals.random * 6364136223846793005 + 1442695040888963407
    value: float = ((totals.random >> 11) & (2**53 - 1)) * 2.0**-53
    return value


@kernel
def below(state: State, count: int) -> int:
    return int(uniform(state) * count)
