"""Searches for the cheapest single plan, with hindsight.

Each round plans for the lowest peaks that the allowed breaches leave, sizes that plan anew for the traffic that really
came, and counts its breaches over the whole period. Later rounds start from the best plan, with its pools, and try
peaks that are a little lower or higher.
"""

from collections.abc import Callable

import numpy as np

from app.studies.baseline.hindsight import rates_and_peaks
from app.studies.baseline.period import CountedSlots
from app.studies.baseline.prices import at_mean_prices
from app.studies.baseline.routing import PlanArrays
from app.studies.baseline.sizing import Baseline, BaselineSizing
from solver import Options, Plan, Snapshot, solve
from solver.problem.arrays import Flags

MAX_RATES = 5_000_000
"""The most slots times flows for which a baseline is sought. The search holds about ten arrays of this size."""
_SCALES = 1.0, 1.0, 0.96, 0.92, 1.03, 0.98, 0.88, 0.94
"""The factor on the peaks in each round. Lower peaks often pass, since not all of them come at once."""
_RISE = 1.1
"""While no plan has passed, each round's peaks are higher by this factor."""
_LEAST_ROUNDS, _SLOTS_A_ROUND = 2, 6
"""A round takes about as long as a few slots of the replay, so a short trace gets fewer."""
_LEAST_SECONDS, _SECONDS_A_FLOW, _USUAL_SECONDS = 2.0, 0.01, 10.0
"""These set a round's time limit. A warm slot's limit could leave a poor plan, and so flatter the saving."""


def find_baseline(
    period: CountedSlots, options: Options, start: Plan, should_stop: Callable[[], bool] = lambda: False
) -> Baseline | None:
    """The cheapest plan found that keeps within the breach risks, or None. `start` is a plan to beat, if usable."""
    if period.rates.size > MAX_RATES:
        return None
    search = _BaselineSearch(period)
    if start.usable:
        search.judge(period.snapshot, start)
    last, tried = None, list[Snapshot]()
    for turn, scale in enumerate(_SCALES[: _LEAST_ROUNDS + len(period.times) // _SLOTS_A_ROUND]):
        if should_stop():
            break
        if search.best and turn > 1:
            last = search.best.routing
        if (snapshot := search.sized(last, scale if search.best else _RISE**turn)) not in tried:
            tried.append(snapshot)
            if (plan := _plan(snapshot, options, last.plan if last else None, should_stop)).usable:
                last = search.judge(snapshot, plan)
    return search.best


def _plan(snapshot: Snapshot, options: Options, last: Plan | None, should_stop: Callable[[], bool]) -> Plan:
    """Solve one round: from nothing, or as a repair of the `last` plan with no tolerance.

    A repair moves few flows, so the pools stay near those that the peaks were made for. Traffic that a plan turns away
    counts as breaches, which a breach risk may allow.
    """
    seconds = max(_LEAST_SECONDS, _SECONDS_A_FLOW * len(snapshot.flow_rates()))
    seconds = min(seconds, max(options.time_limit_s, _USUAL_SECONDS)) if last else max(seconds, options.time_limit_s)
    own = Options(time_limit_s=seconds, seed=options.seed, threads=options.threads, shed=True)
    if last:
        own = own.model_copy(update={"replan": "repair", "replan_tolerance": 0.0})
        last = last.model_copy(update={"reference_gap": 0.0, "reference_stale": False, "reference_lift": None})
    return solve(snapshot, own, last, should_stop=should_stop)


class _BaselineSearch:
    def __init__(self, period: CountedSlots) -> None:
        self.period = period
        self.best: Baseline | None = None
        no_peaks = {"peak_gbps": None, "radio_peak_gbps": None}
        ingresses = [ingress.model_copy(update=no_peaks) for ingress in period.snapshot.ingresses]
        self.bare = period.snapshot.model_copy(update={"ingresses": ingresses, "cost_weight": None})
        """The snapshot without peaks, which hindsight does not need, and without a cost weight."""
        self.time_share = period.hours / period.hours.sum()
        self.mean, self.highest = self.time_share @ period.rates, period.rates.max(axis=0)
        self.stranded: Flags = np.zeros(len(period.keys), bool)
        """Flows that a radio or a link held up too often in the last round. Their next peak is their highest rate."""

    def sized(self, last: PlanArrays | None, scale: float) -> Snapshot:
        """The snapshot to plan: the rates of a busy slot, with peaks that add up to what each queue must hold."""
        period = self.period
        rates, peaks = rates_and_peaks(period, last, scale)
        peaks = np.where(self.stranded, self.highest, peaks)
        snapshot = period.with_rates(self.bare, traffic_gbps=rates, peak_gbps=peaks, radio_peak_gbps=self.highest)
        # A plan is priced at its own rates, but this one will pay transit for the mean.
        tariffs = [(prices, float(self.time_share[slots].sum())) for prices, slots in period.tariffs]
        return at_mean_prices(snapshot, tariffs, float(self.mean.sum() / rates.sum()) if rates.any() else 1.0)

    def judge(self, planned: Snapshot, plan: Plan) -> PlanArrays:
        """Size a plan anew, and keep it if it stays within the breach risks and is the cheapest so far."""
        period, sizing = self.period, BaselineSizing(self.period, planned, plan)
        self.stranded = (sizing.held_up > 0) & (period.by_type(sizing.held_up) > period.allowed)[period.kind]
        if (found := sizing.cheapest()) and (self.best is None or self._mean_cost(found) < self._mean_cost(self.best)):
            self.best = found
        return sizing.routing

    def _mean_cost(self, found: Baseline) -> float:
        return float(self.time_share @ found.costs.sum(axis=1))
