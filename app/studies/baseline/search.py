"""Searches for the cheapest single plan, with hindsight.

Each round plans for the lowest peaks that the allowed breaches leave, shares each node's level out anew for the traffic
that really came, and counts the breaches over the whole period. The next round has lower peaks if that plan passed, and
higher ones if not. Its pools are those of this plan.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.studies.baseline.cuts import cut_capacities
from app.studies.baseline.period import Period
from app.studies.baseline.prices import at_mean_prices
from app.studies.baseline.routing import Routing, summed
from solver import Options, Plan, Snapshot, solve
from solver.problem.arrays import Flags, Floats, Ints

MAX_RATES = 5_000_000
"""Slots times flows. The search holds about ten arrays of this size."""
_LEAST_ROUNDS, _MOST_ROUNDS, _SLOTS_A_ROUND = 3, 10, 6
"""A round takes about as long as a few slots of the replay, so a short trace gets fewer."""
_FIRST_STEP, _LAST_STEP = 0.04, 0.005
"""By what share the peaks change from one round to the next."""
_GROWING, _SHRINKING = 1.5, 0.6
"""The step grows until one plan has passed and one has failed. Then it shrinks."""
_LEAST_SECONDS, _SECONDS_A_FLOW, _USUAL_SECONDS = 2.0, 0.01, 10.0
"""A round's time limit. One that suits a warm slot could leave a poor plan, which would flatter the saving."""
_TOLERANCE = 0.005
"""A round keeps the hosts of the one before, and so the pools that its peaks are for, unless moves save this share."""


@dataclass(frozen=True)
class Baseline:
    """One plan, held through the whole period."""

    routing: Routing
    capacities: Floats
    """Of its compute slices and pools, in place of those of `routing.plan`."""
    costs: Floats
    """By slot and type. Its nodes stay on, and it pays transit for the traffic that came."""
    breaches: Ints
    """By type."""


def find_baseline(
    period: Period, options: Options, start: Plan, should_stop: Callable[[], bool] = lambda: False
) -> Baseline | None:
    """The cheapest that passes, or None if none does. `start` is a plan to beat, if it is usable."""
    if period.rates.size > MAX_RATES:
        return None
    search = _Search(period)
    if start.usable:
        search.judge(start)
    seconds = min(max(_LEAST_SECONDS, _SECONDS_A_FLOW * len(period.keys)), max(options.time_limit_s, _USUAL_SECONDS))
    # What a plan turns away counts as breaches, which a risk may allow.
    own = Options(
        time_limit_s=seconds, seed=options.seed, threads=options.threads, replan_tolerance=_TOLERANCE, shed=True
    )
    scale, step, outcomes = 1.0, _FIRST_STEP, set[bool]()
    routing, last = None, None
    for _ in range(min(_LEAST_ROUNDS + len(period.times) // _SLOTS_A_ROUND, _MOST_ROUNDS)):
        if step < _LAST_STEP or should_stop() or (snapshot := search.sized(routing, scale)) == last:
            break
        plan, last = solve(snapshot, own, routing.plan if routing else None, should_stop=should_stop), snapshot
        if not plan.usable:
            break
        routing, passed = search.judge(plan)
        step *= _SHRINKING if len(outcomes | {passed}) > 1 else _GROWING if outcomes else 1.0
        scale = scale / (1 + step) if passed else scale * (1 + step)
        outcomes.add(passed)
    return search.best


class _Search:
    def __init__(self, period: Period) -> None:
        self.period = period
        self.best: Baseline | None = None
        no_peaks = {"peak_gbps": None, "radio_peak_gbps": None}
        ingresses = [ingress.model_copy(update=no_peaks) for ingress in period.snapshot.ingresses]
        self.bare = period.snapshot.model_copy(update={"ingresses": ingresses, "cost_weight": None})
        """With hindsight it needs none of the snapshot's peaks, and it buys no latency beyond the SLAs."""
        self.time_share = period.hours / period.hours.sum()
        self.mean, self.highest = self.time_share @ period.rates, period.rates.max(axis=0)
        self.busy = _busy_rates(period)
        self.stranded: Flags = np.zeros(len(period.keys), bool)
        """Flows that a radio or a link held up too often for their type. Their peak is then their highest rate."""

    def sized(self, last: Routing | None, scale: float) -> Snapshot:
        """The snapshot to plan: the rates of a busy slot, with peaks that add up to what each queue must hold."""
        period = self.period
        flow, share, queue = (last.flow, last.share, last.queue) if last else _one_pool_a_type(period)
        count, own = int(queue.max(initial=-1)) + 1, period.rates[:, flow] * share
        loads = np.where(own > 0, summed(own, queue, count)[:, queue], 0.0)
        held = cut_capacities(loads, queue, period.kind[flow], period.allowed, np.zeros_like(queue), np.zeros(1))
        busy, mean = (np.bincount(queue, rates[flow] * share, count) for rates in (self.busy, self.mean))
        kept = np.divide(held, busy, out=np.ones(count), where=busy > held)
        rise = np.maximum(scale * held - kept * busy, 0.0) / mean
        rates = self.busy * np.bincount(flow, share * kept[queue], len(period.keys))
        peaks = rates + self.mean * np.bincount(flow, share * rise[queue], len(period.keys))
        peaks = np.where(self.stranded, np.maximum(peaks, self.highest), peaks)
        snapshot = period.with_rates(self.bare, traffic_gbps=rates, peak_gbps=peaks, radio_peak_gbps=self.highest)
        # A plan is priced at its own rates, but this one will pay transit for the mean.
        tariffs = [(prices, float(self.time_share[slots].sum())) for prices, slots in period.tariffs]
        return at_mean_prices(snapshot, tariffs, float(self.mean.sum() / rates.sum()) if rates.any() else 1.0)

    def judge(self, plan: Plan) -> tuple[Routing, bool]:
        """Keeps the plan if it is the cheapest that passes so far, and says whether it passes."""
        period, routing = self.period, Routing(self.period.snapshot, plan, self.period.keys)
        needs = routing.needs(period.rates)
        held_up = routing.breached(period.rates, np.full(routing.queue_count, np.finfo(float).max)).sum(axis=0)
        incurable = period.by_type(held_up)
        capacities = _shared_out(routing, needs, np.maximum(period.allowed - incurable, 0))
        breaches = period.by_type(routing.breached(period.rates, capacities).sum(axis=0))
        failed = breaches > period.allowed
        self.stranded |= (held_up > 0) & (incurable > period.allowed)[period.kind]
        found = Baseline(routing, capacities, routing.costs_over(period), breaches)
        if not failed.any() and (self.best is None or self._mean_cost(found) < self._mean_cost(self.best)):
            self.best = found
        return routing, not failed.any()

    def _mean_cost(self, found: Baseline) -> float:
        return float(self.time_share @ found.costs.sum(axis=1))


def _busy_rates(period: Period) -> Floats:
    """Those of the busiest slot, once the share of slots that every type may give up is left out."""
    kinds = period.snapshot.traffic_types
    risk = min((kinds[place].breach_risk or 0.0 for place in set(period.kind.tolist())), default=0.0)
    busiest_first = np.argsort(-period.rates.sum(axis=1), kind="stable")
    return np.asarray(period.rates[busiest_first[int(risk * len(period.times))]])


def _one_pool_a_type(period: Period) -> tuple[Ints, Floats, Ints]:
    """Each flow as one piece, with its share and its queue, before any plan has said where the pools are."""
    flow = np.arange(len(period.keys))
    pooled = np.array([kind.pooled for kind in period.snapshot.traffic_types], bool)[period.kind]
    return flow, np.ones(len(flow)), np.unique(np.where(pooled, -1 - period.kind, flow), return_inverse=True)[1]


def _shared_out(routing: Routing, needs: Floats, allowed: Ints) -> Floats:
    """The queues' capacities, which fill each node's level."""
    levels = np.array([node.capacity_gbps for node in routing.plan.nodes])
    node = np.zeros(routing.queue_count, np.int64)
    node[routing.queue] = routing.node
    curable = np.where(np.isfinite(needs), needs, 0.0)
    least = cut_capacities(curable, routing.queue, routing.kind, allowed, routing.node, levels)
    total = np.bincount(node, least, len(levels))[node]
    return np.asarray(np.divide(least * levels[node], total, out=np.zeros(len(least)), where=total > 0))
