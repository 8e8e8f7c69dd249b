"""The verdict on a whole plan."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from solver.model.fields import NO_TRAFFIC_GBPS
from solver.model.plan import Plan
from solver.model.snapshot import Snapshot
from solver.verifier.audit import TOLERANCE, Audit, FlowKey, exceeds, flow_name
from solver.verifier.failures import backup_faults, failure_faults, misreported_exposure

_REPORT_TOLERANCE = 1e-5
"""How far a figure that the plan reports may be from the one that the verifier works out."""


@dataclass(frozen=True)
class Verdict:
    """What `verify` found. It is true when the plan is valid."""

    faults: list[str]
    """A sentence for each rule that the plan breaks."""
    objective: float | None = None
    """The objective, recomputed from the plan's decisions. It is None where a fault leaves the latencies undefined."""

    @property
    def valid(self) -> bool:
        return not self.faults

    def __bool__(self) -> bool:
        return self.valid


def verify(snapshot: Snapshot, plan: Plan) -> Verdict:
    """Checks a plan against a snapshot, with arithmetic of its own that it does not share with the planners.

    It checks levels, slices, paths, SLAs, caps and the budget, the reserves for peaks, the backups under every single
    failure, and the latencies, cost and objective that the plan reports. A partial plan is checked for the traffic that
    it serves. A plan that was made under a calendar needs the snapshot from `apply_calendar`.

    The result is true for a valid plan. Its `faults` has a sentence for each broken rule, and its `objective` is the
    recomputed one. An invalid plan raises no error.
    """
    if not plan.usable:
        return Verdict([f"the status is {plan.status}, so there is no plan to check"])
    rates = snapshot.flow_rates()
    faults = list(_subtract_unserved(rates, plan))
    rates = _idle_flows(snapshot, plan) | rates
    audit = Audit(snapshot, plan, rates)
    faults += chain(audit.surplus(), audit.structure(), audit.misreported_pools(), backup_faults(audit))
    if faults:
        return Verdict(faults)

    latencies = audit.latencies()
    worst: dict[str, float] = defaultdict(float)
    for key, flow in audit.flows.items():
        worst[flow.traffic_type] = max(worst[flow.traffic_type], latencies[key])
        if abs(flow.rate_gbps - rates[key]) > TOLERANCE * rates[key]:
            faults.append(f"{flow_name(key)}: reports {flow.rate_gbps} Gb/s, but the snapshot has {rates[key]}")
        if abs(flow.latency_ms - latencies[key]) > _REPORT_TOLERANCE:
            faults.append(f"{flow_name(key)}: reports {flow.latency_ms} ms, but has {latencies[key]}")
    breaches = list(audit.breaches(latencies))
    faults += chain(breaches, audit.above_caps(), misreported_exposure(audit))
    if not breaches:  # Or else each would be repeated for the reserves, and for every failure.
        faults += chain(_reserve_faults(audit), failure_faults(audit))

    total, cost = sum(worst.values()), audit.cost()
    objective = cost if snapshot.cost_weight is None else total + snapshot.cost_weight * cost
    for field, value in ("total_latency_ms", total), ("cost", cost), ("objective", objective):
        reported = getattr(plan, field)
        if reported is None or abs(reported - value) > _REPORT_TOLERANCE * max(1.0, value):
            faults.append(f"{field}: reports {reported}, but is {value}")
    if plan.lower_bound is not None and exceeds(plan.lower_bound, objective):
        faults.append(f"lower_bound: {plan.lower_bound} is above the objective")
    return Verdict(faults, objective)


def meets_sla(snapshot: Snapshot, plan: Plan) -> bool:
    """Whether the plan's levels, slices, shares and paths, unchanged, hold for all of this snapshot's traffic.

    A load above a cap on utilisation breaks no SLA, so it does not count here. Nor do reserves and backups.
    """
    audit = Audit(snapshot, plan, snapshot.flow_rates())
    return plan.usable and not any(audit.structure()) and not any(audit.breaches(audit.latencies()))


def _subtract_unserved(rates: dict[FlowKey, float], plan: Plan) -> Iterator[str]:
    if plan.unserved and plan.status != "partial":
        yield "the plan turns traffic away, but its status is not partial"
    for cut in plan.unserved:
        key = cut.ingress, cut.traffic_type
        if key not in rates or cut.rate_gbps < 0 or exceeds(cut.rate_gbps, rates[key]):
            yield f"{flow_name(key)}: {cut.rate_gbps} Gb/s is unserved, which the snapshot does not have"
        elif (rest := rates.pop(key) - cut.rate_gbps) > NO_TRAFFIC_GBPS:
            rates[key] = rest


def _idle_flows(snapshot: Snapshot, plan: Plan) -> dict[FlowKey, float]:
    """Returns a rate of zero for each flow that has a reserve, since such a flow may be in the plan without traffic."""
    ingresses, kinds = {entry.node for entry in snapshot.ingresses}, {kind.id for kind in snapshot.traffic_types}
    return {
        (flow.ingress, flow.traffic_type): 0.0
        for flow in plan.flows
        if (flow.reserved_gbps or 0.0) > 0 and flow.ingress in ingresses and flow.traffic_type in kinds
    }


def _reserve_faults(audit: Audit) -> Iterator[str]:
    """Checks that the SLAs hold with all flows at their reserved rates at once."""
    reserved = {
        key: audit.rates[key] if flow.reserved_gbps is None else flow.reserved_gbps for key, flow in audit.flows.items()
    }
    if reserved == audit.rates:
        return
    for key, rate in reserved.items():
        if exceeds(audit.rates[key], rate):
            yield f"{flow_name(key)}: reserves {rate:g} Gb/s, which is less than its rate of {audit.rates[key]:g}"
    at_peak = Audit(audit.snapshot, audit.plan, reserved)
    yield from (f"{breach} at the reserved rates" for breach in at_peak.breaches(at_peak.latencies()))
