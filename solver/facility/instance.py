"""An instance of the facility program: sites with levels, the ways to serve each client, and the further rules."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from solver.problem.arrays import Flags, Floats, Ints, least_by, most_by, total_by
from solver.problem.equations import headrooms_for
from solver.problem.network import Network

_MOST_PAIRS = 8_000_000
"""Of flows and hosts. Several tables have a number for each pair."""
_MOST_TREE_NODES = 30_000_000
"""Types × hosts × nodes."""
_VECTORS = "client", "site", "need", "load", "price", "before", "pool_type", "pool_headroom"
_MATRICES = "arcs", "cut_by"
_UNSERVED_PRICE = 300.0
"""Leaving a client out costs this many times its fair part of the objective, and a site's dearest level on top."""


def is_within_reach(network: Network) -> bool:
    """Whether the tables of the network's facility problem fit in memory."""
    hosts = int(np.count_nonzero(network.top))
    tree_nodes = len(network.sla) * hosts * network.node_count
    return hosts * network.flow_count <= _MOST_PAIRS and tree_nodes <= _MOST_TREE_NODES


@dataclass(frozen=True, eq=False)
class Sites:
    """The nodes that can host. Everything here knows a site by its place in `nodes`."""

    nodes: Ints
    level: Floats
    """By site and rank, padded with infinity."""
    price: Floats
    """The same."""
    limit: float
    """The share of its level that a site's load may reach."""
    budget: float
    least_total: float
    """No solution has a lower total of levels."""
    held: Floats
    """The level below which each site may not go."""

    @classmethod
    def of(cls, network: Network, nodes: Ints) -> Self:
        level = network.level_table[nodes]
        price = np.where(np.isfinite(level), network.price[nodes], np.inf)
        return cls(nodes, level, price, network.node_limit, network.budget, 0.0, np.zeros(len(nodes)))

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def top(self) -> Floats:
        top: Floats = np.nan_to_num(self.level, posinf=0.0).max(axis=1)
        return top

    @cached_property
    def unit_price(self) -> Floats:
        """The least for a unit of capacity, at any level."""
        least: Floats = (self.price / np.minimum(self.level, self.top[:, None])).min(axis=1)
        return least

    @cached_property
    def dearest(self) -> float:
        """The price of the dearest level."""
        return float(self.price[np.isfinite(self.price)].max())

    def price_at(self, level: Floats) -> Floats:
        prices: Floats = np.where(self.level == level[:, None], self.price, 0.0).sum(axis=1)
        return prices

    def cheapest_for(self, capacity: Floats) -> Floats:
        """Each site's cheapest level of at least this capacity: its top if there is none, and zero for nothing."""
        fitting = np.where(self.level >= np.minimum(capacity * (1 - 1e-9), self.top)[:, None], self.price, np.inf)
        return np.where(capacity > 0, self.level[np.arange(len(self)), fitting.argmin(axis=1)], 0.0)


def compute_headroom(network: Network, sites: Sites, time_left: Floats) -> Floats:
    """By flow and site: what processing within that time needs. Infinite where the flow may not or cannot go."""
    headroom = headrooms_for(network.processing_size[:, None], time_left)
    headroom[headroom >= sites.top] = np.inf
    whole = np.flatnonzero(network.flow_whole)
    need = np.maximum(network.demand[whole, None] + headroom[whole], network.measured_demand[whole, None] / sites.limit)
    headroom[whole] = np.where(need > sites.top * (1 + 1e-6), np.inf, headroom[whole])
    barred = {nodes: ~np.isin(sites.nodes, list(nodes)) for nodes in set(network.pins.values())}
    for flow, nodes in network.pins.items():
        headroom[flow, barred[nodes]] = np.inf
    return headroom


def apart_from_pools(headroom: Floats, is_pooled: Flags) -> tuple[Floats, Floats]:
    """Divides headrooms into the private ones, which stay infinite where there is no way, and those in pools."""
    in_pool = is_pooled & np.isfinite(headroom)
    return np.where(in_pool, 0.0, headroom), np.where(in_pool, headroom, 0.0)


@dataclass(frozen=True, eq=False)
class Columns:
    """Each is one way to serve all of one *client*: a flow, or a cluster of flows. Parts scale in proportion."""

    clients: int
    client: Ints
    site: Ints
    need: Floats
    """What it takes of the site's level: load and, unless it is pooled, headroom."""
    load: Floats
    """The compute at the measured rate, which the cap on the site's utilisation counts."""
    price: Floats
    """What it adds to the objective, besides the site's level."""
    before: Floats
    """Its share in the plan in force."""
    arcs: sparse.csr_array
    """By column and arc: the load on each of the arcs that are limited."""
    cut_by: sparse.csr_array
    """By column and site: the share of it that is gone for good if that site fails."""
    pool_type: Ints
    """The columns of one type on one site share a pool."""
    pool_headroom: Floats
    """What its pool must have, whatever else is in it. It is zero for a column that is not pooled."""

    @classmethod
    def of_tables(cls, need: Floats, load: Floats, price: Floats) -> Self:
        """`need` and `price` are by client and site, and infinite where there is no column. `load` is by client."""
        client, site = np.nonzero(np.isfinite(need))
        figures, nothing = (need[client, site], load[client], price[client, site]), sparse.csr_array((len(site), 0))
        zero = np.zeros(len(site))
        return cls(len(need), client, site, *figures, zero, nothing, nothing, np.zeros_like(site), zero)

    def in_pools(self, kind: Ints, headroom: Floats) -> Self:
        """With these types by client, and these pool headrooms by client and site."""
        return replace(self, pool_type=kind[self.client], pool_headroom=headroom[self.client, self.site])

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """The columns of these parts, which have the same clients."""
        vectors = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _VECTORS}
        matrices = {name: sparse.vstack([getattr(part, name) for part in parts], format="csr") for name in _MATRICES}
        return cls(parts[0].clients, **vectors, **matrices)

    def __len__(self) -> int:
        return len(self.client)

    def only(self, keep: Flags | Ints) -> Self:
        return replace(self, **{name: getattr(self, name)[keep] for name in (*_VECTORS, *_MATRICES)})

    def least(self, per_column: Floats) -> Floats:
        """The least value for each client. It is infinite for one that has no column."""
        return least_by(self.client, per_column, self.clients)

    def by_client(self, per_column: Floats) -> Floats:
        return total_by(self.client, per_column, self.clients)

    def capacity_for(self, share: Floats, sites: Sites) -> Floats:
        """The least level that each site must have for these shares."""
        need, load = (total_by(self.site, share * amount, len(sites)) for amount in (self.need, self.load))
        capacity: Floats = np.maximum(need + self.pools_for(share, len(sites)).sum(axis=1), load / sites.limit)
        return capacity

    @cached_property
    def types(self) -> int:
        return int(self.pool_type.max(initial=0)) + 1

    def pools_for(self, share: Floats, sites: int, types: int = 0) -> Floats:
        """By site and type: each pool's headroom. Part of a column needs the least there, and its part of the rest."""
        types, used = max(types, self.types), np.flatnonzero((share > 0) & (self.pool_headroom > 0))
        pool, headroom = self.site[used] * types + self.pool_type[used], self.pool_headroom[used]
        least = least_by(pool, headroom, sites * types)[pool]
        return most_by(pool, least + (headroom - least) * share[used], sites * types).reshape(sites, types)

    def within(self, pools: Floats) -> Self:
        """For pools whose headrooms are given, by site and type. A column that needs more has the rest to itself."""
        more = np.maximum(self.pool_headroom - pools[self.site, self.pool_type], 0.0)
        return replace(self, need=self.need + more, pool_headroom=np.zeros(len(self)))

    def spread(self, sites: Sites) -> Self:
        """A relaxation with no pools: each column has a part of its headroom, by its part of all that could fit."""
        pool = self.site * self.types + self.pool_type
        most = np.minimum(total_by(pool, self.need, 0)[pool], sites.top[self.site])
        need = self.need + self.pool_headroom * self.need / np.maximum(most, 1e-300)
        return replace(self, need=need, pool_headroom=np.zeros(len(self)))

    def typical_cost(self, sites: Sites) -> float:
        """A scale for the objective: each client at its cheapest, or else one site's price."""
        each = self.least(self.price + self.need * sites.unit_price[self.site])
        prices = sites.price[np.isfinite(sites.price) & (sites.price > 0)]
        return max(float(each[np.isfinite(each)].sum()), float(prices.min()) if len(prices) else 0.0) or 1.0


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
