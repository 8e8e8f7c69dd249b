"""All that the search knows of one period, and the ways from a set of offers to a plan that will do."""

import math
from functools import cached_property

from solver.facility.program import Program
from solver.growth.block import Block
from solver.growth.catalogue import NOTHING, Catalogue, Owned
from solver.growth.equipment import Equipment
from solver.growth.necessities import Necessities
from solver.growth.periods import PeriodPlanner
from solver.model.plan import Plan
from solver.problem.arrays import Floats
from solver.problem.clock import Clock
from solver.problem.graph import Graph


class Stage:
    def __init__(
        self, catalogue: Catalogue, period: int, reference: Plan, seed: int, work_s: float, clock: Clock
    ) -> None:
        """`reference` is the period's plan with everything bought. `work_s` is for the ways round failures."""
        self.catalogue, self.period, self._work_s, self._clock = catalogue, period, work_s, clock
        self.planner = PeriodPlanner(catalogue, period, reference, seed)
        self.equipment = Equipment(catalogue, period, reference)
        self.network, self._graph = self.equipment.network, Graph(self.equipment.network, clock)
        self.necessities = Necessities(self.equipment, self._graph) if reference.flows else None
        self.least_costs: dict[Owned, float] = {NOTHING: self.equipment.money * (reference.lower_bound or 0.0)}
        """By a set of offers: the least running cost with none of them. It is infinite if there is no such plan."""
        self.scale = self.equipment.money * (reference.cost or 0.0) or float(catalogue.cost.max(initial=0.0)) or 1.0

    @cached_property
    def block(self) -> Block | None:
        """None if the period has no traffic."""
        return Block(self.equipment, self._graph, self._work_s, self._clock) if self.network.flow_count else None

    @property
    def constant(self) -> float:
        """The part of the running cost that the block has no variable for."""
        return self.block.clients.constant if self.block else 0.0

    @cached_property
    def prerequisites(self) -> dict[int, list[int]]:
        needs = {offer: self.catalogue.prerequisites(self.period, offer) for offer in sorted(self.catalogue.everything)}
        return {offer: first for offer, first in needs.items() if first is not None}

    def learn(self, owned: Owned, program: Program | None, values: Floats, clock: Clock) -> bool:
        """Finds rows that a solution of the program breaks. False if there are none."""
        if not (self.block and self.necessities and program):
            return False
        self.necessities.learn(owned, clock)
        return self.block.learn(program, values, clock) or bool(self.necessities.lacking(owned))

    def costs_at_least(self, owned: Owned, least: float) -> bool:
        """Notes that neither these offers nor fewer give a lower running cost. False if that was known."""
        assets = dict.fromkeys(offer.asset for offer in self.catalogue.offers)
        more = frozenset(offer for asset in assets for offer in self.catalogue.raising(self.period, asset, owned))
        if least <= max(self.least_costs.get(more, 0.0), self.least_costs[NOTHING]) or (least == math.inf and not more):
            return False
        self.least_costs[more] = least
        return True
