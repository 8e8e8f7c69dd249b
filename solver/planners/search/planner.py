"""Decides which annealing runs to make, to find a first plan and then to improve it."""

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
from solver.planners.search.annealer import Annealer, AnnealingSchedule
from solver.planners.search.candidates import Choices, add_choices, find_choices
from solver.planners.search.pricing import FinalPrices, Pricing
from solver.planners.search.tuning import MOVES_PER_SECOND, SearchTuning
from solver.problem.arrays import Floats, most_by
from solver.problem.clock import Clock
from solver.problem.threads import usable_cores
from solver.state.run import Run


def moves_within(clock: Clock) -> float:
    """The number of annealing moves that a stage's work allows. It does not depend on the machine's speed."""
    return MOVES_PER_SECOND * max(clock.limit_s, 1.0)


def _lateness(solution: Solution) -> Floats:
    """By flow: its latency divided by its SLA. Infinite if it uses a link or a node that is loaded above its cap."""
    network, placement, measured = solution.network, solution.placement, solution.evaluation.measured
    over = placement.along_paths((measured.arc_load > network.limit).astype(float))
    over += (measured.node_load > network.node_limit * placement.level)[placement.node]
    return np.where(most_by(placement.flow, over, network.flow_count), np.inf, solution.flow_latency / network.flow_sla)


class Search:
    """Simulated annealing on one network at one set of rates. It offers each solution to its `Run`.

    It keeps what it learns from run to run: the routes that pricing has added, and how strict a run must be.
    """

    def __init__(self, run: Run, routes: Sequence[PlacedPiece] = ()) -> None:
        """`routes` are offered to their flows from the start, besides those to the nearest hosts."""
        self.run, self.network, self.tuning = run, run.network, run.tuning.of(SearchTuning)
        self.random = np.random.default_rng(run.options.seed)
        self.threads = run.options.threads or usable_cores()
        self.lateness = np.zeros(run.network.flow_count)
        """By flow: its latency divided by its SLA, at the end of the last run. Above 1, the flow is *late*."""
        self.prices: FinalPrices | None = None
        """The placement, weights and prices at the end of the last run."""
        self._choices: list[Choices] | None = None
        self.added_routes = list(routes)
        """The routes that pricing has added to the choices."""
        self._retries, self._has_run_long = 0, False
        self._steady = run.network.flow_count >= self.tuning.steady_flows
        self._slas = tuple(run.network.sla.tolist())
        self._breadth, self._strictness, self._moves_left = 1, 1.0, 0.0
        self._results: dict[bool, list[float]] = {False: [], True: []}
        """The objectives of the runs from nothing, by whether they confirmed their moves."""
        self._step = level_step(run.network)

    def construct(self, clock: Clock) -> None:
        """Finds a first plan: by greedy insertion, and then by short and ever stricter runs until one is valid.

        The work does not depend on the time limit, so a suggested fix that passed here passes in any later solve.
        """
        annealer = self.annealer(clock)
        for schedule in self.tuning.first_tries:
            if not annealer or self.run.best or clock.expired() or self.run.incumbent.is_too_late():
                return
            if schedule.moves_per_flow and self.add_routes(clock):
                annealer = self.annealer(clock) or annealer
            schedule = replace(schedule, allowance=self._slas if schedule.escalation > 1 else None)
            self.run.offer(self.anneal(annealer, [], schedule, clock, quick=True))

    def retry(self, clock: Clock) -> bool:
        """Makes one more run while there is no plan, longer than the last and with more routes. False if it cannot."""
        random, (shortest, longest) = self.random, self.tuning.retry_length
        longest = int(max(shortest, min(longest, self.tuning.warm_up_share * self._moves_per_flow(clock))))
        self._retries += 1
        if not self._retries % self.tuning.runs_per_breadth and self._breadth < self.tuning.most_breadth:
            self._breadth, self._choices = self._breadth * 2, None
        start = self.prices.placement.pieces if self.prices and random.random() < self.tuning.retry_resumes else []
        schedule = AnnealingSchedule(
            int(min(shortest * self.tuning.retry_growth ** min(self._retries, 100), longest)),
            random.uniform(*self.tuning.retry_heat),
            self._draw_scale(*self.tuning.retry_strictness),
            allowance=self._slas if random.random() < self.tuning.retry_allowance else None,
            escalation=self._draw_scale(*self.tuning.retry_escalation),
        )
        self.add_routes(clock)
        if annealer := self.annealer(clock, start):
            self.run.offer(self.anneal(annealer, start, schedule, clock, quick=True))
        return bool(annealer)

    def insert_subplan(self, pieces: list[PlacedPiece], level: Floats, clock: Clock) -> None:
        """Puts a plan for a few flows into the last run's placement, and anneals the others around it if need be."""
        if not self.prices:
            return
        last, flows = self.prices.placement, {piece.flow for piece in pieces}
        others = Placement.of((piece for piece in last.pieces if piece.flow not in flows), last.level)
        whole = Placement.of(others.pieces + pieces, np.maximum(others.level, level))
        self.added_routes += pieces
        self.run.offer(best_slices(self.network, whole, clock))
        if not self.run.best and (annealer := self.annealer(clock, whole.pieces)):
            schedule = replace(self.tuning.after_subplan, allowance=self._slas)
            self.run.offer(self.anneal(annealer, whole.pieces, schedule, clock, quick=True))

    def promising(self, flow: int, hosts: int) -> Choices:
        """A flow's paths to up to this many hosts: first those that pricing found last, and then the nearest."""
        choices = self._choices[flow] if self._choices else {}
        priced = [piece.node for piece in reversed(self.added_routes) if piece.flow == flow and piece.node in choices]
        return {node: choices[node] for node in list(dict.fromkeys([*priced, *choices]))[:hosts]}

    def add_routes(self, clock: Clock, *, for_all: bool = False) -> bool:
        """Adds the routes that are best at the last run's prices, for the late flows or for all. True if any is new."""
        network = self.network
        if not self.prices or not self._ensure_choices(clock) or not self._choices:
            return False
        flows = self.random.permutation(network.flow_count)
        if not for_all:
            flows = flows[np.argsort(-self.lateness[flows], kind="stable")]
            flows = flows[: np.count_nonzero(self.lateness > 1) + self.tuning.punctual_flows]
        most = max(
            self.tuning.pricing_work // (len(network.tail) + self.tuning.query_overhead), self.tuning.queries_per_flow
        )
        pricing, before = Pricing(self.run.graph, self.prices, self.random), len(self.added_routes)
        for flow in np.tile(flows, self.tuning.queries_per_flow)[:most].tolist():
            if clock.expired():
                break
            self.added_routes += add_choices(self._choices, pricing.routes(flow))
        if len(flows) > most:  # Not every flow had a query, so all are offered the hosts that were found most often.
            found = Counter(piece.node for piece in self.added_routes[before:])
            for host, count in found.most_common(self.tuning.shared_hosts):
                if count >= self.tuning.shared_finds and not clock.expired():
                    self.added_routes += add_choices(self._choices, pricing.routes_to(host, flows))
        return len(self.added_routes) > before

    def explore(self, clock: Clock, *, in_full: bool = True) -> None:
        """Looks for a plan that uses distant, cheap hosts, which single moves cannot reach.

        It adds routes for all flows, and makes a run in which types may be slower than in the best plan. A second run
        takes that allowance away again. Unless `in_full`, each type gets only a random part of the allowance.
        """
        run, network = self.run, self.network
        length = int(min(self.tuning.exploring_length, self.tuning.exploring_share * self._moves_per_flow(clock)))
        if not run.best or run.settled or clock.expired():
            return
        self.add_routes(clock, for_all=True)
        now = run.best.type_latency
        most = np.minimum(network.sla, now + run.objective - run.bound) if network.latency_weight else network.sla
        # By type: how far its allowance goes from its present latency to the most, on a logarithmic scale.
        reach, escalation = np.ones(len(now)), 1.0
        if not in_full:
            reach = self.random.choice([0.0, 0.5, 1.0, 1.0], len(now)) * self.random.random() ** 0.5
            escalation = self._draw_scale(*self.tuning.retry_escalation)
        allowance = tuple((now * (most / now) ** reach).tolist())
        self._try(None, AnnealingSchedule(length, allowance=allowance, escalation=escalation), clock)
        if self.prices:
            self._try(
                self.prices.placement,
                AnnealingSchedule(length, self.tuning.settling_heat, escalation=escalation),
                clock,
            )

    def warm_up(self, clock: Clock) -> None:
        """Makes a few short runs from the best plan, so that there is a good plan early."""
        for length in self.tuning.steady_warm_up_lengths if self._steady else self.tuning.warm_up_lengths:
            if length < self.tuning.warm_up_share * self._moves_per_flow(clock):
                schedule = AnnealingSchedule(
                    length, self.tuning.warm_up_heat, total=self._target_total(), steady=self._steady, divided=True
                )
                self._try(self._best, schedule, clock)

    def improve(self, clock: Clock) -> None:
        """Improves the best plan, until the runs stop gaining or the stage's work is done."""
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
                self._long_run(clock)
            if stalled >= max(patience - self.tuning.explorations, 1):
                self.explore(clock, in_full=False)
            stalled = 0 if run.objective < before * (1 - self.tuning.worthwhile_gain) else stalled + 1
            if stalled and flows > self.tuning.tiny_flows and run.bound < (1 - self.tuning.wide_gap) * run.objective:
                length *= self.tuning.lengthening

    def polish(self, clock: Clock) -> None:
        """Makes short hot runs from a plan that is close to the best, in the hope of lowering some level."""
        length, heat = self.tuning.polishing_length, self.tuning.polishing_heat
        for _ in range(round(self._moves_per_flow(clock) / (length + self.tuning.setting_up))):
            self._strictness = 1.0
            schedule = AnnealingSchedule(
                length, self.random.uniform(*heat), escalation=self.tuning.polishing_escalation
            )
            self._try(self._best, schedule, clock)

    def _restart(self, length: int, clock: Clock) -> None:
        """One round on a small network: a run from nothing, and a run from the best plan.

        If the first comes close to the best plan, a run that confirms its moves goes on from it.
        """
        run, random, confirm = self.run, self.random, self._should_confirm()
        heat = random.uniform(
            *self.tuning.tiny_fresh_heat
            if self.network.flow_count <= self.tuning.tiny_flows
            else self.tuning.fresh_heat
        )
        schedule = AnnealingSchedule(
            int(length / self._slowdown(confirm)),
            heat,
            confirm=confirm,
            opening_bonus=random.uniform(*self.tuning.fresh_bonus),
        )
        fresh = self._try(None, replace(schedule, total=self._target_total()), clock)
        if fresh and not confirm and fresh.objective < self.tuning.promising * run.objective:
            polish = AnnealingSchedule(
                int(self.tuning.confirming_length * length / self._slowdown(True)),
                self.tuning.confirming_heat,
                confirm=True,
            )
            polished = self._try(fresh.placement, polish, clock)
            fresh = polished if polished and polished.objective < fresh.objective else fresh
        self._results[confirm].append(fresh.objective if fresh else math.inf)
        confirm = random.random() < 0.5
        schedule = AnnealingSchedule(
            int(length / self._slowdown(confirm)),
            random.uniform(*self.tuning.reheat),
            total=self._target_total(),
            confirm=confirm,
        )
        self._try(
            self._best, replace(schedule, opening_bonus=max(0.0, random.uniform(*self.tuning.reheat_bonus))), clock
        )

    def _should_confirm(self) -> bool:
        """Whether the next run from nothing should confirm its moves. It mostly takes the mode that has done better.

        Confirming is better where latency dominates the objective, and worse where packing the sites does.
        """
        unconfirmed, confirmed = self._results[False], self._results[True]
        if not unconfirmed or not confirmed:  # Each mode is tried once, first without confirming.
            return bool(unconfirmed)
        has_done_better = median(confirmed) < median(unconfirmed)
        tries_other = self.random.random() < self.tuning.other_mode
        return not has_done_better if tries_other else has_done_better

    def _long_run(self, clock: Clock) -> None:
        """One round on a large network: a long run from the best plan.

        That beats many short runs here, since distant parts of the network improve independently.
        """
        whole, first, self._has_run_long = self._moves_per_flow(clock), not self._has_run_long, True
        length = int(min(self.tuning.large_length, self.tuning.large_share * whole, self._moves_left)) + 1
        heat = 1.0 if first else self.random.uniform(*self.tuning.large_reheat)
        schedule = AnnealingSchedule(
            length, heat, opening_bonus=self.tuning.large_bonus if first else 0.0, steady=self._steady, divided=True
        )
        self._try(self._best, schedule, clock)

    @property
    def _best(self) -> Placement | None:
        return self.run.best.placement if self.run.best else None

    def _draw_scale(self, low: float, high: float) -> float:
        """A random number between these two, uniform on a logarithmic scale."""
        return math.exp(self.random.uniform(math.log(low), math.log(high)))

    def _try(self, start: Placement | None, schedule: AnnealingSchedule, clock: Clock) -> Solution | None:
        """Makes one run and offers its solution. Later runs get stricter if it has none, and less strict if it has."""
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

    def _target_total(self) -> float | None:
        """A total of levels for the next run to steer towards, or at random None.

        It is the best plan's total, or a step or two nearer to the total of the pooled bound.
        """
        run = self.run
        small = self.network.flow_count <= self.tuning.small_flows
        if not (self._step and run.best and small) or self.random.random() < self.tuning.no_target_total:
            return None
        total = float(run.best.placement.level.sum())
        away = round((run.pooled.capacity - total) / self._step)
        most = int(self.random.choice(self.tuning.target_total_steps))
        return total + self._step * max(-most, min(most, away))

    def _slowdown(self, confirm: bool) -> float:
        """The factor by which a move takes longer if it must be confirmed."""
        if not confirm:
            return 1.0
        return 1 + max(1.0, self.network.flow_count / self.tuning.flows_per_confirmation)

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
        """An `Annealer` over the routes known so far. None if time ran out, or if some flow has no host.

        The `fixed` flows may use only their routes among the `known` and `previous` pieces.
        """
        if self.run.incumbent.is_too_late() or not self._ensure_choices(clock) or not self._choices:
            return None
        choices = [{} if flow in fixed else own for flow, own in enumerate(self._choices)]
        return Annealer(self.run.graph, self.run.pooled, choices, known, previous, self._breadth, self.threads)

    def _ensure_choices(self, clock: Clock) -> bool:
        if not self._choices and (found := find_choices(self.run.graph, self._breadth, clock)) and all(found):
            self._choices = found
            add_choices(found, self.added_routes)
        return bool(self._choices)

    def record_result(self, annealer: Annealer) -> Solution | None:
        """Notes a run's final prices and lateness, and returns its last placement with approximate slices.

        It returns None if the run has not placed every flow.
        """
        if not annealer.is_complete:
            return None
        rough = annealer.last_sliced()
        self.prices, self.lateness = annealer.prices(rough.placement), _lateness(rough)
        return rough

    def anneal(
        self,
        annealer: Annealer,
        start: Sequence[PlacedPiece],
        schedule: AnnealingSchedule,
        clock: Clock,
        *,
        quick: bool = False,
    ) -> Solution | None:
        """Makes one run, and returns its best valid solution. A `quick` run may leave the slices approximate."""
        network, incumbent = self.network, self.run.incumbent
        clock = clock.saving(incumbent.verifying_s)
        only_rough = quick and network.flow_count > self.tuning.huge_flows
        spare_s = self.tuning.reading_share * incumbent.verifying_s if only_rough else 2 * allocation_seconds(network)
        annealer.run(start, schedule, self.random, clock, spare_s)
        if incumbent.is_too_late() or not (rough := self.record_result(annealer)):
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
