"""Keeps the best verified solution of a solve. Every plan leaves the solver through it, and so through the verifier."""

from collections.abc import Callable
from dataclasses import dataclass

from solver.allocation.solution import Solution
from solver.model.plan import Plan
from solver.problem.clock import GRACE_S, Clock
from solver.problem.drops import report_drop
from solver.state.bounds import Bounds
from solver.state.problem import RUNGS, Problem
from solver.state.score import Score, best_before_cost, best_of, moved_shares, score
from solver.state.writing import write_plan
from solver.verifier import verify

_SECONDS_PER_FLOW = 8e-5
"""A first estimate of the time that writing a plan and verifying it takes."""


@dataclass(eq=False)
class ScoredSolution:
    """A candidate for the best solution, with its score and, once verified, its plan."""

    solution: Solution
    score: Score
    margin: float
    """The share by which its slices let all rates rise, up to the traffic margin that was asked for."""
    moves: int
    """How many flows it moves."""
    plan: Plan | None = None
    """The solution written as a plan. It is None until the verifier has accepted it."""

    @property
    def is_cold(self) -> bool:
        """True if the solution was planned from nothing, and not from the plan in force."""
        return RUNGS[self.score.rung] == "cold"


class Incumbent:
    """Scores the solutions that stages offer, and keeps the best one that the verifier accepts.

    It keeps the runners-up too. The best is the one that changes least among those within the tolerance of the
    cheapest, so a new cheapest solution can change which of the others is best.
    """

    def __init__(
        self, problem: Problem, clock: Clock, on_better: Callable[[ScoredSolution], None] | None = None
    ) -> None:
        self.problem, self.bounds, self._clock, self._on_better = problem, Bounds(problem.at_peaks), clock, on_better
        self.best: ScoredSolution | None = None
        self.trusts_gaps = True
        """True while a small gap is enough to accept a warm plan.

        It turns False once the solve plans from nothing, since warm plans are then compared with that plan.
        """
        self.verifying_s = _SECONDS_PER_FLOW * problem.at_peaks.flow_count
        """The time that it takes to write one plan and verify it."""
        self._candidates: list[ScoredSolution] = []
        self._retired: list[ScoredSolution] = []
        """The earlier candidates, which `replace_best` has put out of the running."""

    def offer(self, solution: Solution | None, *, is_cold: bool, leads_to: float | None = None) -> bool:
        """Adds a solution to the candidates. False if it is invalid, changes more than it may, or comes too late.

        A saving may take several slots under a move budget. A step towards it is scored with the objective that it
        `leads_to` in the end.
        """
        if not solution or not solution.valid:
            return False
        new = self.scored(solution, is_cold=is_cold)
        if not self.problem.allows(RUNGS[new.score.rung]):
            return False
        if leads_to is not None:
            new.score = new.score._replace(objective=leads_to)
        self._candidates = [each for each in self._candidates if each is self.best or not _dominates(new, each)] + [new]
        self.review()
        return new in self._candidates

    def scored(self, solution: Solution, *, is_cold: bool) -> ScoredSolution:
        """Scores a solution without offering it.

        The result reserves as much of the traffic margin as its slices hold.
        """
        margin, wanted = 0.0, self.problem.options.traffic_margin
        if wanted:
            solution = solution.under(self.problem.without_margin(solution.network))
            margin = solution.margin(wanted)
            solution = solution.under(solution.network.with_margin(margin))
        moved = moved_shares(self.problem.in_force, solution)
        figures = score(self.problem, solution, moved, margin, is_cold=is_cold)
        return ScoredSolution(solution, figures, margin, int((moved > 0).sum()))

    def begin_with(self, verified: ScoredSolution) -> None:
        """Takes a verified solution as the first best one, without calling `on_better`."""
        self._candidates, self.best = [verified], verified

    def review(self) -> None:
        """Chooses the best candidate anew, and has it verified. A new bound can change the choice too."""
        while candidates := self._candidates:
            scores = [each.score for each in candidates]
            best = candidates[best_of(scores, self.problem.tolerance, self._is_accepted_at)]
            if self.passes(best):
                if best.score.serves_all:
                    self.bounds.drop_refuted(best.solution)
                before, self.best = self.best, best
                if self._on_better and best is not before:
                    self._on_better(best)
                return
            candidates.remove(best)

    def replace_best(self, touched: ScoredSolution) -> bool:
        """Makes a finished version of the best solution the only candidate. Returns False if it is invalid or too late.

        This is for last touches, such as shortcuts, which may cost a little but change nothing that matters more.
        """
        if passes := self.passes(touched):
            self._retired += self._candidates
            self._candidates, self.best = [touched], touched
            self.review()
        return passes

    def fulfilling(self, *, ignoring_holds: bool = False) -> list[ScoredSolution]:
        """The candidates that serve, cover and reserve the most, however many flows they move."""
        candidates = self._candidates + self._retired
        scores = [each.score._replace(excess_moves=0) for each in candidates]
        scores = [each._replace(lowered=0) for each in scores] if ignoring_holds else scores
        return [candidates[place] for place in best_before_cost(scores, self.problem.tolerance)]

    def cheapest(self, *, ignoring_holds: bool = False) -> ScoredSolution:
        """Returns the candidate with the lowest objective among those that serve, cover and reserve the most."""
        return min(self.fulfilling(ignoring_holds=ignoring_holds), key=lambda each: each.solution.measured_objective)

    def gap(self, candidate: ScoredSolution) -> float:
        """Returns 1 − bound / objective for a candidate, by the best bound that holds for it."""
        objective = candidate.solution.measured_objective
        return max(1 - self.bounds.of(candidate.solution) / objective, 0.0) if objective else 0.0

    def is_accepted(self, candidate: ScoredSolution) -> bool:
        """True if the gap shows a warm plan to be within the tolerance of one made from nothing."""
        return self.trusts_gaps and candidate.score.serves_all and self.gap(candidate) <= self.problem.accepted_gap

    def dearest_allowed(self, candidate: ScoredSolution) -> float:
        """The objective up to which this candidate would still be preferred for changing little."""
        dearest = self.cheapest().solution.measured_objective / max(1 - self.problem.tolerance, 1e-9)
        if self.is_accepted(candidate):
            return min(dearest, self.bounds.of(candidate.solution) / max(1 - self.problem.accepted_gap, 1e-9))
        return dearest

    def is_too_late(self) -> bool:
        """True if the time that is left would not do to write one more plan and verify it."""
        return self._clock.lacks(self.verifying_s)

    def passes(self, candidate: ScoredSolution) -> bool:
        """Has the verifier check a candidate, and sets its `plan`.

        False if it is rejected, or there is no time to check.
        """
        if candidate.plan or self.is_too_late():
            return bool(candidate.plan)
        began, plan = self._clock.elapsed_s, write_plan(self.problem, candidate.solution)
        if verdict := verify(self.problem.snapshot, plan):
            candidate.plan = plan
        elif candidate.score.rung:  # A plan in force that no longer holds is no fault.
            report_drop("verifier", f"a plan was rejected: {verdict.faults[0]}")
        if self.verifying_s > GRACE_S:
            self.verifying_s = max(self.verifying_s, self._clock.elapsed_s - began)
        return bool(verdict)

    def _is_accepted_at(self, place: int) -> bool:
        return bool(self.problem.tolerance) and self.is_accepted(self._candidates[place])


def _dominates(first: ScoredSolution, second: ScoredSolution) -> bool:
    """True if the first is at least as good in every figure, so that the second can never be the best."""

    def figures(candidate: ScoredSolution) -> tuple[float, ...]:
        own = candidate.score
        return *own.shortfalls, own.objective, own.moved, own.rung, candidate.solution.measured_objective

    return all(own <= other for own, other in zip(figures(first), figures(second), strict=True))
