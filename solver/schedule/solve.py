"""The state that the stages of one solve share, and the questions that decide which of them apply."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from solver.allocation.evaluation import ROUNDING
from solver.allocation.sizing import at_levels
from solver.allocation.solution import Solution, exposure_by_priority
from solver.bound.cover import CoverBound
from solver.bound.proofs import Cause
from solver.facility.sites import fits_in_memory
from solver.model.progress import Progress
from solver.planners.assignment.planner import FEW_FLOWS, has_few_flows_per_site, prefers_facility_program
from solver.planners.assignment.tuning import AssignmentTuning
from solver.planners.search.planner import Search
from solver.problem.arrays import Floats
from solver.problem.clock import Clock
from solver.problem.network import Network
from solver.protection.backups import covered, with_backups
from solver.state.incumbent import ScoredSolution
from solver.state.journal import Journal
from solver.state.problem import Problem
from solver.state.run import Run

_IDLE = 1e-7
"""Under a cost weight, bounds need a rate for every flow. A flow that has only a peak gets this share of it."""


class Solve:
    """All that the stages of one solve share: the problem, the best plan so far, and what has been tried.

    The *aim* is the set of rates that the engines plan for at present. `run` holds the network at those rates.
    """

    def __init__(self, problem: Problem, clock: Clock, on_progress: Callable[[Progress], None] | None = None) -> None:
        self.problem, self.options, self.clock = problem, problem.options, clock
        self.journal = Journal(problem, clock, on_progress)
        self.incumbent = self.journal.incumbent
        self.start = problem.in_force
        """What the warm rungs start from: the plan in force, or its failover."""
        self.plans_from_nothing = not self.start
        """True in a cold solve, and in a warm one from the stage `cold` on."""
        self.may_prove = not self.start
        """True if the solve may spend time on slow bounds. Replanning never does, so that it stays quick."""
        self.cause: Cause | None = None
        """The proof that the measured traffic has no plan."""
        self.unserved_cause: Cause | None = None
        """Why not all traffic is served, once the solve has given up on that."""
        self.peak_fix_for: ScoredSolution | None = None
        """The plan for whose unreserved peaks a fix was last sought."""
        self.is_assigned = False
        """True once the facility program has found a cheapest plan that the search is unlikely to beat."""
        self.has_searched = False
        """True once the long search has run."""
        self.has_retreated = False
        """True once the aim has been lowered from the peaks to the measured rates."""
        self.is_crowded = False
        """True if the last cover left flows exposed for want of room."""
        self.last_covered: Solution | None = None
        """The last solution that the stage `cover` was given, so that it is not covered twice."""
        self.cover_bound: CoverBound | None = None
        """The last cover bound, with the levels that its relaxation chose. The stage `standby` starts from those."""
        self._runs: dict[bytes, Run] = {}
        self._searches: dict[Run, Search] = {}
        self.run = self.run_at(problem.measured)
        """The run at the rates that the engines aim for."""

    @property
    def best(self) -> ScoredSolution | None:
        """The best verified solution so far, which may serve only part of the traffic."""
        return self.incumbent.best

    @property
    def search(self) -> Search:
        """The annealing at the rates aimed for. It keeps the routes that it has found from stage to stage."""
        return self._searches.get(self.run) or self._searches.setdefault(self.run, Search(self.run))

    def run_at(self, network: Network) -> Run:
        """The `Run` for this network's flows and rates. It is made once, so that its bounds and solution are kept."""
        key = network.flow_id.tobytes() + network.rate.tobytes() + network.measured.tobytes()
        return self._runs.get(key) or self._runs.setdefault(key, Run(network, self.incumbent, self.clock))

    def aim_at(self, rates: Floats) -> None:
        """Makes these rates the aim. There is one for each flow of `problem.at_peaks`, and zero leaves a flow out."""
        self.run = self.run_at(self.problem.at_peaks.at(rates))

    @property
    def bounded(self) -> Run:
        """The run whose bounds hold for the best plan, or that of the aim while there is none."""
        return self.bounded_at(self.best.solution.network) if self.best and self.has_plan else self.run

    def bounded_at(self, network: Network) -> Run:
        """The run whose bounds hold for the plans that reserve this network's rates."""
        network = self.problem.without_margin(network)
        if network.latency_weight and network.has_reserves:
            network = network.with_rates(np.maximum(network.measured, _IDLE * network.rate))
        return self.run_at(network)

    def rates_of(self, solution: Solution) -> tuple[Floats, Floats]:
        """What a solution serves and reserves of each of the problem's flows."""
        at_peaks, network = self.problem.at_peaks, solution.network
        return at_peaks.taken_from(network, network.measured), at_peaks.taken_from(network, network.rate)

    @property
    def has_plan(self) -> bool:
        """True if some plan serves all the traffic."""
        return bool(self.best and self.best.score.serves_all)

    @property
    def has_reached_aim(self) -> bool:
        """True if the best plan reserves the rates aimed for. One that is kept may have used up its margin."""
        if not (self.best and self.has_plan):
            return False
        aim = self.run.network if self.best.score.unreserved[-1] else self.problem.without_margin(self.run.network)
        return bool(np.all(self.rates_of(self.best.solution)[1][aim.flow_id] >= aim.rate * (1 - ROUNDING)))

    @property
    def is_fulfilled(self) -> bool:
        """True if the best plan reaches the aim, keeps the limits on change, and covers as much as seems possible."""
        return bool(self.best and self.has_reached_aim and self.best.score.keeps_limits and self.covers_all_it_can)

    @property
    def covers_all_it_can(self) -> bool:
        """True if the best plan is exposed to no more failures than is known to be unavoidable."""
        return bool(self.best and self.best.score.exposed <= self._unavoidable_exposure)

    @property
    def is_good_enough(self) -> bool:
        """True if a warm solve may stop: its plan is fulfilled, and has a gap of at most `Problem.accepted_gap`."""
        best = self.best
        is_warm_and_fulfilled = best and not best.is_cold and self.is_fulfilled
        return bool(
            best and is_warm_and_fulfilled and not self.problem.forced_rung and self.incumbent.is_accepted(best)
        )

    def prefers_facility_program(self, network: Network) -> bool:
        """True if the algorithm allows the facility program, and that is the first engine to try for this network."""
        return self.may_use_program(network) and prefers_facility_program(network)

    def may_use_program(self, network: Network) -> bool:
        """True if the algorithm allows the facility program, and the network's tables fit in memory."""
        return self.options.algorithm in ("auto", "exact") and fits_in_memory(network)

    def suits_program(self, solution: Solution) -> bool:
        """True if this solution has many flows to a site. Annealing is then unlikely to beat the facility program."""
        network, tuning = solution.network, self.problem.tuning.of(AssignmentTuning)
        return network.flow_count > FEW_FLOWS and not has_few_flows_per_site(network, solution.placement.level, tuning)

    def offer(self, solution: Solution | None, *, is_cold: bool = False, leads_to: float | None = None) -> None:
        """Offers a solution to the incumbent. Held nodes that it uses are first raised to their held levels.

        `is_cold` marks a solution that was made from nothing. `leads_to` is as in `Incumbent.offer`.
        """
        if solution:
            held = _at_least(solution, self.problem.held * (solution.placement.level > 0))
            if is_cold and held is not solution:  # The reference gap must not include the price of a hold.
                self.incumbent.offer(solution, is_cold=True)
            self.incumbent.offer(held, is_cold=is_cold or not self.start, leads_to=leads_to)

    def cover_and_offer(
        self, solution: Solution | None, clock: Clock, *, is_cold: bool = False, leads_to: float | None = None
    ) -> Solution | None:
        """Gives a solution's protected flows backups, offers it, and returns it with those backups.

        The search for backups begins with the solution's own, or else with those of the start.
        """
        if solution and solution.network.protected.any():
            if self.start and not solution.backups:
                solution = _at_least(with_backups(solution, self.start.backups, self.start.level), self.start.level)
            found = covered(solution, clock, may_raise=self.problem.allows("levels"))
            solution, self.is_crowded = found.solution, found.crowded
            if not found.crowded:
                self._unavoidable_exposure = max(
                    self._unavoidable_exposure, self.incumbent.scored(solution, is_cold=True).score.exposed
                )
            if (lower := found.at_lowest_levels) is not solution:
                self.offer(lower, is_cold=is_cold, leads_to=leads_to)
        self.offer(solution, is_cold=is_cold, leads_to=leads_to)
        return solution

    @cached_property
    def _unavoidable_exposure(self) -> tuple[int, ...]:
        """The exposure that counts as unavoidable: that of the plan in force, or of a cover that lacked no room."""
        start, at_peaks = self.problem.in_force, self.problem.at_peaks
        is_known = start and not self.problem.has_changed
        return exposure_by_priority(
            at_peaks, start.exposed_to if start and is_known else np.zeros_like(at_peaks.flow_id)
        )


def _at_least(solution: Solution, least: Floats) -> Solution:
    """The solution with its levels raised to at least these, unless that would exceed the budget."""
    level = np.maximum(solution.placement.level, least)
    is_higher = np.any(level > solution.placement.level)
    return at_levels(solution, level) if is_higher and level.sum() <= solution.network.budget else solution
