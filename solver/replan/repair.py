"""The repair rung: anneal what is left of the plan in force, charging for each Gb/s that moves."""

from collections.abc import Iterator

from solver.clock import Clock
from solver.placement import Piece, Solution
from solver.run import Run
from solver.search.annealer import Schedule
from solver.search.planner import MOVES_PER_SECOND, Search

_PRICES = 1.0, 0.4, 0.15, 0.05, 0.01
"""Moving all traffic costs these shares of what the placement is worth."""
_MOST_MOVES = 120_000


def repairs(run: Run, home: list[Piece], clock: Clock) -> Iterator[Solution]:
    """Valid solutions at falling prices: each is likely to be better than the last, and to move more."""
    search, flows = Search(run), run.network.flow_count
    annealer = search.annealer(clock, home=home)
    moves = min(_MOST_MOVES, 0.15 * MOVES_PER_SECOND * max(clock.limit_s, 1.0))
    length, strictness = int(min(max(moves / flows, 30), 600)), 1.0
    for price in _PRICES:
        if not annealer or clock.expired():
            return
        heat = 0.7 if length > 300 else 0.35
        if solution := search.anneal(annealer, home, Schedule(length, heat, strictness, price), clock):
            yield solution
        else:
            strictness *= 4
