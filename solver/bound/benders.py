"""Benders cuts: the rows that tell the facility program what each failure asks of the sites' levels.

After a failure, the protected flows must fit into the room that the unprotected ones leave. That is a transportation
problem. Where it has no solution, its dual prices give a row that the present levels break (Benders 1962).
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from solver.facility.highs import HighsModel
from solver.facility.needs_after_failures import NeedsAfterFailures
from solver.facility.program import FacilityProgram
from solver.facility.sites import HostSites
from solver.problem.arrays import Flags, Floats, Ints
from solver.problem.clock import Clock

_BALANCING_ROUNDS, _SHARPNESS = 25, 6
"""The quick test spreads each flow over the sites, in proportion to this power of how little it needs there."""
_TRIES_PER_SITE = 2
"""In one round, this many failures are solved exactly for each site that they overfill."""
_SECONDS_PER_CELL, _SECONDS_PER_TRY = 1.5e-9, 5e-3
_SLIGHT = 1e-4
"""A row that is broken by less than this share is not worth having."""


class BendersCuts(NamedTuple):
    """Rows for the facility program, each of which says that the protected flows fit after some failure.

    In each row, what the levels `offer`, less the price of the room that stays taken, is at least what is `wanted`.
    """

    wanted: Floats
    """Each row's right-hand side, counted in flows."""
    offer: Floats
    """What a level adds to a row, by row, site and rank of the level."""
    room_price: Floats
    """What a row loses for each unit that unprotected flows still need on a site, by row and site."""

    @classmethod
    def none(cls, sites: HostSites) -> Self:
        return cls(np.empty(0), np.empty((0, *sites.level.shape)), np.empty((0, len(sites))))

    def plus(self, *others: "BendersCuts") -> "BendersCuts":
        return BendersCuts(*map(np.concatenate, zip(self, *others, strict=True)))

    def only(self, keep: Flags | Ints) -> "BendersCuts":
        return BendersCuts(*(each[keep] for each in self))

    def add_to(self, program: FacilityProgram, staying: Floats) -> None:
        """Add the rows to a program. `staying` is the compute that each unprotected column keeps after a failure."""
        model, count = program.model, len(program.sites)
        total, sums = model.variables(np.zeros(count), np.inf), model.rows(count, 0.0, 0.0)
        model.add(sums[program.columns.site], program.share, staying)
        model.add(sums, total, -1.0)
        rows = model.rows(len(self.wanted), np.inf, self.wanted)
        gains = sparse.coo_array(np.diff(self.offer, axis=2, prepend=0)[:, program.step_site, program.step_rank])
        model.add(rows[gains.row], program.step[gains.col], gains.data)
        row, site = np.nonzero(self.room_price)
        model.add(rows[row], total[site], -self.room_price[row, site])


@dataclass(frozen=True, eq=False)
class FailureCutFinder:
    """Tries levels against each failure, and finds the rows that they break."""

    failure_needs: NeedsAfterFailures
    sites: HostSites
    leaves_others: Flags
    """For each failure, False if it is taken to cut all unprotected flows."""

    def first_rows(self) -> BendersCuts:
        """Rows which say that each protected flow can reach some site that is on, after every failure.

        A set of sites that contains a smaller such set needs no row.
        """
        reach = np.packbits(np.isfinite(self.failure_needs.need), axis=2)
        is_new = (reach != np.packbits(np.isfinite(self.failure_needs.usual), axis=1)).any(axis=2) & reach.any(axis=2)
        sets = np.unpackbits(np.unique(reach[is_new], axis=0), axis=1, count=len(self.sites)).astype(bool)
        kept: list[int] = []
        for each in np.argsort(sets.sum(axis=1), kind="stable").tolist():
            if (sets[kept] & ~sets[each]).any(axis=1).all():
                kept.append(each)
        offer = sets[kept][:, :, None] * np.isfinite(self.sites.level) * 1.0
        return BendersCuts(np.ones(len(kept)), offer, np.zeros(offer.shape[:2]))

    def broken_rows(self, level: Floats, taken: Floats, clock: Clock) -> tuple[BendersCuts, float]:
        """The rows that these levels break, and the seconds of work that finding them took.

        `taken` is the compute that unprotected flows need on each site.
        """
        rows, on, work_s = BendersCuts.none(self.sites), np.flatnonzero(level > 1e-6 * self.sites.top), 0.0
        room = np.maximum(level - taken * self.leaves_others[:, None], 0.0)[:, on]
        if not room.size:
            return rows, work_s
        fullness, tries = self._fullness(on, room), np.zeros(len(on))
        work_s += _SECONDS_PER_CELL * _BALANCING_ROUNDS * room.size * len(self.failure_needs.usual)
        while (open_to := fullness * (tries < _TRIES_PER_SITE)).max() > 1 + _SLIGHT and not clock.expired():
            place, site = np.unravel_index(int(open_to.argmax()), open_to.shape)
            found = self._rows_of(int(place), on, room[place], clock)
            fullness[place], work_s = 0.0, work_s + _SECONDS_PER_TRY
            tries[site] += 1 if len(found.wanted) else 0.5
            for row in range(len(found.wanted)):
                if not np.isclose(rows.offer, found.offer[row], rtol=1e-3).all(axis=(1, 2)).any():
                    rows = rows.plus(found.only(np.array([row])))
        return rows, work_s

    def _fullness(self, on: Ints, room: Floats) -> Floats:
        """A quick estimate of each site's fullness after each failure. If none is above 1, the flows surely fit.

        Flows are spread over the sites, and full sites then pass on what they can.
        """
        need = self.failure_needs.need[:, :, on]
        least = need.min(axis=2, keepdims=True)
        preference = (np.where(np.isfinite(least), least, 0) / need) ** _SHARPNESS + np.isfinite(need) * np.float32(
            1e-9
        )
        asked = preference * np.where(np.isfinite(need), need, 0)
        acceptance, fullness = np.ones(room.shape, np.float32), room
        for _ in range(_BALANCING_ROUNDS):
            spread = 1 / np.maximum(preference @ acceptance[:, :, None], 1e-30)
            fullness = (
                acceptance * (spread.transpose(0, 2, 1) @ asked)[:, 0] / np.maximum(room, 1e-6 * self.sites.top[on])
            )
            acceptance = np.clip(acceptance / np.maximum(1.002 * fullness, 0.1), 1e-12, 1.0).astype(np.float32)
        return fullness

    def _rows_of(self, place: int, on: Ints, room: Floats, clock: Clock) -> BendersCuts:
        """A row for each group of sites that is too small for the flows that depend on it, after one failure."""
        need = self.failure_needs.need[place].astype(np.float64)
        flow, site = np.nonzero(np.isfinite(need[:, on]))
        model, flows = HighsModel(len(need)), np.unique(flow)
        share, placed, fitting = (
            model.variables(-np.ones(len(flow)), np.inf),
            model.rows(len(need), 1.0),
            model.rows(len(on), room),
        )
        model.add(placed[flow], share)
        model.add(fitting[site], share, need[flow, on[site]])
        rows, result = BendersCuts.none(self.sites), model.solve(clock)
        if result.values is None:
            return rows
        price = np.maximum(-result.duals[fitting], 0.0)
        price[price < 1e-9 * price.max()] = 0.0
        worth = np.minimum(1.0, np.where(np.isfinite(need[:, on]), need[:, on] * (price + 1e-300), np.inf).min(axis=1))
        worth[(worth < 1e-200) | ~np.isin(np.arange(len(need)), flows)] = 0.0
        uses = sparse.csr_array(np.isfinite(need[:, on]) * (worth > 0)[:, None] * 1.0)
        group = csgraph.connected_components(uses.T @ uses)[1]
        for each in np.unique(group[price > 0]):
            own, own_worth = group == each, worth * (uses @ (group == each) > 0)
            if own_worth.sum() > (1 + _SLIGHT) * (price * room)[own].sum():
                room_price = np.zeros(len(self.sites))
                room_price[on[own]] = price[own] * self.leaves_others[place]
                ladder = np.nan_to_num(self.sites.level, posinf=0.0)
                offer = np.where(
                    room_price[:, None] > 0, room_price[:, None] * ladder, _most_held(own_worth, need, ladder)
                )
                rows = rows.plus(BendersCuts(own_worth.sum(keepdims=True), offer[None], room_price[None]))
        return rows


def _most_held(worth: Floats, need: Floats, ladder: Floats) -> Floats:
    """The most worth that each level can hold if flows may be divided, by site and rank: a fractional knapsack."""
    worth, need, held = worth[worth > 0], need[worth > 0], np.zeros(ladder.shape)
    for site in np.flatnonzero(np.isfinite(need).any(axis=0)).tolist():
        order = np.argsort(need[:, site] / worth)[: np.isfinite(need[:, site]).sum()]
        held[site] = np.interp(
            ladder[site], np.append(0, need[order, site].cumsum()), np.append(0, worth[order].cumsum())
        )
    return held
