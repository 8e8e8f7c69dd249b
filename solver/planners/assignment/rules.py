"""The rules of a plan beyond its SLAs, as data for the facility program: the budget of moves, and priorities."""

import math
from dataclasses import replace

import numpy as np

from solver.facility.columns import Columns
from solver.facility.instance import Instance, MoveBudget
from solver.planners.assignment.operating_point import OperatingPoint
from solver.problem.arrays import Floats, Ints
from solver.problem.trees import END


class Rules:
    """Makes instances of the facility program that keep to the request's rules, for single flows or for clusters."""

    def __init__(self, point: OperatingPoint) -> None:
        self.point, self.network, self.sites = point, point.network, point.sites
        self.request, self.tuning = point.request, point.tuning
        tolls = float(self.network.toll.max(initial=0.0) * self.network.measured.max()) * self.network.cost_weight
        self.most_saving = (self.sites.dearest + tolls + float(point.move_price.max())) or 1.0
        """About the most that one flow's choice can save."""
        self.excess_move_price = self.tuning.excess_move_price * self.most_saving
        """The penalty for a move beyond the budget. No saving can pay for it, but serving traffic can."""
        self.caution = np.ones(len(self.sites))
        """By site: the factor by which needs are overstated there, because the exact ones have turned out higher."""

    @property
    def needs_diving(self) -> bool:
        """True if there is a move budget. `rounding` cannot keep to one, so `diving` must make the flows whole."""
        return self.request.most_moves < math.inf

    @property
    def kinds(self) -> Ints:
        """A number for each flow, which is the same for flows that may share a cluster."""
        traits, previous = [self.network.flow_type], self.point.previous
        if self.request.most_moves < math.inf:
            traits.append(np.full(self.network.flow_count, END))
            traits[-1][previous.flow] = previous.site
        return np.unique(np.column_stack(traits), axis=0, return_inverse=True)[1]

    def instance(self, columns: Columns, arc_room: Floats, clusters: list[Ints] | None = None) -> Instance:
        """The facility program over these columns, whose clients are these `clusters`, or else single flows."""
        caution = self.caution[columns.site]
        columns = replace(columns, need=columns.need * caution, load=columns.load * caution)
        instance = Instance(self.sites, columns, arc_room)
        if self.request.most_moves < math.inf and (was_placed := self.request.was_placed) is not None:
            flows = np.array([was_placed[each].sum() for each in clusters] if clusters else was_placed, float)
            instance = replace(instance, moves=MoveBudget(self.request.most_moves, flows, self.excess_move_price))
        return instance

    def with_given_pools(self, columns: Columns, arc_room: Floats) -> Instance:
        """The facility program for single flows, with each pool fixed at the size that the operating point gives it.

        To choose the pools too would take a row for each column.
        """
        pools = self.point.pools
        return replace(self.instance(columns.within(pools), arc_room), set_aside=pools.sum(axis=1))

    @property
    def precedence(self) -> Floats:
        """By flow: the factor by which its traffic weighs more than that of the lowest priority."""
        tier, lowest = self.network.flow_tier, int(self.network.flow_tier.max())
        factor = min(self.tuning.priority_factor, self.tuning.most_precedence ** (1 / max(lowest, 1)))
        return np.asarray(factor ** (lowest - tier), float)

    def learn(self, needed: Floats, level: Floats) -> bool:
        """Raises `caution` on the sites whose exact needs exceed their levels. Returns False if there are none.

        If a site that was meant to be off has a need, it took what the others could not. All of those then get more
        caution.
        """
        # One step raises the caution by at most 20%, or by 5% for needs that are on sites that are off.
        over = np.clip(needed / np.where(level > 0, level, np.inf), 1.0, 1.2)
        spilled = min(needed[level == 0].sum() / level.sum(), 0.05)
        over = np.where(level > 0, np.maximum(over, 1 + spilled), over)
        overfilled = over > 1 + 1e-9
        self.caution[overfilled] *= over[overfilled] * self.tuning.refit_caution
        return bool(overfilled.any())
