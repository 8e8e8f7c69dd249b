"""Which annealing runs to make: for a first plan, for the best plan, and for a calm one."""

from collections.abc import Sequence

import numpy as np

from solver.allocation import allocate, allocation_seconds
from solver.clock import Clock
from solver.placement import Piece, Placement, Solution
from solver.run import Run
from solver.search.annealer import Annealer, Schedule
from solver.search.routes import Menu, find_menus

MOVES_PER_SECOND = 250_000
"""A cautious figure, by which work is sized to the time limit. The clock itself is only a cap."""
_FIRST_TRIES = Schedule(0), Schedule(60), Schedule(300, strictness=4), Schedule(900, strictness=16)
_SMALL_FLOWS = 100
_WORTHWHILE_GAIN = 1e-4


class Search:
    """The annealing runs on one network."""

    def __init__(self, run: Run) -> None:
        self.run, self.network = run, run.network
        self.random = np.random.default_rng(run.options.seed)
        self.last: Placement | None = None
        """Where the last run ended, valid or not."""
        self._menus: list[Menu] | None = None
        self._breadth = 1

    def construct(self, clock: Clock, start: Sequence[Piece] = ()) -> None:
        """Greedy insertion, then short and ever stricter runs, until there is a plan.

        The work does not depend on the time limit, so a fix that passed here passes in any later solve.
        """
        annealer = self.annealer(clock, start)
        for schedule in _FIRST_TRIES if annealer else ():
            if annealer and not self.run.best and not clock.expired():
                self.run.offer(self.anneal(annealer, start, schedule, clock, quick=True))

    def improve(self, clock: Clock, *, warm_up: bool = False, patience_s: float | None = None) -> None:
        """Longer and longer runs, afresh and from the best plan in turn, until they stop gaining.

        A `warm_up` makes only the short runs. With no plan after `patience_s`, it gives up.
        """
        run, flows = self.run, self.network.flow_count
        budget = MOVES_PER_SECOND * max(clock.limit_s, 1.0) / flows
        longest = int(min(0.55 * budget, 3000 if flows <= _SMALL_FLOWS else 12_000))
        lengths = [length for length in (150, 300, 600) if length < longest / 3] if warm_up else [longest] * 200
        patience = min(max(480 // flows, 2), 12)
        stalled, strictness = 0, 1.0
        for turn, length in enumerate(lengths):
            length = int(min(length, budget))
            if run.settled or stalled >= patience or length < lengths[0] / 4:
                return
            limit = clock if run.best or patience_s is None else clock.saving(clock.limit_s - patience_s)
            before = run.objective
            resume = run.best.placement.pieces if run.best and (turn % 2 or flows > _SMALL_FLOWS) else []
            annealer = None if limit.expired() else self.annealer(limit, resume)
            if not annealer:
                return
            heat = 1.0 if not turn or not resume else self.random.uniform(0.45, 0.85)
            solution = self.anneal(annealer, resume, Schedule(length, heat, strictness), limit)
            run.offer(solution)
            budget -= length
            stalled = 0 if run.objective < before * (1 - _WORTHWHILE_GAIN) else stalled + 1
            strictness = max(1.0, strictness / 2) if solution else min(strictness * 4, 1e4)
            if not run.best and self._breadth < 4:
                self._breadth, self._menus = self._breadth * 2, None

    def annealer(self, clock: Clock, known: Sequence[Piece] = (), home: Sequence[Piece] = ()) -> Annealer | None:
        """None if time ran out, or if some flow has no host within its SLA."""
        self._menus = self._menus or find_menus(self.network, self._breadth, clock)
        if not self._menus or not all(self._menus):
            return None
        return Annealer(self.run.graph, self.run.pooled, self._menus, known, home)

    def anneal(
        self, annealer: Annealer, start: Sequence[Piece], schedule: Schedule, clock: Clock, *, quick: bool = False
    ) -> Solution | None:
        """One run, and the best valid solution that it gives. A `quick` one may leave the slices unpolished."""
        network = self.network
        annealer.run(start, schedule, self.random, clock.saving(2 * allocation_seconds(network)))
        last = self.last = annealer.last()
        if len(np.unique(last.flow)) < network.flow_count:
            return None
        rough = annealer.last_sliced()
        solutions = [rough] if rough.valid else []
        if solutions and quick and network.flow_count > _SMALL_FLOWS:
            return rough
        best = annealer.best()
        for placement in filter(None, [best, last]):
            if placement.level.sum() <= network.budget * (1 + 1e-9) and not clock.expired():
                solution = allocate(network, placement, clock)
                solutions += filter(None, [solution])
                if solution and placement is best and solution.objective < annealer.best_value * 1.002:
                    break
        return min(solutions, key=lambda solution: solution.objective, default=None)
