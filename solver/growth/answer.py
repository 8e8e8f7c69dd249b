"""Writes a schedule as users get it."""

from solver.growth.catalogue import NOTHING, Catalogue
from solver.growth.periods import Outcome
from solver.growth.trials import Verdict
from solver.growth.tuning import TUNING
from solver.model.difference import change_between
from solver.model.growth import PeriodPlan, Purchase, PurchaseSchedule
from solver.model.plan import Plan
from solver.problem.clock import Clock

_OF_REPLANNING = "replan", "moved_share", "moved_flows", "changed_slices", "stopped_by"
"""These fields would compare a period's plan with one that the search has passed through."""


def write_schedule(
    catalogue: Catalogue,
    schedule: list[Outcome],
    verdicts: dict[tuple[int, int], Verdict],
    bound: float,
    unplanned: Plan | None,
    clock: Clock,
) -> PurchaseSchedule:
    """`unplanned` is the answer for the period after the schedule's last, if there is one, with everything bought."""
    horizon, periods = catalogue.horizon, list[PeriodPlan]()
    for number, outcome in enumerate(schedule):
        new = outcome.owned - (schedule[number - 1].owned if number else NOTHING)
        purchases = [_purchase(catalogue, offer, verdicts.get((number, offer))) for offer in sorted(new)]
        period = PeriodPlan(
            id=horizon.study.periods[number].id,
            purchases=purchases,
            purchase_cost=sum(purchase.cost for purchase in purchases),
            running_cost=horizon.study.hours * (outcome.plan.cost or 0.0),
            discount=catalogue.discount[number],
            change=change_between(horizon.snapshot, catalogue.network(number, outcome.owned)),
            plan=outcome.plan.model_copy(update=dict.fromkeys(_OF_REPLANNING)),
        )
        periods.append(period)
    bought = sum(period.discount * period.purchase_cost for period in periods)
    running = sum(period.discount * period.running_cost for period in periods)
    bound = min(bound, bought + running)
    gap = 1 - bound / (bought + running) if bought + running else 0.0
    is_fulfilled = not any(
        each.plan.peak_shortfall or any(flow.exposed_to for flow in each.plan.flows) for each in periods
    )
    answer = PurchaseSchedule(
        status="optimal" if gap <= TUNING.closed_gap and is_fulfilled else "feasible",
        total_cost=bought + running,
        purchase_cost=bought,
        running_cost=running,
        lower_bound=bound,
        gap=gap,
        units=horizon.snapshot.units,
        periods=periods,
        seconds=clock.elapsed_s,
        stopped_by=clock.interruption,
    )
    if unplanned and unplanned.diagnosis:
        answer.status = "infeasible" if unplanned.status == "infeasible" else "unknown"
        answer.unplanned_period = name = horizon.study.periods[len(schedule)].id
        message = f"{name} has no plan with everything on offer bought. {unplanned.diagnosis.message}"
        answer.diagnosis = unplanned.diagnosis.model_copy(update={"message": message})
    return answer


def _purchase(catalogue: Catalogue, number: int, verdict: Verdict | None) -> Purchase:
    offer, verdict = catalogue.offers[number], verdict or Verdict("untried")
    return Purchase(
        upgrade=offer.upgrade,
        **offer.asset.fields,
        cost=offer.cost,
        why="needed" if verdict.saving is None else "saves",
        needed_for=verdict.lacks,
        saving=verdict.saving,
        basis=verdict.basis,
    )
