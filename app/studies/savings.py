"""Makes the two single plans that a replay is compared with: the baseline, and the network that is sized once."""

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
    """The network that is sized once for every flow's highest rate, and so never breaches."""

    plan: Plan
    """A plan that holds with every flow at its highest rate, all at once."""
    costs: list[float]
    """Its cost in each slot, with all its nodes on and transit for the traffic that came. Empty if it has no plan."""


@dataclass(frozen=True)
class Yardsticks:
    """The slots of a replay that count, and the two single plans for them. `baseline` is None if none was found."""

    period: CountedSlots
    once: SizedOnce
    baseline: Baseline | None


def make_yardsticks(
    period: CountedSlots, options: Options, should_stop: Callable[[], bool] = lambda: False
) -> Yardsticks:
    """Size the network once, and then search for a baseline, starting from that plan."""
    once = size_once(period, options, should_stop)
    return Yardsticks(period, once, find_baseline(period, options, once.plan, should_stop))


def size_once(period: CountedSlots, options: Options, should_stop: Callable[[], bool] | None = None) -> SizedOnce:
    """Plan the network for every flow's highest rate in the period.

    It knows the trace ahead, so it needs no forecast and no margin, and it may turn nothing away.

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
