"""From a snapshot to its plan or its diagnosis."""

from collections.abc import Callable

from solver.clock import Clock
from solver.diagnosis.proofs import prove_infeasible
from solver.model.options import Options
from solver.model.plan import Diagnosis, Plan
from solver.model.progress import Progress
from solver.model.snapshot import Snapshot
from solver.nesf.planner import plan_nesf
from solver.publisher import Publisher
from solver.run import Run


def make_plan(
    snapshot: Snapshot,
    options: Options,
    previous: Plan | None,
    on_progress: Callable[[Progress], None] | None,
    should_stop: Callable[[], bool] | None,
) -> Plan:
    clock = Clock(options.time_limit_s, should_stop)
    publisher = Publisher(snapshot, options, clock, previous, on_progress)
    if not publisher.network.flow_count:
        empty = Plan(status="optimal", replan="cold", objective=0, total_latency_ms=0, cost=0, nodes=[], flows=[])
        return publisher.complete(empty)
    run = Run(publisher.network, publisher, clock)
    with run.stage("bound"):
        cause = prove_infeasible(run.graph)
        if not cause:
            run.raise_bound(run.pooled.bound)
    if cause:
        return publisher.complete(Plan(status="infeasible", diagnosis=cause.diagnosis()))
    with run.stage("nesf"):
        plan_nesf(run, clock)
    diagnosis = Diagnosis(reason="not_found", message="No plan was found, and none is ruled out.")
    return publisher.complete(run.plan or Plan(status="unknown", diagnosis=diagnosis))
