"""Raises the Lagrangian bound by column generation, and then divides the plans into branches that are bounded apart."""

import heapq
from dataclasses import dataclass
from itertools import count

import numpy as np

from solver.bound.located import Located
from solver.bound.packing.branches import branches
from solver.bound.packing.master import LEAST_WEIGHT, Master, Mixture
from solver.bound.packing.relaxation import TOLERANCE, Branch, CrowdedArcs, Multipliers, PackingRelaxation
from solver.bound.pooled import total_range
from solver.problem.arrays import total_by
from solver.problem.clock import Clock
from solver.problem.equations import queue_delay
from solver.problem.graph import Graph
from solver.problem.network import Network


@dataclass(frozen=True)
class PackingTuning:
    close_gap: float = 0.002
    narrow_gap: float = 0.0075
    """It stops at the close gap, or at the narrow one once half of the work is done."""
    first_branches: int = 3
    branching_s: float = 0.003
    """More branches than the first are bounded only above the narrow gap, with this work for each flow squared."""
    useful_s: tuple[float, float] = 0.5, 0.005
    """More work than the first, plus the second for each flow squared, would gain little."""
    steps: int = 4
    """In the grid of a piece's shares."""
    first_radius: float = 0.015
    radii: tuple[float, float] = 0.004, 0.3
    """Of the box around the best prices: the least and the most."""
    settled: float = 0.06
    """A branch is divided once no prices seem able to close more than this share of its gap."""
    watch_from: float = 0.3
    """Crowds are looked for once the prices nearby could close no more than this share."""
    least_crowding: float = 2e-4
    """Of the objective: on an arc that is watched."""
    least_blame: float = 8e-5
    """Of the objective: what a crossing that is watched causes and suffers."""
    patience: int = 8
    """Rounds with no gain, after which a branch is divided anyway."""
    seconds_per_pair: float = 4e-6
    """Of a flow and a node or arc, for the first rounds."""
    seconds_per_flow_squared: float = 2e-5
    most_pairs: int = 2_500_000
    """They take about 200 bytes each."""


TUNING = PackingTuning()


def packing_work_within(network: Network, work_s: float) -> float:
    """How much of this work is worth doing. Zero if it is too little to raise the bound."""
    pairs = network.flow_count * (network.node_count + len(network.tail))
    least_s = 0.05 + TUNING.seconds_per_pair * pairs + TUNING.seconds_per_flow_squared * network.flow_count**2
    useful_s = TUNING.useful_s[0] + TUNING.useful_s[1] * network.flow_count**2
    return min(work_s, useful_s) if pairs <= TUNING.most_pairs and least_s <= work_s else 0.0


def packing_bound(graph: Graph, located: Located, goal: float, work_s: float, clock: Clock) -> float:
    """A lower bound on the objective, at most `goal`. It stops close to that, or after about `work_s` of work."""
    ascent = _Ascent(graph, located, goal, work_s, clock)
    order = count()
    queue = [(0.0, next(order), Branch(*total_range(graph.network, graph.useful_top)), ascent.start)]
    for bounded in count():
        if bounded == TUNING.first_branches:
            ascent.work_s = min(ascent.work_s, TUNING.branching_s * graph.network.flow_count**2)
            ascent.modest_from_s = ascent.work_s
        if not ascent.should_raise(queue[0][0]):
            break
        bound, _, branch, prices = heapq.heappop(queue)
        bound, prices, mixture = ascent.climb(branch, bound, prices)
        halves = branches(ascent.master, branch, mixture) if mixture else []
        for each in halves or [branch]:
            heapq.heappush(queue, (bound, next(order), each, prices))
        if not halves and queue[0][0] == bound:
            break
    return min(queue[0][0] * (1 - TOLERANCE), goal)


class _Ascent:
    def __init__(self, graph: Graph, located: Located, goal: float, work_s: float, clock: Clock) -> None:
        self.goal, self.clock = goal, clock
        self.relaxation = PackingRelaxation(graph, TUNING.steps, goal)
        self.start = _first_prices(graph.network, located)
        self.master = Master(self.relaxation, self.start, goal)
        self.work_s, self.modest_from_s = work_s - self.relaxation.work_s, work_s / 2
        """The work that is left, and from where on the narrow gap will do."""

    def should_raise(self, bound: float) -> bool:
        gap = TUNING.close_gap if self.work_s > self.modest_from_s else TUNING.narrow_gap
        return bound < (1 - gap) * self.goal and self.work_s > 0 and not self.clock.expired()

    def climb(self, branch: Branch, bound: float, centre: Multipliers) -> tuple[float, Multipliers, Mixture | None]:
        """The branch's bound, its best prices, and the last mixture if the branch is worth dividing."""
        master, allowed, radius, idle = self.master, self.relaxation.allowed(branch), TUNING.first_radius, 0
        master.restrict(allowed)
        if centre is self.start and not len(master.pack_host):
            response = self.relaxation.respond(centre, master.crossings, allowed, np.zeros(len(allowed.levels)))
            master.add_packs(response)
            bound = response.bound
        while self.should_raise(bound):
            if not (mixture := master.solve(centre, radius, self.clock)):
                break
            response = self.relaxation.respond(mixture.prices, master.crossings, allowed, mixture.host_earning)
            self.work_s -= mixture.work_s + response.work_s
            gain, hoped, idle = response.bound - bound, mixture.value - bound, idle + 1
            if gain > 0:
                bound, centre, idle = response.bound, mixture.prices, 0
            nearby, anywhere = (
                mixture.value + factor * mixture.strain - bound for factor in (2, TUNING.radii[1] / radius)
            )
            gap = self.goal - bound
            if nearby < TUNING.watch_from * gap and (crowded := _crowded(master, mixture, self.goal)):
                master.watch(crowded)
            elif anywhere < TUNING.settled * gap or idle > TUNING.patience:
                return bound, centre, mixture
            master.add(response, mixture)
            factor = 1.5 if gain > 0.4 * hoped else 0.85 if gain < -hoped else 1.0
            radius = min(max(factor * radius, TUNING.radii[0]), TUNING.radii[1])
        return bound, centre, None


def _first_prices(network: Network, located: Located) -> Multipliers:
    """At these the relaxation is about the located bound, and a split pays neither of its pieces."""
    price = max(located.price, 1e-6 * located.bound / network.demand.sum())
    weight = np.maximum(located.weight, LEAST_WEIGHT)
    headroom = 2.3 * np.sqrt(price * weight * network.shared_size)
    return Multipliers(headroom, located.service - headroom, weight, price, located.budget_price, np.empty(0))


def _crowded(master: Master, mixture: Mixture, goal: float) -> CrowdedArcs | None:
    """The mixture's crossings that are not yet watched, and would cost much if each met the others' mean load."""
    network, parts = master.network, master.relaxation.parts
    arcs = len(network.tail)
    pack, part, arc = master.hops[:, (mixture.packs[master.hops[0]] > 1e-6) & (parts.sure[master.hops[1]] > 0)]
    keys, position = np.unique(part * arcs + arc, return_inverse=True)
    use, (part, arc) = total_by(position, mixture.packs[pack], len(keys)), np.divmod(keys, arcs)
    flow = parts.flow[part]
    own = parts.sure[part] * network.rate[flow]
    load, alone = total_by(arc, use * own, arcs)[arc], network.bandwidth[arc] - own
    together = np.maximum(alone - load + np.minimum(use, 1) * own, alone / 20)
    size = use * mixture.prices.latency[flow] * parts.weight[part] * network.flow_size[flow]
    suffered = queue_delay(size, together) - queue_delay(size, alone)
    cost = total_by(arc, suffered, arcs)[arc]
    new = (cost > TUNING.least_crowding * goal) & (suffered + cost * use * own / load > TUNING.least_blame * goal)
    new &= (total_by(arc, use, arcs)[arc] > 1.01) & ~np.isin(keys, master.crossings.part * arcs + master.crossings.arc)
    return CrowdedArcs(part[new], arc[new]) if new.any() else None
