"""Finds the runway: how far traffic can grow with nothing bought, and what runs out.

The search finds the highest growth that has a plan, and then the fewest capacities that stop further growth. It *lifts*
those, which makes them practically unlimited, and repeats.
"""

import math
from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from solver.bound.proofs import Cause, prove_infeasible
from solver.growth.planning import first_plan
from solver.growth.record import Listener
from solver.growth.tuning import TUNING
from solver.model.growth import Limit, Runway
from solver.model.horizon import Asset, capacities, grown, with_capacities
from solver.model.options import Options
from solver.model.plan import Diagnosis, Plan
from solver.model.progress import GrowthProgress
from solver.model.snapshot import MAX_LEVELS, Snapshot
from solver.model.study import MAX_GROWTH
from solver.problem.clock import Clock
from solver.problem.graph import Graph
from solver.problem.reading import read_network

MOST_LIMITS = 10
"""The most things that a runway names as running out."""
_STEP = 1.005
"""Growth is tried in whole powers of this factor. A *step* is such an exponent."""
_LOWEST, _HIGHEST = (round(math.log(growth, _STEP)) for growth in (1 / MAX_GROWTH, MAX_GROWTH))
_STEPS_BEYOND = 2
"""A limit is what keeps traffic from growing by this many more steps, which is about 1%."""
_LIFT = 100.0
"""A lifted capacity is at least this many times the traffic that it could get."""
_SOLVE_SHARES = 0.1, 0.04
"""The share of the time limit for one solve: before anything is lifted, and after.

The shares are small because a solve that finds no plan uses all its time.
"""

Place = Asset | None
"""Something that can run out: a radio, a link or a node, or None for the compute budget."""


def find_runway(snapshot: Snapshot, options: Options, clock: Clock, on_progress: Listener | None) -> Runway:
    """Finds the largest growth of all traffic that has a plan, and the first things that run out, in order."""
    return _RunwaySearch(snapshot, options, clock, on_progress).find()


def _growth(step: int) -> float:
    return float(f"{_STEP**step:.4g}")


class _RunwaySearch:
    """The search for one runway, with the places that it has lifted and the limits that it has found so far."""

    def __init__(self, snapshot: Snapshot, options: Options, clock: Clock, on_progress: Listener | None) -> None:
        self.snapshot, self.options, self.clock, self._on_progress = (
            _service_only(snapshot),
            options,
            clock,
            on_progress,
        )
        self.capacities = capacities(snapshot)
        self.lifted: list[Place] = []
        self.limits: list[Limit] = []
        self.growth = 0.0
        self.diagnosis: Diagnosis | None = None
        self._is_cut_short = False
        self._least_s = TUNING.least_seconds(len(snapshot.flow_rates()))
        self._plan: Plan | None = None
        """The last plan that was found."""

    def find(self) -> Runway:
        step = self._highest_step(None)
        while step is not None and step + _STEPS_BEYOND <= _HIGHEST and len(self.limits) < MOST_LIMITS:
            self._report_progress("finding what runs out")
            if not (places := self._places_to_lift(step + _STEPS_BEYOND)):
                break
            self.limits += [self._limit(place, _growth(step)) for place in places]
            self.lifted += places
            step = self._highest_step(step + _STEPS_BEYOND) if len(self.limits) < MOST_LIMITS else None
        return self._answer()

    def _answer(self) -> Runway:
        return Runway(
            growth=self.growth,
            limits=self.limits[:MOST_LIMITS],
            diagnosis=None if self.growth else self.diagnosis,
            seconds=self.clock.elapsed_s,
            stopped_by=(self.clock.interruption or "time_limit") if self._is_cut_short else None,
        )

    def _highest_step(self, low: int | None) -> int | None:
        """Finds the highest step that has a plan, or None. Step `low`, if given, is known to have one.

        The quick proofs of infeasibility are mostly tight. So the search goes down from the highest step that none
        rules out.
        """
        steps = range(_LOWEST if low is None else low + 1, _HIGHEST + 1)
        high = steps.start + bisect_left(steps, True, key=lambda step: bool(self._cause(step, self.lifted)))
        stride = 1
        while high > (_LOWEST if low is None else low + 1) and not self._must_stop():
            step = max(high - stride, _LOWEST if low is None else (low + high) // 2)
            self._report_progress(f"planning for {_growth(step):g} times the traffic")
            if self._has_plan(step, self.lifted):
                low, self.growth = step, self.growth if self.lifted else _growth(step)
            else:
                high, stride = step, 6 * stride
        if low is None:
            clock = self.clock.lasting(self.clock.remaining_s / 2).with_grace()
            plan = first_plan(self._network(min(high, 0), []), self.options, clock, diagnosed=True)
            self.growth = _growth(min(high, 0)) if plan.usable else 0.0
            self.diagnosis = plan.diagnosis
        return low

    def _places_to_lift(self, step: int) -> list[Place] | None:
        """The fewest things whose lifting gives this step a plan. None if lifting does not help, or if time is up."""
        places: list[Place] = []
        while cause := self._cause(step, self.lifted + places):
            if not (more := [each for each in self._blamed(step, places, cause) if each not in self.lifted + places]):
                break
            more.sort(key=self._fullness(), reverse=True)
            count = bisect_left(
                range(len(more)),
                True,
                lo=1,
                key=lambda count: not self._cause(step, self.lifted + places + more[:count]),
            )
            places += more[:count]
        others = sorted(
            (each for each in self._places() if each not in self.lifted + places), key=self._fullness(), reverse=True
        )
        count = 0 if places else 1
        while not self._has_plan(step, self.lifted + places + others[:count]):
            if count >= len(others) or self._must_stop():
                return None
            count = max(1, 4 * count)
        return self._fewest(step, [], places + others[:count])

    def _fewest(self, step: int, kept: list[Place], places: list[Place]) -> list[Place] | None:
        """Those of the places that must be lifted beside the `kept` ones, found by halving. The first are preferred."""
        if self._must_stop():
            return None
        if len(places) == 1:
            return places
        first, last = places[: len(places) // 2], places[len(places) // 2 :]
        if self._has_plan(step, self.lifted + kept + first):
            return self._fewest(step, kept, first)
        if not (of_last := self._fewest(step, kept + first, last)):
            return None
        if self._has_plan(step, self.lifted + kept + of_last):
            return of_last
        of_first = self._fewest(step, kept + of_last, first)
        return of_first and of_first + of_last

    def _blamed(self, step: int, places: list[Place], cause: Cause) -> list[Place]:
        """The places that a proof of infeasibility blames."""
        network = read_network(self._network(step, self.lifted + places))
        names = network.node_ids
        if cause.reason == "compute_budget":
            return [None]
        ends = {(names[network.tail[arc]], names[network.head[arc]]) for arc in cause.arcs}
        blamed = {Asset("link", pair[::direction]) for pair in ends for direction in (1, -1)}
        blamed |= {Asset("node", (names[node],)) for node in cause.nodes}
        if cause.reason == "radio_capacity" or not blamed:
            blamed |= {Asset("ingress", (names[node],)) for node in network.flow_node[cause.flows]}
        return [place for place in self._places() if place in blamed]

    def _places(self) -> list[Place]:
        """All places that can run out, which are those that have some capacity today."""
        budget: list[Place] = [] if self.snapshot.compute.budget_gbps is None else [None]
        return [*(asset for asset, gbps in self.capacities.items() if max(gbps, default=0.0) > 0), *budget]

    def _fullness(self) -> Callable[[Place], float]:
        """A function that gives the share of a place's capacity that the last plan used."""
        plan, snapshot, full = self._plan, self.snapshot, dict[Place, float]()
        caps = snapshot.max_utilisation
        for link in plan.links if plan else ():
            for ends in (link.source, link.target), (link.target, link.source):
                asset = Asset("link", ends)
                full[asset] = max(full.get(asset, 0.0), link.utilisation / ((caps and caps.links) or 1.0))
        for flow in plan.flows if plan else ():
            asset = Asset("ingress", (flow.ingress,))
            full[asset] = full.get(asset, 0.0) + flow.rate_gbps / self.capacities[asset][0]
        for node in plan.nodes if plan else ():
            asset = Asset("node", (node.id,))
            full[asset] = node.capacity_gbps / max(self.capacities[asset]) * (0.9 + 0.1 * (node.utilisation or 0.0))
            full[None] = full.get(None, 0.0) + node.capacity_gbps / (snapshot.compute.budget_gbps or math.inf)
        return lambda place: full.get(place, 0.0)

    def _limit(self, place: Place, growth: float) -> Limit:
        if place is None:
            return Limit(growth=growth, budget=True, capacity_gbps=self.snapshot.compute.budget_gbps or 0.0)
        return Limit(growth=growth, **place.fields, capacity_gbps=max(self.capacities[place]))

    def _cause(self, step: int, lifted: list[Place]) -> Cause | None:
        return prove_infeasible(Graph(read_network(self._network(step, lifted)), self.clock))

    def _has_plan(self, step: int, lifted: list[Place]) -> bool:
        share = _SOLVE_SHARES[1] if lifted else _SOLVE_SHARES[0]
        seconds = max(share * self.clock.limit_s, self._least_s)
        lacks_time = self.clock.remaining_s < self._least_s
        plan = first_plan(self._network(step, lifted), self.options, self.clock.lasting(seconds))
        self._is_cut_short |= not plan.usable and (lacks_time or plan.stopped_by == "cancel")
        self._plan = plan if plan.usable else self._plan
        return plan.usable

    def _must_stop(self) -> bool:
        """True once time is up, or once a solve has failed with too little time to show anything."""
        self._is_cut_short |= self.clock.expired()
        return self._is_cut_short

    def _network(self, step: int, lifted: list[Place]) -> Snapshot:
        """The snapshot with its traffic grown to this step, and these places lifted."""
        snapshot = grown(self.snapshot, _growth(step))
        work = max(1.0, *(kind.compute_factor for kind in snapshot.traffic_types))
        traffic, gbps = sum(snapshot.flow_rates().values()), {}
        budget = math.inf if None in lifted else snapshot.compute.budget_gbps or math.inf
        for place in filter(None, lifted):
            had = self.capacities[place]
            if place.kind == "node":
                lower = sorted(had)[-MAX_LEVELS // 2 :]
                most = max(min(_LIFT * max(work * traffic, lower[-1]), budget), lower[-1])
                higher = np.geomspace(lower[-1], most, MAX_LEVELS // 2 + 1)[1:]
                gbps[place] = (*lower, *higher.tolist())
            else:
                gbps[place] = (_LIFT * max(had[0], traffic),)
        compute = snapshot.compute.model_copy(update={"budget_gbps": None} if None in lifted else {})
        return with_capacities(snapshot, gbps).model_copy(update={"compute": compute})

    def _report_progress(self, step: str) -> None:
        if self._on_progress:
            so_far = self._answer if self.growth else None
            self._on_progress(GrowthProgress(step, self.clock.elapsed_s, growth=self.growth or None, so_far=so_far))


def _service_only(snapshot: Snapshot) -> Snapshot:
    """The snapshot without protection, peaks or a cost weight, since the runway asks only that the SLAs hold."""
    kinds = [kind.model_copy(update={"protected": False}) for kind in snapshot.traffic_types]
    ingresses = [entry.model_copy(update={"peak_gbps": None, "radio_peak_gbps": None}) for entry in snapshot.ingresses]
    return snapshot.model_copy(update={"traffic_types": kinds, "ingresses": ingresses, "cost_weight": None})
