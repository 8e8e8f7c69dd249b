"""Branch and price: column generation raises the packing bound, and branching divides the plans when it stalls."""

import heapq
from dataclasses import dataclass
from itertools import count

import numpy as np

from solver.bound.located import LocatedBound
from solver.bound.packing.branches import branches
from solver.bound.packing.master import LEAST_WEIGHT, Mixture, RestrictedMaster
from solver.bound.packing.relaxation import TOLERANCE, Branch, CrowdedArcs, Multipliers, PackingRelaxation
from solver.bound.pooled import total_range
from solver.problem.arrays import total_by
from solver.problem.clock import Clock
from solver.problem.equations import queue_delay
from solver.problem.graph import Graph
from solver.problem.network import Network


@dataclass(frozen=True)
class PackingTuning:
    """When the packing bound branches and stops, and how far its prices may move in one round."""

    close_gap: float = 0.002
    narrow_gap: float = 0.0075
    """The bound stops at `close_gap`, or at this gap after the first branches or half of the work."""
    first_branches: int = 3
    branching_s: float = 0.003
    """After `first_branches`, the work is at most this many seconds times the square of the number of flows."""
    useful_s: tuple[float, float] = 0.5, 0.005
    """Work beyond the first number, plus the second times the square of the number of flows, would gain little."""
    steps: int = 4
    """A piece's share is a multiple of one over this number."""
    first_radius: float = 0.015
    radii: tuple[float, float] = 0.004, 0.3
    """The least and the largest radius of the box that holds new prices near the best ones."""
    settled: float = 0.06
    """A branch is divided once no prices seem able to close more than this share of its gap."""
    watch_from: float = 0.3
    """Crowding on links is looked for once nearby prices could close no more than this share of the gap."""
    least_crowding: float = 2e-4
    """An arc gets fares only if crowding there costs this share of the objective."""
    least_blame: float = 8e-5
    """A part gets a fare on an arc only if the delay that it causes and suffers there is this share of the objective.
    """
    patience: int = 8
    """A branch is divided anyway after this many rounds with no gain."""
    seconds_per_pair: float = 4e-6
    """The work of the first rounds, for each pair of a flow and a node or arc."""
    seconds_per_flow_squared: float = 2e-5
    most_pairs: int = 2_500_000
    """The bound is skipped with more such pairs than this. Each takes about 200 bytes."""


TUNING = PackingTuning()


def packing_work_within(network: Network, work_s: float) -> float:
    """How many of these `work_s` seconds the packing bound can use well. Zero if they are too few to raise it."""
    pairs = network.flow_count * (network.node_count + len(network.tail))
    least_s = 0.05 + TUNING.seconds_per_pair * pairs + TUNING.seconds_per_flow_squared * network.flow_count**2
    useful_s = TUNING.useful_s[0] + TUNING.useful_s[1] * network.flow_count**2
    return min(work_s, useful_s) if pairs <= TUNING.most_pairs and least_s <= work_s else 0.0


def packing_bound(graph: Graph, located: LocatedBound, goal: float, work_s: float, clock: Clock) -> float:
    """A lower bound on the objective, at most `goal`. It stops close to that, or after about `work_s` of work."""
    generation = _ColumnGeneration(graph, located, goal, work_s, clock)
    order = count()
    queue = [(0.0, next(order), Branch(*total_range(graph.network, graph.useful_top)), generation.start)]
    for bounded in count():
        if bounded == TUNING.first_branches:
            generation.work_s = min(generation.work_s, TUNING.branching_s * graph.network.flow_count**2)
            generation.narrow_gap_from_s = generation.work_s
        if not generation.should_raise(queue[0][0]):
            break
        bound, _, branch, prices = heapq.heappop(queue)
        bound, prices, mixture = generation.raise_bound(branch, bound, prices)
        halves = branches(generation.master, branch, mixture) if mixture else []
        for each in halves or [branch]:
            heapq.heappush(queue, (bound, next(order), each, prices))
        if not halves and queue[0][0] == bound:
            break
    return min(queue[0][0] * (1 - TOLERANCE), goal)


class _ColumnGeneration:
    """Column generation, with the subproblems, the master program and the work that all branches share."""

    def __init__(self, graph: Graph, located: LocatedBound, goal: float, work_s: float, clock: Clock) -> None:
        self.goal, self.clock = goal, clock
        self.relaxation = PackingRelaxation(graph, TUNING.steps, goal)
        self.start = _first_prices(graph.network, located)
        self.master = RestrictedMaster(self.relaxation, self.start, goal)
        self.work_s, self.narrow_gap_from_s = work_s - self.relaxation.work_s, work_s / 2
        """The work that is left, and from where on the narrow gap will do."""

    def should_raise(self, bound: float) -> bool:
        gap = TUNING.close_gap if self.work_s > self.narrow_gap_from_s else TUNING.narrow_gap
        return bound < (1 - gap) * self.goal and self.work_s > 0 and not self.clock.expired()

    def raise_bound(
        self, branch: Branch, bound: float, centre: Multipliers
    ) -> tuple[float, Multipliers, Mixture | None]:
        """Raise one branch's bound. Return it, its best prices, and the last mixture if branching is worthwhile."""
        master, allowed, radius, idle = self.master, self.relaxation.allowed(branch), TUNING.first_radius, 0
        master.restrict(allowed)
        if centre is self.start and not len(master.pack_host):
            results = self.relaxation.solve(centre, master.crossings, allowed, np.zeros(len(allowed.levels)))
            master.add_packs(results)
            bound = results.bound
        while self.should_raise(bound):
            if not (mixture := master.solve(centre, radius, self.clock)):
                break
            results = self.relaxation.solve(mixture.prices, master.crossings, allowed, mixture.host_earning)
            self.work_s -= mixture.work_s + results.work_s
            gain, predicted, idle = results.bound - bound, mixture.value - bound, idle + 1
            if gain > 0:
                bound, centre, idle = results.bound, mixture.prices, 0
            nearby, anywhere = (
                mixture.value + factor * mixture.strain - bound for factor in (2, TUNING.radii[1] / radius)
            )
            gap = self.goal - bound
            if nearby < TUNING.watch_from * gap and (crowded := _crowded(master, mixture, self.goal)):
                master.watch(crowded)
            elif anywhere < TUNING.settled * gap or idle > TUNING.patience:
                return bound, centre, mixture
            master.add(results, mixture)
            factor = 1.5 if gain > 0.4 * predicted else 0.85 if gain < -predicted else 1.0
            radius = min(max(factor * radius, TUNING.radii[0]), TUNING.radii[1])
        return bound, centre, None


def _first_prices(network: Network, located: LocatedBound) -> Multipliers:
    """Multipliers at which the relaxation is about the located bound, and splitting a flow pays neither piece."""
    price = max(located.price, 1e-6 * located.bound / network.demand.sum())
    weight = np.maximum(located.weight, LEAST_WEIGHT)
    headroom = 2.3 * np.sqrt(price * weight * network.shared_size)
    return Multipliers(headroom, located.service - headroom, weight, price, located.budget_price, np.empty(0))


def _crowded(master: RestrictedMaster, mixture: Mixture, goal: float) -> CrowdedArcs | None:
    """The pairs of a part and an arc that have no fare yet, and would cost much if each met the others' mean load."""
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
