"""Plans one period with any offers bought, and remembers the best plan of each network."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

from solver.growth.catalogue import Catalogue, Owned
from solver.model.growth import Wish
from solver.model.options import Options
from solver.model.plan import Plan
from solver.model.progress import Progress
from solver.model.snapshot import Snapshot
from solver.planning import make_plan
from solver.problem.clock import GRACE_S, Clock
from solver.problem.tuning import Tuning
from solver.schedule.rungs import RungTuning

WITHOUT_DIAGNOSIS = frozenset({"shed", "fixes", "peak-fix"})
WITHOUT_BOUNDS = frozenset({"facility-bound", "cover-bound", "located-bound", "packing-bound", "peak-bound"})
_ONE_REPAIR = RungTuning(program_prices=(0.01,), search_prices=(0.01,), negotiation_share=0.8)
"""Nothing is in force yet, so a move costs just enough to keep to a good start."""
_PEAK_TIE = 0.01
"""A plan that lacks this share more of its peaks than another reserves as much."""


def first_plan(snapshot: Snapshot, seed: int, seconds: float, clock: Clock, *, diagnosed: bool = False) -> Plan:
    """A solve that ends with its first plan that serves, covers and reserves everything."""
    found: list[Plan] = []

    def hear(progress: Progress) -> None:
        if (
            progress.plan
            and not progress.plan.peak_shortfall
            and not any(flow.exposed_to for flow in progress.plan.flows)
        ):
            found.append(progress.plan)

    options = Options(time_limit_s=max(min(seconds, clock.remaining_s), 1e-3), seed=seed, shed=False)
    tuning = Tuning(without=WITHOUT_BOUNDS | (frozenset() if diagnosed else WITHOUT_DIAGNOSIS))
    return make_plan(snapshot, options, None, hear, lambda: bool(found) or clock.expired(), tuning=tuning)


@dataclass(frozen=True, eq=False)
class Outcome:
    """A period's plan with some offers bought."""

    owned: Owned
    plan: Plan
    cost: float
    """What the plan adds to the total cost."""
    lacks: Wish | None
    """The first thing of which it has less than the plan with everything bought."""

    @property
    def rank(self) -> tuple[int, float]:
        """Lower is better."""
        return [None, "peaks", "cover", "traffic"].index(self.lacks), self.cost


class PeriodPlanner:
    def __init__(self, catalogue: Catalogue, period: int, reference: Plan, seed: int) -> None:
        """`reference` is the plan with everything bought. Every other plan should cover and reserve as much."""
        self.catalogue, self.period, self.reference, self.seed = catalogue, period, reference, seed
        self.money = catalogue.horizon.study.hours * float(catalogue.discount[period])
        self._priority = {kind.id: kind.priority or 0 for kind in catalogue.horizon.networks[period].traffic_types}
        everything = Outcome(catalogue.everything, reference, self.money * (reference.cost or 0.0), None)
        self._best = {self._key(everything.owned): everything}
        self._solved_afresh: set[object] = set()

    @property
    def outcomes(self) -> list[Outcome]:
        return list(self._best.values())

    def known(self, owned: Owned) -> Outcome | None:
        """The best outcome so far for the network that these offers give."""
        best = self._best.get(self._key(owned))
        return best and Outcome(owned, best.plan, best.cost, best.lacks)

    def afresh(self, owned: Owned, seconds: float, clock: Clock) -> Outcome:
        """The better of a plan made from nothing and what was known."""
        if (key := self._key(owned)) in self._solved_afresh and (known := self.known(owned)):
            return known
        self._solved_afresh.add(key)
        return self._solve(owned, None, Options(shed=False), seconds, clock)

    def warm(self, owned: Owned, previous: Plan, seconds: float, clock: Clock, *, frozen: bool = False) -> Outcome:
        """The better of a repair of the previous plan and what was known. A `frozen` one moves only what it must."""
        options = Options(shed=False, replan="repair", move_budget=0.0 if frozen else None)
        return self._solve(owned, previous, options, seconds, clock)

    def carried(self, owned: Owned, previous: Plan) -> Outcome:
        """The previous plan's hosts and paths in another network. That is quick, and is done even once time is up."""
        seconds = 4 * GRACE_S + 2e-3 * len(previous.flows)
        return self._solve(owned, previous, Options(shed=False, replan="levels"), seconds, Clock(seconds))

    def _solve(self, owned: Owned, previous: Plan | None, options: Options, seconds: float, clock: Clock) -> Outcome:
        limit_s = max(min(seconds, clock.remaining_s), 1e-3)
        options = options.model_copy(update={"time_limit_s": limit_s, "seed": self.seed})
        without = WITHOUT_DIAGNOSIS | WITHOUT_BOUNDS if previous else WITHOUT_DIAGNOSIS
        snapshot, tuning = self.catalogue.network(self.period, owned), Tuning(_ONE_REPAIR, without=without)
        plan = make_plan(snapshot, options, previous, None, clock.expired, tuning=tuning)
        found, known = Outcome(owned, plan, self.money * (plan.cost or 0.0), self._lacks(plan)), self.known(owned)
        if known and known.plan.usable and (known.rank < found.rank or not plan.usable):
            return known
        self._best[self._key(owned)] = found
        return found

    def _key(self, owned: Owned) -> object:
        return frozenset(self.catalogue.raised(self.period, owned).items())

    def _lacks(self, plan: Plan) -> Wish | None:
        if plan.status not in ("optimal", "feasible"):
            return "traffic"
        exposure, least = self._exposure(plan), self._exposure(self.reference)
        if exposure != least:
            return "cover" if exposure > least else None
        missing, allowed = (each.peak_shortfall.gbps if each.peak_shortfall else 0.0 for each in (plan, self.reference))
        return "peaks" if missing > allowed * (1 + _PEAK_TIE) else None

    def _exposure(self, plan: Plan) -> list[int]:
        """For each priority, from the highest: the exposed flows, and their failures in all."""
        flows, failures = Counter[int](), Counter[int]()
        for flow in plan.flows:
            flows[self._priority[flow.traffic_type]] += bool(flow.exposed_to)
            failures[self._priority[flow.traffic_type]] += len(flow.exposed_to or ())
        return [
            count[rank] for rank in sorted(set(self._priority.values()), reverse=True) for count in (flows, failures)
        ]
