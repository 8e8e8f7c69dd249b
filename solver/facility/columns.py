"""The options for serving each client of the facility program, and what they take of sites and their pools."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from solver.facility.sites import HostSites
from solver.problem.arrays import Flags, Floats, Ints, least_by, most_by, total_by

# The fields of `Columns` that are plain arrays.
_VECTORS = "client", "site", "need", "load", "price", "before", "pool_type", "pool_headroom"


def apart_from_pools(headroom: Floats, is_pooled: Flags) -> tuple[Floats, Floats]:
    """Splits headrooms into two arrays: those of private slices, and those of pools.

    An infinite headroom marks a site that the flow cannot use. It stays in the first array, even for a pooled flow.
    """
    in_pool = is_pooled & np.isfinite(headroom)
    return np.where(in_pool, 0.0, headroom), np.where(in_pool, headroom, 0.0)


@dataclass(frozen=True, eq=False)
class Columns:
    """The options for serving clients, as arrays with one entry for each *column*.

    A column serves all of one client, which is a flow or a cluster of flows, at one site. A share of a column takes
    that share of its need, load and price.
    """

    clients: int
    """The number of clients."""
    client: Ints
    site: Ints
    need: Floats
    """The compute that the column takes of the site's level: its load and, unless it is pooled, its headroom."""
    load: Floats
    """The compute at the measured rate, which the cap on the site's utilisation counts."""
    price: Floats
    """What the column adds to the objective, besides the price of the site's level."""
    before: Floats
    """The column's share of its client in the plan in force."""
    arcs: sparse.csr_array
    """By column and arc: the load on each of the arcs that are limited."""
    pool_type: Ints
    """The traffic type. The pooled columns of one type on one site share a pool."""
    pool_headroom: Floats
    """The headroom that the column's pool must have, whatever else is in it. Zero if it is not pooled."""

    @classmethod
    def of_tables(cls, need: Floats, load: Floats, price: Floats) -> Self:
        """Makes a column for each pair of a client and a site that it can use.

        `need` and `price` are by client and site, and infinite where there is no column. `load` is by client.
        """
        client, site = np.nonzero(np.isfinite(need))
        figures, nothing = (need[client, site], load[client], price[client, site]), sparse.csr_array((len(site), 0))
        zero = np.zeros(len(site))
        return cls(len(need), client, site, *figures, zero, nothing, np.zeros_like(site), zero)

    def in_pools(self, kind: Ints, headroom: Floats) -> Self:
        """The same columns in pools, given each client's type, and the pool headroom by client and site."""
        return replace(self, pool_type=kind[self.client], pool_headroom=headroom[self.client, self.site])

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """The columns of these parts, which have the same clients."""
        vectors = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _VECTORS}
        return cls(parts[0].clients, **vectors, arcs=sparse.vstack([part.arcs for part in parts], format="csr"))

    def __len__(self) -> int:
        return len(self.client)

    def only(self, keep: Flags | Ints) -> Self:
        """The columns that this mask or these indices select. The clients keep their numbers."""
        return replace(self, **{name: getattr(self, name)[keep] for name in (*_VECTORS, "arcs")})

    def least(self, per_column: Floats) -> Floats:
        """The least value for each client. It is infinite for one that has no column."""
        return least_by(self.client, per_column, self.clients)

    def by_client(self, per_column: Floats) -> Floats:
        """The sum of these values over each client's columns."""
        return total_by(self.client, per_column, self.clients)

    def capacity_for(self, share: Floats, sites: HostSites) -> Floats:
        """The least level that each site must have for these shares."""
        need, load = (total_by(self.site, share * amount, len(sites)) for amount in (self.need, self.load))
        capacity: Floats = np.maximum(need + self.pools_for(share, len(sites)).sum(axis=1), load / sites.limit)
        return capacity

    @cached_property
    def types(self) -> int:
        """The number of traffic types that `pool_type` refers to."""
        return int(self.pool_type.max(initial=0)) + 1

    def pools_for(self, share: Floats, sites: int, types: int = 0) -> Floats:
        """By site and type: the headroom that each pool needs under these shares.

        A pool needs the least headroom of its columns in full. A column that needs more adds only its share of the
        difference.
        """
        types, used = max(types, self.types), np.flatnonzero((share > 0) & (self.pool_headroom > 0))
        pool, headroom = self.site[used] * types + self.pool_type[used], self.pool_headroom[used]
        least = least_by(pool, headroom, sites * types)[pool]
        return most_by(pool, least + (headroom - least) * share[used], sites * types).reshape(sites, types)

    def within(self, pools: Floats) -> Self:
        """The columns without pools, for when each pool's headroom is fixed in advance, by site and type.

        A column that needs more headroom than its pool has takes the rest as part of its own need.
        """
        more = np.maximum(self.pool_headroom - pools[self.site, self.pool_type], 0.0)
        return replace(self, need=self.need + more, pool_headroom=np.zeros(len(self)))

    def spread(self, sites: HostSites) -> Self:
        """A relaxation without pools: each column pays for part of its pool's headroom.

        That part is its need over the most need that could share the pool, so the parts never add up to more than the
        whole.
        """
        pool = self.site * self.types + self.pool_type
        most = np.minimum(total_by(pool, self.need, 0)[pool], sites.top[self.site])
        need = self.need + self.pool_headroom * self.need / np.maximum(most, 1e-300)
        return replace(self, need=need, pool_headroom=np.zeros(len(self)))

    def typical_cost(self, sites: HostSites) -> float:
        """A scale for the objective: each client at its cheapest, or else one site's price."""
        each = self.least(self.price + self.need * sites.unit_price[self.site])
        prices = sites.price[np.isfinite(sites.price) & (sites.price > 0)]
        return max(float(each[np.isfinite(each)].sum()), float(prices.min()) if len(prices) else 0.0) or 1.0
