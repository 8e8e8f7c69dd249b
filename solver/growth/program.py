"""The integer program that chooses what some periods own."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solver.facility.highs import Effort, Model
from solver.facility.program import Program
from solver.growth.catalogue import NOTHING, Owned
from solver.growth.stage import Stage
from solver.growth.tuning import TUNING
from solver.model.growth import Wish
from solver.problem.arrays import Floats, total_by
from solver.problem.clock import Clock


class Chosen(NamedTuple):
    """What the program has chosen for one period."""

    owned: Owned
    capacity: Floats
    """By node: the level that it should have."""
    running: float
    """The running cost that the program hopes for."""


class Proposal(NamedTuple):
    periods: list[Chosen]
    """Empty if the program has found nothing."""
    bound: float
    """On the prices and running costs together."""


def choose(
    stages: Sequence[Stage], prices: Sequence[Floats], before: Owned, gap: float, clock: Clock, below: float = math.inf
) -> Proposal:
    """Each of these periods pays its own prices for all that it owns. Each owns what the one before it does.

    The linear program is solved first, since it finds most rows for failures at less cost. Rounded up, it is also the
    answer if the search for whole numbers finds none in time.
    """
    scale, constant = sum(stage.scale for stage in stages), sum(stage.constant for stage in stages)
    periods, bound = list[Chosen](), 0.0
    for effort in None, Effort(gap * scale, below=below - constant, rens=True, from_above=True):
        for _ in range(TUNING.learning_rounds):
            model = Model(scale, proving=True)
            parts = _build(model, stages, prices, before)
            result = model.solve(clock, effort)
            bound = max(bound, constant + result.bound)
            if (values := result.values) is None:
                return Proposal([] if result.is_infeasible else periods, bound)
            periods = [part.read(values, 0.5 if effort else 1e-7) for part in parts]
            learnt = [
                part.stage.learn(own.owned, part.program, values, clock)
                for part, own in zip(parts, periods, strict=True)
            ]
            if not any(learnt):
                break
    return Proposal(periods, bound)


class _Part:
    """The variables and rows of one period."""

    def __init__(self, model: Model, stage: Stage, price: Floats, before: Owned) -> None:
        self.model, self.stage = model, stage
        self.owned = model.variables(price, least=stage.catalogue.flags(before), whole=True)
        first = model.width
        self.program = stage.block.add_to(model, self.owned) if stage.block else None
        model.variables(np.ones(1), math.inf)
        self.running = np.arange(first, model.width)
        """The variables of the running cost. The last pays what plans have been found to cost beyond the block's."""
        for offer, needed in stage.prerequisites.items():
            model.add(model.rows(1), self.owned[[offer, *needed]], np.array([1.0] + [-1.0] * len(needed)))
        self._add_known()

    def read(self, values: Floats, least: float) -> Chosen:
        """An offer is owned if its variable is above `least`."""
        program, capacity = self.program, np.zeros(self.stage.network.node_count)
        if program:
            capacity = total_by(
                program.sites.nodes[program.step_site], program.rise * values[program.step].round(6), len(capacity)
            )
        running = self.stage.constant + float(self.model.costs(self.running) @ values[self.running])
        return Chosen(frozenset(np.flatnonzero(values[self.owned] > least).tolist()), capacity, running)

    def _add_known(self) -> None:
        model, stage = self.model, self.stage
        needed = [offers for offers, least in stage.least_costs.items() if least == math.inf]
        for offers in [*needed, *(stage.necessities.sets if stage.necessities else ())]:
            model.add(model.rows(1, math.inf, 1.0), self.owned[list(offers)])
        costs = model.costs(self.running) / stage.scale
        for offers, least in stage.least_costs.items():
            if offers and least < math.inf:
                row = model.rows(1, math.inf, (least - stage.constant) / stage.scale)
                model.add(row, self.running[costs != 0], costs[costs != 0])
                model.add(row, self.owned[list(offers)], (least - stage.least_costs[NOTHING]) / stage.scale)


def _build(model: Model, stages: Sequence[Stage], prices: Sequence[Floats], before: Owned) -> list[_Part]:
    parts = [_Part(model, stage, price, before) for stage, price in zip(stages, prices, strict=True)]
    for earlier, later in pairwise(parts):
        model.at_most(earlier.owned, later.owned)
    return parts


def proven_lack(stage: Stage, owned: Owned, clock: Clock) -> Wish | None:
    """What the period is proven to lack with these offers, since even the linear program has no solution."""
    if not (block := stage.block):
        return None
    held = stage.catalogue.flags(owned)
    for wish in ["traffic", "cover"][: 1 + bool(stage.network.protected.any())]:
        model = Model(stage.scale, proving=True)
        block.add_to(model, model.variables(np.zeros(len(held)), held, held), covering=wish == "cover")
        if model.solve(clock).is_infeasible:
            return "cover" if wish == "cover" else "peaks" if stage.network.has_reserves else "traffic"
    return None
