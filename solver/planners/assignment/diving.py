"""Makes flows whole by *diving*: solve the linear program, fix some flows, and solve again for the rest.

Unlike `rounding`, this works on the whole facility program, and so keeps to a move budget.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.facility.highs import HighsLimits, HighsModel
from solver.facility.instance import Choice, Instance
from solver.facility.program import FacilityProgram
from solver.planners.assignment.tuning import AssignmentTuning
from solver.problem.arrays import Flags, Floats, total_by
from solver.problem.clock import Clock

_ROUNDING = 1e-6


class DiveResult(NamedTuple):
    """A rounded choice, and how far it is from being feasible."""

    choice: Choice
    rounded: Flags
    """The flows that had to be rounded."""
    overfilled: Flags
    """The sites whose level is too low."""
    excess: float
    """The shares by which sites and arcs are overfilled, and the moves beyond the budget, all added up."""


class Diving:
    """Turns an instance whose clients are single flows into a choice in which nearly all flows are whole."""

    def __init__(self, instance: Instance, divisible: Flags, tuning: AssignmentTuning) -> None:
        """The `divisible` flows may stay in pieces."""
        self.instance, self.columns, self.divisible, self.tuning = instance, instance.columns, divisible, tuning
        self._size = self.columns.least(self.columns.need)

    def choice(self, level: Floats, random: np.random.Generator, clock: Clock) -> DiveResult | None:
        """Dives at these levels, and repairs overfilled sites by a small integer program. None if a flow finds no room.

        With few flows, one integer program chooses everything instead, levels included.
        """
        nothing, everyone = Choice(level, np.zeros(len(self.columns))), np.ones(self.columns.clients, bool)
        if self.columns.clients <= self.tuning.repacked_flows:
            return self._solve(nothing, everyone, clock, whole=True, free=True)
        result = self._dive(nothing, clock)
        for _ in range(self.tuning.repackings):
            if not result or result.excess < _ROUNDING:
                break
            # The flows that were rounded choose again, with some of those on the overfilled sites and a few others.
            uses = result.choice.share * result.overfilled[self.columns.site]
            # These are the weights of a random sample.
            chance = np.where(result.rounded, 30, np.where(self.columns.by_client(uses) > 0, 5, 1))
            drawn = np.argsort(random.random(len(chance)) ** chance)[: self.tuning.repacked_flows]
            other = self._solve(result.choice, np.isin(np.arange(len(chance)), drawn), clock, whole=True)
            result = other if other and other.excess < result.excess else result
        return result

    def _dive(self, choice: Choice, clock: Clock) -> DiveResult | None:
        """Solves ever smaller linear programs, until no flow is left divided.

        Each program divides only a few flows. The larger half of those are made whole and fixed, along with all flows
        that are larger still. The smaller flows then make up for the rounding in the next program.
        """
        waiting, rounded = np.ones(self.columns.clients, bool), np.zeros(self.columns.clients, bool)
        while result := self._solve(choice, waiting, clock):
            choice, divided, rounded = result.choice, result.rounded & waiting, rounded | result.rounded
            if divided.any():
                waiting &= (self._size < np.median(self._size[divided])) | (self.divisible & ~divided)
            if not divided.any() or not waiting.any():
                return result._replace(rounded=rounded)
        return None

    def _solve(
        self, start: Choice, flows: Flags, clock: Clock, *, whole: bool = False, free: bool = False
    ) -> DiveResult | None:
        """Chooses columns anew for these flows, and rounds the result. None if a flow is left out.

        With `whole` it solves the integer program and not its relaxation. With `free` it chooses the levels too.
        """
        instance, columns, model = self.instance, self.columns, HighsModel(self.instance.scale)
        loose = np.flatnonzero(flows[columns.client] & (free | (start.level[columns.site] > 0)))
        program = FacilityProgram(
            model, instance, start, np.full(len(start.level), free), loose, whole & ~self.divisible
        )
        if not free:
            self._allow_overflow(program)
        limits = HighsLimits(self.tuning.program_gap * instance.scale, self.tuning.repacking_work_s) if whole else None
        if (values := model.solve(clock, limits).values) is None:
            return None
        found = program.read(values)
        if np.any(instance.unserved(found) > (1e-4 if whole else 0.999)):
            return None
        choice = self._nearest_whole(found)
        change = abs(choice.share - found.share)
        over = np.maximum(instance.capacity_for(choice) / np.maximum(choice.level, 1e-300) - 1, 0.0)
        on_arcs = np.maximum(columns.arcs.T @ choice.share / np.maximum(instance.arc_room, 1e-300) - 1, 0.0)
        excess = over.sum() + on_arcs.sum() + instance.excess_moves(choice)
        return DiveResult(choice, columns.by_client(change) > _ROUNDING, over > _ROUNDING, float(excess))

    def _allow_overflow(self, program: FacilityProgram) -> None:
        """A site that could be raised may be overfilled at a price."""
        model, sites, level = program.model, program.sites, program.start.level
        price = self.tuning.most_shadow_price * max(
            sites.unit_price[level > 0].max(), self.instance.scale / level.sum()
        )
        overflow = model.variables(np.full(len(sites), price), np.where(level < sites.top, math.inf, 0.0))
        model.add(program.need_rows, overflow, -1.0)
        model.add(program.load_rows, overflow, -1.0)

    def _nearest_whole(self, found: Choice) -> Choice:
        """Each flow goes whole to its largest column.

        A divisible flow keeps its largest column at each site where it has a share worth having.
        """
        columns, count = self.columns, len(found.level)
        place = columns.client * count + columns.site * self.divisible[columns.client]
        order, merged = np.lexsort((-found.share, place)), np.zeros(len(columns))
        places, first = np.unique(place[order], return_index=True)
        merged[order[first]] = total_by(np.searchsorted(places, place), found.share, len(places))
        share = np.where(merged >= self.tuning.least_share * columns.by_client(merged)[columns.client], merged, 0.0)
        share = self._within_arcs(share / np.maximum(columns.by_client(share), 1e-300)[columns.client], found)
        return Choice(found.level, share)

    def _within_arcs(self, share: Floats, found: Choice) -> Floats:
        """Moves each flow whose rounding overfills an arc to another column that has room beside the larger flows."""
        before, columns, room = found.share, self.columns, self.instance.arc_room * (1 + _ROUNDING)
        if not len(room):
            return share
        rounded = np.flatnonzero(columns.by_client(abs(share - before)) > _ROUNDING)
        for flow in rounded[np.argsort(-self._size[rounded], kind="stable")].tolist():
            own = np.flatnonzero((columns.client == flow) & (found.level[columns.site] > 0))
            left = room - columns.arcs.T @ (
                share * (self._size[columns.client] > self._size[flow] / 2) * (columns.client != flow)
            )
            arcs = columns.arcs[own].toarray()
            fits = np.all((arcs <= left) | (arcs == 0), axis=1)
            if np.any(share[own] @ arcs > np.maximum(left, 0)) and fits.any():
                best = own[fits][np.lexsort((columns.price[own[fits]], -before[own[fits]]))[0]]
                share[own] = own == best
        return share
