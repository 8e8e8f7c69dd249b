"""Random numbers, drawn from the state so that each run has its own."""

from solver.planners.search.kernel.jit import kernel
from solver.planners.search.kernel.state import SearchState


@kernel
def uniform(state: SearchState) -> float:
    """A random number in [0, 1), from a 64-bit linear congruential generator with Knuth's constants."""
    totals = state.totals[0]
    totals.random = totals.random * 6364136223846793005 + 1442695040888963407
    return ((totals.random >> 11) & (2**53 - 1)) * 2.0**-53


@kernel
def random_below(state: SearchState, count: int) -> int:
    """A random whole number from 0 to `count` − 1."""
    return int(uniform(state) * count)
