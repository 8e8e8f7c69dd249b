"""The search for the cheapest schedule of purchases."""

import math
import os
from collections.abc import Callable, Sequence

import numpy as np

from solver.growth.answer import write_schedule
from solver.growth.catalogue import NOTHING, Catalogue, Owned
from solver.growth.periods import Outcome, first_plan
from solver.growth.program import Chosen, Proposal, choose
from solver.growth.rents import Rents
from solver.growth.settling import Settling
from solver.growth.stage import Stage
from solver.growth.trials import Depth, Trials, Verdict
from solver.growth.tuning import TUNING
from solver.model.growth import PurchaseSchedule
from solver.model.horizon import Horizon
from solver.model.plan import Plan
from solver.model.progress import GrowthProgress
from solver.problem.arrays import Floats
from solver.problem.clock import Clock
from solver.state.bounds import is_refuted

Listener = Callable[[GrowthProgress], None]


def find_schedule(horizon: Horizon, seed: int, clock: Clock, on_progress: Listener | None) -> PurchaseSchedule:
    search = _Search(Catalogue(horizon), clock, on_progress)
    search.plan_with_everything(seed)
    if search.stages:
        search.thin_out(clock.lasting(0.03 * clock.limit_s))
        search.propose_and_plan(clock.for_stage(clock.limit_s, TUNING.search_share))
        search.try_each_purchase(clock)
    return search.answer()


class _Search:
    def __init__(self, catalogue: Catalogue, clock: Clock, on_progress: Listener | None) -> None:
        self.catalogue, self.clock, self._on_progress = catalogue, clock, on_progress
        self.names = [period.id for period in catalogue.horizon.study.periods]
        self.program_s = TUNING.program_share * clock.limit_s / len(self.names)
        self.plan_s = TUNING.plan_share / 2 * clock.limit_s / len(self.names)
        self.stages: list[Stage] = []
        self.unplanned: Plan | None = None
        self.best: list[Outcome] = []
        self.verdicts: dict[tuple[int, int], Verdict] = {}
        self.bound = 0.0
        self._chosen: dict[tuple[int, bytes, Owned], Proposal] = {}
        self._planned: set[tuple[Owned, ...]] = set()

    @property
    def total(self) -> float:
        return self._total(self.best) if self.best else math.inf

    def answer(self) -> PurchaseSchedule:
        return write_schedule(self.catalogue, self.best, self.verdicts, self.bound, self.unplanned, self.clock)

    def plan_with_everything(self, seed: int) -> None:
        """That shows which periods can have a plan at all, and how much each can cover and reserve."""
        catalogue, clock = self.catalogue, self.clock
        for period, name in enumerate(self.names):
            self._tell(f"planning {name} with everything bought")
            snapshot = catalogue.network(period, catalogue.everything)
            plan = first_plan(snapshot, seed, self.plan_s, clock)
            if not plan.usable:
                plan = first_plan(snapshot, seed, clock.remaining_s / 3, clock, diagnosed=True)
            if not plan.usable:
                self.unplanned = plan
                break
            self.stages.append(Stage(catalogue, period, plan, seed, self.program_s / 2, clock))
        catalogue.discount[len(self.stages) :] = 0.0
        self.bound = sum(stage.least_costs[NOTHING] for stage in self.stages)

    def thin_out(self, clock: Clock) -> None:
        """The first schedule has the plans with everything bought, and buys what they use."""
        schedule, before = list[Outcome](), NOTHING
        for stage in self.stages:
            price = self.catalogue.prices(stage.period, before, [])
            schedule.append(Settling(stage, before, price, self._part_for(stage, clock)).from_everything())
            before = schedule[-1].owned
        self.best = schedule

    def propose_and_plan(self, clock: Clock) -> None:
        rents = Rents(self.catalogue, len(self.stages))
        for turn in range(TUNING.price_rounds):
            part = clock.lasting(TUNING.program_share * self.clock.limit_s)
            apart = [
                self._choose(stage, rent, NOTHING, part) for stage, rent in zip(self.stages, rents.table, strict=True)
            ]
            bound = sum(
                max(each.bound, stage.least_costs[NOTHING]) for stage, each in zip(self.stages, apart, strict=True)
            )
            self._raise_bound(bound)
            if os.environ.get("D"):
                print(
                    "  apart",
                    [
                        (
                            round(e.bound),
                            e.periods and (round(e.periods[0].running), round(r[list(e.periods[0].owned)].sum())),
                        )
                        for e, r in zip(apart, rents.table)
                    ],
                )
            chosen = [next(iter(each.periods), None) for each in apart]
            self._plan(self._in_turn(chosen, clock), clock)
            if len(self.catalogue.cost) <= TUNING.few_offers:
                return self._all_at_once(rents, clock)
            if not turn and not self._is_closed:
                self._plan(self._in_turn([None] * len(chosen), clock), clock)
            self._plan(self._in_turn(self.best, clock), clock)
            if self._is_closed or clock.expired() or not rents.shift(_owned(chosen), self.total - bound):
                return

    def _all_at_once(self, rents: Rents, clock: Clock) -> None:
        is_proving = True
        while not (self._is_closed or clock.expired()):
            self._tell("choosing for all periods at once")
            below, part = self.total * (1 - TUNING.closed_gap / 2), clock.lasting(clock.remaining_s / 2)
            proposal = choose(self.stages, list(rents.interest), NOTHING, TUNING.closed_gap / 4, part, below)
            if is_proving:
                self._raise_bound(proposal.bound)
            if not proposal.periods:
                return
            outcomes = [
                stage.planner.afresh(owned, self.plan_s, clock)
                for stage, owned in zip(self.stages, _owned(proposal.periods), strict=True)
            ]
            if not any(outcome.lacks for outcome in outcomes):
                self._offer(outcomes)
            pairs = list(zip(self.stages, outcomes, strict=True))
            if not any([stage.costs_at_least(each.owned, _proven_cost(stage, each)) for stage, each in pairs]):
                is_proving = False
                if not any(
                    [stage.costs_at_least(each.owned, math.inf if each.lacks else each.cost) for stage, each in pairs]
                ):
                    return

    def try_each_purchase(self, clock: Clock) -> None:
        trials = Trials(self.catalogue, self.stages, self.best, self.plan_s)
        self.verdicts = trials.verdicts
        depths: list[Depth] = ["proof", "warm", "afresh"]
        polishing = clock.lasting(clock.remaining_s / 3)
        for period, stage in enumerate(self.stages):
            if not polishing.expired() and trials.schedule[period].plan.status != "optimal":
                trials.schedule[period] = stage.planner.afresh(self.best[period].owned, self._part_for(stage, polishing).limit_s, clock)
        for depth in depths:
            has_changed = True
            while has_changed:
                self._tell("trying each purchase later, or not at all")
                has_changed = trials.run(depth, clock)
                self.best = trials.schedule

    def _in_turn(self, guide: Sequence[Chosen | Outcome | None], clock: Clock) -> list[Chosen | None]:
        """Each period chooses in turn. It pays only interest for what the guide says that a later one owns anyway."""
        chosen, before, later = list[Chosen | None](), NOTHING, _owned(guide)
        part = clock.lasting(TUNING.program_share * self.clock.limit_s)
        for stage, guided in zip(self.stages, guide, strict=True):
            own = guided if isinstance(guided, Chosen) else None
            if not (own and before <= own.owned and all(own.owned <= each for each in later[stage.period :][:2])):
                price = self.catalogue.prices(stage.period, before, later[stage.period + 1 :])
                own = next(
                    iter(self._choose(stage, price, before, part).periods),
                    own and own._replace(owned=own.owned | before),
                )
            chosen.append(own)
            before = own.owned if own else before
        return chosen

    def _choose(self, stage: Stage, price: Floats, before: Owned, clock: Clock) -> Proposal:
        key = stage.period, price.tobytes(), before
        if key not in self._chosen and not clock.expired():
            self._tell(f"choosing for {self.names[stage.period]}")
            self._chosen[key] = choose([stage], [price], before, TUNING.program_gap, self._part_for(stage, clock))
        return self._chosen.get(key, Proposal([], 0.0))

    def _part_for(self, stage: Stage, clock: Clock) -> Clock:
        """A period's share of the time that is left for it and those after it."""
        return clock.lasting(clock.remaining_s * min(1.0, 1.2 / (len(self.stages) - stage.period)))

    def _plan(self, chosen: list[Chosen | None], clock: Clock) -> None:
        """Finds real plans for what the program has chosen, unless even its own figures are no better than the best."""
        owned = _owned(chosen)
        hoped = self.catalogue.price(owned) + sum(each.running if each else math.inf for each in chosen)
        if os.environ.get("D"):
            print("  hoped", hoped, [len(c) for c in owned], [each and round(each.running) for each in chosen])
        if tuple(owned) in self._planned or hoped >= self.total:
            return
        self._planned.add(tuple(owned))
        schedule, before = list[Outcome](), NOTHING
        clock = clock.lasting(TUNING.plan_share * self.clock.limit_s)
        for stage, own in zip(self.stages, chosen, strict=True):
            self._tell(f"planning {self.names[stage.period]}")
            price = self.catalogue.prices(stage.period, before, owned[stage.period + 1 :])
            settling = Settling(stage, before, price, self._part_for(stage, clock))
            schedule.append(settling.settled(own))
            before = schedule[-1].owned
        if os.environ.get("D"):
            print("  real", self._total(schedule), [len(c.owned) for c in schedule], [round(c.cost) for c in schedule])
        if not any(each.lacks for each in schedule):
            self._offer(schedule)

    def _offer(self, schedule: list[Outcome]) -> None:
        if self._total(schedule) < self.total:
            self.best = schedule

    def _raise_bound(self, bound: float) -> None:
        if not is_refuted(bound * (1 - 1e-6), self.total):
            self.bound = max(self.bound, bound * (1 - 1e-6))

    @property
    def _is_closed(self) -> bool:
        return self.bound >= self.total * (1 - TUNING.closed_gap)

    def _total(self, schedule: list[Outcome]) -> float:
        return self.catalogue.price([each.owned for each in schedule]) + sum(each.cost for each in schedule)

    def _tell(self, step: str) -> None:
        if self._on_progress:
            figures = (self.total, self.bound, None, self.answer) if self.best else ()
            self._on_progress(GrowthProgress(step, self.clock.elapsed_s, *figures))


def _owned(periods: Sequence[Chosen | Outcome | None]) -> list[Owned]:
    return [each.owned if each else NOTHING for each in periods]


def _proven_cost(stage: Stage, outcome: Outcome) -> float:
    if outcome.plan.status == "infeasible":
        return math.inf
    return 0.0 if outcome.lacks else stage.equipment.money * (outcome.plan.lower_bound or 0.0)
