"""Writes a solution out as a plan, with all that the solve knows about it."""

from datetime import datetime

import numpy as np

from solver.allocation.report import describe
from solver.allocation.solution import Solution
from solver.bound.proofs import gbps, ingress_ids, listing
from solver.model.plan import (
    IN_FULL,
    ActiveNode,
    Diagnosis,
    Lost,
    PeakShortfall,
    Plan,
    Unserved,
    changed_slices,
    count_moved_flows,
    moved_share,
)
from solver.packets.needs import add_queues
from solver.problem.network import Network
from solver.state.problem import Problem

OPTIMAL_GAP = 1e-4
"""A plan whose gap is at most this counts as optimal."""
_MOST_PLACES = 20
"""The most ingresses that a diagnosis lists."""


def write_plan(problem: Problem, solution: Solution) -> Plan:
    """Writes a solution as a plan, with its queues and peaks.

    The plan is partial if it does not serve all the traffic.
    """
    at_peaks, plan = problem.at_peaks, describe(solution)
    add_queues(problem.snapshot, solution, plan)
    if at_peaks.has_reserves:
        peaks = problem.snapshot.peak_rates()
        for flow in plan.flows:
            flow.peak_gbps = peaks.get((flow.ingress, flow.traffic_type))
    plan.peak_shortfall = _peak_shortfall(problem, solution.network)
    missing = (
        at_peaks.measured - at_peaks.taken_from(solution.network, solution.network.measured)
    ) * at_peaks.rate_unit
    if cuts := [(*at_peaks.flow_keys[flow], float(missing[flow])) for flow in np.flatnonzero(missing > 0).tolist()]:
        plan.status = "partial"
        plan.unserved = [Unserved(ingress=ingress, traffic_type=kind, rate_gbps=rate) for ingress, kind, rate in cuts]
    return plan


def _peak_shortfall(problem: Problem, reserving: Network) -> PeakShortfall | None:
    """The peaks that a solution for the network `reserving` leaves unreserved, or None if all fit."""
    at_peaks = problem.at_peaks
    reserved = np.maximum(at_peaks.taken_from(reserving, reserving.rate), at_peaks.measured)
    lacking = at_peaks.rate - reserved + problem.radio_peaks_beyond
    if not len(flows := np.flatnonzero(lacking > (1 - IN_FULL) * np.maximum(at_peaks.rate, problem.radio_peaks))):
        return None
    missing = float(lacking[flows].sum())
    count = "1 peak does" if len(flows) == 1 else f"{len(flows):,} peaks do"
    message = f"{count} not fit: {gbps(at_peaks, missing)} is not reserved at {listing(ingress_ids(at_peaks, flows))}."
    return PeakShortfall(flows=len(flows), gbps=missing * at_peaks.rate_unit, message=message)


def with_context(problem: Problem, plan: Plan) -> Plan:
    """A copy of a plan or a diagnosis, with what follows from the snapshot, the options and the previous plan."""
    plan, previous = plan.model_copy(), problem.previous
    plan.algorithm, plan.units = problem.options.algorithm, problem.snapshot.units
    if lost := sorted(problem.snapshot.lost_rates().items()):
        plan.lost = [Lost(ingress=ingress, traffic_type=kind, rate_gbps=rate) for (ingress, kind), rate in lost]
    if plan.usable and previous:
        plan.moved_share = moved_share(previous, plan)
        plan.moved_flows = count_moved_flows(previous, plan) / max(1, len(plan.flows))
        plan.changed_slices = changed_slices(previous, plan)
    if plan.nodes and problem.options.hold_seconds:
        before = {node.id: node for node in previous.nodes} if previous else {}

        def raised_at(node: ActiveNode) -> datetime | None:
            old = before.get(node.id)
            return old.raised_at if old and old.capacity_gbps >= node.capacity_gbps else problem.now

        plan.nodes = [node.model_copy(update={"raised_at": raised_at(node)}) for node in plan.nodes]
    return plan


def add_bounds(plan: Plan, bound: float, pooled: float) -> None:
    """Sets a plan's bounds and its gap.

    A bound above the objective can only be a rounding error here, and is cut to it.
    """
    objective = plan.objective or 0.0
    plan.lower_bound, plan.pooled_bound = min(bound, objective), min(pooled, objective)
    plan.gap = 1 - plan.lower_bound / objective if objective else 0.0


def failover_diagnosis(plan: Plan) -> Diagnosis:
    """The diagnosis of a partial plan that a failover has made."""
    message = "A failure has cut this traffic, and no place was found for it at once. Replanning may find one."
    where = list(dict.fromkeys(cut.ingress for cut in plan.unserved))[:_MOST_PLACES]
    return Diagnosis(reason="not_found", message=message, where=where)
