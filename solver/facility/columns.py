"""The ways to serve each client of the facility program, and what they take of sites and their pools."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from solver.facility.sites import HostSites
from solver.problem.arrays import Flags, Floats, Ints, least_by, most_by, total_by

_VECTORS = "client", "site", "need", "load", "price", "before", "pool_type", "pool_headroom"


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
        return cls(len(need), client, site, *figures, zero, nothing, np.zeros_like(site), zero)

    def in_pools(self, kind: Ints, headroom: Floats) -> Self:
        """With these types by client, and these pool headrooms by client and site."""
        return replace(self, pool_type=kind[self.client], pool_headroom=headroom[self.client, self.site])

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """The columns of these parts, which have the same clients."""
        vectors = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _VECTORS}
        return cls(parts[0].clients, **vectors, arcs=sparse.vstack([part.arcs for part in parts], format="csr"))

    def __len__(self) -> int:
        return len(self.client)

    def only(self, keep: Flags | Ints) -> Self:
        return replace(self, **{name: getattr(self, name)[keep] for name in (*_VECTORS, "arcs")})

    def least(self, per_column: Floats) -> Floats:
        """The least value for each client. It is infinite for one that has no column."""
        return least_by(self.client, per_column, self.clients)

    def by_client(self, per_column: Floats) -> Floats:
        return total_by(self.client, per_column, self.clients)

    def capacity_for(self, share: Floats, sites: HostSites) -> Floats:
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

    def spread(self, sites: HostSites) -> Self:
        """A relaxation with no pools: each column has a part of its headroom, by its part of all that could fit."""
        pool = self.site * self.types + self.pool_type
        most = np.minimum(total_by(pool, self.need, 0)[pool], sites.top[self.site])
        need = self.need + self.pool_headroom * self.need / np.maximum(most, 1e-300)
        return replace(self, need=need, pool_headroom=np.zeros(len(self)))

    def typical_cost(self, sites: HostSites) -> float:
        """A scale for the objective: each client at its cheapest, or else one site's price."""
        each = self.least(self.price + self.need * sites.unit_price[self.site])
        prices = sites.price[np.isfinite(sites.price) & (sites.price > 0)]
        return max(float(each[np.isfinite(each)].sum()), float(prices.min()) if len(prices) else 0.0) or 1.0
