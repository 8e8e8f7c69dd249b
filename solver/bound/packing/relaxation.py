"""The packing bound at given multipliers: each radio, host and link acts alone, and their results add up to a bound."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.bound.packing.crowds import PartOnLink, best_crowd
from solver.bound.packing.hosts import HostSubproblem, Packs, best_packs
from solver.bound.packing.parts import Parts
from solver.bound.packing.routes import CheapestPaths
from solver.problem.arrays import Flags, Floats, Ints, total_by
from solver.problem.equations import queue_delay
from solver.problem.graph import Graph

TOLERANCE = 1e-6
"""The verifier allows this much on each limit, so the relaxation does too."""
_ROUNDING = 1e-13
"""The bound is lowered by this share of all payments. They cancel, so their rounding error could exceed the bound."""


class Multipliers(NamedTuple):
    """The Lagrange multipliers, or prices. `solver.bound.packing` calls them a, b, μ, v, θ and π, in this order."""

    weight: Floats
    """By flow: the reward for a part's weight."""
    share: Floats
    """By flow: the reward for a part's share."""
    latency: Floats
    """μ, by flow."""
    spare: float
    """The price of compute that parts need and no host has counted."""
    total: float
    """The price of a unit of the total of the levels."""
    fare: Floats
    """The fare of each pair in `CrowdedArcs`."""


class CrowdedArcs(NamedTuple):
    """The pairs of a part and an arc whose crowding is counted."""

    part: Ints
    arc: Ints


@dataclass(frozen=True)
class Branch:
    """A node of the branching tree: the plans that keep to these decisions."""

    least_total: float
    most_total: float
    hosts: tuple[tuple[int, bool], ...] = ()
    """A host, and whether it is on."""
    places: tuple[tuple[int, int, bool], ...] = ()
    """A host, a flow, and whether all of that flow is there."""


class BranchArrays(NamedTuple):
    """The decisions of a `Branch`, as arrays of what is still allowed."""

    least_total: float
    most_total: float
    levels: Flags
    """Whether each level may be chosen, by host and rank."""
    must_be_on: Flags
    places: Flags
    """Whether a host may hold a part, by host and part."""


@dataclass(frozen=True, eq=False)
class SubproblemResults:
    """The solutions of all subproblems at one set of multipliers, and the bound that they give."""

    bound: float
    packs: Packs
    root: Floats
    crowds: list[tuple[int, float, Ints]]
    """An arc, what it earns, and the crossings of its crowd."""
    work_s: float


class PackingRelaxation:
    """Solves the subproblems of the packing bound for one network."""

    def __init__(self, graph: Graph, steps: int, goal: float) -> None:
        """Only plans below `goal` are of interest."""
        network = self.network = graph.network
        parts = self.parts = Parts.of(network, steps)
        self.hosts = np.flatnonzero(graph.useful_top)
        self.routes = CheapestPaths(network, parts, self.hosts)
        self.offered = network.level_table[self.hosts] <= min(network.budget * (1 + TOLERANCE), network.top.max())
        self.level = np.where(self.offered, network.level_table[self.hosts], 1.0)
        self.price = network.price[self.hosts]
        self.load = parts.sure * network.demand[parts.flow]
        self.uncounted = parts.share * network.demand[parts.flow] - self.load
        self.size = parts.weight * network.shared_size[parts.flow]
        self.slowest = np.minimum(network.sla * (1 + TOLERANCE), goal)
        self.work_s = 5e-3 + 1e-7 * self.routes.latency.size
        self.tolerance = 1e-5 * goal / len(self.hosts)

    def allowed(self, branch: Branch) -> BranchArrays:
        levels, on, each = self.offered.copy(), np.zeros(len(self.hosts), bool), self.parts.each
        places = np.ones((len(self.hosts), len(self.parts)), bool)
        for host, is_on in branch.hosts:
            on[host] = is_on
            levels[host] &= is_on
        for host, flow, is_whole in branch.places:
            if is_whole:
                places[:, flow * each : (flow + 1) * each] = False
            places[host, flow * each] = is_whole
        return BranchArrays(branch.least_total, branch.most_total, levels, on, places)

    def solve(
        self, prices: Multipliers, crossings: CrowdedArcs, branch: BranchArrays, known: Floats
    ) -> SubproblemResults:
        """Solve every subproblem at these prices. Only packs that earn more than is `known` are returned."""
        network, parts = self.network, self.parts
        reward = prices.weight[parts.flow] * parts.weight + prices.share[parts.flow] * parts.share
        reward -= prices.spare * self.uncounted
        path_cost = self.routes.costs(prices.latency, *crossings, prices.fare).T
        root = np.sqrt(prices.latency[parts.flow] * self.size)
        subproblem = HostSubproblem(
            np.where(branch.places, reward - path_cost, -np.inf),
            self.load,
            root,
            parts.each,
            self.level,
            np.where(branch.levels, self.price + prices.total * self.level, np.inf),
            min(network.node_limit * (1 + TOLERANCE), 1.0),
            prices.spare,
            np.where(branch.must_be_on, known, np.maximum(known, 0.0)),
        )
        earnings, packs, tried = best_packs(subproblem, self.tolerance)
        fares, crowds, steps = self._crowds(prices, crossings)

        radio_roots = network.by_ingress(np.sqrt(prices.latency * network.flow_size))
        overweight = np.maximum(total_by(network.flow_type, prices.latency, 0) - network.latency_weight, 0.0)
        bound = (radio_roots**2 / network.radio_slack).sum() - overweight @ self.slowest
        bound += prices.weight.sum() + prices.share.sum() - earnings.sum() - fares
        bound -= prices.total * (branch.most_total if prices.total > 0 else branch.least_total)
        paid = np.abs(reward).sum() + prices.fare.sum() + (abs(prices.total) + prices.spare) * self.level.max()
        bound -= _ROUNDING * (paid * len(self.hosts) + overweight @ self.slowest)
        work_s = 2.5e-3 + 3e-8 * path_cost.size + 5e-8 * tried + 1.5e-5 * steps
        return SubproblemResults(float(bound), packs, root, crowds, work_s)

    def crowding(self, arc: int, part: Ints) -> Floats:
        """The weighted latency that each of these parts has on an arc because of the others."""
        network, parts = self.network, self.parts
        load, bandwidth = parts.sure[part] * network.rate[parts.flow[part]], network.bandwidth[arc]
        size = parts.weight[part] * network.flow_size[parts.flow[part]]
        return queue_delay(size, np.full(len(part), bandwidth - load.sum())) - queue_delay(size, bandwidth - load)

    def _crowds(self, prices: Multipliers, crossings: CrowdedArcs) -> tuple[float, list[tuple[int, float, Ints]], int]:
        network, parts = self.network, self.parts
        paying = np.flatnonzero(prices.fare > 0)
        earned, crowds, steps = 0.0, [], 0
        for arc in np.unique(crossings.arc[paying]).tolist():
            own = paying[crossings.arc[paying] == arc]
            part = crossings.part[own]
            flow, share = parts.flow[part], parts.sure[part]
            weight = prices.latency[flow] * parts.weight[part] * network.flow_size[flow]
            columns = flow, share, share * network.rate[flow], weight, prices.fare[own]
            on_link = list(map(PartOnLink, *(column.tolist() for column in columns)))
            limit = float(network.limit[arc]) * (1 + TOLERANCE)
            most, earning, crowd, taken = best_crowd(on_link, float(network.bandwidth[arc]), limit)
            earned, steps = earned + most, steps + taken + 5
            crowds.append((arc, earning, own[crowd]))
        return earned, crowds, steps
