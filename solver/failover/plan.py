"""The verified plan that answers a failure at once."""

import math
import time

import numpy as np

from solver.allocation.solution import Solution
from solver.bound.pooled import pooled_bound
from solver.failover.drafting import Router
from solver.failover.inheriting import inherit
from solver.failover.restoration import Restoration
from solver.failover.slicing import solution_of
from solver.model.options import Options
from solver.model.outages import Outages, is_protected
from solver.model.plan import Plan, Stage
from solver.model.snapshot import Snapshot
from solver.problem.clock import Clock
from solver.problem.drops import report_drop
from solver.problem.graph import Graph
from solver.state.problem import Problem
from solver.state.writing import add_bounds, failover_diagnosis, with_context, write_plan
from solver.verifier import verify

_MOST_EFFORT = 1500
"""The most `Restoration.effort` to spend on new places, so that flows with backups do not wait long for those without.

The limit counts steps and not seconds, so that every machine gives the same plan.
"""


def calls_for_failover(snapshot: Snapshot, plan: Plan) -> bool:
    """True if the plan has protected flows, and something that it or its backups use is down in the snapshot."""
    return is_protected(plan) and Outages(snapshot).cut_any_path(plan)


def failover_solution(problem: Problem) -> Solution | None:
    """Finds a solution as near to the previous plan as the failures allow, or None if its levels exceed the budget.

    It keeps that plan's reserves where they fit.
    """
    at_peaks, previous = problem.at_peaks, problem.previous
    if not previous or not at_peaks.flow_count:
        return Solution.empty(at_peaks)
    network = at_peaks.with_rates(at_peaks.measured)
    partial, waiting = inherit(network, previous)
    restoration = Restoration(Router(Graph(network, Clock(math.inf))), partial)
    restoration.run(waiting, lambda: restoration.effort > _MOST_EFFORT)
    if restoration.partial.level.sum() > restoration.partial.budget:
        return None
    reserved = {(flow.ingress, flow.traffic_type): flow.reserved_gbps or 0.0 for flow in previous.flows}
    had = np.array([reserved.get(key, 0.0) for key in at_peaks.flow_keys]) / at_peaks.rate_unit
    rates = np.clip(had, at_peaks.measured, problem.with_margin(at_peaks.rate))
    return solution_of(restoration.partial, rates) or Solution.empty(at_peaks)


def fail_over(snapshot: Snapshot, previous: Plan, options: Options | None = None) -> Plan | None:
    """Makes the failover of `previous`: a verified plan for the snapshot that is as near to it as the failures allow.

    The plan is partial if some flow found no place. The result is None only if the snapshot has changed in some other
    way that no such plan can meet, such as a lower budget. Of the options, only `hold_seconds` counts: the nodes that
    the failover raises are held from now.

    The plan has `repair` as its `replan`, and one stage, `failover`.
    """
    began = time.perf_counter()
    problem = Problem(_with_reserves(snapshot, previous), options or Options(), previous)
    if not (solution := failover_solution(problem)):
        return None
    plan, measured = with_context(problem, write_plan(problem, solution)), problem.measured
    if plan.unserved:
        plan.diagnosis = failover_diagnosis(plan)
    else:
        pooled = pooled_bound(measured, measured.top).bound if measured.flow_count else 0.0
        bound = (pooled + measured.fixed_objective) * measured.objective_unit
        add_bounds(plan, bound, bound)
    _carry_over(snapshot, previous, plan)
    if not (verdict := verify(snapshot, plan)):
        report_drop("verifier", f"the backups were rejected: {verdict.faults[0]}")
        return None
    plan.solve_seconds = time.perf_counter() - began
    plan.stages = [Stage(name="failover", objective=plan.objective, seconds=plan.solve_seconds)]
    return plan


def _with_reserves(snapshot: Snapshot, previous: Plan) -> Snapshot:
    """The snapshot with the plan's reserved rates as its peaks, whether they came from peaks, forecasts or a margin."""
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


def _carry_over(snapshot: Snapshot, previous: Plan, plan: Plan) -> None:
    """Copies the previous plan's peaks and reference gap, by which the next solve judges its plans."""
    plan.algorithm, plan.replan, plan.stopped_by = previous.algorithm, "repair", "stall"
    for field in "reference_gap", "reference_stale", "reference_lift", "topology":
        setattr(plan, field, getattr(previous, field))
    peaks = {(flow.ingress, flow.traffic_type): flow.peak_gbps for flow in previous.flows if flow.peak_gbps}
    peaks |= snapshot.peak_rates()
    for flow in plan.flows:
        flow.peak_gbps = peaks.get((flow.ingress, flow.traffic_type))
