"""The stages `shed` and `reserve`, for traffic or peaks that do not all fit.

Both raise rates from a floor that is known to fit towards the rates that are wanted. For shedding the floor is zero,
and for reserves it is the measured traffic. An engine places the flows at rates that no proof rules out, and a cone
program finds the most that this placement carries. Further rounds aim for part of what is still missing.

The result is not proven to be the most that fits. Where time is too short for the cone program, all flows of a priority
get the same share of their aim, which turns more traffic away.
"""

from dataclasses import dataclass, replace

import numpy as np

from solver.admission.ceilings import proof_against, within_proofs
from solver.admission.fitting import most_that_fits, within_budget
from solver.allocation.placement import PlacedPiece, Placement, renumbered
from solver.allocation.slices import allocation_seconds
from solver.allocation.solution import Solution
from solver.planners.assignment.throughput import rates_that_fit
from solver.planners.assignment.tuning import AssignmentTuning
from solver.planners.search.annealer import AnnealingSchedule
from solver.planners.search.planner import Search, moves_within
from solver.problem.arrays import Flags, Floats
from solver.problem.clock import Clock
from solver.problem.network import Network
from solver.protection.backups import with_backups
from solver.schedule.aiming import eased
from solver.schedule.rungs import one_round, request_from_start
from solver.schedule.solve import Solve
from solver.state.run import Run


@dataclass(frozen=True)
class AdmissionTuning:
    """The numbers that steer the stages `shed` and `reserve`."""

    step_shares: tuple[float, ...] = 1.0, 0.4, 0.15, 0.05
    """Each round aims to admit one of these shares of the traffic that a priority still lacks."""
    least_gain: float = 0.01
    """A round is skipped if the quick proofs show that it could gain less than this share of what is lacking."""
    search_prices: tuple[float, float] = 1.0, 0.15
    """Annealing's price on moves: in a first round that stays close to the plan in force, and in all other rounds."""
    program_price: float = 0.1
    """The facility program's price on moves, as the share of the plan's cost that moving all flows would add."""
    search_share: float = 0.08
    """Each annealing run has this share of the stage's work."""
    length: tuple[int, int] = 30, 600
    """The least and the most annealing moves for each flow. A shorter run would end worse than it starts."""


def serve_most(solve: Solve, clock: Clock) -> None:
    """Finds the solution that turns away the least traffic. Later stages then plan only for what it serves."""
    measured, start = solve.problem.measured, solve.start
    if start and solve.options.shed:
        admitted = measured.at(np.minimum(measured.rate, start.served[measured.flow_id]))
        if admitted.flow_count and (kept := start.unchanged(admitted)):
            solve.offer(kept)
    _Admission(solve, measured, np.zeros(measured.flow_count), clock).run()
    if not solve.best and not clock.interruption:
        solve.offer(Solution.empty(measured), is_cold=True)
    if solve.best:
        solve.run = solve.run_at(solve.best.solution.network)
        solve.run.best = solve.last_covered = solve.best.solution


def lacks_reserves(solve: Solve) -> bool:
    """True if the best plan leaves part of a peak or of the margin unreserved, and the solve may mend that."""
    best = solve.best
    if not best or not solve.problem.allows("reslice") or not (solve.has_plan or solve.options.shed):
        return False
    return any(best.score.unreserved if solve.has_plan else best.score.unreserved[:-1])


def reserve_most(solve: Solve, clock: Clock) -> None:
    """The stage `reserve`: reserves as much of the peaks as fits, and then of the margin.

    An ingress that sheds traffic gets no reserve. A rung that the user has asked for by name reserves only what that
    rung can.
    """
    assert solve.best
    problem, at_peaks = solve.problem, solve.problem.at_peaks
    served = solve.rates_of(solve.best.solution)[0]
    sheds = (at_peaks.by_ingress(at_peaks.measured - served) > 0)[at_peaks.flow_ingress]
    if any(solve.best.score.unreserved[:-1]):
        wanted = replace(at_peaks, measured=served).at(np.where(sheds, served, problem.peaks[0]))
        _Admission(solve, wanted, wanted.measured, clock).run()
    if solve.has_plan and solve.best.score.unreserved[-1]:
        reserved = solve.best.solution.network
        wanted = reserved.with_margin(problem.options.traffic_margin)
        _Admission(solve, wanted, problem.without_margin(reserved).rate, clock, together=True).run()


class _Admission:
    """Raises flows' rates from a `floor` towards those of the `wanted` network.

    Each round finds a placement for some rates in between, and then fits as much traffic into it as it can carry.
    Priorities are raised one after another from the highest, unless all are to rise `together`.
    """

    def __init__(self, solve: Solve, wanted: Network, floor: Floats, clock: Clock, *, together: bool = False) -> None:
        self.solve, self.wanted, self.floor, self.clock, self.together = solve, wanted, floor, clock, together
        self.tuning, self.random = solve.problem.tuning.of(AdmissionTuning), np.random.default_rng(solve.options.seed)
        self._routes: list[PlacedPiece] = []
        """The routes that annealing has found, which each round hands on to the next."""
        self._likely: Floats | None = None
        """The rates that the last round aimed for, and so probably fit."""

    def run(self) -> None:
        """Fills the placements that are known already, and then looks for better ones in ever smaller steps."""
        solve, wanted, clock = self.solve, self.wanted, self.clock
        if solve.best and self.floor.any():
            self._fit(solve.best.solution.placement.renumbered(solve.best.solution.network, wanted), keep_shares=True)
        if solve.start and solve.start.pieces and (solve.options.shed or self.floor.any()):
            self._fit(Placement.of(solve.start.pieces_in(wanted), solve.start.level), keep_shares=True)
        if not solve.problem.allows("repair"):
            return
        if not self.floor.any():
            stays_close_first = solve.start and not solve.prefers_facility_program(wanted)
            for price in self.tuning.search_prices if stays_close_first else self.tuning.search_prices[1:]:
                self._round(within_proofs(wanted, self.floor, clock), np.zeros(wanted.flow_count, bool), price)
        tier = np.zeros_like(wanted.flow_tier) if self.together else wanted.flow_tier
        for step_share in self.tuning.step_shares:
            for each in np.unique(tier):
                have = self._rates
                missing = np.maximum(wanted.rate - have, 0) * (tier == each)
                if not missing.any() or clock.expired():
                    continue
                aim = self._cut_to_proofs(np.where(tier > each, wanted.rate, have + step_share * missing))
                gain = np.maximum(wanted.by_ingress((aim - have) * (tier == each)), 0).sum()
                serves_new_flow = wanted.priority is not None and np.any(aim[(have == 0) & (tier == each)])
                if gain > self.tuning.least_gain * missing.sum() or serves_new_flow:
                    self._round(aim, tier > each, self.tuning.search_prices[1])

    @property
    def _rates(self) -> Floats:
        """The rates of the best solution so far."""
        network = self.solve.best.solution.network if self.solve.best else None
        return np.maximum(self.floor, self.wanted.taken_from(network, network.rate) if network else 0.0)

    def _cut_to_proofs(self, rates: Floats) -> Floats:
        """These rates, lowered until no quick proof of infeasibility rules them out."""
        network = self.wanted.at(rates)
        return self.wanted.taken_from(network, within_proofs(network, self.floor[rates > 0], self.clock))

    def _round(self, aim: Floats, later: Flags, price: float) -> None:
        """Finds a placement for the rates in `aim`, with this price on moves, and offers the most that it carries.

        The search places the `later` flows in a second run, in the room that the others have left.
        """
        if not aim.any() or self.clock.expired():
            return
        if self.solve.prefers_facility_program(self.wanted) and self._round_by_facility_program(aim):
            return
        placement = self._searched(np.where(later, self.floor, aim), None, price)
        if placement and np.any(later & (aim > self.floor)):
            placement = self._searched(aim, placement.only(~later[placement.flow]), price) or placement
        if placement:
            self._likely = aim
            self._fit(placement, keep_shares=bool(self.floor.any()) or price == self.tuning.search_prices[0])

    def _round_by_facility_program(self, aim: Floats) -> bool:
        """Makes a round with the facility program. Returns False if annealing should be tried too.

        A linear program first cuts the aim to what links and sites can carry, and levels and routes are chosen for
        that.
        """
        solve, wanted, clock = self.solve, self.wanted, self.clock
        run = Run(wanted.at(aim), solve.incumbent, clock)
        rates, rough = rates_that_fit(run.graph, run.tuning.of(AssignmentTuning), clock.saving(clock.remaining_s / 2))
        rates = self._likely = np.maximum(wanted.taken_from(run.network, rates), self.floor)
        if (
            self.floor.any()
            and (rates - self._rates).sum() < self.tuning.least_gain * (wanted.rate - self._rates).sum()
        ):
            return True
        lower = Run(wanted.at(eased(rates, np.minimum(self._rates, rates), wanted.rate)), solve.incumbent, clock)
        request = request_from_start(solve, lower.network, self.tuning.program_price)
        found = [*one_round(solve, lower, request, clock.saving(allocation_seconds(wanted)))]
        if found:
            self._fit(found[-1].placement.renumbered(lower.network, wanted), keep_shares=True)
        elif rough:
            self._fit(rough.renumbered(run.network, wanted), keep_shares=True)
        return bool(found) and solve.suits_program(found[-1])

    def _searched(self, aim: Floats, around: Placement | None, price: float) -> Placement | None:
        """The placement that a short annealing run finds for these rates.

        Even a run that ends with no valid plan gives a placement that can carry part of the traffic. The flows that are
        in `around` keep their routes, and their hosts lose no level.
        """
        solve, wanted, clock = self.solve, self.wanted, self.clock
        if not aim.any() or clock.expired() or proof_against(wanted, aim, clock):
            return None
        run = Run(network := wanted.at(aim), solve.incumbent, clock)
        fixed = renumbered(around.pieces, wanted, network) if around else []
        placed, known = {piece.flow for piece in fixed}, renumbered(self._routes, wanted, network)
        kept = solve.start.pieces_in(network) if solve.start else []
        kept = [piece for piece in kept if piece.flow not in placed]
        search, searching = Search(run, known), clock.saving(8 * allocation_seconds(network))
        shortest, longest = self.tuning.length
        length = min(longest, int(self.tuning.search_share * moves_within(clock) / network.flow_count))
        schedule = AnnealingSchedule(length, 0.5, 4, price) if kept else AnnealingSchedule(length, strictness=4)
        if self._routes and not kept:
            schedule = replace(schedule, allowance=tuple(network.sla.tolist()))
        # A first run of no moves only inserts the flows, which shows the routes that are missing.
        for each in AnnealingSchedule(0), schedule if length >= shortest else AnnealingSchedule(0):
            if not (annealer := search.annealer(clock, fixed, kept, fixed=placed)):
                return None
            annealer.run(sorted(fixed + kept), each, self.random, searching)
            rough = search.record_result(annealer)
            if not (valid := annealer.best()):
                search.add_routes(searching)
            placement = valid or annealer.last()
        self._routes += renumbered(search.added_routes[len(known) :], network, wanted)
        if not solve.best:  # Time may be too short for a cone program.
            solve.offer(rough, is_cold=not solve.start)
        placement, least = placement.renumbered(network, wanted), around.level if around else 0.0
        return within_budget(wanted, placement.at_levels(np.maximum(placement.level, least)), least)

    def _fit(self, placement: Placement, *, keep_shares: bool) -> None:
        """Offers the solution that carries the most traffic on this placement.

        More reserve can leave a protected flow without a backup. That flow's ingress is then also tried at its earlier
        rates.
        """
        wanted, before = self.wanted, self.solve.best
        found = self._covered(wanted, placement, keep_shares)
        if found and before and self.floor.any() and found.exposed > before.solution.exposed:
            exposed_to = (
                wanted.taken_from(each.network, each.exposed_to.astype(float)) for each in (found, before.solution)
            )
            more_exposed = (wanted.by_ingress(np.greater(*exposed_to).astype(float)) > 0)[wanted.flow_ingress]
            rates = np.where(more_exposed, np.minimum(self._rates, wanted.rate), wanted.rate)
            self._covered(wanted.at(rates), placement.renumbered(wanted, wanted.at(rates)), keep_shares)

    def _covered(self, wanted: Network, placement: Placement, keep_shares: bool) -> Solution | None:
        """Fits the most traffic into a placement, adds backups, and offers the solution."""
        solve, floor = self.solve, wanted.taken_from(self.wanted, self.floor)
        terms = {"may_raise": solve.problem.allows("levels"), "keep_shares": keep_shares, "together": self.together}
        likely = None if self._likely is None else wanted.taken_from(self.wanted, self._likely)
        if not (solution := most_that_fits(wanted, floor, placement, self.clock, likely=likely, **terms)):
            return None
        if not (solve.options.shed or solve.has_plan):  # This partial plan is used only to suggest a fix.
            solve.offer(solution)
            return solution
        if solve.best and solve.best.solution.backups:
            solution = with_backups(solution, solve.best.solution.backups_by_place, solve.best.solution.placement.level)
        return solve.cover_and_offer(solution, self.clock)
