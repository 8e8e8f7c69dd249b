"""The main search of a growth study: it chooses purchases one period at a time, and plans promising schedules.

One program for all periods would take far longer than all of these small ones together, and mostly find less.
"""

import math
from collections.abc import Sequence
from itertools import zip_longest

from solver.growth.catalogue import NOTHING, Owned
from solver.growth.choice_planning import ChoicePlanner
from solver.growth.period import PeriodState
from solver.growth.planning import PeriodResult
from solver.growth.program import PeriodChoice, Proposal, choose
from solver.growth.record import ScheduleRecord
from solver.growth.rents import Rents
from solver.growth.tuning import TUNING
from solver.problem.arrays import Floats
from solver.problem.clock import Clock


class ScheduleSearch:
    """Searches for cheap schedules and a lower bound, and hands both to the record."""

    def __init__(self, periods: list[PeriodState], record: ScheduleRecord, clock: Clock) -> None:
        self.periods, self.record, self.catalogue, self.clock = periods, record, record.catalogue, clock
        self._chosen: dict[tuple[PeriodState, bytes, Owned], Proposal] = {}
        self._planned: set[tuple[Owned, ...]] = set()
        self._planning_s = 0.0
        """How long it took to plan the last schedule."""

    def run(self, rounds: int) -> None:
        """Runs up to this many rounds, and shifts the rents after each.

        In a round the periods first choose apart, which gives a bound and a guide to what later periods will own. They
        then choose in turn. The first round also tries buying period by period, with no look ahead.
        """
        rents, record = Rents(self.catalogue, len(self.periods)), self.record
        for turn in range(rounds):
            apart, bound = self._apart(rents)
            record.raise_bound(bound)
            self._try(self._in_turn(_owned(apart), apart))
            if not turn:
                self._try(myopic := self._in_turn([NOTHING] * len(apart)))
                self._try(self._in_turn(_owned(myopic)))
            self._try(self._in_turn(_owned(record.best)))
            if self._is_over or not rents.shift(_owned(apart), record.total - bound):
                return

    def _apart(self, rents: Rents) -> tuple[list[PeriodChoice | None], float]:
        """Lets each period choose by itself, paying rent for what it owns. Returns the choices and their bound."""
        chosen, bound, clock = list[PeriodChoice | None](), 0.0, self._for_programs()
        for period, rent in zip(self.periods, rents.table, strict=True):
            proposal = self._choose(period.relaxed, rent, NOTHING, clock)
            chosen.append(next(iter(proposal.periods), None))
            bound += max(proposal.bound, period.least_costs[NOTHING])
        return chosen, bound

    def _try(self, chosen: list[PeriodChoice | None]) -> None:
        """Plans a schedule, unless even the program's own estimate for it is no better than the best."""
        owned = _owned(chosen)
        estimate = self.catalogue.price(owned) + sum(each.running if each else math.inf for each in chosen)
        is_promising = tuple(owned) not in self._planned and estimate < self.record.total
        if (is_promising or not self._planned) and not self._is_over:
            self._planned.add(tuple(owned))
            began = self.clock.elapsed_s
            self.record.offer(self._plan_choices(chosen))
            self._planning_s = self.clock.elapsed_s - began

    @property
    def _is_over(self) -> bool:
        """True once the gap is closed, or too little time is left to plan another schedule.

        The rest of the time is better spent on trying the purchases of the best one.
        """
        is_late = self.clock.expired() or self.clock.remaining_s < TUNING.least_replanning * self._planning_s
        self.record.is_cut_short |= is_late and not self.record.is_closed
        return is_late or self.record.is_closed

    def _in_turn(self, guide: list[Owned], ready: Sequence[PeriodChoice | None] = ()) -> list[PeriodChoice | None]:
        """Lets each period choose in turn, starting from what the period before it owns.

        `guide` says what each period is expected to own. An offer that a later period will own anyway costs only the
        interest. A choice that is `ready` is taken as it is, if it fits between those before and after it.
        """
        chosen, before, clock = list[PeriodChoice | None](), NOTHING, self._for_programs()
        for period, own in zip_longest(self.periods, ready):
            later = guide[period.number + 1 :]
            if not (own and not period.has_choice and before <= own.owned <= next(iter(later), own.owned)):
                proposal = self._choose(period, self.catalogue.prices(period.number, before, later), before, clock)
                own = next(iter(proposal.periods), own and own._replace(owned=own.owned | before))
            chosen.append(own)
            before = own.owned if own else before
        return chosen

    def _plan_choices(self, chosen: list[PeriodChoice | None]) -> list[PeriodResult]:
        schedule, before = list[PeriodResult](), NOTHING
        for period, own in zip(self.periods, chosen, strict=True):
            self.record.report_progress(f"planning {period.name}")
            price = self.catalogue.prices(period.number, before, _owned(chosen)[period.number + 1 :])
            schedule.append(
                ChoicePlanner(period, before, price, period.share_of(self.clock, len(chosen))).plan_choice(own)
            )
            before = schedule[-1].owned
        return schedule

    def _choose(self, period: PeriodState, price: Floats, before: Owned, clock: Clock) -> Proposal:
        key = period, price.tobytes(), before
        if key not in self._chosen and not (self._is_over or clock.expired()):
            self.record.report_progress(f"choosing for {period.name}")
            part = period.share_of(clock, len(self.periods))
            self._chosen[key] = choose([period], [price], before, TUNING.program_gap, part)
        return self._chosen.get(key, Proposal([], 0.0))

    def _for_programs(self) -> Clock:
        """The clock for one pass of programs over the periods. It leaves time to plan what they choose."""
        return self.clock.lasting(min(TUNING.program_share * self.clock.limit_s, self.clock.remaining_s / 2))


def _owned(periods: Sequence[PeriodChoice | PeriodResult | None]) -> list[Owned]:
    return [each.owned if each else NOTHING for each in periods]
