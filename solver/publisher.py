"""The one way out of the solver: a solution becomes a plan only by passing the verifier."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from solver.clock import Clock
from solver.model.options import Options, Rung
from solver.model.plan import Plan, Stage, moved_share
from solver.model.progress import Progress
from solver.model.snapshot import Snapshot
from solver.network import Network
from solver.placement import Solution
from solver.report import describe
from solver.verifier import verify

OPTIMAL_GAP = 1e-4


class Publisher:
    """Verifies solutions against a snapshot, keeps the record of stages, and tells the caller of progress."""

    def __init__(
        self,
        snapshot: Snapshot,
        options: Options,
        clock: Clock,
        previous: Plan | None = None,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.snapshot, self.options, self.previous = snapshot, options, previous
        self.network = Network.of(snapshot)
        self.bound = 0.0
        """At the snapshot's own rates."""
        self.rung: Rung = "cold"
        """The rung that is being tried."""
        self._clock, self._on_progress = clock, on_progress
        self._stages: list[Stage] = []
        self._stage = ""
        self._objective: float | None = None

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self._stage = name
        if self._on_progress:
            self._on_progress(Progress(name, self._clock.elapsed_s))
        yield
        self._stages.append(Stage(name=name, objective=self._objective, seconds=self._clock.elapsed_s))

    def certify(self, solution: Solution) -> Plan | None:
        """The solution's plan at the snapshot's own rates, if the verifier accepts it."""
        plan = describe(solution if solution.network is self.network else solution.under(self.network))
        plan.replan = self.rung
        return plan if verify(self.snapshot, plan) else None

    def announce(self, plan: Plan) -> None:
        """Tells the caller of a certified plan, if it is the best so far."""
        if plan.objective is not None and (self._objective is None or plan.objective < self._objective):
            self._objective = plan.objective
            if self._on_progress:
                self._on_progress(Progress(self._stage, self._clock.elapsed_s, self.complete(plan, final=False)))

    def complete(self, plan: Plan, *, final: bool = True) -> Plan:
        """A copy of the plan with all that is known of the solve."""
        plan = plan.model_copy()
        plan.algorithm, plan.stages = self.options.algorithm, list(self._stages)
        if plan.objective is not None and plan.status != "partial":
            plan.lower_bound = min(self.bound * self.network.time_unit, plan.objective)
            plan.gap = 1 - plan.lower_bound / plan.objective if plan.objective else 0.0
            plan.status = "optimal" if plan.gap <= OPTIMAL_GAP else "feasible"
            plan.reference_gap = plan.gap
        if plan.usable and self.previous and self.previous.usable:
            plan.moved_share = moved_share(self.previous, plan)
        if final:
            plan.stopped_by = self._clock.interruption or ("gap" if plan.status == "optimal" else "stall")
        plan.solve_seconds = self._clock.elapsed_s
        return plan
