"""From the offers that the program has chosen for a period to those with which a real plan is cheapest.

The program takes links to be as quick as they could be made, and divides flows over many paths. So a real plan may
need more than it has chosen, or gain from quicker links.
"""

import math
import os
from dataclasses import replace

import numpy as np

from solver.allocation.solution import Solution
from solver.growth.catalogue import Owned
from solver.growth.drafting import completed, draft
from solver.growth.fitting import Fitting
from solver.growth.periods import Outcome
from solver.growth.program import Chosen
from solver.growth.quickening import Draft, Quickening
from solver.growth.stage import Stage
from solver.growth.tuning import TUNING
from solver.planners.assignment.planner import is_for_program
from solver.problem.arrays import Floats
from solver.problem.clock import Clock
from solver.state.start import Start


class Settling:
    def __init__(self, stage: Stage, before: Owned, price: Floats, clock: Clock) -> None:
        """The period owns what was bought `before`, and pays these prices for more."""
        self.stage, self.before, self.price, self.clock = stage, before, price, clock
        self.catalogue, self.equipment, self.planner = stage.catalogue, stage.equipment, stage.planner
        self.everything = self._allowed(self.catalogue.everything)

    def settled(self, chosen: Chosen | None) -> Outcome:
        """The best outcome that is found in time, or was known."""
        if not self.stage.block:
            return self.planner.carried(self.before, self.planner.reference)
        if not chosen or self.clock.expired():
            return self._best_known()
        owned, network, found = self._allowed(chosen.owned), self.stage.network, self._best_known()
        if self._value(found) <= (chosen.running + self.price[list(owned)].sum()) * (1 + TUNING.quickening_gap):
            return found
        quick = self.equipment.under(owned | self.equipment.next_steps(owned, self.price))
        placement = draft(quick, self.equipment.under(owned).limit, chosen.capacity, self.clock)
        first = placement and Draft(owned, placement)
        if first and is_for_program(network) and not network.protected.any():
            found = min(found, self._quickened(first, chosen.running), key=self._value)
            if self._value(found) <= (chosen.running + self.price[list(owned)].sum()) * (1 + TUNING.far_off):
                return found
        return min(found, self._solved(owned, first), key=self._value)

    def _best_known(self) -> Outcome:
        """Of the outcomes so far, with what has been bought since."""
        known = [replace(each, owned=self._allowed(each.owned)) for each in self.planner.outcomes]
        best = min(known, key=self._value)
        same = self.planner.known(best.owned)
        return same if same and self._value(same) <= self._value(best) else self.planner.carried(best.owned, best.plan)

    def from_everything(self) -> Outcome:
        """The plan with everything bought, less the offers that it can do without."""
        self._fitted(Start.read(self.planner.reference, self.equipment.wished), [self.everything])
        return self._best_known()

    def _quickened(self, first: Draft, hoped: float) -> Outcome | None:
        """Chooses again at the latencies of each plan, until that gains nothing, or it costs what the program hoped."""
        best, present, cautions = self._completed(first), first, list(TUNING.cautions)
        while cautions and not self.clock.expired() and not (best and best.cost < hoped * (1 + TUNING.quickening_gap)):
            assert self.stage.block, "a draft has flows"
            if best and (placement := Start.read(best.plan, self.equipment.wished).placement_in(self.stage.network)):
                present = Draft(best.owned, placement)
            below = self._value(best) - TUNING.quickening_gap * (best.cost if best else 0.0)
            quickening = Quickening(self.stage.block, first.owned, present, self.price, self.clock)
            chosen = quickening.choose(self.before, below, cautions[0], self._part(0.5))
            if not chosen and best:
                break
            found = (chosen and self._completed(chosen)) or self._bought_for(chosen or present)
            if os.environ.get("D"):
                print(
                    "    got",
                    found and (round(self._value(found)), round(found.cost), len(found.owned)),
                    chosen and len(chosen.owned),
                    round(self.clock.elapsed_s, 1),
                )
            if self._value(found) >= below:
                cautions.pop(0)
            best = min(best, found, key=self._value)
        return best

    def _completed(self, draft: Draft) -> Outcome | None:
        """With the flows routed anew for the draft's offers, if they fit."""
        owned = self._allowed(draft.owned)
        solution = completed(self.equipment.under(owned), draft.placement, self.planner.seed, self._part(0.4))
        if os.environ.get("D"):
            print("    completed", solution and solution.objective, round(self.clock.elapsed_s, 1))
        found = solution and self._fitted(Start.of(solution, self.equipment.wished), [owned])
        return found if found and not found.lacks else None

    def _bought_for(self, draft: Draft) -> Outcome | None:
        network, placement = self.stage.network, draft.placement
        unsliced = Solution(network, placement, np.zeros(network.flow_count), np.zeros(len(placement.flow)))
        return self._fitted(Start.of(unsliced, self.equipment.wished), self._more_than(draft.owned))

    def _solved(self, owned: Owned, first: Draft | None) -> Outcome | None:
        """By whole solves. While the plan lacks something, the network gets more, and only the flows that must move do."""
        found = self.planner.afresh(owned, self.clock.remaining_s / 2, self.clock)
        if found.lacks == "traffic" and first and (serving := self._bought_for(first)):
            found = (
                serving
                if not serving.lacks
                else self.planner.afresh(serving.owned, self.clock.remaining_s / 2, self.clock)
            )
        short = found
        for more in self._more_than(short.owned) if short.plan.usable else ():
            if found.lacks and not self.clock.expired():
                found = self.planner.warm(more, short.plan, self.clock.remaining_s / 2, self.clock, frozen=True)
                if os.environ.get("D"):
                    print("    more", short.lacks, len(more), found.lacks, found.cost)
        if found.lacks:
            return None
        fitted = self._fitted(Start.read(found.plan, self.equipment.wished), [found.owned])
        return fitted if fitted and not fitted.lacks and self._value(fitted) <= self._value(found) else found

    def _more_than(self, owned: Owned) -> list[Owned]:
        """With one more step for each link and radio, then also for each site that is built, then with everything."""
        equipment, built = self.equipment, self.equipment.under(owned).top > 0
        hosts = [asset for asset, is_built in zip(equipment.nodes, built, strict=True) if is_built]
        quicker = self._allowed(owned) | equipment.next_steps(owned, self.price)
        larger = quicker | self.catalogue.next_steps(self.stage.period, hosts, owned, self.price)
        return list(dict.fromkeys([quicker, larger, self.everything]))

    def _fitted(self, start: Start, choices: list[Owned]) -> Outcome | None:
        """These hosts and paths with the first of the choices that they fit, less the offers that do not pay."""
        for owned in choices if self.stage.necessities else ():
            fitting = Fitting(self.equipment, self.stage.necessities, start, owned, self.price)
            if plan := fitting.run(self.before, self.clock):
                return self.planner.carried(fitting.owned, plan)
        return None

    def _part(self, share: float) -> Clock:
        return self.clock.lasting(share * self.clock.remaining_s)

    def _allowed(self, owned: Owned) -> Owned:
        return self.catalogue.allowed(self.stage.period, owned | self.before)

    def _value(self, outcome: Outcome | None) -> float:
        return math.inf if not outcome or outcome.lacks else outcome.cost + float(self.price[list(outcome.owned)].sum())
