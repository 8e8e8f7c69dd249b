"""All that the search for a schedule of purchases knows of one period."""

import math
from functools import cached_property

from solver.growth.block import PeriodProgram
from solver.growth.catalogue import NOTHING, Owned
from solver.growth.equipment import Equipment, has_avoidable_exposure
from solver.growth.necessities import Necessities
from solver.growth.planning import PeriodPlanner
from solver.growth.tuning import TUNING
from solver.model.plan import Plan
from solver.problem.clock import Clock
from solver.problem.graph import Graph


class PeriodState:
    """One period's network, planner and block of the program, with what has been proven about its costs."""

    def __init__(self, planner: PeriodPlanner, clock: Clock, *, relaxed: bool = False) -> None:
        catalogue, number, all_bought = planner.catalogue, planner.period, planner.all_bought
        self.planner, self.catalogue, self.number, self._clock = planner, catalogue, number, clock
        self.name = catalogue.horizon.study.periods[number].id
        self.equipment = Equipment(catalogue, number, all_bought, relaxed=relaxed)
        self.network, self._graph = self.equipment.network, Graph(self.equipment.network, clock)
        self.necessities = Necessities(self.equipment, self._graph)
        self.has_choice = bool(all_bought.peak_shortfall) or has_avoidable_exposure(all_bought)
        """True if a plan could cover and reserve as much as the all-bought plan does, but for other flows."""
        self.relaxed: PeriodState = (
            PeriodState(planner, clock, relaxed=True) if self.has_choice and not relaxed else self
        )
        """The state for bounds and proofs, which asks only for what every equally good plan must have."""
        self.least_costs: dict[Owned, float] = {NOTHING: self.proven_cost(all_bought)}
        """For a set of offers, the least running cost if none is owned. It is infinite if there is then no plan."""
        self.scale = planner.with_everything.cost or float(catalogue.cost.max(initial=0.0)) or 1.0
        """A typical cost of this period, by which the program's numbers are scaled."""

    def proven_cost(self, plan: Plan) -> float:
        """A lower bound on the running cost in this plan's network.

        It is zero where `has_choice` is true, since the plan's own bound holds only for the flows that it favours.
        """
        return 0.0 if self.has_choice else self.catalogue.money(self.number) * (plan.lower_bound or 0.0)

    @cached_property
    def block(self) -> PeriodProgram | None:
        """The period's part of the program for purchases, or None if the period has no traffic."""
        work_s = TUNING.program_share * self._clock.limit_s / len(self.catalogue.horizon.networks) / 2
        return PeriodProgram(self.equipment, self._graph, work_s, self._clock) if self.network.flow_count else None

    @property
    def constant(self) -> float:
        """The part of the running cost that the block has no variable for."""
        return self.block.clients.constant if self.block else 0.0

    @cached_property
    def prerequisites(self) -> dict[int, list[int]]:
        """For each offer that cannot be bought by itself: the offers of which one must be owned first."""
        needs = {offer: self.catalogue.prerequisites(self.number, offer) for offer in sorted(self.catalogue.everything)}
        return {offer: first for offer, first in needs.items() if first is not None}

    def costs_at_least(self, owned: Owned, least: float) -> bool:
        """Records that the running cost is at least `least` with these offers, or with only some of them.

        Returns False if that was known already.
        """
        assets = dict.fromkeys(offer.asset for offer in self.catalogue.offers)
        more = frozenset(offer for asset in assets for offer in self.catalogue.raising(self.number, asset, owned))
        if least <= max(self.least_costs.get(more, 0.0), self.least_costs[NOTHING]) or (least == math.inf and not more):
            return False
        self.least_costs[more] = least
        return True

    def share_of(self, clock: Clock, periods: int) -> Clock:
        """This period's equal share of the time that is left for it and the periods after it."""
        return clock.lasting(clock.remaining_s / (periods - self.number))
