"""The two networks that a replay is set beside: the fair baseline, and one sized once for each flow's highest rate."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.studies.baseline.period import CountedSlots
from app.studies.baseline.routing import PlanArrays
from app.studies.baseline.search import find_baseline
from app.studies.baseline.sizing import Baseline
from solver import Options, Plan, solve
from solver.model.plan import IN_FULL


@dataclass(frozen=True)
class SizedOnce:
    plan: Plan
    """It holds with every flow at its highest rate, all at once."""
    costs: list[float]
    """In each slot: its nodes stay on, and it pays transit for the traffic that came. Empty if there is no plan."""


@dataclass(frozen=True)
class Yardsticks:
    period: CountedSlots
    once: SizedOnce
    baseline: Baseline | None


def make_yardsticks(
    period: CountedSlots, options: Options, should_stop: Callable[[], bool] = lambda: False
) -> Yardsticks:
    once = size_once(period, options, should_stop)
    return Yardsticks(period, once, find_baseline(period, options, once.plan, should_stop))


def size_once(period: CountedSlots, options: Options, should_stop: Callable[[], bool] | None = None) -> SizedOnce:
    """It knows the trace ahead, so it needs no forecast and no margin, and it may turn nothing away.

    The highest rates are peaks on top of the busiest slot. They never all come at once, so to hold caps on utilisation
    and protection at them would make this network dearer than it need be. A higher peak that the snapshot gives stays.
    """
    snapshot, highest = period.snapshot, period.rates.max(axis=0)
    busiest = period.rates[period.rates.sum(axis=1).argmax()]
    given = {(each.node, kind): peak for each in snapshot.ingresses for kind, peak in (each.peak_gbps or {}).items()}
    peaks = np.maximum(highest, [given.get(key, 0.0) for key in period.keys])
    exactly = options.model_copy(update={"replan": "cold", "traffic_margin": 0.0, "shed": False})
    plan = solve(period.with_rates(snapshot, traffic_gbps=busiest, peak_gbps=peaks), exactly, should_stop=should_stop)
    reserved = {(flow.ingress, flow.traffic_type): flow.reserved_gbps or flow.rate_gbps for flow in plan.flows}
    if plan.usable and np.any(np.array([reserved.get(key, 0.0) for key in period.keys]) < IN_FULL * highest):
        # Peaks are only wishes. As rates, they have a plan or a reason why not.
        plan = solve(period.with_rates(snapshot, traffic_gbps=highest), exactly, should_stop=should_stop)
    routing = PlanArrays(snapshot, plan, period.keys)
    return SizedOnce(plan, routing.costs_over(period, routing.levels).sum(axis=1).tolist() if plan.usable else [])
