"""The verified plan that answers a failure at once."""

import math
import time

from solver.allocation.report import describe, empty_plan
from solver.bound.pooled import pooled_bound
from solver.failover.drafting import Router
from solver.failover.inheriting import inherit
from solver.failover.restoration import Restoration
from solver.failover.slicing import solution_of
from solver.model.fields import NO_TRAFFIC_GBPS
from solver.model.options import Options
from solver.model.outages import Outages, is_protected
from solver.model.plan import Diagnosis, Lost, Plan, Stage, Unserved, count_moved_flows, moved_share
from solver.model.snapshot import Snapshot
from solver.problem.clock import Clock
from solver.problem.drops import report_drop
from solver.problem.graph import Graph
from solver.problem.network import Network
from solver.problem.reading import read_wishes
from solver.tracking.limits import Limits
from solver.verifier import verify

STAGE = "failover"
_MOST_EFFORT = 1500
"""For new places, so that the backups do not wait long for the flows that have none. Counted, so that plans repeat."""
_MOST_PLACES = 20


def calls_for_failover(snapshot: Snapshot, plan: Plan) -> bool:
    """Whether a plan has protected flows, and something that it or its backups use is down."""
    return is_protected(plan) and Outages(snapshot).strike(plan)


def fail_over(snapshot: Snapshot, previous: Plan, options: Options | None = None) -> Plan | None:
    """A valid plan that is as near to `previous` as the failures allow. It is partial if some flow found no place.

    None only if the snapshot has changed in some other way that no such plan can meet, such as a lower budget.
    Of the options, only `hold_seconds` counts: the nodes that it raises are held from now.
    """
    began = time.perf_counter()
    wished = read_wishes(_with_reserves(snapshot, previous))
    network, solution = wished.with_rates(wished.measured), None
    if network.flow_count:
        partial, waiting = inherit(network, previous)
        restoration = Restoration(Router(Graph(network, Clock(math.inf))), partial)
        restoration.run(waiting, lambda: restoration.effort > _MOST_EFFORT)
        if restoration.partial.level.sum() > restoration.partial.budget:
            return None
        solution = solution_of(restoration.partial, wished.rate)
    plan = describe(solution) if solution else empty_plan()
    _declare_unserved(snapshot, plan)
    if solution and not plan.unserved:
        _add_bound(plan, network)
    _carry_over(snapshot, previous, plan)
    plan.nodes = Limits(snapshot, options or Options(), previous).stamped(plan.nodes)
    if not (verdict := verify(snapshot, plan)):
        report_drop("verifier", f"the backups were rejected: {verdict.faults[0]}")
        return None
    plan.solve_seconds = time.perf_counter() - began
    plan.stages = [Stage(name=STAGE, objective=plan.objective, seconds=plan.solve_seconds)]
    return plan


def note_moves(previous: Plan, plan: Plan) -> None:
    plan.moved_share = moved_share(previous, plan)
    plan.moved_flows = count_moved_flows(previous, plan) / max(1, len(plan.flows))


def _with_reserves(snapshot: Snapshot, previous: Plan) -> Snapshot:
    """Its peaks are what the plan reserves, be that for given peaks, forecasts or a margin."""
    kinds = {kind.id for kind in snapshot.traffic_types}
    peaks: dict[str, dict[str, float]] = {}
    for flow in previous.flows:
        if flow.reserved_gbps and flow.traffic_type in kinds:
            peaks.setdefault(flow.ingress, {})[flow.traffic_type] = flow.reserved_gbps
    ingresses = [
        entry.model_copy(update={"peak_gbps": peaks.get(entry.node)}) if entry.peak_gbps or peaks else entry
        for entry in snapshot.ingresses
    ]
    return snapshot.model_copy(update={"ingresses": ingresses})


def _declare_unserved(snapshot: Snapshot, plan: Plan) -> None:
    served = {(flow.ingress, flow.traffic_type): flow.rate_gbps for flow in plan.flows}
    if unserved := [
        Unserved(ingress=key[0], traffic_type=key[1], rate_gbps=rate - served.get(key, 0.0))
        for key, rate in sorted(snapshot.flow_rates().items())
        if rate - served.get(key, 0.0) > min(NO_TRAFFIC_GBPS, 1e-9 * rate)
    ]:
        message = "A failure has cut this traffic, and no place was found for it at once. Replanning may find one."
        where = list(dict.fromkeys(cut.ingress for cut in unserved))[:_MOST_PLACES]
        plan.status, plan.unserved = "partial", unserved
        plan.diagnosis = Diagnosis(reason="not_found", message=message, where=where)


def _add_bound(plan: Plan, network: Network) -> None:
    """The quickest there is, at the measured rates."""
    objective, bound = plan.objective or 0.0, 0.0
    if network.rate.any():
        bound = pooled_bound(network.serving(network.rate), network.top).bound * network.objective_unit
    plan.lower_bound = plan.pooled_bound = min(bound, objective)
    plan.gap = 1 - plan.lower_bound / objective if objective else 0.0


def _carry_over(snapshot: Snapshot, previous: Plan, plan: Plan) -> None:
    """The next solve judges its plans as it would have after `previous`."""
    plan.algorithm, plan.replan, plan.stopped_by, plan.units = previous.algorithm, "repair", "stall", snapshot.units
    plan.reference_gap, plan.reference_stale, plan.topology = previous.reference_gap, True, previous.topology
    note_moves(previous, plan)
    peaks = {(flow.ingress, flow.traffic_type): flow.peak_gbps for flow in previous.flows if flow.peak_gbps}
    peaks |= snapshot.peak_rates()
    for flow in plan.flows if peaks else ():
        flow.peak_gbps = peaks.get((flow.ingress, flow.traffic_type))
    if lost := sorted(snapshot.lost_rates().items()):
        plan.lost = [Lost(ingress=ingress, traffic_type=kind, rate_gbps=rate) for (ingress, kind), rate in lost]
