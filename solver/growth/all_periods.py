"""Closes the gap of a small growth study: one program chooses for all periods, and learns from each choice's plans.

That is logic-based Benders decomposition (Hooker and Ottosson 2003). While it learns only what solves have proven, its
bound holds. After that it learns what they have found, which may still lead to a better schedule.
"""

import math

from solver.growth.catalogue import NOTHING
from solver.growth.period import PeriodState
from solver.growth.planning import PeriodResult
from solver.growth.program import choose
from solver.growth.record import ScheduleRecord
from solver.growth.rents import Rents
from solver.growth.tuning import TUNING
from solver.problem.clock import Clock

_TIME_DIVISOR = 10
"""Each solve gets the time that is left, divided by this."""


def is_small(periods: list[PeriodState]) -> bool:
    """True if a growth study has few enough offers and flows for one program over all its periods."""
    flows = sum(period.network.flow_count for period in periods)
    return len(periods[0].catalogue.offers) <= TUNING.few_offers and flows <= TUNING.few_flows


def close_gap(periods: list[PeriodState], record: ScheduleRecord, clock: Clock) -> None:
    """Alternates between the program and real plans, until the bound meets the best schedule or nothing is learnt."""
    prices, is_proving = list(Rents(record.catalogue, len(periods)).interest), True
    while not (record.is_closed or clock.expired()):
        record.report_progress("choosing for all periods at once")
        below = record.total * (1 - TUNING.closed_gap / 2)
        proposal = choose(periods, prices, NOTHING, TUNING.closed_gap / 4, clock.lasting(clock.remaining_s / 2), below)
        if is_proving:
            record.raise_bound(min(proposal.bound, below))
        if not proposal.periods:
            return
        planned = [
            (period, period.planner.from_nothing(own.owned, clock.lasting(clock.remaining_s / _TIME_DIVISOR)))
            for period, own in zip(periods, proposal.periods, strict=True)
        ]
        record.offer([result for _, result in planned])
        is_news = [period.costs_at_least(each.owned, _proven_cost(period, each)) for period, each in planned]
        if not any(is_news):
            is_proving = False
            is_news = [
                period.costs_at_least(each.owned, math.inf if each.lacks else each.cost) for period, each in planned
            ]
            if not any(is_news):
                return


def _proven_cost(period: PeriodState, result: PeriodResult) -> float:
    """The least running cost that this result proves for its offers. It is infinite if they allow no plan."""
    if result.plan.status == "infeasible":
        return math.inf
    return 0.0 if result.lacks else period.proven_cost(result.plan)
