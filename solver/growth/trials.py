"""Tries each purchase later or not at all. That lowers the total cost, or else tells why it is made."""

from typing import Literal

from solver.bound.proofs import prove_infeasible
from solver.growth.catalogue import Owned
from solver.growth.period import PeriodState
from solver.growth.planning import PeriodResult, total_cost
from solver.growth.program import proven_lack
from solver.growth.record import Justification, Record
from solver.growth.tuning import TUNING
from solver.model.growth import Wish
from solver.problem.clock import Clock
from solver.problem.graph import Graph
from solver.problem.reading import read_network

Depth = Literal["proof", "repair", "afresh"]
"""How a period is planned without a purchase: not at all, from its present plan, or also from nothing."""
_TIE = 1e-9
"""A purchase that saves no more than this share of the total is put off."""


class Trials:
    def __init__(self, periods: list[PeriodState], record: Record, clock: Clock) -> None:
        self.periods, self.record, self.catalogue, self.clock = periods, record, record.catalogue, clock
        self._proven: dict[tuple[int, Owned], Wish | None] = {}
        self._repaired: set[tuple[int, Owned]] = set()

    def waiting(self) -> list[tuple[int, int]]:
        """The purchases that are not proven to be needed. Those whose putting off would save most come first."""
        record, cost, discount = self.record, self.catalogue.cost, self.catalogue.discount
        proven = {each for each, verdict in record.verdicts.items() if verdict.basis == "proven"}
        waiting = (each for each in record.purchases() if each not in proven)
        return sorted(waiting, key=lambda each: cost[each[1]] * (discount[each[0] + 1] - discount[each[0]]))

    def run(self, depth: Depth) -> None:
        """Goes through the purchases until none changes."""
        record, had = self.record, None
        while had != (purchases := record.purchases()):
            had, waiting = purchases, self.waiting()
            for done, (period, offer) in enumerate(waiting):
                if self.clock.expired():
                    record.is_cut_short = True
                    return
                record.tell("trying each purchase later, or not at all")
                if (period, offer) in record.purchases():
                    self._put_off(period, offer, depth, self.clock.remaining_s / (2 * (len(waiting) - done)))

    def skip_steps(self) -> None:
        """Where an asset is raised twice, it may be cheaper to make the second purchase in place of the first."""
        catalogue, bought_in = self.catalogue, {offer: period for period, offer in self.record.purchases()}
        for offer, first in bought_in.items():
            for later in catalogue.of_asset[catalogue.offers[offer].asset]:
                if bought_in.get(later, 0) > first and offer in self.record.best[first].owned:
                    self._exchange(offer, later, range(first, len(self.periods)))

    def _exchange(self, offer: int, later: int, periods: range) -> None:
        catalogue, schedule = self.catalogue, list(self.record.best)
        owned = [each.owned - {offer} | {later} if at in periods else each.owned for at, each in enumerate(schedule)]
        if catalogue.price(owned) < catalogue.price([each.owned for each in schedule]):
            for at in periods:
                if owned[at] != catalogue.allowed(at, owned[at]) or self.clock.expired():
                    return
                schedule[at] = self.periods[at].planner.carried(owned[at], schedule[at].plan)
            self.record.offer(schedule)

    def _put_off(self, first: int, offer: int, depth: Depth, seconds: float) -> None:
        """By one period after another, until it is needed or never bought."""
        record, schedule, present = self.record, list(self.record.best), self.record.total
        verdict, least, best = None, present, None
        for period in self.periods[first:]:
            had = schedule[period.number]
            owned = self.catalogue.allowed(period.number, had.owned - {offer})
            if lacks := self._proof(period, owned):
                verdict = verdict or Justification("proven", lacks)
                break
            if not (found := self._planned(period, had, owned, depth, seconds)):
                verdict = verdict if (first, offer) not in record.verdicts and depth != "proof" else None
                break
            if found.lacks:
                verdict = verdict or Justification(
                    "proven" if found.plan.status == "infeasible" else "tried", found.lacks
                )
                break
            schedule[period.number] = found
            total = total_cost(self.catalogue, schedule)
            verdict = Justification("tried", saving=total - present)
            if total <= least * (1 + _TIE):
                least, best = total, list(schedule)
        if best:
            record.best = best
        elif verdict:
            record.verdicts[first, offer] = verdict

    def _proof(self, period: PeriodState, owned: Owned) -> Wish | None:
        """What the period is proven to lack. The quicker proofs come first."""
        key, necessities, clock = (period.number, owned), period.sure.necessities, self.clock
        if key not in self._proven:
            lacks = necessities.lacking(owned)
            if lacks != "traffic" and prove_infeasible(Graph(read_network(self.catalogue.network(*key)), clock)):
                lacks = "traffic"
            if not (lacks := lacks or proven_lack(period.sure, owned, clock)):
                necessities.learn(owned, clock)
            self._proven[key] = lacks or necessities.lacking(owned)
        return self._proven[key]

    def _planned(
        self, period: PeriodState, had: PeriodResult, owned: Owned, depth: Depth, seconds: float
    ) -> PeriodResult | None:
        """None if this depth, or the time that is left, allows no trial."""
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
            with_less = [each for each in planner.outcomes if each.owned <= owned]
            found = planner.repaired(owned, had.plan, self.clock.lasting(seconds))
            if with_less and (cheapest := min(with_less, key=lambda each: each.cost)).rank < found.rank:
                found = planner.carried(owned, cheapest.plan)
        if found.rank > had.rank and (depth == "afresh" or found.lacks == "traffic"):
            found = planner.afresh(owned, self.clock.lasting(seconds))
        return None if found.lacks and self.clock.expired() else found
