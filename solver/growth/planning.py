"""Plans one period with any offers bought, and remembers the best plan of each network."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from solver.growth.catalogue import Catalogue, Owned
from solver.model.growth import Requirement
from solver.model.options import Options
from solver.model.plan import Plan
from solver.model.progress import Progress
from solver.model.snapshot import Snapshot
from solver.planning import make_plan
from solver.problem.clock import GRACE_S, Clock
from solver.problem.tuning import Tuning
from solver.schedule.rungs import RungTuning

_DIAGNOSIS = frozenset({"shed", "fixes", "peak-fix"})
"""The stages that explain a missing plan or missing peaks. Most solves of a growth study skip them."""
_BOUNDS = frozenset({"facility-bound", "cover-bound", "located-bound", "packing-bound", "peak-bound"})
"""The stages that only prove bounds. A solve skips them where just its plan is wanted."""
_ONE_REPAIR = RungTuning(program_prices=(0.01,), search_prices=(0.01,), negotiation_share=0.8)
"""One repair with a tiny price on moves. No plan is in force, so the price only keeps the solve near a good start."""
_PEAK_TIE = 0.01
"""Two plans count as reserving the same if one lacks at most this share more of its peaks than the other."""
_SAME_ROUTES_SECONDS_PER_FLOW = 2e-3
"""The time that `PeriodPlanner.on_same_routes` is allowed for each flow."""


def is_fulfilling(plan: Plan) -> bool:
    """True if a plan covers every protected flow and reserves every peak."""
    return not plan.peak_shortfall and not any(flow.exposed_to for flow in plan.flows)


class PeriodShortfall(NamedTuple):
    """What a period's plan leaves unserved, exposed and unreserved. As a tuple, the lower of two is the better."""

    is_unusable: bool
    exposed: list[int]
    """For each priority, from the highest: the exposed flows, and their failures in all."""
    unreserved_gbps: float


def shortfall(snapshot: Snapshot, plan: Plan) -> PeriodShortfall:
    """Measures what a plan leaves unserved, exposed and unreserved."""
    priority = {kind.id: kind.priority or 0 for kind in snapshot.traffic_types}
    flows, failures = Counter[int](), Counter[int]()
    for flow in plan.flows:
        if flow.exposed_to:
            flows[priority[flow.traffic_type]] += 1
            failures[priority[flow.traffic_type]] += len(flow.exposed_to)
    exposed = [count[each] for each in sorted(set(priority.values()), reverse=True) for count in (flows, failures)]
    return PeriodShortfall(not plan.usable, exposed, plan.peak_shortfall.gbps if plan.peak_shortfall else 0.0)


def first_plan(snapshot: Snapshot, options: Options, clock: Clock, *, diagnosed: bool = False) -> Plan:
    """Solves a snapshot, and stops at the first plan that serves, covers and reserves everything.

    A missing plan gets its fixes only if `diagnosed` is true.
    """
    found, is_cancelled = list[Plan](), _cancellation(clock)

    def note(progress: Progress) -> None:
        if progress.plan and is_fulfilling(progress.plan):
            found.append(progress.plan)

    tuning = Tuning(without=_BOUNDS if diagnosed else _BOUNDS | _DIAGNOSIS)
    return make_plan(
        snapshot, _within(options, clock), None, note, lambda: bool(found) or is_cancelled(), tuning=tuning
    )


def _within(options: Options, clock: Clock) -> Options:
    return options.model_copy(update={"time_limit_s": max(clock.remaining_s, 1e-3), "shed": False})


def _cancellation(clock: Clock) -> Callable[[], bool]:
    """Makes the `should_stop` for one solve. It is true only after a cancel, since the solve has its own time limit."""
    return lambda: clock.expired() and clock.interruption == "cancel"


@dataclass(frozen=True, eq=False)
class PeriodResult:
    """A period's plan with some offers bought."""

    owned: Owned
    plan: Plan
    cost: float
    """What the plan adds to the total cost."""
    lacks: Requirement | None
    """The first of traffic, cover and peaks of which the plan has less than the plan with everything bought."""

    @property
    def rank(self) -> tuple[int, float]:
        """A sort key that is lower for the better result: the one that lacks less, and then the cheaper."""
        return [None, "peaks", "cover", "traffic"].index(self.lacks), self.cost


def total_cost(catalogue: Catalogue, schedule: Sequence[PeriodResult]) -> float:
    """The discounted cost of a schedule: its purchases, and running each period's plan."""
    return catalogue.price([each.owned for each in schedule]) + sum(each.cost for each in schedule)


class PeriodPlanner:
    """Plans one period for any set of offers. Each method returns the best plan known so far for that network."""

    def __init__(self, catalogue: Catalogue, period: int, all_bought: Plan, options: Options) -> None:
        """`all_bought` is the plan with everything bought. Every other plan should cover and reserve as much."""
        self.catalogue, self.period, self.all_bought, self.options = catalogue, period, all_bought, options
        self.with_everything = self._result_of(catalogue.allowed(period, catalogue.everything), all_bought)
        self._best = {self._key(catalogue.everything): self.with_everything}
        self._seconds_from_nothing: dict[object, float] = {}

    @property
    def results(self) -> list[PeriodResult]:
        """The best result for each network so far, of those that lack nothing."""
        return [result for result in self._best.values() if not result.lacks]

    def known(self, owned: Owned) -> PeriodResult | None:
        """The best result so far for the network that these offers give."""
        best = self._best.get(self._key(owned))
        return best and replace(best, owned=owned)

    def from_nothing(self, owned: Owned, clock: Clock) -> PeriodResult:
        """Plans the period from nothing, with these offers bought.

        A network is solved again only if its last solve was cut short, and there is now twice the time.
        """
        key, seconds = self._key(owned), clock.remaining_s
        if 2 * self._seconds_from_nothing.get(key, 0.0) > seconds and (known := self.known(owned)):
            return known
        plan = self._solve(owned, None, {}, clock)
        self._seconds_from_nothing[key] = seconds if plan.stopped_by == "time_limit" else float("inf")
        return self._remember(owned, plan)

    def repaired(self, owned: Owned, previous: Plan, clock: Clock, *, frozen: bool = False) -> PeriodResult:
        """Plans from a previous plan. If `frozen` is true, only the flows that must move do so."""
        options: dict[str, object] = {"replan": "repair", "move_budget": 0.0 if frozen else None}
        return self._remember(owned, self._solve(owned, previous, options, clock))

    def on_same_routes(self, owned: Owned, previous: Plan) -> PeriodResult:
        """Keeps a previous plan's hosts and paths, and fits the levels. It is quick, and runs even once time is up."""
        clock = Clock(4 * GRACE_S + _SAME_ROUTES_SECONDS_PER_FLOW * len(previous.flows))
        return self._remember(owned, self._solve(owned, previous, {"replan": "levels"}, clock))

    def _solve(self, owned: Owned, previous: Plan | None, more: dict[str, object], clock: Clock) -> Plan:
        snapshot, options = self.catalogue.network(self.period, owned), _within(self.options, clock)
        tuning = Tuning(_ONE_REPAIR, without=_DIAGNOSIS | _BOUNDS if previous else _DIAGNOSIS)
        return make_plan(snapshot, options.model_copy(update=more), previous, None, _cancellation(clock), tuning=tuning)

    def _remember(self, owned: Owned, plan: Plan) -> PeriodResult:
        found, known = self._result_of(owned, plan), self.known(owned)
        if known and known.plan.usable and known.rank < found.rank:
            return known
        self._best[self._key(owned)] = found
        return found

    def _key(self, owned: Owned) -> object:
        return frozenset(self.catalogue.raised(self.period, owned).items())

    def _result_of(self, owned: Owned, plan: Plan) -> PeriodResult:
        return PeriodResult(owned, plan, self.catalogue.money(self.period) * (plan.cost or 0.0), self._lacks(plan))

    def _lacks(self, plan: Plan) -> Requirement | None:
        if not plan.usable:
            return "traffic"
        snapshot = self.catalogue.horizon.networks[self.period]
        own, least = (shortfall(snapshot, each) for each in (plan, self.all_bought))
        if own.exposed > least.exposed:
            return "cover"
        return "peaks" if own.unreserved_gbps > least.unreserved_gbps * (1 + _PEAK_TIE) else None
