"""Solves snapshots that are given as JSON data, and verifies whatever comes out."""

from solver import Options, Snapshot, solve, verify
from solver.entry import preload
from solver.model.change import apply_change
from solver.problem.clock import Clock
from solver.state.incumbent import Incumbent
from solver.state.problem import Problem
from solver.state.run import Run

ALGORITHMS = "auto", "nesf", "exact", "greedy", "greedy-fair"
AMPLE_S = 120
"""A limit that no small solve reaches, so that a busy machine changes no result."""


def planned(document, previous=None, *, allow_false_bounds=False, **options):
    """A plan that the verifier accepts, or a diagnosis with nothing to apply."""
    snapshot = Snapshot.model_validate(document)
    plan = solve(snapshot, Options(**{"time_limit_s": AMPLE_S} | options), previous)
    if plan.usable:
        assert verify(snapshot, plan).faults == []
    else:
        assert plan.to_dict().keys().isdisjoint(["objective", "nodes", "flows"])
    assert serves_all(plan) == (plan.diagnosis is None)
    assert allow_false_bounds or not false_bounds(plan)
    return plan


def false_bounds(plan):
    """The guard keeps these out of `lower_bound`, so only the drops show them."""
    return [stage.name for stage in plan.stages for drop in stage.dropped if "lower bound" in drop.message]


def has_a_plan(document):
    """Whether `auto` serves all traffic. It stops at its first plan."""
    plans = []
    plan = solve(
        Snapshot.model_validate(document),
        Options(time_limit_s=AMPLE_S, shed=False),
        on_progress=lambda report: plans.extend(filter(None, [report.plan])),
        should_stop=lambda: bool(plans),
    )
    return serves_all(plan)


def serves_all(plan):
    return plan.status in ("optimal", "feasible")


def changed(document, change):
    return apply_change(Snapshot.model_validate(document), change).to_dict()


def with_rates(document, factor):
    return document | {
        "ingresses": [
            ingress | {"traffic_gbps": {kind: rate * factor for kind, rate in ingress["traffic_gbps"].items()}}
            for ingress in document["ingresses"]
        ]
    }


def fresh_run(document):
    """For the tests of single stages."""
    preload()
    clock = Clock(AMPLE_S)
    problem = Problem(Snapshot.model_validate(document), Options(time_limit_s=AMPLE_S))
    return Run(problem.measured, Incumbent(problem, clock), clock)


def levels(plan):
    return {node.id: node.capacity_gbps for node in plan.nodes}


def routes(plan):
    """The share on each path of each flow."""
    return {(flow.ingress, flow.traffic_type, *piece.path): piece.share for flow in plan.flows for piece in flow.pieces}


def slices(plan):
    return [size for flow in plan.flows for size in (flow.slice_gbps, *(piece.compute_gbps for piece in flow.pieces))]


def timeless(plan):
    """All of a plan that should repeat."""
    return plan.model_dump(exclude={"solve_seconds": True, "stages": {"__all__": {"seconds"}}})
