"""Turns the offers that the program for purchases has chosen for a period into a real plan, and adjusts them to it.

The program takes links to be as quick as they could be made, and divides flows over many paths. So a real plan may need
more than it has chosen, or gain from quicker links.
"""

import math
from dataclasses import replace

import numpy as np

from solver.allocation.evaluation import Evaluation
from solver.growth.block import PeriodProgram
from solver.growth.catalogue import Owned
from solver.growth.drafting import completed, drafted
from solver.growth.period import PeriodState
from solver.growth.planning import PeriodResult
from solver.growth.program import PeriodChoice
from solver.growth.speedups import DraftPurchases, SpeedupProgram
from solver.growth.trimming import OfferTrimmer
from solver.growth.tuning import TUNING
from solver.planners.assignment.planner import prefers_facility_program
from solver.problem.arrays import Floats
from solver.problem.clock import Clock
from solver.state.start import Start


class ChoicePlanner:
    """Finds the offers and the plan with which one period costs least, starting from a choice or an earlier result."""

    def __init__(self, period: PeriodState, before: Owned, price: Floats, clock: Clock) -> None:
        """The period owns what was bought `before`, and pays these prices for more."""
        self.period, self.before, self.price, self.clock = period, before, price, clock
        self.catalogue, self.equipment, self.planner = period.catalogue, period.equipment, period.planner

    def trimmed(self, result: PeriodResult) -> PeriodResult:
        """Tries a result without the offers that its plan can spare, and returns the best result that is then known."""
        if self.period.network.flow_count:
            self._with_trimmed_offers(Start.read(result.plan, self.equipment.at_peaks), self._allowed(result.owned))
        else:
            self.planner.on_same_routes(self.before, result.plan)
        return self._best_known()

    def plan_choice(self, chosen: PeriodChoice | None) -> PeriodResult:
        """Plans the program's choice, and returns the best result that is then known.

        That result serves, covers and reserves as much as the plan with everything bought.
        """
        block, network = self.period.block, self.period.network
        if not (block and chosen) or self.clock.expired() or self._is_near(chosen, TUNING.speedup_gap):
            return self._best_known()
        owned = self._allowed(chosen.owned)
        quick = self.equipment.under(owned | self.equipment.next_steps(owned, self.price))
        placement = drafted(quick, self.equipment.under(owned).limit, chosen.capacity, self.clock)
        first = DraftPurchases(owned, placement) if placement else None
        if not (first and prefers_facility_program(network)) or network.protected.any():
            self._solve(owned, first)
            return self._best_known()
        self._buy_speedups(block, first, self._completed(first, 0.15), chosen)
        if not self._is_near(chosen, TUNING.speedup_gap) and not self.clock.expired():
            self.planner.from_nothing(owned, self._part(0.3))
        if not self._is_near(chosen, TUNING.far_off) and not self.clock.expired():
            self._buy_speedups(
                block, first, self.planner.from_nothing(self._best_known().owned, self._part(0.5)), chosen
            )
        return self._best_known()

    def _is_near(self, chosen: PeriodChoice, share: float) -> bool:
        """True if the best result costs at most this share more than the program's estimate."""
        estimate = chosen.running + float(self.price[list(chosen.owned)].sum())
        return self._value(self._best_known()) <= estimate * (1 + share)

    def _best_known(self) -> PeriodResult:
        """The best result so far, once each is given the offers that earlier periods have bought."""
        best = min((replace(each, owned=self._allowed(each.owned)) for each in self.planner.results), key=self._value)
        same = self.planner.known(best.owned)
        if not same or self._value(same) > self._value(best):
            same = self.planner.on_same_routes(best.owned, best.plan)
        return self.planner.with_everything if same.lacks else same

    def _buy_speedups(
        self, block: PeriodProgram, first: DraftPurchases, best: PeriodResult | None, chosen: PeriodChoice
    ) -> None:
        """Chooses offers again at each new plan's latencies, until that gains nothing or meets the estimate."""
        present, allowances = first, list(TUNING.allowances)
        while allowances and not self.clock.expired() and not self._is_near(chosen, TUNING.speedup_gap):
            if best and (placement := Start.read(best.plan, self.equipment.at_peaks).placement_in(self.period.network)):
                present = DraftPurchases(best.owned, placement)
            below = self._value(best) - TUNING.speedup_gap * (best.cost if best else 0.0)
            speedups = SpeedupProgram(block, first.owned, present, self.price, self.clock)
            draft = speedups.choose(self.before, below, allowances[0], self._part(0.5))
            found = self._planned(draft or present) if draft or not best else None
            if self._value(found) >= below:
                allowances.pop(0)
            best = min(best, found, key=self._value)

    def _planned(self, draft: DraftPurchases) -> PeriodResult | None:
        """Makes a real plan from a draft, with more offers if it needs them.

        The program divides flows over paths, while a real piece takes one. So links first get the room for that.
        """
        wider = self._widened(draft)
        found = self._completed(draft._replace(owned=wider), 0.5)
        if found and not found.owned <= draft.owned | self.before:
            found = min(found, self._completed(draft, 0.3), key=self._value)
        for more in self._more_than(wider):
            found = found or self._completed(draft._replace(owned=more), 0.5)
        return found

    def _completed(self, draft: DraftPurchases, share: float) -> PeriodResult | None:
        """Routes the flows anew for the draft's offers, within this share of the time left. None if they do not fit."""
        owned, seed = self._allowed(draft.owned), self.planner.options.seed
        solution = completed(self.equipment.under(owned), draft.placement, seed, self._part(share))
        found = solution and self._with_trimmed_offers(Start.of(solution, self.equipment.at_peaks), owned)
        return found if found and found.plan.usable else None

    def _widened(self, draft: DraftPurchases) -> Owned:
        """The draft's offers, and more for each link that its paths overfill."""
        owned, load = draft.owned, Evaluation(self.period.network, draft.placement).measured.arc_load
        while True:
            overfull = (self.equipment.links[arc] for arc in np.flatnonzero(load > self.equipment.under(owned).limit))
            if not (steps := self.catalogue.next_steps(self.period.number, overfull, owned, self.price)):
                return owned
            owned |= steps

    def _solve(self, owned: Owned, first: DraftPurchases | None) -> None:
        """Plans these offers by whole solves. While the plan lacks something, it buys more and moves few flows."""
        found = self.planner.from_nothing(owned, self._part(0.6))
        if not found.plan.usable and first and (serving := self._planned(first)):
            found = self.planner.from_nothing(serving.owned, self._part(0.5))
        short = found
        for more in self._more_than(short.owned) if short.plan.usable else ():
            if found.lacks and not self.clock.expired():
                found = self.planner.repaired(more, short.plan, self._part(0.5), frozen=True)
        if not found.lacks:
            self._with_trimmed_offers(Start.read(found.plan, self.equipment.at_peaks), found.owned)

    def _more_than(self, owned: Owned) -> list[Owned]:
        """Three ever larger sets of offers to fall back on.

        They have one more step for each link and radio, then for each built site too, and then everything.
        """
        equipment, built = self.equipment, self.equipment.under(owned).top > 0
        hosts = [asset for asset, is_built in zip(equipment.nodes, built, strict=True) if is_built]
        quicker = self._allowed(owned) | equipment.next_steps(owned, self.price)
        larger = quicker | self.catalogue.next_steps(self.period.number, hosts, owned, self.price)
        return list(dict.fromkeys([quicker, larger, self.planner.with_everything.owned]))

    def _with_trimmed_offers(self, start: Start, owned: Owned) -> PeriodResult | None:
        """Plans the start's hosts and paths with only those of the offers that pay."""
        trimmer = OfferTrimmer(self.equipment, self.period.necessities, start, owned, self.price)
        plan = trimmer.run(self.before, self.clock)
        return self.planner.on_same_routes(trimmer.owned, plan) if plan else None

    def _part(self, share: float) -> Clock:
        """A clock for this share of the time that is left."""
        return self.clock.lasting(share * self.clock.remaining_s)

    def _allowed(self, owned: Owned) -> Owned:
        """These offers and those bought earlier, without any that cannot have been bought yet."""
        return self.catalogue.allowed(self.period.number, owned | self.before)

    def _value(self, result: PeriodResult | None) -> float:
        """A result's running cost plus the prices of its offers. It is infinite if the result lacks something."""
        return math.inf if not result or result.lacks else result.cost + float(self.price[list(result.owned)].sum())
