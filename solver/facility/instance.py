"""An instance of the facility program: sites with levels, the options for serving each client, and further rules."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.facility.columns import Columns
from solver.facility.sites import HostSites
from solver.problem.arrays import Floats, least_by, total_by

_UNSERVED_PRICE = 300.0
"""Leaving a client out costs this many times its fair part of the objective, and a site's dearest level on top."""


class Concession(NamedTuple):
    """A part of each client that may be left out for less than the price of not serving it, such as its reserve."""

    share: Floats
    """By client: the largest share that may be left out at this price."""
    price: Floats
    """By client: the price of leaving all of it out. A share costs in proportion."""


class MoveBudget(NamedTuple):
    """A limit on the number of flows that leave their columns of the plan in force."""

    most: float
    flows: Floats
    """By client: how many of its flows the plan in force has."""
    price: float
    """The penalty for each move beyond the limit."""

    def moves(self, moved: Floats) -> Floats:
        """By client: the number of flows that count as moved if this share of it has left its columns.

        A client that is a single flow has moved if any part of it has.
        """
        return np.where(self.flows == 1, moved > 0, moved * self.flows)


class Choice(NamedTuple):
    """A solution of the facility program."""

    level: Floats
    """By site: its level, or zero if it is off."""
    share: Floats
    """By column: the share of its client that it serves."""


@dataclass(frozen=True, eq=False)
class Instance:
    """All the data of one facility program. A rule that is None has no rows in it."""

    sites: HostSites
    columns: Columns
    arc_room: Floats = field(default_factory=lambda: np.empty(0))
    """The load that each limited arc can take, in the order of `Columns.arcs`."""
    must_serve: bool = False
    """False if a client may be left out at a high price, so that the program always has a solution."""
    concessions: tuple[Concession, ...] = ()
    moves: MoveBudget | None = None
    set_aside: Floats | float = 0.0
    """By site: the compute that is taken by pools whose headroom is fixed in advance."""

    @cached_property
    def scale(self) -> float:
        """The objective's expected size."""
        return self.columns.typical_cost(self.sites)

    @cached_property
    def unserved_price(self) -> Floats:
        """By client: the penalty for leaving it out. It is so high that the program serves a client wherever it can."""
        columns, sites = self.columns, self.sites
        need = np.nan_to_num(columns.least(columns.need), posinf=0.0)
        part = need / (need.sum() or 1.0) + 0.1 / columns.clients
        price = _UNSERVED_PRICE * self.scale * part + sites.dearest * (2 + _UNSERVED_PRICE * need / sites.top.max())
        if self.moves:
            price += 3 * self.moves.price * (self.moves.flows + part * self.moves.flows.sum())
        prices: Floats = price
        return prices

    def unserved(self, choice: Choice) -> Floats:
        """The share of each client that is left out."""
        return _beyond_rounding(1 - self.columns.by_client(choice.share))

    def moved(self, share: Floats) -> Floats:
        """By client: the largest part that has left one of its columns of the plan in force."""
        columns, stayed = self.columns, np.flatnonzero(self.columns.before)
        kept = least_by(columns.client[stayed], share[stayed] / columns.before[stayed], columns.clients)
        return np.where(columns.by_client(columns.before) > 1 - 1e-6, _beyond_rounding(1 - kept), 1.0)

    def value(self, choice: Choice) -> float:
        """The objective, with the prices of all that is unserved, or moved beyond the budget."""
        value = self.sites.price_at(choice.level).sum() + choice.share @ self.columns.price
        value += self.unserved(choice) @ self.unserved_price
        return float(value + (self.moves.price * self.excess_moves(choice) if self.moves else 0.0))

    def excess_moves(self, choice: Choice) -> float:
        """The number of moves by which a choice exceeds the move budget."""
        return max(self.moves.moves(self.moved(choice.share)).sum() - self.moves.most, 0.0) if self.moves else 0.0

    def capacity_for(self, choice: Choice) -> Floats:
        """By site: the least level that holds this choice's needs and pools, and keeps its load within the cap."""
        columns, count = self.columns, len(self.sites)
        in_pools = columns.pools_for(choice.share, count).sum(axis=1) + self.set_aside * (choice.level > 0)
        usual: Floats = total_by(columns.site, choice.share * columns.need, count) + in_pools
        return np.maximum(columns.capacity_for(choice.share, self.sites), usual)


def _beyond_rounding(share: Floats) -> Floats:
    return np.where(share > 1e-6, share, 0.0)
