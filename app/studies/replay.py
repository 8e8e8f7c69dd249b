"""Plans a trace slot after slot, as the service would."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime

from app.formats.trace import Slot
from solver import Options, Plan, Snapshot, solve
from solver.model.change import apply_change
from solver.model.plan import changed_slices, moved_flows, moved_share
from solver.verifier import meets_sla
from solver.verifier.breaches import breached_flows

Planner = Callable[[Snapshot, Slot, Plan | None], Plan | None]
"""Takes a slot's snapshot, the slot itself and the plan in force. None means that it was told to stop."""
ANY_RESERVE = 1.001
"""Reserves of less than this many times the traffic are not worth showing."""


@dataclass(frozen=True)
class SlotResult:
    """The figures of one slot, without its plan, so that a long trace takes little memory."""

    time: datetime
    traffic_gbps: float
    lost_gbps: float
    """At ingresses that are down, and no part of `traffic_gbps`."""
    status: str
    rung: str | None
    """None when no plan was found."""
    objective: float | None
    lower_bound: float | None
    cost: float | None
    compute_gbps: float
    """Of the plan in force, which is the last one found."""
    demand_gbps: float
    """The compute that the traffic takes."""
    reserved_gbps: float
    """The traffic that the plan in force could carry, with each flow at its reserved rate."""
    moved_share: float | None
    """Of the traffic. None unless one plan followed another."""
    moved_flows: float | None
    """The same, with every flow counted alike."""
    changed_slices: float | None
    """The share of radio and compute slices that were made, removed or resized. None as for the moves."""
    flows: Counter[str]
    """By type, the flows that came to the plan in force when the slot began. Empty if there was none."""
    breaches: Counter[str]
    """Those of them that missed their SLA under it."""
    solve_seconds: float
    in_breach: bool
    """The plan in force after planning does not hold for the slot's traffic."""


def replay(snapshot: Snapshot, slots: Iterable[Slot], planner: Planner) -> Iterator[tuple[SlotResult, Plan]]:
    in_force: Plan | None = None
    for slot in slots:
        snapshot, before = apply_change(snapshot, slot.change), in_force
        if (plan := planner(snapshot, slot, before)) is None:
            return
        in_force = plan if plan.usable else before
        rates, factors = snapshot.flow_rates(), {kind.id: kind.compute_factor for kind in snapshot.traffic_types}
        breached = breached_flows(snapshot, before) if before else {}
        result = SlotResult(
            time=slot.time,
            traffic_gbps=sum(rates.values()),
            lost_gbps=sum(snapshot.lost_rates().values()),
            status=plan.status,
            rung=(plan.replan or "cold") if plan.usable else None,
            objective=plan.objective,
            lower_bound=plan.lower_bound if plan.usable else None,
            cost=plan.cost,
            demand_gbps=sum(rate * factors[kind] for (_, kind), rate in rates.items()),
            compute_gbps=sum(node.capacity_gbps for node in in_force.nodes) if in_force else 0.0,
            reserved_gbps=sum(flow.reserved_gbps or flow.rate_gbps for flow in in_force.flows) if in_force else 0.0,
            moved_share=moved_share(before, plan) if before and plan.usable else None,
            moved_flows=moved_flows(before, plan) if before and plan.usable else None,
            changed_slices=changed_slices(before, plan) if before and plan.usable else None,
            flows=Counter(kind for _, kind in rates if before),
            breaches=Counter(kind for _, kind in breached),
            solve_seconds=plan.solve_seconds or 0.0,
            in_breach=in_force is None or not meets_sla(snapshot, in_force),
        )
        yield result, plan


def local_planner(options: Options, should_stop: Callable[[], bool] = lambda: False) -> Planner:
    from app.forecast.forecaster import Forecaster  # Here, as it loads NumPy.

    forecaster = Forecaster()

    def plan_here(snapshot: Snapshot, slot: Slot, in_force: Plan | None) -> Plan | None:
        forecaster.learn(snapshot, in_force, slot.time)
        timed = forecaster.with_peaks(snapshot, in_force).model_copy(
            update={"observed_at": slot.time}
        )  # For `hold_seconds`.
        plan = solve(timed, options, in_force, should_stop=should_stop)
        return None if should_stop() else plan

    return plan_here
