"""Keeps the best schedule of purchases so far, reports progress, and writes the answer."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from solver.growth.catalogue import NOTHING, Catalogue
from solver.growth.planning import PeriodResult, is_fulfilling, total_cost
from solver.growth.tuning import TUNING
from solver.model.difference import change_between
from solver.model.errors import quote
from solver.model.growth import Basis, PeriodPlan, Purchase, PurchaseSchedule, Requirement
from solver.model.plan import Plan
from solver.model.progress import GrowthProgress
from solver.problem.clock import Clock
from solver.state.bounds import is_refuted

Listener = Callable[[GrowthProgress], None]

_OF_REPLANNING = "replan", "moved_share", "moved_flows", "changed_slices", "stopped_by"
"""The fields that are cleared in each period's plan, since they compare it with some passing plan of the search."""
_ROUNDING = 1e-6
"""The share by which a bound is lowered, to allow for rounding errors."""


@dataclass(frozen=True)
class Justification:
    """Why a purchase is made: what its period would lack without it, or what it saves."""

    basis: Basis
    lacks: Requirement | None = None
    saving: float | None = None


class ScheduleRecord:
    """The best schedule so far, with its lower bound and the reason for each purchase."""

    def __init__(self, catalogue: Catalogue, clock: Clock, on_progress: Listener | None) -> None:
        self.catalogue, self._clock, self._on_progress = catalogue, clock, on_progress
        self.best: list[PeriodResult] = []
        self.bound = 0.0
        self.justifications: dict[tuple[int, int], Justification] = {}
        """The reason for each purchase, by its period and offer."""
        self.unplanned: Plan | None = None
        """The failed solve of the first period that has no plan even with everything bought."""
        self.is_cut_short = False

    @property
    def total(self) -> float:
        """The discounted cost of the best schedule, or infinity while there is none."""
        return total_cost(self.catalogue, self.best) if self.best else math.inf

    @property
    def is_closed(self) -> bool:
        """True if the bound is so near the total that the schedule counts as optimal."""
        return self.bound >= self.total * (1 - TUNING.closed_gap)

    def offer(self, schedule: list[PeriodResult]) -> None:
        """Keeps this schedule if no period lacks anything, and it costs no more than the best."""
        if not any(result.lacks for result in schedule) and total_cost(self.catalogue, schedule) <= self.total:
            self.best = schedule

    def raise_bound(self, bound: float) -> None:
        """Keeps a higher lower bound, unless the best schedule proves it false."""
        if not is_refuted(bound * (1 - _ROUNDING), self.total):
            self.bound = max(self.bound, bound * (1 - _ROUNDING))

    def purchases(self) -> list[tuple[int, int]]:
        """The purchases of the best schedule, each as its period and its offer."""
        owned = [NOTHING, *(result.owned for result in self.best)]
        return [(at, offer) for at in range(len(self.best)) for offer in sorted(owned[at + 1] - owned[at])]

    def report_progress(self, step: str) -> None:
        """Tells `on_progress` of a step, given in words, and of the best schedule so far."""
        if self._on_progress:
            figures = (self.total, self.bound, None, self.answer) if self.best else ()
            self._on_progress(GrowthProgress(step, self._clock.elapsed_s, *figures))

    def answer(self) -> PurchaseSchedule:
        """Writes the best schedule as it stands."""
        purchases = self.purchases()
        periods = [self._period(at, [offer for own, offer in purchases if own == at]) for at in range(len(self.best))]
        bought = sum(period.discount * period.purchase_cost for period in periods)
        running = sum(period.discount * period.running_cost for period in periods)
        bound = min(self.bound, bought + running)
        gap = 1 - bound / (bought + running) if bought + running else 0.0
        is_optimal = gap <= TUNING.closed_gap and all(is_fulfilling(period.plan) for period in periods)
        is_cancelled = self._clock.interruption == "cancel"
        answer = PurchaseSchedule(
            status="optimal" if is_optimal else "feasible",
            total_cost=bought + running,
            purchase_cost=bought,
            running_cost=running,
            lower_bound=bound,
            gap=gap,
            units=self.catalogue.horizon.snapshot.units,
            periods=periods,
            seconds=self._clock.elapsed_s,
            stopped_by="cancel" if is_cancelled else "time_limit" if self.is_cut_short else None,
        )
        if self.unplanned and (diagnosis := self.unplanned.diagnosis):
            answer.status = "infeasible" if self.unplanned.status == "infeasible" else "unknown"
            answer.unplanned_period = self.catalogue.horizon.study.periods[len(periods)].id
            lead = "There is no plan" if answer.status == "infeasible" else "No plan was found"
            message = f"{lead} for period {quote(answer.unplanned_period)}, even with everything on offer bought."
            answer.diagnosis = diagnosis.model_copy(update={"message": f"{message} {diagnosis.message}"})
        return answer

    def _period(self, number: int, offers: list[int]) -> PeriodPlan:
        horizon, result = self.catalogue.horizon, self.best[number]
        purchases = [self._purchase(number, offer) for offer in offers]
        return PeriodPlan(
            id=horizon.study.periods[number].id,
            purchases=purchases,
            purchase_cost=sum(purchase.cost for purchase in purchases),
            running_cost=horizon.study.hours * (result.plan.cost or 0.0),
            discount=self.catalogue.discount[number],
            change=change_between(horizon.snapshot, self.catalogue.network(number, result.owned)),
            plan=result.plan.model_copy(update=dict.fromkeys(_OF_REPLANNING)),
        )

    def _purchase(self, period: int, number: int) -> Purchase:
        offer, justification = (
            self.catalogue.offers[number],
            self.justifications.get((period, number), Justification("untried")),
        )
        return Purchase(
            upgrade=offer.upgrade,
            **offer.asset.fields,
            cost=offer.cost,
            why="needed" if justification.saving is None else "saves",
            needed_for=justification.lacks,
            saving=justification.saving,
            basis=justification.basis,
        )
