"""The search for the cheapest schedule of purchases."""

import math
import os
from collections.abc import Callable

import numpy as np

from solver.growth.answer import write_schedule
from solver.growth.catalogue import NOTHING, Catalogue, Owned
from solver.growth.periods import Outcome, first_plan
from solver.growth.program import Proposal, choose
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
        search.propose_and_plan(clock.for_stage(clock.limit_s, TUNING.search_share))
        search.try_each_purchase(clock)
    return search.answer()


class _Search:
    def __init__(self, catalogue: Catalogue, clock: Clock, on_progress: Listener | None) -> None:
        self.catalogue, self.clock, self._on_progress = catalogue, clock, on_progress
        self.names = [period.id for period in catalogue.horizon.study.periods]
        self.program_s = TUNING.program_share * clock.limit_s / len(self.names)
        self.plan_s = TUNING.plan_share * clock.limit_s / len(self.names)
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

    def propose_and_plan(self, clock: Clock) -> None:
        self._plan(self._in_turn([], clock), clock)
        discount, cost, count = self.catalogue.discount, self.catalogue.cost, len(self.stages)
        shift = np.zeros((count + 1, len(cost)))
        shift[1:count] = (
            np.outer(np.arange(1, count), cost) * TUNING.least_rent / count * (discount[0] == discount[count - 1])
        )
        interest = np.outer(-np.diff(discount[: count + 1]), cost)
        for turn in range(TUNING.price_rounds):
            if self._is_closed or clock.expired():
                return None
            rents = interest + np.diff(shift, axis=0)
            apart = [self._choose(stage, rent, NOTHING, clock) for stage, rent in zip(self.stages, rents, strict=True)]
            bound = sum(
                max(each.bound, stage.least_costs[NOTHING]) for stage, each in zip(self.stages, apart, strict=True)
            )
            self._raise_bound(bound)
            guide = [each.owned[0] if each.owned else NOTHING for each in apart]
            self._plan(self._in_turn(guide, clock), clock)
            self._plan(self._in_turn([each.owned for each in self.best], clock), clock)
            if len(cost) <= TUNING.few_offers:
                return self._all_at_once(clock)
            owns = np.array([np.isin(np.arange(len(cost)), list(owned)) for owned in guide], float)
            slope = (owns[:-1] - owns[1:]) * ((owns[:-1] > owns[1:]) | (shift[1:count] > 0))
            if not (slope > 0).any():
                return None
            step = min(TUNING.most_price_step, (self.total - bound) / float((slope**2 @ cost).sum() or 1.0))
            shift[1:count] = np.maximum(shift[1:count] + step * slope * cost, 0.0)
            for period in reversed(range(1, count)):
                shift[period] = np.minimum(
                    shift[period], shift[period + 1] + interest[period] - cost * TUNING.least_rent / count
                ).clip(0)

    def _all_at_once(self, clock: Clock) -> None:
        count, cost = len(self.stages), self.catalogue.cost
        rents = list(np.outer(-np.diff(self.catalogue.discount[: count + 1]), cost))
        is_proving = True
        while not (self._is_closed or clock.expired()):
            self._tell("choosing for all periods at once")
            proposal = choose(
                self.stages, rents, NOTHING, count * self.program_s, clock, self.total * (1 - TUNING.closed_gap / 2)
            )
            if is_proving:
                self._raise_bound(proposal.bound)
            if not proposal.owned:
                return
            outcomes = [
                stage.planner.afresh(owned, self.plan_s, clock)
                for stage, owned in zip(self.stages, proposal.owned, strict=True)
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
        for depth in depths:
            if depth == "afresh":
                for period, stage in enumerate(self.stages):
                    if not clock.expired():
                        trials.schedule[period] = stage.planner.afresh(
                            trials.schedule[period].owned, self.plan_s, clock
                        )
            has_changed = True
            while has_changed:
                self._tell("trying each purchase later, or not at all")
                has_changed = trials.run(depth, clock)
                self.best = trials.schedule

    def _in_turn(self, guide: list[Owned], clock: Clock) -> list[Proposal]:
        """Each period chooses in turn. It pays only interest for what the guide says that a later one owns anyway."""
        proposals, before = [], NOTHING
        for stage in self.stages:
            price = self.catalogue.prices(stage.period, before, guide[stage.period + 1 :])
            proposals.append(self._choose(stage, price, before, clock))
            before = before.union(*proposals[-1].owned or ())
        return proposals

    def _choose(self, stage: Stage, price: Floats, before: Owned, clock: Clock) -> Proposal:
        key = stage.period, price.tobytes(), before
        if clock.expired():
            return Proposal(None, [], 0.0)
        if key not in self._chosen:
            self._tell(f"choosing for {self.names[stage.period]}")
            self._chosen[key] = choose([stage], [price], before, self.program_s, clock.lasting(1.5 * self.program_s))
        return self._chosen[key]

    def _plan(self, proposals: list[Proposal], clock: Clock) -> None:
        """Finds real plans for what the program has chosen, unless even its own figures are no better than the best."""
        chosen = [each.owned[0] if each.owned else NOTHING for each in proposals]
        hoped = self.catalogue.price(chosen) + sum(sum(each.running) for each in proposals)
        if os.environ.get("D"):
            print("  hoped", hoped, [len(c) for c in chosen], [each.running for each in proposals])
        if self.best and (
            tuple(chosen) in self._planned or hoped >= self.total or not all(each.owned for each in proposals)
        ):
            return
        self._planned.add(tuple(chosen))
        schedule, before = list[Outcome](), NOTHING
        for stage, proposal in zip(self.stages, proposals, strict=True):
            if self.best and clock.expired():
                return
            self._tell(f"planning {self.names[stage.period]}")
            price = self.catalogue.prices(stage.period, before, chosen[stage.period + 1 :])
            settling = Settling(stage, before, price, self.plan_s, clock)
            schedule.append(settling.settled(proposal.owned and proposal.owned[0], sum(proposal.running)))
            before = schedule[-1].owned
        if os.environ.get("D"):
            print("  real", self._total(schedule), [len(c.owned) for c in schedule], [c.cost for c in schedule])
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


def _proven_cost(stage: Stage, outcome: Outcome) -> float:
    if outcome.plan.status == "infeasible":
        return math.inf
    return 0.0 if outcome.lacks else stage.equipment.money * (outcome.plan.lower_bound or 0.0)
