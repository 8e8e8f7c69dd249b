"""The nodes that can host, and the headroom that each flow would need on them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from solver.problem.arrays import Floats, Ints
from solver.problem.equations import headrooms_for
from solver.problem.network import Network

_MOST_PAIRS = 8_000_000
"""The most pairs of a flow and a host, since several tables have a number for each pair.

A larger network is left to annealing. It has no facility bound either, so its gap is wide.
"""
_MOST_TREE_NODES = 30_000_000
"""The most entries in the shortest-path trees, which is types × hosts × nodes."""


def fits_in_memory(network: Network) -> bool:
    """True if the network is small enough for the facility program's tables to fit in memory."""
    hosts = int(np.count_nonzero(network.top))
    tree_nodes = len(network.sla) * hosts * network.node_count
    return hosts * network.flow_count <= _MOST_PAIRS and tree_nodes <= _MOST_TREE_NODES


@dataclass(frozen=True, eq=False)
class HostSites:
    """The nodes that can host, with their levels and prices. A site's number is its index in `nodes`."""

    nodes: Ints
    level: Floats
    """By site and rank: the levels on offer in rising order, padded with infinity."""
    price: Floats
    """By site and rank: what each level adds to the objective, padded with infinity."""
    limit: float
    """The share of its level that a site's load may reach."""
    budget: float
    """The most that all levels may add up to."""
    least_total: float
    """A total of levels that every solution is known to reach. It tightens relaxations."""
    held: Floats
    """The level below which each site may not go."""

    @classmethod
    def of(cls, network: Network, nodes: Ints) -> Self:
        """These nodes of a network as sites, with none held."""
        level = network.level_table[nodes]
        price = np.where(np.isfinite(level), network.price[nodes], np.inf)
        return cls(nodes, level, price, network.node_limit, network.budget, 0.0, np.zeros(len(nodes)))

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def top(self) -> Floats:
        """By site: its highest level."""
        top: Floats = np.nan_to_num(self.level, posinf=0.0).max(axis=1)
        return top

    @cached_property
    def unit_price(self) -> Floats:
        """By site: the least price of a unit of capacity, at any of its levels."""
        least: Floats = (self.price / np.minimum(self.level, self.top[:, None])).min(axis=1)
        return least

    @cached_property
    def dearest(self) -> float:
        """The price of the dearest level."""
        return float(self.price[np.isfinite(self.price)].max())

    def price_at(self, level: Floats) -> Floats:
        """By site: the price of this level, or zero if the site is off."""
        prices: Floats = np.where(self.level == level[:, None], self.price, 0.0).sum(axis=1)
        return prices

    def next_above(self, level: Floats) -> Floats:
        """By site: its next higher level, or its top if it has none."""
        higher: Floats = np.where(self.level > level[:, None], self.level, np.inf).min(axis=1)
        return np.minimum(higher, self.top)

    def cheapest_for(self, capacity: Floats) -> Floats:
        """Each site's cheapest level of at least this capacity: its top if there is none, and zero for nothing."""
        fitting = np.where(self.level >= np.minimum(capacity * (1 - 1e-9), self.top)[:, None], self.price, np.inf)
        return np.where(capacity > 0, self.level[np.arange(len(self)), fitting.argmin(axis=1)], 0.0)


def compute_headroom(network: Network, sites: HostSites, time_left: Floats) -> Floats:
    """By flow and site: the compute headroom with which processing takes no longer than `time_left`.

    It is infinite where the site is too small or too far, or where a pin bars the flow.
    """
    headroom = headrooms_for(network.processing_size[:, None], time_left)
    headroom[headroom >= sites.top] = np.inf
    whole = np.flatnonzero(network.flow_whole)
    need = np.maximum(network.demand[whole, None] + headroom[whole], network.measured_demand[whole, None] / sites.limit)
    headroom[whole] = np.where(need > sites.top * (1 + 1e-6), np.inf, headroom[whole])
    barred = {nodes: ~np.isin(sites.nodes, list(nodes)) for nodes in set(network.pins.values())}
    for flow, nodes in network.pins.items():
        headroom[flow, barred[nodes]] = np.inf
    return headroom
