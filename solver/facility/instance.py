"""An instance of the facility program: sites with levels, the ways to serve each client, and the further rules."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from solver.facility.columns import Columns
from solver.facility.sites import Sites
from solver.problem.arrays import Flags, Floats, Ints, least_by, total_by

_UNSERVED_PRICE = 300.0
"""Leaving a client out costs this many times its fair part of the objective, and a site's dearest level on top."""


class Concession(NamedTuple):
    """A part of each client that may be left out for less than the price of not serving it, such as its reserve."""

    share: Floats
    price: Floats
    """For the whole client."""


class MoveBudget(NamedTuple):
    """A limit on the number of flows that leave their columns of the plan in force."""

    most: float
    flows: Floats
    """By client: how many of its flows the plan in force has."""
    price: float
    """For each move beyond the limit."""

    def moves(self, moved: Floats) -> Floats:
        """The moves of each client, of which this part has left. A single flow has moved if any part of it has."""
        return np.where(self.flows == 1, moved > 0, moved * self.flows)


class Standbys(NamedTuple):
    """What the failure of a site asks of the others. Each protected client then goes to its standby site."""

    exposure_price: Floats
    """By client: the price of having no standby. It is zero unless the client is protected."""
    home: Ints
    """By client: the site at which it enters, or −1. That site's failure takes the client along."""
    reserve: Floats
    """By client: the part of its need that is for a peak, and so is free after a failure."""
    price: Floats
    """By client and site: the price of having that standby."""
    detour: Ints
    """By failed site: which table of `arriving` holds once it has failed."""
    arriving: Floats
    """By table, client and site: the client's need there as a standby. It is infinite where it cannot go."""

    def need(self, client: Ints, failed: Ints) -> Floats:
        """A row for each pair of a client and its failed host, with the client's need at each other site."""
        need = self.arriving[self.detour[failed], client]
        need[np.arange(len(failed)), failed] = np.inf
        return need


class Choice(NamedTuple):
    """A solution of the facility program."""

    level: Floats
    share: Floats
    """By column."""
    standby: sparse.csr_array
    """By column and site: the share of the column's client that goes to this site if the column's own site fails."""

    @classmethod
    def of(cls, level: Floats, share: Floats) -> Self:
        return cls(level, share, sparse.csr_array((len(share), len(level))))


@dataclass(frozen=True, eq=False)
class Instance:
    """All the data of one facility program. A rule that is None has no rows in it."""

    sites: Sites
    columns: Columns
    arc_room: Floats = field(default_factory=lambda: np.empty(0))
    must_serve: bool = False
    """False if a client may be left out at a high price, so that the program always has a solution."""
    concessions: tuple[Concession, ...] = ()
    standbys: Standbys | None = None
    moves: MoveBudget | None = None
    set_aside: Floats | float = 0.0
    """By site: the headroom of pools that are given."""

    @cached_property
    def scale(self) -> float:
        """The objective's expected size."""
        return self.columns.typical_cost(self.sites)

    @cached_property
    def unserved_price(self) -> Floats:
        """By client. It is so high that the program serves a client wherever it can, before it covers any."""
        columns, sites = self.columns, self.sites
        need = np.nan_to_num(columns.least(columns.need), posinf=0.0)
        part = need / (need.sum() or 1.0) + 0.1 / columns.clients
        price = _UNSERVED_PRICE * self.scale * part + sites.dearest * (2 + _UNSERVED_PRICE * need / sites.top.max())
        if self.standbys:
            price += 3 * (self.standbys.exposure_price + part * self.standbys.exposure_price.sum())
        if self.moves:
            price += 3 * self.moves.price * (self.moves.flows + part * self.moves.flows.sum())
        prices: Floats = price
        return prices

    @cached_property
    def wants_standby(self) -> Flags:
        """The columns of protected clients, but for those that host a client where it enters."""
        if not self.standbys:
            return np.zeros(len(self.columns), bool)
        client = self.columns.client
        wants: Flags = (self.standbys.exposure_price[client] > 0) & (self.standbys.home[client] != self.columns.site)
        return wants

    def unserved(self, choice: Choice) -> Floats:
        """The share of each client that is left out."""
        return _beyond_rounding(1 - self.columns.by_client(choice.share))

    def exposed(self, choice: Choice) -> Floats:
        """The share of each client that lacks a standby."""
        return _beyond_rounding(
            self.columns.by_client((choice.share - choice.standby.sum(axis=1)) * self.wants_standby)
        )

    def moved(self, share: Floats) -> Floats:
        """By client: the largest part that has left one of its columns of the plan in force."""
        columns, stayed = self.columns, np.flatnonzero(self.columns.before)
        kept = least_by(columns.client[stayed], share[stayed] / columns.before[stayed], columns.clients)
        return np.where(columns.by_client(columns.before) > 1 - 1e-6, _beyond_rounding(1 - kept), 1.0)

    def value(self, choice: Choice) -> float:
        """The objective, with the prices of all that is unserved, exposed or moved beyond the budget."""
        value = self.sites.price_at(choice.level).sum() + choice.share @ self.columns.price
        value += self.unserved(choice) @ self.unserved_price
        if self.standbys:
            standby = choice.standby.tocoo()
            value += standby.data @ self.standbys.price[self.columns.client[standby.row], standby.col]
            value += self.exposed(choice) @ self.standbys.exposure_price
        return float(value + (self.moves.price * self.excess_moves(choice) if self.moves else 0.0))

    def excess_moves(self, choice: Choice) -> float:
        return max(self.moves.moves(self.moved(choice.share)).sum() - self.moves.most, 0.0) if self.moves else 0.0

    def capacity_for(self, choice: Choice) -> Floats:
        """The least level that each site must have, with no failure and after that of any other site."""
        columns, count = self.columns, len(self.sites)
        in_pools = columns.pools_for(choice.share, count).sum(axis=1) + self.set_aside * (choice.level > 0)
        usual = total_by(columns.site, choice.share * columns.need, count) + in_pools
        capacity: Floats = np.maximum(columns.capacity_for(choice.share, self.sites), usual)
        if not self.standbys:
            return capacity
        staying, moved = (columns.need - self.standbys.reserve[columns.client]) * choice.share, choice.standby.tocoo()
        failed, cut = columns.site[moved.row], columns.cut_by.tocoo()
        need = self.standbys.arriving[self.standbys.detour[failed], columns.client[moved.row], moved.col]
        change = total_by(failed * count + moved.col, moved.data * need, count**2)
        change -= total_by(cut.col * count + columns.site[cut.row], cut.data * staying[cut.row], count**2)
        after: Floats = total_by(columns.site, staying, count) + in_pools + change.reshape(count, count).max(axis=0)
        return np.maximum(capacity, after)


def _beyond_rounding(share: Floats) -> Floats:
    return np.where(share > 1e-6, share, 0.0)
