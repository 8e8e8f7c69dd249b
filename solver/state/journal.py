"""The record of a solve's stages, the progress that its caller hears of, and the plan that it returns."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from solver.model.plan import Diagnosis, PeakShortfall, Plan, Stage
from solver.model.progress import Progress
from solver.problem.clock import Clock
from solver.problem.drops import drops_so_far
from solver.state.incumbent import Incumbent, ScoredSolution
from solver.state.problem import RUNGS, Problem, ReferenceGap
from solver.state.writing import OPTIMAL_GAP, add_bounds, failover_diagnosis, with_context

_UNTYPICAL_GAP = 0.005
"""A replanned gap this far below the reference gap shows that the latter came from an unusually hard slot.

The reference gap is then marked stale.
"""


def has_time_to_measure_reference_gap(problem: Problem) -> bool:
    """True if the time limit allows a plan from nothing that is good enough to compare later ones with."""
    return problem.options.time_limit_s >= 1 + 0.004 * problem.at_peaks.flow_count


class Journal:
    """Records a solve's stages, reports progress to its caller, and writes the plan that the solve returns."""

    def __init__(self, problem: Problem, clock: Clock, on_progress: Callable[[Progress], None] | None) -> None:
        self.problem, self._clock, self._on_progress = problem, clock, on_progress
        self.incumbent = Incumbent(problem, clock, self._announce)
        self.diagnosis: Diagnosis | None = None
        """Why not all traffic is served, once that is known."""
        self.peak_shortfall: PeakShortfall | None = None
        """A shortfall whose bottlenecks and fix have been worked out. Any plan that lacks as much reports this one."""
        self._stages: list[Stage] = []
        self._stage = ""

    @contextmanager
    def stage(self, name: str, *, silent: bool = False) -> Iterator[None]:
        """Records a stage. Unless it is `silent`, the caller hears that it has begun."""
        self._stage = name
        if not silent:
            self.report_progress(None)
        yield
        self.incumbent.review()
        objective = bound = None
        if (best := self.incumbent.best) and best.plan and self._may_be_shown(best):
            objective, unit = best.plan.objective or 0.0, self.problem.at_peaks.objective_unit
            bound = min(self.incumbent.bounds.of(best.solution) * unit, objective) if best.score.serves_all else None
        dropped = drops_so_far()[sum(len(stage.dropped) for stage in self._stages) :]
        seconds = self._clock.elapsed_s
        self._stages.append(Stage(name=name, objective=objective, lower_bound=bound, seconds=seconds, dropped=dropped))

    def report_progress(self, plan: Plan | None) -> None:
        """Calls the user's `on_progress` with the running stage, and with this plan if there is one."""
        if self._on_progress:
            self._on_progress(Progress(self._stage, self._clock.elapsed_s, plan))

    def plan_of(self, candidate: ScoredSolution) -> Plan:
        """The verified plan of a candidate, as it would be returned if the solve ended now."""
        assert candidate.plan, "only a verified candidate has a plan"
        problem, bounds, solution = self.problem, self.incumbent.bounds, candidate.solution
        plan, unit = self._with_stages(candidate.plan), problem.at_peaks.objective_unit
        plan.replan = problem.forced_rung or RUNGS[candidate.score.rung]
        if not candidate.score.serves_all:
            plan.diagnosis = self.diagnosis or failover_diagnosis(plan)
            return plan
        if (own := plan.peak_shortfall) and (known := self.peak_shortfall) and math.isclose(own.gbps, known.gbps):
            plan.peak_shortfall = known
        if problem.options.traffic_margin:
            plan.traffic_margin, plan.margin_achieved = problem.options.traffic_margin, candidate.margin
        add_bounds(plan, bounds.of(solution) * unit, bounds.of(solution, "pooled") * unit)
        is_optimal = (plan.gap or 0.0) <= OPTIMAL_GAP and not any(solution.exposed) and not plan.peak_shortfall
        plan.status, plan.topology = "optimal" if is_optimal else "feasible", problem.topology
        plan.reference_gap, plan.reference_stale, slow_bound_share = self._next_reference_gap(candidate)
        plan.reference_lift = slow_bound_share or None
        return plan

    def result(self) -> Plan:
        """Returns the best plan or, if there is none to show, a plan that has only the diagnosis."""
        if (best := self.incumbent.best) and self._may_be_shown(best):
            plan = self.plan_of(best)
        else:
            assert self.diagnosis, "a solve without a plan has a diagnosis"
            is_proven = self.diagnosis.reason != "not_found"
            plan = self._with_stages(Plan(status="infeasible" if is_proven else "unknown", diagnosis=self.diagnosis))
        plan.stopped_by = self._clock.interruption or ("gap" if plan.status == "optimal" else "stall")
        return plan

    def _may_be_shown(self, candidate: ScoredSolution) -> bool:
        """True if the user may get this candidate as the answer.

        Without `shed`, it must serve all traffic. One that turned up during a diagnosis counts only for `auto` and
        `exact`, since the other algorithms must not pass off a search's result as their own.
        """
        options = self.problem.options
        may_search = not self.diagnosis or options.algorithm in ("auto", "exact")
        return options.shed or (candidate.score.serves_all and may_search)

    def _announce(self, candidate: ScoredSolution) -> None:
        """Reports a better plan, unless it breaks the limits on change: one that keeps them may still be found."""
        if self._on_progress and self._may_be_shown(candidate) and candidate.score.keeps_limits:
            self.report_progress(self.plan_of(candidate).model_copy(update={"reference_stale": True}))

    def _with_stages(self, plan: Plan) -> Plan:
        plan = with_context(self.problem, plan)
        plan.stages, plan.solve_seconds = list(self._stages), self._clock.elapsed_s
        return plan

    def _next_reference_gap(self, candidate: ScoredSolution) -> ReferenceGap:
        """Returns the reference gap for the next solve. It is inherited, unless this solve planned from nothing."""
        incumbent, inherited, interruption = self.incumbent, self.problem.reference_gap, self._clock.interruption
        if inherited and incumbent.trusts_gaps:
            is_beaten = incumbent.gap(candidate) < inherited.gap_with_quick_bounds - _UNTYPICAL_GAP
            return inherited._replace(stale=inherited.stale or is_beaten)
        cheapest = incumbent.cheapest(ignoring_holds=True) if inherited else candidate
        bound, quick = (incumbent.bounds.of(cheapest.solution, *kinds) for kinds in ((), ("pooled", "quick")))
        # A new measurement that had enough time counts even if the limit ended it, or every slot would measure again.
        is_good_enough = inherited and interruption == "time_limit" and has_time_to_measure_reference_gap(self.problem)
        is_stale, slow_bound_share = bool(interruption and not is_good_enough), 1 - quick / bound if bound else 0
        return ReferenceGap(incumbent.gap(cheapest), is_stale, slow_bound_share)
