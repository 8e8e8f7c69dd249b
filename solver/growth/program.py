"""The integer program that chooses what some periods own."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solver.facility.highs import Effort, Model
from solver.facility.program import Program
from solver.growth.catalogue import NOTHING, Owned
from solver.growth.stage import Stage
from solver.growth.tuning import TUNING
from solver.model.growth import Wish
from solver.problem.arrays import Floats, Ints
from solver.problem.clock import Clock


class Proposal(NamedTuple):
    owned: list[Owned] | None
    """By period. None if the program found nothing."""
    running: list[float]
    """The running cost of each period, as the program hopes for it."""
    bound: float
    """On the prices and running costs together."""


def choose(
    stages: Sequence[Stage],
    prices: Sequence[Floats],
    before: Owned,
    work_s: float,
    clock: Clock,
    below: float = math.inf,
) -> Proposal:
    """Each of these periods pays its own prices for all that it owns. Each owns what the one before it does.

    The linear program is solved first, since it finds most rows for failures at less cost. Rounded up, it is also the
    answer if the search for whole numbers finds none in time.
    """
    scale, constant = sum(stage.scale for stage in stages), sum(stage.constant for stage in stages)
    whole = Effort(
        (TUNING.program_gap if len(stages) == 1 else TUNING.closed_gap / 4) * scale, work_s, below - constant, rens=True
    )
    best = Proposal(None, [], 0.0)
    for effort in None, whole:
        for _ in range(TUNING.learning_rounds):
            model = Model(scale, proving=True)
            owned, programs, spans = _build(model, stages, prices, before)
            result = model.solve(clock, effort)
            best = best._replace(bound=max(best.bound, constant + result.bound))
            if (values := result.values) is None:
                return best._replace(owned=None) if result.is_infeasible else best
            bought = [frozenset(np.flatnonzero(values[each] > (0.5 if effort else 1e-7)).tolist()) for each in owned]
            running = [
                stage.constant + float(model.costs(span) @ values[span])
                for stage, span in zip(stages, spans, strict=True)
            ]
            best = Proposal(bought, running, best.bound)
            if not any(
                [stage.learn(*own, values, clock) for stage, *own in zip(stages, bought, programs, strict=True)]
            ):
                break
    return best


def proven_lack(stage: Stage, owned: Owned, clock: Clock) -> Wish | None:
    """What the period is proven to lack with these offers, since even the linear program has no solution."""
    if not (block := stage.block):
        return None
    held = np.isin(np.arange(len(stage.catalogue.cost)), list(owned)) * 1.0
    for wish in ["traffic", "cover"][: 1 + bool(stage.network.protected.any())]:
        model = Model(stage.scale, proving=True)
        block.add_to(model, model.variables(np.zeros(len(held)), held, held), covering=wish == "cover")
        if model.solve(clock).is_infeasible:
            return "cover" if wish == "cover" else "peaks" if stage.network.has_reserves else "traffic"
    return None


def _build(
    model: Model, stages: Sequence[Stage], prices: Sequence[Floats], before: Owned
) -> tuple[list[Ints], list[Program | None], list[Ints]]:
    """By period: the variables of its offers, its facility program, and all the variables of its running cost."""
    owned, programs, spans = list[Ints](), list[Program | None](), list[Ints]()
    for stage, price in zip(stages, prices, strict=True):
        own = model.variables(price, least=np.isin(np.arange(len(price)), list(before)) * 1.0, whole=True)
        if owned:
            model.at_most(owned[-1], own)
        first = model.width
        programs.append(stage.block.add_to(model, own) if stage.block else None)
        model.variables(np.ones(1), math.inf)
        owned.append(own)
        spans.append(np.arange(first, model.width))
        _add_known(model, stage, own, spans[-1])
    return owned, programs, spans


def _add_known(model: Model, stage: Stage, owned: Ints, running: Ints) -> None:
    """The last of the `running` variables pays for what plans have been found to cost beyond the block's figure."""
    for offer, first in stage.prerequisites.items():
        row = model.rows(1)
        model.add(row, owned[[offer, *first]], np.array([1.0] + [-1.0] * len(first)))
    for offers in stage.necessities.sets if stage.necessities else ():
        model.add(model.rows(1, math.inf, 1.0), owned[list(offers)])
    costs = model.costs(running) / stage.scale
    for offers, least in stage.least_costs.items():
        if least == math.inf:
            model.add(model.rows(1, math.inf, 1.0), owned[list(offers)])
            continue
        row = model.rows(1, math.inf, (least - stage.constant) / stage.scale)
        model.add(row, running[costs != 0], costs[costs != 0])
        model.add(row, owned[list(offers)], (least - stage.least_costs[NOTHING]) / stage.scale)
