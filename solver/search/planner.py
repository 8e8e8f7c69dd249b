"""Which annealing runs to make: for a first plan, for the best plan, and for a calm one."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from solver.allocation import allocate, allocation_seconds
from solver.bound.pooled import level_step
from solver.clock import Clock
from solver.placement import Piece, Solution
from solver.run import Run
from solver.search.annealer import Annealer, Schedule
from solver.search.routes import Menu, find_menus

MOVES_PER_SECOND = 400_000
"""A cautious figure, by which work is sized to the time limit. The clock itself is only a cap."""
_FIRST_TRIES = Schedule(0), Schedule(60), Schedule(300, strictness=4), Schedule(900, strictness=16)
_TINY_FLOWS, _SMALL_FLOWS = 10, 100
_SMALL_LENGTH, _LARGE_LENGTH = 2400, 12_000
"""The usual moves a flow in one run."""
_SETTING_UP = 150
"""What starting a run and reading its result cost, in moves a flow."""
_WORTHWHILE_GAIN = 1e-4
_WIDE_GAP = 0.01
"""While the gap is wider, runs get longer when they stop gaining."""


class Search:
    """The annealing runs on one network."""

    def __init__(self, run: Run) -> None:
        self.run, self.network = run, run.network
        self.random = np.random.default_rng(run.options.seed)
        self.strain = np.zeros(run.network.flow_count)
        """Each flow's latency over its SLA, where the last run ended."""
        self._menus: list[Menu] | None = None
        self._breadth, self._strictness, self._moves_left = 1, 1.0, 0.0
        self._results: tuple[list[float], list[float]] = [], []
        """The objectives of the runs from nothing that did not confirm their moves, and of those that did."""
        self._step = level_step(run.network)

    def construct(self, clock: Clock) -> None:
        """Greedy insertion, then short and ever stricter runs, until there is a plan.

        The work does not depend on the time limit, so a fix that passed here passes in any later solve.
        """
        annealer = self.annealer(clock)
        for schedule in _FIRST_TRIES if annealer else ():
            if annealer and not self.run.best and not clock.expired():
                self.run.offer(self.anneal(annealer, [], schedule, clock, quick=True))

    def warm_up(self, clock: Clock) -> None:
        """A few short runs, for a good plan early."""
        for length in 150, 300, 600:
            if length < self._moves_per_flow(clock) / 6:
                self._try(self.run.best, Schedule(length, 0.8, total=self._aim()), clock)

    def improve(self, clock: Clock, *, patience_s: float | None = None) -> None:
        """Runs until they stop gaining, or the work that the time allows is done. With no plan, until `patience_s`."""
        run, flows = self.run, self.network.flow_count
        patience, stalled, length = min(max(300 // flows, 2), 8), 0, float(_SMALL_LENGTH)
        self._moves_left = self._moves_per_flow(clock)
        while self._moves_left > 0.05 * self._moves_per_flow(clock) and stalled < patience and not run.settled:
            limit = clock if run.best or patience_s is None else clock.saving(clock.limit_s - patience_s)
            if limit.expired():
                return
            before = run.objective
            if flows <= _SMALL_FLOWS:
                self._restart(int(min(length, 0.3 * self._moves_per_flow(clock), 0.6 * self._moves_left)), limit)
            else:
                self._continue(limit)
            stalled = 0 if run.objective < before * (1 - _WORTHWHILE_GAIN) else stalled + 1
            if stalled and flows > _TINY_FLOWS and run.bound < (1 - _WIDE_GAP) * run.objective:
                length *= 1.6
            if not run.best and self._breadth < 4:
                self._breadth, self._menus = self._breadth * 2, None

    def _restart(self, length: int, clock: Clock) -> None:
        """A run from nothing, a polish of its result if that is promising, and a run from the best plan."""
        run, random, confirm = self.run, self.random, self._should_confirm()
        heat = random.uniform(0.85, 1.5 if self.network.flow_count <= _TINY_FLOWS else 1.1)
        schedule = Schedule(
            int(length / self._slowdown(confirm)), heat, confirm=confirm, opening_bonus=random.uniform(0, 5)
        )
        fresh = self._try(None, replace(schedule, total=self._aim()), clock)
        if fresh and not confirm and fresh.objective < 1.01 * run.objective:
            polished = self._try(fresh, Schedule(int(0.7 * length / self._slowdown(True)), 0.55, confirm=True), clock)
            fresh = polished if polished and polished.objective < fresh.objective else fresh
        self._results[confirm].append(fresh.objective if fresh else math.inf)
        confirm = random.random() < 0.5
        schedule = Schedule(
            int(length / self._slowdown(confirm)), random.uniform(0.55, 0.9), total=self._aim(), confirm=confirm
        )
        self._try(run.best, replace(schedule, opening_bonus=max(0.0, random.uniform(-2, 2))), clock)

    def _should_confirm(self) -> bool:
        """Confirming is better where latency rules, and worse where packing does. Mostly do what has done better."""
        loose, confirmed = self._results
        if not loose or not confirmed:
            return bool(loose)
        return (median(confirmed) < median(loose)) != (self.random.random() < 0.25)

    def _continue(self, clock: Clock) -> None:
        """One long run beats many short ones here, as each region finds its best by itself."""
        whole = self._moves_per_flow(clock)
        first = self._moves_left == whole
        length = int(min(_LARGE_LENGTH, 0.7 * whole, self._moves_left)) + 1
        schedule = Schedule(length, opening_bonus=3.0) if first else Schedule(length, self.random.uniform(0.45, 0.85))
        self._try(self.run.best, schedule, clock)

    def _try(self, start: Solution | None, schedule: Schedule, clock: Clock) -> Solution | None:
        """One run, made stricter while runs give no valid plan."""
        pieces = start.placement.pieces if start else []
        self._moves_left -= schedule.moves_per_flow * self._slowdown(schedule.confirm) + _SETTING_UP
        annealer = None if self.run.settled or clock.expired() else self.annealer(clock, pieces)
        if not annealer:
            return None
        solution = self.anneal(annealer, pieces, replace(schedule, strictness=self._strictness), clock)
        self.run.offer(solution)
        if solution or not schedule.total:
            self._strictness = max(1.0, self._strictness / 2) if solution else min(self._strictness * 4, 1e4)
        return solution

    def _aim(self) -> float | None:
        """Often none. Else a total of levels that is the best plan's, or a step or two nearer the pooled bound's."""
        run = self.run
        if not self._step or not run.best or self.network.flow_count > _SMALL_FLOWS or self.random.random() < 0.35:
            return None
        total = float(run.best.placement.level.sum())
        away = round((run.pooled.capacity - total) / self._step)
        most = int(self.random.choice([0, 1, 1, 1, 2]))
        return total + self._step * max(-most, min(most, away))

    def _slowdown(self, confirm: bool) -> float:
        return 1 + confirm * max(1.0, self.network.flow_count / 28)

    def _moves_per_flow(self, clock: Clock) -> float:
        flows = self.network.flow_count
        # A small network's state stays in the processor's cache.
        return MOVES_PER_SECOND * (1.3 if flows <= _SMALL_FLOWS else 1.0) * max(clock.limit_s, 1.0) / flows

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
        last = annealer.last()
        if len(np.unique(last.flow)) < network.flow_count:
            return None
        rough = annealer.last_sliced()
        self.strain = rough.flow_latency / network.sla[network.flow_type]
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
