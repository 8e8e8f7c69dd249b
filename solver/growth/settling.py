"""From the offers that the program has chosen for a period to those with which a real plan is cheapest.

The program takes links to be as quick as they could be made, and divides flows over many paths. So a real plan may
need more than it has chosen, or gain from quicker links.
"""

from dataclasses import replace

from solver.allocation.report import describe
from solver.growth.catalogue import Owned
from solver.growth.equipment import UNLAID
from solver.growth.fitting import Fitting
from solver.growth.periods import Outcome
from solver.growth.stage import Stage
from solver.model.plan import Plan
from solver.planners.assignment.conditions import Request
from solver.planners.assignment.planner import Assignment, is_for_program
from solver.planners.assignment.tuning import AssignmentTuning
from solver.problem.arrays import Floats
from solver.problem.clock import Clock
from solver.problem.graph import Graph
from solver.problem.reading import read_wishes


class Settling:
    def __init__(self, stage: Stage, before: Owned, price: Floats, plan_s: float, clock: Clock) -> None:
        """The period owns what was bought `before`, and pays these prices for more. One plan has `plan_s` seconds."""
        self.stage, self.before, self.price, self.plan_s, self.clock = stage, before, price, plan_s, clock
        self.catalogue, self.planner, self.period = stage.catalogue, stage.planner, stage.period

    def value(self, outcome: Outcome) -> float:
        return outcome.cost + float(self.price[list(outcome.owned)].sum())

    def settled(self, owned: Owned | None, hoped: float) -> Outcome:
        """An outcome that lacks nothing. `hoped` is the program's figure for the running cost."""
        if owned is None or self.clock.expired():
            return self._from_everything()
        best = self.planner.afresh(self.catalogue.allowed(self.period, owned | self.before), self.plan_s, self.clock)
        if best.lacks:
            repaired = [each for each in (self._quickened(best.owned), self._repaired(best)) if each]
            best = min(repaired, key=self.value) if repaired else self._from_everything()
        else:
            best = self._fitted(best)
        while best.cost > hoped * 1.002 and (found := self._quickened(best.owned, self.value(best))):
            best = found
        return best

    def _from_everything(self) -> Outcome:
        everything, reference = self.catalogue.allowed(self.period, self.catalogue.everything), self.planner.reference
        return self._fitted(Outcome(everything, reference, self.planner.money * (reference.cost or 0.0), None))

    def _repaired(self, short: Outcome) -> Outcome | None:
        """Gives the network more and more, and moves only the flows that must move to make use of that."""
        owned, equipment, clock = short.owned, self.stage.equipment, self.clock
        plan = short.plan if short.plan.usable else self.planner.partial(owned, self.plan_s, clock)
        built = equipment.under(owned).top > 0
        hosts = [asset for asset, is_built in zip(equipment.nodes, built, strict=True) if is_built]
        quicker = owned | self._quicker(owned)
        larger = quicker | self.catalogue.next_steps(self.period, hosts, owned, self.price)
        for more in dict.fromkeys([quicker, larger, self.catalogue.allowed(self.period, self.catalogue.everything)]):
            if more != owned and not clock.expired():
                found = self.planner.warm(more, plan, "repair", self.plan_s, clock, frozen=True)
                if not found.lacks:
                    return self._fitted(found)
        return None

    def _quickened(self, owned: Owned, below: float = float("inf")) -> Outcome | None:
        """Plans as if every link and radio were one step quicker but had no more room, and buys the steps that pay."""
        quicker, network = owned | self._quicker(owned), self.stage.network
        if quicker == owned or not is_for_program(network) or network.protected.any() or self.clock.expired():
            return None
        now, then = (read_wishes(self.catalogue.network(self.period, each)) for each in (owned, quicker))
        then = replace(then, limit=now.limit).at(
            then.taken_from(network, network.rate) * network.rate_unit / then.rate_unit
        )
        clock = self.clock.lasting(self.plan_s)
        solutions = Assignment(Graph(then, clock), Request(), AssignmentTuning(), self.planner.seed).solutions(clock)
        if not (solution := min(solutions, key=lambda each: each.objective, default=None)):
            return None
        found = self._fit(describe(solution), quicker, below)
        return found if found and self.value(found) < below * (1 - 1e-6) else None

    def _quicker(self, owned: Owned) -> Owned:
        """The next step of every radio, and of every link that is laid."""
        equipment = self.stage.equipment
        laid = equipment.under(owned).bandwidth > UNLAID
        links = {link for link, is_laid in zip(equipment.links, laid, strict=True) if is_laid}
        return self.catalogue.next_steps(self.period, [*links, *equipment.radios], owned, self.price)

    def _fitted(self, outcome: Outcome) -> Outcome:
        found = self._fit(outcome.plan, outcome.owned, float("inf")) if outcome.owned != self.before else None
        return found if found and self.value(found) <= self.value(outcome) else outcome

    def _fit(self, plan: Plan, owned: Owned, below: float) -> Outcome | None:
        if not self.stage.necessities:
            return self.planner.carried(self.before, plan)
        fitting = Fitting(self.stage.equipment, self.stage.necessities, plan, owned, self.price)
        fitting.run(self.before, self.clock)
        if fitting.value >= below:
            return None
        known = self.planner.known(fitting.owned)
        is_known = known and not known.lacks and self.value(known) <= fitting.value * (1 + 1e-9)
        found = known if known and is_known else self.planner.carried(fitting.owned, fitting.plan)
        return None if found.lacks else found
