"""Tries each purchase later or not at all. That lowers the total cost, or else tells why it is made."""

from typing import Literal

from solver.bound.proofs import prove_infeasible
from solver.growth.catalogue import Owned
from solver.growth.period import PeriodState
from solver.growth.planning import PeriodResult, total_cost
from solver.growth.program import proven_lack
from solver.growth.record import Justification, ScheduleRecord
from solver.growth.tuning import TUNING
from solver.model.growth import Requirement
from solver.problem.clock import Clock
from solver.problem.graph import Graph
from solver.problem.reading import read_network

Depth = Literal["proof", "repair", "cold"]
"""How hard a trial tries to do without a purchase: by proofs alone, by a repair of the plan, or also from nothing."""
_TIE = 1e-9
"""A purchase that saves no more than this share of the total is put off."""


class PurchaseTrials:
    """Tests each purchase of the best schedule, and either puts it off or records why it is made."""

    def __init__(self, periods: list[PeriodState], record: ScheduleRecord, clock: Clock) -> None:
        self.periods, self.record, self.catalogue, self.clock = periods, record, record.catalogue, clock
        self._proven: dict[tuple[int, Owned], Requirement | None] = {}
        self._repaired: set[tuple[int, Owned]] = set()

    def waiting(self) -> list[tuple[int, int]]:
        """The purchases that are not proven to be needed. Those whose putting off would save most come first."""
        record, cost, discount = self.record, self.catalogue.cost, self.catalogue.discount
        proven = {each for each, justification in record.justifications.items() if justification.basis == "proven"}
        waiting = (each for each in record.purchases() if each not in proven)
        return sorted(waiting, key=lambda each: cost[each[1]] * (discount[each[0] + 1] - discount[each[0]]))

    def run(self, depth: Depth) -> None:
        """Tries to put off each waiting purchase, and repeats that until the schedule stops changing."""
        record, had = self.record, None
        while had != (purchases := record.purchases()):
            had, waiting = purchases, self.waiting()
            for done, (period, offer) in enumerate(waiting):
                if self.clock.expired():
                    record.is_cut_short = True
                    return
                record.report_progress("trying each purchase later, or not at all")
                if (period, offer) in record.purchases():
                    self._put_off(period, offer, depth, self.clock.remaining_s / (2 * (len(waiting) - done)))

    def skip_smaller_upgrades(self) -> None:
        """Where an asset is raised twice, tries making the second purchase in place of the first."""
        catalogue, bought_in = self.catalogue, {offer: period for period, offer in self.record.purchases()}
        for offer, first in bought_in.items():
            for later in catalogue.of_asset[catalogue.offers[offer].asset]:
                if bought_in.get(later, 0) > first and offer in self.record.best[first].owned:
                    self._exchange(offer, later, range(first, len(self.periods)))

    def _exchange(self, offer: int, later: int, periods: range) -> None:
        """Offers the schedule in which these periods own `later` in place of `offer`, if its purchases cost less."""
        catalogue, schedule = self.catalogue, list(self.record.best)
        owned = [each.owned - {offer} | {later} if at in periods else each.owned for at, each in enumerate(schedule)]
        if catalogue.price(owned) < catalogue.price([each.owned for each in schedule]):
            for at in periods:
                if owned[at] != catalogue.allowed(at, owned[at]) or self.clock.expired():
                    return
                schedule[at] = self.periods[at].planner.on_same_routes(owned[at], schedule[at].plan)
            self.record.offer(schedule)

    def _put_off(self, first: int, offer: int, depth: Depth, seconds: float) -> None:
        """Puts a purchase off by one period after another, until it is needed or never bought.

        It keeps the cheapest of those schedules. If none is as cheap as the present one, it records the reason.
        """
        record, schedule, present = self.record, list(self.record.best), self.record.total
        justification, least, best = None, present, None
        for period in self.periods[first:]:
            had = schedule[period.number]
            owned = self.catalogue.allowed(period.number, had.owned - {offer})
            if lacks := self._proof(period, owned):
                justification = justification or Justification("proven", lacks)
                break
            if not (found := self._planned(period, had, owned, depth, seconds)):
                justification = (
                    justification if (first, offer) not in record.justifications and depth != "proof" else None
                )
                break
            if found.lacks:
                justification = justification or Justification(
                    "proven" if found.plan.status == "infeasible" else "tried", found.lacks
                )
                break
            schedule[period.number] = found
            total = total_cost(self.catalogue, schedule)
            justification = Justification("tried", saving=total - present)
            if total <= least * (1 + _TIE):
                least, best = total, list(schedule)
        if best:
            record.best = best
        elif justification:
            record.justifications[first, offer] = justification

    def _proof(self, period: PeriodState, owned: Owned) -> Requirement | None:
        """What the period is proven to lack. The quicker proofs come first."""
        key, necessities, clock = (period.number, owned), period.relaxed.necessities, self.clock
        if key not in self._proven:
            lacks = necessities.lacking(owned)
            if lacks != "traffic" and prove_infeasible(Graph(read_network(self.catalogue.network(*key)), clock)):
                lacks = "traffic"
            if not (lacks := lacks or proven_lack(period.relaxed, owned, clock)):
                necessities.learn(owned, clock)
            self._proven[key] = lacks or necessities.lacking(owned)
        return self._proven[key]

    def _planned(
        self, period: PeriodState, had: PeriodResult, owned: Owned, depth: Depth, seconds: float
    ) -> PeriodResult | None:
        """Plans a period with fewer offers than it `had`. None if this depth, or the time left, allows no trial."""
        planner, least_s = period.planner, TUNING.least_seconds(period.network.flow_count)
        found = planner.known(owned)
        if found and found.rank <= had.rank:
            return found
        if depth == "proof" or self.clock.remaining_s < least_s:
            self.record.is_cut_short |= depth != "proof"
            return None
        seconds = max(seconds, least_s)
        if not found or (period.number, owned) not in self._repaired:
            self._repaired.add((period.number, owned))
            with_less = [each for each in planner.results if each.owned <= owned]
            found = planner.repaired(owned, had.plan, self.clock.lasting(seconds))
            if with_less and (cheapest := min(with_less, key=lambda each: each.cost)).rank < found.rank:
                found = planner.on_same_routes(owned, cheapest.plan)
        if found.rank > had.rank and (depth == "cold" or found.lacks == "traffic"):
            found = planner.from_nothing(owned, self.clock.lasting(seconds))
        return None if found.lacks and self.clock.expired() else found
