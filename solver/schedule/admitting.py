"""The stages for when not all fits: they look for the placement that serves, and then reserves, the most."""

from dataclasses import dataclass, replace

import numpy as np

from solver.admission.ceilings import proof_against, within_proofs
from solver.admission.fitting import most_that_fits, within_budget
from solver.allocation.placement import PlacedPiece, Placement, renumbered
from solver.allocation.slices import allocation_seconds
from solver.allocation.solution import Solution
from solver.planners.assignment.carrying import carried
from solver.planners.assignment.tuning import AssignmentTuning
from solver.planners.search.annealer import Schedule
from solver.planners.search.planner import Search, moves_within
from solver.problem.arrays import Flags, Floats
from solver.problem.clock import Clock
from solver.problem.network import Network
from solver.protection.carrying import with_backups
from solver.schedule.aiming import eased
from solver.schedule.rungs import one_round, request_from_start
from solver.schedule.solve import Solve
from solver.state.run import Run


@dataclass(frozen=True)
class AdmissionTuning:
    reaches: tuple[float, ...] = 1.0, 0.4, 0.15, 0.05
    """The rounds aim these parts of the way from the rates that a priority has to those that it wants."""
    least_gain: float = 0.01
    """A round is left out if the quick proofs leave it less than this share of what is missing to gain."""
    search_prices: tuple[float, float] = 1.0, 0.15
    """The search's price on moves: in a first round that stays close to the plan in force, and in all others."""
    program_price: float = 0.1
    """The same for the facility program."""
    search_share: float = 0.08
    """Each run of the search has this share of the work."""
    length: tuple[int, int] = 30, 600
    """The least and the most moves for each flow. A shorter run would end worse than it starts."""


def serve_most(solve: Solve, clock: Clock) -> None:
    """Turns away as little traffic as it takes. Later stages then plan for what is served."""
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
    best = solve.best
    if not best or not solve.problem.allows("reslice") or not (solve.has_plan or solve.options.shed):
        return False
    return any(best.score.unreserved if solve.has_plan else best.score.unreserved[:-1])


def reserve_most(solve: Solve, clock: Clock) -> None:
    """Reserves as much of the peaks as fits, and then of the margin. An ingress that sheds traffic gets no reserve."""
    assert solve.best
    problem, wished = solve.problem, solve.problem.wished
    served = solve.rates_of(solve.best.solution)[0]
    sheds = (wished.by_ingress(wished.measured - served) > 0)[wished.flow_ingress]
    if any(solve.best.score.unreserved[:-1]):
        wanted = replace(wished, measured=served).at(np.where(sheds, served, problem.peaks[0]))
        _Admission(solve, wanted, wanted.measured, clock).run()
    if solve.has_plan and solve.best.score.unreserved[-1]:
        reserved = solve.best.solution.network
        wanted = reserved.with_margin(problem.options.traffic_margin)
        _Admission(solve, wanted, problem.without_margin(reserved).rate, clock, together=True).run()


class _Admission:
    """Raises rates from a floor towards those of a network: each round finds a placement, and fits the most into it."""

    def __init__(self, solve: Solve, wanted: Network, floor: Floats, clock: Clock, *, together: bool = False) -> None:
        self.solve, self.wanted, self.floor, self.clock, self.together = solve, wanted, floor, clock, together
        self.tuning, self.random = solve.problem.tuning.of(AdmissionTuning), np.random.default_rng(solve.options.seed)
        self._routes: list[PlacedPiece] = []
        """The routes that the search has found, which each round hands on to the next."""
        self._likely: Floats | None = None
        """The rates that the last round has aimed for."""

    def run(self) -> None:
        solve, wanted, clock = self.solve, self.wanted, self.clock
        if solve.best and self.floor.any():
            self._fit(solve.best.solution.placement.renumbered(solve.best.solution.network, wanted), keep_shares=True)
        if solve.start and solve.start.pieces and (solve.options.shed or self.floor.any()):
            self._fit(Placement.of(solve.start.pieces_in(wanted), solve.start.level), keep_shares=True)
        if not solve.problem.allows("repair"):
            return
        if not self.floor.any():
            for price in self.tuning.search_prices[not solve.start or solve.is_for_program(wanted) :]:
                self._round(within_proofs(wanted, self.floor, clock), np.zeros(wanted.flow_count, bool), price)
        tier = wanted.flow_tier * (not self.together)
        for reach in self.tuning.reaches:
            for each in np.unique(tier):
                have = self._rates
                missing = np.maximum(wanted.rate - have, 0) * (tier == each)
                if not missing.any() or clock.expired():
                    continue
                aim = self._plausible(np.where(tier > each, wanted.rate, have + reach * missing))
                gain = np.maximum(wanted.by_ingress((aim - have) * (tier == each)), 0).sum()
                revives = wanted.priority is not None and np.any(aim[(have == 0) & (tier == each)])
                if gain > self.tuning.least_gain * missing.sum() or revives:
                    self._round(aim, tier > each, self.tuning.search_prices[1])

    @property
    def _rates(self) -> Floats:
        """The rates of the best solution so far."""
        network = self.solve.best.solution.network if self.solve.best else None
        return np.maximum(self.floor, self.wanted.taken_from(network, network.rate) if network else 0.0)

    def _plausible(self, rates: Floats) -> Floats:
        network = self.wanted.at(rates)
        return self.wanted.taken_from(network, within_proofs(network, self.floor[rates > 0], self.clock))

    def _round(self, aim: Floats, later: Flags, price: float) -> None:
        """The search places the `later` flows in a second run, in the room that the others have left."""
        if not aim.any() or self.clock.expired():
            return
        if self.solve.is_for_program(self.wanted) and self._round_by_program(aim):
            return
        placement = self._searched(np.where(later, self.floor, aim), None, price)
        if placement and np.any(later & (aim > self.floor)):
            placement = self._searched(aim, placement.only(~later[placement.flow]), price) or placement
        if placement:
            self._likely = aim
            self._fit(placement, keep_shares=bool(self.floor.any()) or price == self.tuning.search_prices[0])

    def _round_by_program(self, aim: Floats) -> bool:
        """The program cuts the aim to what can be carried, and then plans for that. False if the search should try."""
        solve, wanted, clock = self.solve, self.wanted, self.clock
        run = Run(wanted.at(aim), solve.incumbent, clock)
        rates, rough = carried(run.graph, run.tuning.of(AssignmentTuning), clock.saving(clock.remaining_s / 2))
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
        """A short search at these rates. Even where it ends with no valid plan, its placement can carry some.

        The flows that are in `around` keep their routes, and their hosts lose no level.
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
        schedule = Schedule(length, 0.5, 4, price) if kept else Schedule(length, strictness=4)
        if self._routes and not kept:
            schedule = replace(schedule, allowance=tuple(network.sla.tolist()))
        # The insertion alone shows which routes are missing.
        for each in Schedule(0), schedule if length >= shortest else Schedule(0):
            if not (annealer := search.annealer(clock, fixed, kept, fixed=placed)):
                return None
            annealer.run(sorted(fixed + kept), each, self.random, searching)
            rough = search.take_stock(annealer)
            if not (valid := annealer.best()):
                search.grow(searching)
            placement = valid or annealer.last()
        self._routes += renumbered(search.grown[len(known) :], network, wanted)
        if not solve.best:  # Time may be too short for a cone program.
            solve.offer(rough, is_cold=not solve.start)
        placement, least = placement.renumbered(network, wanted), around.level if around else 0.0
        return within_budget(wanted, placement.at_levels(np.maximum(placement.level, least)), least)

    def _fit(self, placement: Placement, *, keep_shares: bool) -> None:
        """Offers the most that a placement carries. Where that exposes a flow, its ingress is also tried with less."""
        wanted, before = self.wanted, self.solve.best
        found = self._covered(wanted, placement, keep_shares)
        if found and before and self.floor.any() and found.exposed > before.solution.exposed:
            exposed_to = (
                wanted.taken_from(each.network, each.exposed_to.astype(float)) for each in (found, before.solution)
            )
            hurt = (wanted.by_ingress(1.0 * np.greater(*exposed_to)) > 0)[wanted.flow_ingress]
            rates = np.where(hurt, np.minimum(self._rates, wanted.rate), wanted.rate)
            self._covered(wanted.at(rates), placement.renumbered(wanted, wanted.at(rates)), keep_shares)

    def _covered(self, wanted: Network, placement: Placement, keep_shares: bool) -> Solution | None:
        solve, floor = self.solve, wanted.taken_from(self.wanted, self.floor)
        terms = {"may_raise": solve.problem.allows("levels"), "keep_shares": keep_shares, "together": self.together}
        likely = None if self._likely is None else wanted.taken_from(self.wanted, self._likely)
        if not (solution := most_that_fits(wanted, floor, placement, self.clock, likely=likely, **terms)):
            return None
        if not (solve.options.shed or solve.has_plan):  # It only serves to suggest a fix.
            solve.offer(solution)
            return solution
        if solve.best and solve.best.solution.backups:
            solution = with_backups(solution, solve.best.solution.backups_by_place, solve.best.solution.placement.level)
        return solve.cover_and_offer(solution, self.clock)
