"""The integer program that chooses which offers some periods own."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solver.facility.highs import HighsLimits, HighsModel
from solver.growth.catalogue import NOTHING, Owned
from solver.growth.period import PeriodState
from solver.growth.tuning import TUNING
from solver.model.growth import Requirement
from solver.problem.arrays import Floats, total_by
from solver.problem.clock import Clock


class PeriodChoice(NamedTuple):
    """What the program has chosen for one period."""

    owned: Owned
    capacity: Floats
    """The level that each node should have."""
    running: float
    """The program's estimate of the running cost, which is optimistic."""


class Proposal(NamedTuple):
    """The program's choice for some periods, with its lower bound."""

    periods: list[PeriodChoice]
    """The choice for each period. It is empty if the program has found nothing."""
    bound: float
    """A lower bound on the prices and running costs together."""


def choose(
    periods: Sequence[PeriodState],
    prices: Sequence[Floats],
    before: Owned,
    gap: float,
    clock: Clock,
    below: float = math.inf,
) -> Proposal:
    """Solves the program for these periods, to within `gap`, and seeks only totals under `below`.

    Each period pays its own `prices` for all that it owns. It owns at least what the period before it does, and the
    offers in `before`.

    The linear program is solved first, since it finds most rows for failures at less cost. Rounded up, it is also the
    answer if the search for whole numbers finds none in time.
    """
    scale, constant = sum(period.scale for period in periods), sum(period.constant for period in periods)
    chosen, bound = list[PeriodChoice](), 0.0
    for limits in None, HighsLimits(gap * scale, below=below - constant, rens=True, from_above=True):
        for _ in range(TUNING.learning_rounds):
            model = HighsModel(scale, proving=True)
            parts = [
                _PeriodVariables(model, period, price, before) for period, price in zip(periods, prices, strict=True)
            ]
            for earlier, later in pairwise(parts):
                model.at_most(earlier.owned, later.owned)
            result = model.solve(clock, limits)
            # A plan with everything bought exists, so only rounding errors can leave the program with no solution.
            bound = max(bound, constant + result.bound) if result.bound < math.inf else bound
            if (values := result.values) is None:
                return Proposal([] if result.is_infeasible else chosen, bound)
            open_gap = max(result.objective + constant - bound - gap * scale, 0.0) / len(parts)
            chosen = [part.read(values, 0.5 if limits else 1e-7, open_gap) for part in parts]
            has_new_rows = [part.learn(own.owned, values, clock) for part, own in zip(parts, chosen, strict=True)]
            if not any(has_new_rows):
                break
    return Proposal(chosen, bound)


def proven_lack(period: PeriodState, owned: Owned, clock: Clock) -> Requirement | None:
    """What the period is proven to lack with these offers, because even the linear relaxation has no solution."""
    held, network = period.catalogue.flags(owned), period.network
    if not period.block:
        return None
    for is_covering in [False, True] if network.protected.any() else [False]:
        model = HighsModel(period.scale, proving=True)
        period.block.add_to(model, model.variables(np.zeros(len(held)), held, held), covering=is_covering)
        if model.solve(clock).is_infeasible:
            return "cover" if is_covering else "peaks" if network.has_reserves else "traffic"
    return None


class _PeriodVariables:
    """The variables and rows of one period."""

    def __init__(self, model: HighsModel, period: PeriodState, price: Floats, before: Owned) -> None:
        self.model, self.period = model, period
        self.owned = model.variables(price, least=period.catalogue.flags(before), whole=True)
        first = model.width
        self.program = period.block.add_to(model, self.owned) if period.block else None
        model.variables(np.ones(1), math.inf)
        self.running = np.arange(first, model.width)
        """The variables of the running cost. The last pays what plans have been found to cost beyond the block's."""
        for offer, needed in period.prerequisites.items():
            model.add(model.rows(1), self.owned[[offer, *needed]], np.array([1.0] + [-1.0] * len(needed)))
        for offers in period.necessities.sets:
            model.add(model.rows(1, math.inf, 1.0), self.owned[list(offers)])
        self._add_least_costs()

    def read(self, values: Floats, least: float, open_gap: float) -> PeriodChoice:
        """Reads the period's choice from a solution. An offer is owned if its variable is above `least`.

        The running cost is lowered by `open_gap`, which a search that was cut short might still have gained.
        """
        capacity = np.zeros(self.period.network.node_count)
        if program := self.program:
            rises = program.rise * values[program.step].round(6)
            capacity = total_by(program.sites.nodes[program.step_site], rises, len(capacity))
        running = self.period.constant + float(self.model.costs(self.running) @ values[self.running]) - open_gap
        return PeriodChoice(frozenset(np.flatnonzero(values[self.owned] > least).tolist()), capacity, running)

    def learn(self, owned: Owned, values: Floats, clock: Clock) -> bool:
        """Finds rows that this solution breaks, for the next program. False if there are none."""
        block, necessities = self.period.block, self.period.necessities
        if not (block and self.program):
            return False
        necessities.learn(owned, clock)
        return block.learn(self.program, values, clock) or bool(necessities.lacking(owned))

    def _add_least_costs(self) -> None:
        """Adds a Benders cut for each least running cost that a real solve has shown."""
        model, period = self.model, self.period
        costs, floor = model.costs(self.running) / period.scale, period.least_costs[NOTHING]
        for offers, least in period.least_costs.items():
            if least == math.inf:
                model.add(model.rows(1, math.inf, 1.0), self.owned[list(offers)])
            else:
                row = model.rows(1, math.inf, (least - period.constant) / period.scale)
                model.add(row, self.running[costs != 0], costs[costs != 0])
                model.add(row, self.owned[list(offers)], max(least - floor, 0.0) / period.scale)
