"""The search for the cheapest schedule of purchases, step by step."""

from solver.growth.all_periods import close_gap, is_small
from solver.growth.catalogue import NOTHING, Catalogue
from solver.growth.choice_planning import ChoicePlanner
from solver.growth.equipment import has_avoidable_exposure
from solver.growth.period import PeriodState
from solver.growth.planning import PeriodPlanner, PeriodResult, first_plan, shortfall
from solver.growth.proposing import ScheduleSearch
from solver.growth.record import Listener, ScheduleRecord
from solver.growth.trials import PurchaseTrials
from solver.growth.tuning import TUNING
from solver.model.growth import PurchaseSchedule
from solver.model.horizon import Horizon
from solver.model.options import Options
from solver.problem.clock import Clock


def find_schedule(horizon: Horizon, options: Options, clock: Clock, on_progress: Listener | None) -> PurchaseSchedule:
    """Searches for the cheapest schedule of purchases, with a lower bound and each purchase's reason."""
    record = ScheduleRecord(Catalogue(horizon), clock, on_progress)
    if not (periods := _with_everything(record, options, clock)):
        return record.answer()
    record.best = [period.planner.with_everything for period in periods]
    began = clock.elapsed_s
    _trim_purchases(periods, record, clock, is_first=True)
    trimming_s = clock.elapsed_s - began  # No schedule is made in less time than this first one.
    record.raise_bound(sum(period.least_costs[NOTHING] for period in periods))
    left_s = clock.remaining_s
    share = min(TUNING.search_share, 1 - trimming_s / left_s) if left_s > trimming_s else 0.0
    searching = clock.for_stage(clock.limit_s, share)
    ScheduleSearch(periods, record, searching).run(1 if is_small(periods) else TUNING.rent_rounds)
    if is_small(periods):
        close_gap([period.relaxed for period in periods], record, searching)
    record.is_cut_short |= not searching.remaining_s
    if clock.remaining_s > trimming_s:
        _trim_purchases(periods, record, clock)
    trials = PurchaseTrials(periods, record, clock)
    trials.skip_smaller_upgrades()
    trials.run("proof")
    _polish(periods, record, clock.lasting(clock.remaining_s / (3 if trials.waiting() else 1)))
    trials.run("repair")
    trials.run("cold")
    return record.answer()


def _with_everything(record: ScheduleRecord, options: Options, clock: Clock) -> list[PeriodState]:
    """Plans each period with everything bought, and returns the periods before the first that has no plan.

    These all-bought plans show how much each period can cover and reserve.
    """
    catalogue, periods = record.catalogue, list[PeriodState]()
    asked = catalogue.horizon.study.periods
    for number, period in enumerate(asked):
        record.report_progress(f"planning {period.id} with everything bought")
        snapshot = catalogue.network(number, catalogue.everything)
        seconds = TUNING.all_bought_share * clock.limit_s / len(asked)
        plan = first_plan(snapshot, options, clock.lasting(seconds))
        if not plan.usable:
            plan = first_plan(snapshot, options, clock.lasting(clock.remaining_s / 3).with_grace(), diagnosed=True)
        elif plan.stopped_by == "time_limit" and (plan.peak_shortfall or has_avoidable_exposure(plan)):
            again = first_plan(
                snapshot, options, clock.lasting(max(2 * seconds, TUNING.least_seconds(len(plan.flows))))
            )
            plan = min(plan, again, key=lambda each: shortfall(snapshot, each))
        if not plan.usable:
            record.unplanned, record.is_cut_short = plan, plan.status == "unknown" and plan.stopped_by == "time_limit"
            break
        periods.append(PeriodState(PeriodPlanner(catalogue, number, plan, options), clock))
    catalogue.end_after(len(periods))
    return periods


def _trim_purchases(
    periods: list[PeriodState], record: ScheduleRecord, clock: Clock, *, is_first: bool = False
) -> None:
    """Drops the purchases of the best schedule that its plans' own hosts and paths neither need nor gain from.

    In the first schedule every period owns everything, which says nothing of what the later ones will buy.
    """
    schedule, before, clock = list[PeriodResult](), NOTHING, clock.lasting(TUNING.trimming_share * clock.limit_s)
    for period, result in zip(periods, record.best, strict=True):
        later = [each.owned for each in record.best[period.number + 1 :]]
        price = record.catalogue.prices(period.number, before, [] if is_first else later)
        schedule.append(ChoicePlanner(period, before, price, period.share_of(clock, len(periods))).trimmed(result))
        before = schedule[-1].owned
    record.offer(schedule)


def _polish(periods: list[PeriodState], record: ScheduleRecord, clock: Clock) -> None:
    """Gives each period of the best schedule a whole solve, so that its plan is as good as those of the trials."""
    for period in periods:
        if not clock.expired():
            record.report_progress(f"planning {period.name}")
            owned, part = record.best[period.number].owned, period.share_of(clock, len(periods))
            best = period.planner.from_nothing(owned, part)
            if best.plan.status != "optimal" and part.remaining_s > TUNING.least_seconds(len(best.plan.flows)):
                best = period.planner.repaired(owned, best.plan, part)
            record.best[period.number] = best
