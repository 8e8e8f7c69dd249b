"""What `benchmarks.stages` keeps of each solve."""

from collections import defaultdict
from dataclasses import dataclass

from solver import Plan, Snapshot, verify

OUTSIDE_STAGES = "(after the last stage)"


@dataclass(frozen=True)
class Case:
    """The name of one generated network. Its seed also fixes its next slot and its solves."""

    shape: str
    variant: str
    seed: int

    def __str__(self) -> str:
        return f"{self.shape}, {self.variant}, seed {self.seed}"


@dataclass(frozen=True)
class Outcome:
    """The figures of one solve. The objective is None if it gave no plan."""

    case: Case
    slot: str
    """Which solve this is: "cold" for the first slot, or "warm" for the next."""
    configuration: str
    status: str
    faults: list[str]
    objective: float | None
    gap: float | None
    unserved_gbps: float
    exposed_flows: int
    unreserved_gbps: float
    moved_flows: float | None
    seconds: float
    stage_seconds: dict[str, float]
    reused: bool = False
    """True if these are the default's figures, because the stage that is left out did not run there."""

    @property
    def has_plan(self) -> bool:
        return self.objective is not None and not self.faults


def outcome_of(case: Case, slot: str, configuration: str, snapshot: Snapshot, plan: Plan) -> Outcome:
    """Verify a plan, and collect its figures."""
    reserved = {(flow.ingress, flow.traffic_type): flow.reserved_gbps or flow.rate_gbps for flow in plan.flows}
    return Outcome(
        case,
        slot,
        configuration,
        plan.status,
        faults=verify(snapshot, plan).faults if plan.usable else [],
        objective=plan.objective,
        gap=plan.gap,
        unserved_gbps=sum(cut.rate_gbps for cut in plan.unserved),
        exposed_flows=sum(bool(flow.exposed_to) for flow in plan.flows),
        unreserved_gbps=sum(max(0.0, peak - reserved.get(flow, 0.0)) for flow, peak in snapshot.peak_rates().items()),
        moved_flows=plan.moved_flows,
        seconds=plan.solve_seconds or 0.0,
        stage_seconds=stage_seconds(plan),
    )


def stage_seconds(plan: Plan) -> dict[str, float]:
    """The seconds of each stage over all its runs. A run is charged with the time since the stage before it ended."""
    spent: dict[str, float] = defaultdict(float)
    ended = 0.0
    for stage in plan.stages:
        spent[stage.name] += stage.seconds - ended
        ended = stage.seconds
    spent[OUTSIDE_STAGES] = max(0.0, (plan.solve_seconds or 0.0) - ended)
    return dict(spent)
