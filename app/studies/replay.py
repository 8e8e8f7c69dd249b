"""Plans a trace slot after slot, as the service would, and records each slot's cost, changes and breaches."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

from app.formats.trace import Slot
from app.records.diff.protection import protection_change
from app.records.replays import Breaches
from solver import Options, Plan, Snapshot, solve
from solver.model.calendar import NO_EVENTS, Calendar, apply_calendar, as_it_stands
from solver.model.change import apply_change
from solver.model.plan import changed_slices, moved_flows, moved_share
from solver.verifier import meets_sla
from solver.verifier.audit import Audit, FlowKey
from solver.verifier.breaches import breached_flows

Planner = Callable[[Snapshot, Slot, Plan | None], Plan | None]
"""A function that plans one slot, from its measured snapshot, the slot itself and the last plan.

It returns None if it was told to stop.
"""
ANY_RESERVE = 1.001
"""Reserves of less than this times the traffic are not worth showing."""


@dataclass(frozen=True)
class SlotResult:
    """The figures of one slot, without its plan, so that a long trace takes little memory."""

    time: datetime
    traffic_gbps: float
    lost_gbps: float
    """The traffic of ingresses that are down. It is no part of `traffic_gbps`, and counts as no breach."""
    status: str
    rung: str | None
    """How much the plan had to change, from `keep` to `cold`. None when no plan was found."""
    objective: float | None
    lower_bound: float | None
    cost: float | None
    """The cost of the plans in force, each for its share of the slot, at the slot's traffic and prices."""
    type_costs: dict[str, float]
    """That cost by traffic type. Empty when there is no cost."""
    compute_gbps: float
    """The sum of the levels of the plan in force, which is the last one found whose lead time has passed."""
    demand_gbps: float
    """The compute that the traffic takes."""
    reserved_gbps: float
    """The traffic that the plan in force could carry, with each flow at its reserved rate."""
    moved_share: float | None
    """The share of the traffic that changed host or path. None unless one plan followed another."""
    moved_flows: float | None
    """The share of the flows that did, each counted alike."""
    changed_slices: float | None
    """The share of radio and compute slices that were made, removed or resized. None as for the moves."""
    flows: Counter[str]
    """By type, the flows that came to the plan in force when the slot began. Empty if there was none."""
    breaches: Counter[str]
    """By type, how many of those flows missed their SLA under that plan."""
    solve_seconds: float
    in_breach: bool
    """True if the plan in force does not hold for the slot's traffic, even after planning."""
    unreserved_gbps: float
    """The part of the peaks that did not fit the slot's plan."""
    events: tuple[str, ...] = ()
    """The ids of the events that the slot's plan was made with."""
    exposed_flows: int = 0
    """The protected flows that a single failure can cut under the slot's plan."""
    weakened_flows: int = 0
    """How many flows the slot's plan protects less well than the plan before did."""


def replay(
    snapshot: Snapshot,
    slots: Iterable[Slot],
    planner: Planner,
    calendar: Calendar = NO_EVENTS,
    lead_seconds: float = 0.0,
) -> Iterator[tuple[SlotResult, Plan]]:
    """Plan each slot from the plan before, and yield its figures and its plan.

    A slot with no plan leaves the last one in force. A new plan comes into force after `lead_seconds`. Breaches are
    those of the plan in force as a slot begins, on the network with the events that have started by then.

    Where an event comes into force or ends between two slots, a plan is made then too, as in the service. It has the
    earlier slot's traffic, and is not yielded.
    """
    rollout, last_time = _Rollout(lead_seconds), None
    for slot in slots:
        earlier = rollout.latest
        for moment in _moments_between(calendar, lead_seconds, last_time, slot.time):
            if (plan := planner(snapshot, Slot(moment, {}), rollout.latest)) is None:
                return
            rollout.add(plan, moment)
        length = slot.time - (last_time or slot.time)  # The next slot is not known yet, so the last gap stands in.
        snapshot, last_time = apply_change(snapshot, slot.change), slot.time
        before = rollout.in_force(slot.time)
        if (plan := planner(snapshot, slot, rollout.latest)) is None:
            return
        rollout.add(plan, slot.time)
        standing = as_it_stands(snapshot, calendar.in_force(slot.time))
        yield _result(slot.time, standing, plan, earlier, before, rollout.turns(slot.time, length)), plan


def local_planner(
    options: Options, should_stop: Callable[[], bool] = lambda: False, calendar: Calendar = NO_EVENTS
) -> Planner:
    """A `Planner` that solves in this process, with a forecaster of its own that starts with no history."""
    from app.forecast.forecaster import Forecaster  # Here, as it loads NumPy.

    forecaster, lead = Forecaster(), options.lead_seconds

    def plan_here(snapshot: Snapshot, slot: Slot, previous: Plan | None) -> Plan | None:
        if slot.rates:
            forecaster.learn(snapshot, previous, slot.time, lead)
        scheduled = apply_calendar(snapshot, calendar, slot.time, lead)
        with_peaks = forecaster.with_peaks(scheduled.snapshot, previous, lead)
        timed = with_peaks.model_copy(update={"observed_at": slot.time})  # For `hold_seconds`.
        plan = solve(timed, options, previous, should_stop=should_stop)
        return None if should_stop() else scheduled.label(plan)

    return plan_here


def breach_shares(results: list[SlotResult], snapshot: Snapshot) -> list[Breaches]:
    """Each type's breaches and flows, summed over these slots. Types that had no flows are left out."""
    flows = sum((result.flows for result in results), Counter[str]())
    breaches = sum((result.breaches for result in results), Counter[str]())
    return [
        Breaches(id=kind.id, breaches=breaches[kind.id], flows=flows[kind.id], risk=kind.breach_risk)
        for kind in snapshot.traffic_types
        if flows[kind.id]
    ]


class _Rollout:
    """Tracks which plan is in force. Each takes over once its lead time has passed, except the first, at once."""

    def __init__(self, lead_seconds: float) -> None:
        self._lead = timedelta(seconds=lead_seconds)
        self._plans: deque[tuple[datetime, Plan]] = deque()

    @property
    def latest(self) -> Plan | None:
        return self._plans[-1][1] if self._plans else None

    def add(self, plan: Plan, made_at: datetime) -> None:
        if plan.usable:
            self._plans.append((made_at, plan))

    def in_force(self, at: datetime) -> Plan | None:
        """The plan in force at this time. Times must not go back, because earlier plans are forgotten."""
        while len(self._plans) > 1 and at - self._plans[1][0] >= self._lead:
            self._plans.popleft()
        return self._plans[0][1] if self._plans else None

    def turns(self, start: datetime, length: timedelta) -> list[tuple[Plan, float]]:
        """The plans that are in force during a slot, in order, each with its share of the time."""
        if (first := self.in_force(start)) is None:
            return []
        coming = [
            (plan, wait) for made_at, plan in [*self._plans][1:] if (wait := made_at - start + self._lead) < length
        ]
        marks = [0.0, *(wait / length for _, wait in coming), 1.0]
        plans = [first, *(plan for plan, _ in coming)]
        return [(plan, end - begin) for plan, (begin, end) in zip(plans, pairwise(marks), strict=True)]


def _moments_between(
    calendar: Calendar, lead_seconds: float, after: datetime | None, before: datetime
) -> Iterator[datetime]:
    while after and (after := calendar.next_moment(after, lead_seconds)) and after < before:
        yield after


def _result(
    time: datetime,
    standing: Snapshot,
    plan: Plan,
    earlier: Plan | None,
    before: Plan | None,
    turns: list[tuple[Plan, float]],
) -> SlotResult:
    """Work out a slot's figures.

    `standing` is the snapshot with the events that have started. `plan` was made in this slot, and `earlier` in the
    last. `before` was in force as this slot began.
    """
    rates, factors = standing.flow_rates(), {kind.id: kind.compute_factor for kind in standing.traffic_types}
    breached = breached_flows(standing, before) if before else {}
    in_force = turns[0][0] if turns else None
    return SlotResult(
        time=time,
        traffic_gbps=sum(rates.values()),
        lost_gbps=sum(standing.lost_rates().values()),
        status=plan.status,
        rung=(plan.replan or "cold") if plan.usable else None,
        objective=plan.objective,
        lower_bound=plan.lower_bound if plan.usable else None,
        cost=sum(share * _paid(standing, each, plan) for each, share in turns) if plan.usable else None,
        type_costs=_paid_by_type(standing, turns) if plan.usable else {},
        demand_gbps=sum(rate * factors[kind] for (_, kind), rate in rates.items()),
        compute_gbps=sum(node.capacity_gbps for node in in_force.nodes) if in_force else 0.0,
        reserved_gbps=sum(flow.reserved_gbps or flow.rate_gbps for flow in in_force.flows) if in_force else 0.0,
        moved_share=moved_share(earlier, plan) if earlier and plan.usable else None,
        moved_flows=moved_flows(earlier, plan) if earlier and plan.usable else None,
        changed_slices=changed_slices(earlier, plan) if earlier and plan.usable else None,
        flows=Counter(kind for _, kind in rates if before),
        breaches=Counter(kind for _, kind in breached),
        solve_seconds=plan.solve_seconds or 0.0,
        in_breach=in_force is None or not meets_sla(standing, in_force),
        unreserved_gbps=plan.peak_shortfall.gbps if plan.peak_shortfall else 0.0,
        events=tuple(event.id for event in plan.events or ()),
        exposed_flows=sum(bool(flow.exposed_to) for flow in plan.flows),
        weakened_flows=change.flows_weakened if (change := protection_change(earlier, plan)) else 0,
    )


def _paid(standing: Snapshot, in_force: Plan, latest: Plan) -> float:
    """What a plan in force costs in this slot. Its own `cost` is for the traffic and prices that it was made for."""
    if in_force is latest and not latest.events:
        return latest.cost or 0.0
    return Audit(standing, in_force, _carried(standing, in_force)).cost()


def _paid_by_type(standing: Snapshot, turns: list[tuple[Plan, float]]) -> dict[str, float]:
    from app.studies.baseline.routing import costs_by_type  # Here, as it loads NumPy.

    paid: dict[str, float] = defaultdict(float)
    for plan, share in turns:
        for kind, cost in costs_by_type(standing, plan, _carried(standing, plan)).items():
            paid[kind] += share * cost
    return dict(paid)


def _carried(standing: Snapshot, in_force: Plan) -> dict[FlowKey, float]:
    """The slot's rates, less what the plan in force turns away."""
    rates = standing.flow_rates()
    served = {(flow.ingress, flow.traffic_type): flow.rate_gbps for flow in in_force.flows}
    for cut in in_force.unserved:
        key = cut.ingress, cut.traffic_type
        rates[key] = min(rates.get(key, 0.0), served.get(key, 0.0))
    return rates
