"""The integer program that makes a few flows whole, or divides them into pieces worth having."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from solver.facility.columns import Columns
from solver.facility.highs import HighsLimits, HighsModel
from solver.facility.instance import Choice, Instance
from solver.facility.program import FacilityProgram
from solver.facility.sites import HostSites
from solver.planners.assignment.tuning import AssignmentTuning
from solver.problem.arrays import Flags, Floats, most_by, total_by
from solver.problem.clock import Clock


class SiteAndArcLoads(NamedTuple):
    """What some flows take of each site and arc."""

    need: Floats
    load: Floats
    arcs: Floats

    @classmethod
    def of(cls, columns: Columns, sites: HostSites, share: Floats) -> Self:
        """The sums for these shares of these columns."""
        need, load = (total_by(columns.site, share * amount, len(sites)) for amount in (columns.need, columns.load))
        return cls(need, load, columns.arcs.T @ share)


@dataclass(frozen=True, eq=False)
class Packing:
    """One step of `Rounding`: a few flows and the columns that they may take, while all other flows stay."""

    columns: Columns
    demand: Floats
    """By column: its need, less the headroom."""
    sites: HostSites
    level: Floats
    taken: SiteAndArcLoads
    """What the flows that stay take of each site and arc."""
    arc_limit: Floats
    waiting: Flags
    """By site and then by arc: True if it will be packed later, and so may overflow for now."""
    site_price: Floats
    """Two rows by site: the shadow price of a unit of need, and of a unit of load."""
    overflow_price: float
    """The extra price for each unit by which a site overflows more than its own packing is likely to mend."""
    before: SiteAndArcLoads
    """What all flows take of each site and arc before this step."""
    scale: float
    """The objective's expected size."""
    tuning: AssignmentTuning

    def solve(
        self, divisible: Flags, gap: float, most_loss: float, clock: Clock, *, may_raise: bool
    ) -> tuple[Floats, Floats] | None:
        """Solves the integer program, and returns the columns' shares and the sites' levels.

        It returns None if they cost over `most_loss` more than the relaxation. Only the `divisible` columns may have
        part of a flow. Such a piece needs its flow's whole headroom, has a least share, and pays a price for being a
        piece.
        """
        columns, sites, count = self.columns, self.sites, len(self.sites)
        if not len(columns):
            return None
        model, headroom = HighsModel(self.scale, strict=True), columns.need - self.demand
        split_price = np.full(np.count_nonzero(divisible), self.tuning.split_price * self.scale)
        of_need, of_load = ((1 - self.tuning.price_uncertainty) * self.site_price * self.waiting[:count])[
            :, columns.site
        ]
        room = self.arc_limit - self.taken.arcs
        tight = np.flatnonzero((columns.arcs.sum(axis=0) > np.maximum(room, 0)) & ~self.waiting[count:])
        price = columns.price + of_need * columns.need + of_load * columns.load
        need = columns.need - headroom * divisible  # A divisible column's headroom is charged to `is_piece` below.
        own = replace(columns, price=price, need=need, arcs=columns.arcs[:, tight])
        free = np.isin(np.arange(count), columns.site) & ~self.waiting[:count] & may_raise
        instance = Instance(sites, own, room[tight], must_serve=True)
        whole = columns.by_client(divisible.astype(float)) == 0
        start = Choice(self.level, np.zeros(len(columns)))
        program = FacilityProgram(model, instance, start, free, np.arange(len(columns)), whole)
        share, needs, loads = program.share, program.need_rows, program.load_rows
        is_piece = model.variables(split_price, whole=True)

        # Shares that fill a site to the brim must not pass it by a rounding error.
        rounding_margin = 1e-8 * total_by(columns.site, columns.need * divisible, count) * (self.taken.need > 0)
        waiting, before = np.flatnonzero(self.waiting[:count]), self.before
        for rows, taken, had, most in (
            (needs, self.taken.need + rounding_margin, before.need, self.level),
            (loads, self.taken.load, before.load, sites.limit * self.level),
        ):
            taken = taken - np.maximum(had - most, 0) * self.waiting[:count]
            model.add_constants(rows, np.where(free, taken, np.minimum(taken, most)))
        # A site that is still to be packed may overflow: by a usual amount cheaply, and beyond that at a high price.
        usual = np.maximum(self.tuning.usual_overflow * self.level, most_by(columns.site, columns.need, count))
        usual = np.maximum(usual - np.maximum(before.need - self.level, 0), 0)[waiting]
        for rows, price in zip(
            (needs, loads), 2 * self.tuning.price_uncertainty * self.site_price[:, waiting], strict=True
        ):
            model.add(rows[waiting], model.variables(price, usual), -1.0)
            model.add(rows[waiting], model.variables(price + self.overflow_price, math.inf), -1.0)
        model.add(needs[columns.site[divisible]], is_piece, headroom[divisible])

        least_share = min(self.tuning.least_share, float((sites.top[columns.site] / self.demand).min()) / 2)
        model.at_most(share[divisible], is_piece)
        model.at_most(is_piece, share[divisible], least_share)
        # A flow has at most one piece on each site.
        pairs, pair = np.unique(columns.client[divisible] * count + columns.site[divisible], return_inverse=True)
        model.add(model.rows(len(pairs), 1.0)[pair], is_piece)

        below = model.solve(clock).bound + most_loss if most_loss < math.inf else math.inf
        result = model.solve(
            clock,
            HighsLimits(gap, self.tuning.rounding_work_s * max(1.0, len(columns) / 100), below + split_price.sum()),
        )
        if (values := result.values) is None or result.objective - values[is_piece] @ split_price > below:
            return None
        is_used = values[share] > 0.5
        is_used[divisible] = values[is_piece] > 0.5
        shares = np.where(is_used, values[share], 0.0)
        return shares / total_by(columns.client, shares, 0)[columns.client], program.read(values).level
