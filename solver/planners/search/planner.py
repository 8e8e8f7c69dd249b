"""Which annealing runs to make: for a first plan, for the best plan, and for a calm one."""

import math
from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from solver.allocation.placement import PlacedPiece, Placement
from solver.allocation.slices import allocation_seconds, best_slices
from solver.allocation.solution import Solution
from solver.bound.pooled import level_step
from solver.planners.search.annealer import Annealer, Schedule
from solver.planners.search.candidates import Choices, add_choices, find_choices
from solver.planners.search.pricing import FinalPrices, Pricing
from solver.planners.search.tuning import MOVES_PER_SECOND, SearchTuning
from solver.problem.arrays import Floats, most_by
from solver.problem.clock import Clock
from solver.problem.threads import usable_cores
from solver.state.run import Run


def moves_within(clock: Clock) -> float:
    """The work that the time granted allows."""
    return MOVES_PER_SECOND * max(clock.limit_s, 1.0)


def _lateness(solution: Solution) -> Floats:
    """Each flow's latency over its SLA. Infinite if it meets a load above a cap."""
    network, placement, measured = solution.network, solution.placement, solution.evaluation.measured
    over = placement.along_paths((measured.arc_load > network.limit).astype(float))
    over += (measured.node_load > network.node_limit * placement.level)[placement.node]
    return np.where(most_by(placement.flow, over, network.flow_count), np.inf, solution.flow_latency / network.flow_sla)


class Search:
    """The annealing runs on one network."""

    def __init__(self, run: Run, routes: Sequence[PlacedPiece] = ()) -> None:
        """`routes` are known to be of use, and join the choices."""
        self.run, self.network, self.tuning = run, run.network, run.tuning.of(SearchTuning)
        self.random = np.random.default_rng(run.options.seed)
        self.threads = run.options.threads or usable_cores()
        self.lateness = np.zeros(run.network.flow_count)
        """Each flow's latency over its SLA, where the last run ended."""
        self.prices: FinalPrices | None = None
        """Where the last run ended."""
        self._choices: list[Choices] | None = None
        self.grown = list(routes)
        """The routes that pricing has added to the choices."""
        self._persisted, self._continued = 0, False
        self._steady = run.network.flow_count >= self.tuning.steady_flows
        self._slas = tuple(run.network.sla.tolist())
        self._breadth, self._strictness, self._moves_left = 1, 1.0, 0.0
        self._results: tuple[list[float], list[float]] = [], []
        """The objectives of the runs from nothing that did not confirm their moves, and of those that did."""
        self._step = level_step(run.network)

    def construct(self, clock: Clock) -> None:
        """Greedy insertion, then short and ever stricter runs, until there is a plan.

        The work does not depend on the time limit, so a fix that passed here passes in any later solve.
        """
        annealer = self.annealer(clock)
        for schedule in self.tuning.first_tries:
            if not annealer or self.run.best or clock.expired() or self.run.incumbent.is_too_late():
                return
            if schedule.moves_per_flow and self.grow(clock):
                annealer = self.annealer(clock) or annealer
            schedule = replace(schedule, allowance=self._slas if schedule.insistence > 1 else None)
            self.run.offer(self.anneal(annealer, [], schedule, clock, quick=True))

    def try_harder(self, clock: Clock) -> bool:
        """With no plan: one more run, with more routes, wider and longer than the last. False if none can be made."""
        random, (shortest, longest) = self.random, self.tuning.persisting_length
        longest = int(max(shortest, min(longest, self.tuning.warm_up_share * self._moves_per_flow(clock))))
        self._persisted += 1
        if not self._persisted % self.tuning.runs_per_breadth and self._breadth < self.tuning.most_breadth:
            self._breadth, self._choices = self._breadth * 2, None
        start = self.prices.placement.pieces if self.prices and random.random() < self.tuning.resuming else []
        schedule = Schedule(
            int(min(shortest * self.tuning.persisting_growth ** min(self._persisted, 100), longest)),
            random.uniform(*self.tuning.persisting_heat),
            self._draw_scale(*self.tuning.persisting_strictness),
            allowance=self._slas if random.random() < self.tuning.persisting_allowance else None,
            insistence=self._draw_scale(*self.tuning.persisting_insistence),
        )
        self.grow(clock)
        if annealer := self.annealer(clock, start):
            self.run.offer(self.anneal(annealer, start, schedule, clock, quick=True))
        return bool(annealer)

    def graft(self, pieces: list[PlacedPiece], level: Floats, clock: Clock) -> None:
        """Gives some flows these pieces, and their hosts these levels, in place of those where the last run ended."""
        if not self.prices:
            return
        last, flows = self.prices.placement, {piece.flow for piece in pieces}
        others = Placement.of((piece for piece in last.pieces if piece.flow not in flows), last.level)
        whole = Placement.of(others.pieces + pieces, np.maximum(others.level, level))
        self.grown += pieces
        self.run.offer(best_slices(self.network, whole, clock))
        if not self.run.best and (annealer := self.annealer(clock, whole.pieces)):
            schedule = replace(self.tuning.grafting, allowance=self._slas)
            self.run.offer(self.anneal(annealer, whole.pieces, schedule, clock, quick=True))

    def promising(self, flow: int, hosts: int) -> Choices:
        """A flow's paths to the hosts that pricing found last, and then to its nearest."""
        choices = self._choices[flow] if self._choices else {}
        priced = [piece.node for piece in reversed(self.grown) if piece.flow == flow and piece.node in choices]
        return {node: choices[node] for node in list(dict.fromkeys([*priced, *choices]))[:hosts]}

    def grow(self, clock: Clock, *, for_all: bool = False) -> bool:
        """Adds the routes that are best at the last run's prices, for the flows in trouble. True if any is new."""
        network = self.network
        if not self.prices or not self._ensure_choices(clock) or not self._choices:
            return False
        flows = self.random.permutation(network.flow_count)
        if not for_all:
            flows = flows[np.argsort(-self.lateness[flows], kind="stable")]
            flows = flows[: np.count_nonzero(self.lateness > 1) + self.tuning.bystanders]
        most = max(self.tuning.looking_work // (len(network.tail) + self.tuning.look_overhead), self.tuning.looks)
        pricing, before = Pricing(self.run.graph, self.prices, self.random), len(self.grown)
        for flow in np.tile(flows, self.tuning.looks)[:most].tolist():
            if clock.expired():
                break
            self.grown += add_choices(self._choices, pricing.routes(flow))
        found = Counter(piece.node for piece in self.grown[before:] if len(flows) > most)
        for host, count in found.most_common(self.tuning.shared_hosts):
            if count >= self.tuning.shared_finds and not clock.expired():
                self.grown += add_choices(self._choices, pricing.routes_to(host, flows))
        return len(self.grown) > before

    def explore(self, clock: Clock, *, boldly: bool = True) -> None:
        """Adds routes for all flows, and lets types take longer than in the best plan, which single moves cannot."""
        run, network = self.run, self.network
        length = int(min(self.tuning.exploring_length, self.tuning.exploring_share * self._moves_per_flow(clock)))
        if not run.best or run.settled or clock.expired():
            return
        self.grow(clock, for_all=True)
        now = run.best.type_latency
        most = np.minimum(network.sla, now + run.objective - run.bound) if network.latency_weight else network.sla
        reach = np.ones(len(now)) if boldly else self.random.choice([0.0, 0.5, 1.0, 1.0], len(now))
        allowance = tuple((now * (most / now) ** (reach * (1 if boldly else self.random.random() ** 0.5))).tolist())
        insistence = 1.0 if boldly else self._draw_scale(*self.tuning.persisting_insistence)
        self._try(None, Schedule(length, allowance=allowance, insistence=insistence), clock)
        if self.prices:
            self._try(self.prices.placement, Schedule(length, self.tuning.settling_heat, insistence=insistence), clock)

    def warm_up(self, clock: Clock) -> None:
        """A few short runs, for a good plan early."""
        for length in self.tuning.steady_warm_up_lengths if self._steady else self.tuning.warm_up_lengths:
            if length < self.tuning.warm_up_share * self._moves_per_flow(clock):
                schedule = Schedule(
                    length, self.tuning.warm_up_heat, total=self._aim(), steady=self._steady, divided=True
                )
                self._try(self._best, schedule, clock)

    def improve(self, clock: Clock) -> None:
        """From a plan: runs until they stop gaining, or the work that the time allows is done."""
        run, flows = self.run, self.network.flow_count
        patience = np.clip(self.tuning.patience // flows, *self.tuning.patience_range)
        stalled, length = 0, float(self.tuning.small_length)
        whole = self._moves_left = self._moves_per_flow(clock)
        if run.bound < (1 - self.tuning.exploring_gap) * run.objective:
            self.explore(clock)
        while self._moves_left > self.tuning.last_share * whole and stalled < patience and not run.settled:
            if clock.expired():
                return
            before = run.objective
            if flows <= self.tuning.small_flows:
                most = min(self.tuning.small_share * whole, self.tuning.small_share_of_rest * self._moves_left)
                self._restart(int(min(length, most)), clock)
            else:
                self._continue(clock)
            if stalled >= max(patience - self.tuning.explorations, 1):
                self.explore(clock, boldly=False)
            stalled = 0 if run.objective < before * (1 - self.tuning.worthwhile_gain) else stalled + 1
            if stalled and flows > self.tuning.tiny_flows and run.bound < (1 - self.tuning.wide_gap) * run.objective:
                length *= self.tuning.lengthening

    def polish(self, clock: Clock) -> None:
        """Makes short hot runs from a plan that is close to the best, which may find a way to do with a level less."""
        length, heat = self.tuning.polishing_length, self.tuning.polishing_heat
        for _ in range(round(self._moves_per_flow(clock) / (length + self.tuning.setting_up))):
            self._strictness = 1.0
            schedule = Schedule(length, self.random.uniform(*heat), insistence=self.tuning.polishing_insistence)
            self._try(self._best, schedule, clock)

    def _restart(self, length: int, clock: Clock) -> None:
        """A run from nothing, a polish of its result if that is promising, and a run from the best plan."""
        run, random, confirm = self.run, self.random, self._should_confirm()
        heat = random.uniform(
            *self.tuning.tiny_fresh_heat
            if self.network.flow_count <= self.tuning.tiny_flows
            else self.tuning.fresh_heat
        )
        schedule = Schedule(
            int(length / self._slowdown(confirm)),
            heat,
            confirm=confirm,
            opening_bonus=random.uniform(*self.tuning.fresh_bonus),
        )
        fresh = self._try(None, replace(schedule, total=self._aim()), clock)
        if fresh and not confirm and fresh.objective < self.tuning.promising * run.objective:
            polish = Schedule(
                int(self.tuning.polish_length * length / self._slowdown(True)), self.tuning.polish_heat, confirm=True
            )
            polished = self._try(fresh.placement, polish, clock)
            fresh = polished if polished and polished.objective < fresh.objective else fresh
        self._results[confirm].append(fresh.objective if fresh else math.inf)
        confirm = random.random() < 0.5
        schedule = Schedule(
            int(length / self._slowdown(confirm)),
            random.uniform(*self.tuning.reheat),
            total=self._aim(),
            confirm=confirm,
        )
        self._try(
            self._best, replace(schedule, opening_bonus=max(0.0, random.uniform(*self.tuning.reheat_bonus))), clock
        )

    def _should_confirm(self) -> bool:
        """Confirming is better where latency rules, and worse where packing does. Mostly do what has done better."""
        loose, confirmed = self._results
        if not loose or not confirmed:
            return bool(loose)
        return (median(confirmed) < median(loose)) != (self.random.random() < self.tuning.other_mode)

    def _continue(self, clock: Clock) -> None:
        """One long run beats many short ones here, as each region finds its best by itself."""
        whole, first, self._continued = self._moves_per_flow(clock), not self._continued, True
        length = int(min(self.tuning.large_length, self.tuning.large_share * whole, self._moves_left)) + 1
        heat = 1.0 if first else self.random.uniform(*self.tuning.large_reheat)
        schedule = Schedule(
            length, heat, opening_bonus=self.tuning.large_bonus * first, steady=self._steady, divided=True
        )
        self._try(self._best, schedule, clock)

    @property
    def _best(self) -> Placement | None:
        return self.run.best.placement if self.run.best else None

    def _draw_scale(self, low: float, high: float) -> float:
        return math.exp(self.random.uniform(math.log(low), math.log(high)))

    def _try(self, start: Placement | None, schedule: Schedule, clock: Clock) -> Solution | None:
        """One run, made stricter while runs give no valid plan."""
        pieces = start.pieces if start else []
        self._moves_left -= schedule.moves_per_flow * self._slowdown(schedule.confirm) + self.tuning.setting_up
        annealer = None if self.run.settled or clock.expired() else self.annealer(clock, pieces)
        if not annealer:
            return None
        solution = self.anneal(annealer, pieces, replace(schedule, strictness=self._strictness), clock)
        self.run.offer(solution)
        if solution or not schedule.total:
            strictness = self._strictness / 2 if solution else self._strictness * self.tuning.stricter
            self._strictness = min(max(strictness, 1.0), self.tuning.most_strictness)
        return solution

    def _aim(self) -> float | None:
        """Often none. Else a total of levels that is the best plan's, or a step or two nearer the pooled bound's."""
        run = self.run
        small = self.network.flow_count <= self.tuning.small_flows
        if not (self._step and run.best and small) or self.random.random() < self.tuning.no_aim:
            return None
        total = float(run.best.placement.level.sum())
        away = round((run.pooled.capacity - total) / self._step)
        most = int(self.random.choice(self.tuning.aim_steps))
        return total + self._step * max(-most, min(most, away))

    def _slowdown(self, confirm: bool) -> float:
        return 1 + confirm * max(1.0, self.network.flow_count / self.tuning.flows_per_confirmation)

    def _moves_per_flow(self, clock: Clock) -> float:
        flows = self.network.flow_count
        return moves_within(clock) * (self.tuning.small_speedup if flows <= self.tuning.small_flows else 1.0) / flows

    def annealer(
        self,
        clock: Clock,
        known: Sequence[PlacedPiece] = (),
        previous: Sequence[PlacedPiece] = (),
        *,
        fixed: Container[int] = (),
    ) -> Annealer | None:
        """None if time ran out, or if some flow has no host. The `fixed` flows have only their known routes."""
        if self.run.incumbent.is_too_late() or not self._ensure_choices(clock) or not self._choices:
            return None
        choices = [{} if flow in fixed else own for flow, own in enumerate(self._choices)]
        return Annealer(self.run.graph, self.run.pooled, choices, known, previous, self._breadth, self.threads)

    def _ensure_choices(self, clock: Clock) -> bool:
        if not self._choices and (found := find_choices(self.run.graph, self._breadth, clock)) and all(found):
            self._choices = found
            add_choices(found, self.grown)
        return bool(self._choices)

    def take_stock(self, annealer: Annealer) -> Solution | None:
        """Notes where a run ended, and gives that with quick slices. None if it has not placed every flow."""
        if not annealer.is_complete:
            return None
        rough = annealer.last_sliced()
        self.prices, self.lateness = annealer.prices(rough.placement), _lateness(rough)
        return rough

    def anneal(
        self, annealer: Annealer, start: Sequence[PlacedPiece], schedule: Schedule, clock: Clock, *, quick: bool = False
    ) -> Solution | None:
        """One run, and the best valid solution that it gives. A `quick` one may leave the slices unpolished."""
        network, incumbent = self.network, self.run.incumbent
        clock = clock.saving(incumbent.verifying_s)
        only_rough = quick and network.flow_count > self.tuning.huge_flows
        spare_s = self.tuning.reading_share * incumbent.verifying_s if only_rough else 2 * allocation_seconds(network)
        annealer.run(start, schedule, self.random, clock, spare_s)
        if incumbent.is_too_late() or not (rough := self.take_stock(annealer)):
            return None
        solutions = [rough] if rough.valid else []
        if only_rough or (solutions and quick and network.flow_count > self.tuning.small_flows):
            return rough if solutions else None
        best = annealer.best()
        for placement in filter(None, [best, rough.placement]):
            if placement.level.sum() <= network.budget * (1 + 1e-9) and not clock.expired():
                solution = best_slices(network, placement, clock)
                solutions += filter(None, [solution])
                if (
                    solution
                    and placement is best
                    and solution.objective < annealer.best_value * self.tuning.trusted_estimate
                ):
                    break
        return min(solutions, key=lambda solution: solution.objective, default=None)
