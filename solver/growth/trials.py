"""Tries each purchase later or not at all. That lowers the total cost, or else tells why it is bought."""

from dataclasses import dataclass
from typing import Literal

from solver.bound.proofs import prove_infeasible
from solver.growth.catalogue import NOTHING, Catalogue, Owned
from solver.growth.periods import Outcome
from solver.growth.program import proven_lack
from solver.growth.stage import Stage
from solver.model.growth import Basis, Wish
from solver.problem.clock import Clock
from solver.problem.graph import Graph
from solver.problem.reading import read_network

Depth = Literal["proof", "warm", "afresh"]


@dataclass(frozen=True)
class Verdict:
    """Why a purchase is made. It has either what its period would lack without it, or what it saves."""

    basis: Basis
    lacks: Wish | None = None
    saving: float | None = None


class Trials:
    def __init__(self, catalogue: Catalogue, stages: list[Stage], schedule: list[Outcome], plan_s: float) -> None:
        self.catalogue, self.stages, self.schedule, self.plan_s = catalogue, stages, list(schedule), plan_s
        self.verdicts: dict[tuple[int, int], Verdict] = {}
        """By period and offer."""
        self._proven: dict[tuple[int, Owned], Wish | None] = {}
        self._warmed: set[tuple[int, Owned]] = set()

    def purchases(self) -> list[tuple[int, int]]:
        """The period and the offer of each."""
        owned = [NOTHING, *(outcome.owned for outcome in self.schedule)]
        return [
            (period, offer)
            for period in range(len(self.schedule))
            for offer in sorted(owned[period + 1] - owned[period])
        ]

    def run(self, depth: Depth, clock: Clock) -> bool:
        """Tries every purchase that is not proven to be needed, the dearest first. True if the schedule has changed."""
        before = self.schedule
        for period in range(len(self.schedule)):
            waiting = [each for each in self.purchases() if each[0] >= period and not self._is_proven(*each)]
            own = sorted(
                (offer for at, offer in waiting if at == period), key=lambda offer: -self.catalogue.cost[offer]
            )
            for done, offer in enumerate(own):
                if clock.expired():
                    break
                if offer in self.schedule[period].owned:
                    seconds = min(self.plan_s, clock.remaining_s / (len(waiting) - done + 1))
                    self._try(period, offer, depth, seconds, clock)
        return self.schedule is not before

    def _is_proven(self, period: int, offer: int) -> bool:
        """Trials only take offers away, so a proof stays true."""
        verdict = self.verdicts.get((period, offer))
        return bool(verdict and verdict.basis == "proven")

    def _try(self, first: int, offer: int, depth: Depth, seconds: float, clock: Clock) -> None:
        """Puts it off by one period after another, until it is needed or never bought."""
        schedule, best, present = list(self.schedule), None, self._total(self.schedule)
        verdict, least = None, present * (1 + 1e-9)
        for period in range(first, len(schedule)):
            owned = self.catalogue.allowed(period, schedule[period].owned - {offer})
            if lacks := self._proof(period, owned, clock):
                verdict = verdict or Verdict("proven", lacks)
                break
            if depth == "proof":
                return
            schedule[period] = self._outcome(schedule[period], period, owned, depth, seconds, clock)
            if schedule[period].lacks:
                if clock.expired() and period == first:
                    return
                verdict = verdict or Verdict("tried", schedule[period].lacks)
                break
            total = self._total(schedule)
            verdict = Verdict("tried", saving=total - present)
            if total <= least:
                best, least = list(schedule), total * (1 + 1e-9)
        if best:
            self.schedule = best
        elif verdict:
            self.verdicts[first, offer] = verdict

    def _proof(self, period: int, owned: Owned, clock: Clock) -> Wish | None:
        stage = self.stages[period]
        if (period, owned) not in self._proven and stage.necessities:
            lacks = stage.necessities.lacking(owned)
            if lacks != "traffic" and prove_infeasible(
                Graph(read_network(self.catalogue.network(period, owned)), clock)
            ):
                lacks = "traffic"
            if not lacks and not (lacks := proven_lack(stage, owned, clock)):
                stage.necessities.learn(owned, clock)
            self._proven[period, owned] = lacks or stage.necessities.lacking(owned)
        return self._proven.get((period, owned))

    def _outcome(self, had: Outcome, period: int, owned: Owned, depth: Depth, seconds: float, clock: Clock) -> Outcome:
        planner = self.stages[period].planner
        if (period, owned) not in self._warmed or not (found := planner.known(owned)):
            self._warmed.add((period, owned))
            found = planner.warm(owned, had.plan, seconds, clock)
        return planner.afresh(owned, seconds, clock) if depth == "afresh" and found.rank > had.rank else found

    def _total(self, schedule: list[Outcome]) -> float:
        return self.catalogue.price([each.owned for each in schedule]) + sum(each.cost for each in schedule)
