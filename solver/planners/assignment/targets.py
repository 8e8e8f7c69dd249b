"""Facility location under a cost weight: chooses a latency target for each type, and plans with the targets as SLAs.

The objective counts each type's slowest flow. So the first flow to use a distant cloud adds the whole path's latency,
for a small saving, and no single move ever goes there. A target makes that choice for all of a type's flows at once.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver.allocation.sizing import frugal_radio
from solver.allocation.slices import allocation_seconds, best_slices
from solver.allocation.solution import Solution
from solver.bound.pooled import least_headroom
from solver.facility.sites import HostSites, compute_headroom
from solver.planners.assignment.operating_point import AssignmentRequest
from solver.planners.assignment.planner import Assignment
from solver.planners.assignment.tuning import AssignmentTuning
from solver.problem.arrays import Flags, Floats
from solver.problem.clock import Clock
from solver.problem.equations import headrooms_for, queue_delays, transit_cost
from solver.problem.graph import Graph
from solver.problem.trees import Trees


def weighted_solutions(graph: Graph, tuning: AssignmentTuning, seed: int, clock: Clock) -> Iterator[Solution]:
    """Yields solutions for several sets of targets: first the SLAs, then those that the best solution suggests."""
    network, estimate = graph.network, _TypeEstimate(graph, tuning)
    seconds = tuning.target_seconds + tuning.target_seconds_per_flow * network.flow_count
    tries = int(np.clip(clock.limit_s / seconds, 2, tuning.most_targets))
    waiting, tried, best = [network.sla], list[Floats](), None
    while waiting and len(tried) < tries and not clock.expired():
        targets = waiting.pop(0)
        tight = replace(network, sla=targets)
        if any(np.allclose(targets, before, 0.02, 0) for before in tried) or np.isinf(least_headroom(tight)).any():
            continue
        tried.append(targets)
        assigning = clock.saving(2 * allocation_seconds(network))
        for rough in Assignment(Graph(tight, clock), AssignmentRequest(), tuning, seed).solutions(
            assigning, [1 / tries]
        ):
            if solution := best_slices(network, rough.placement, clock):
                yield solution
                if not best or solution.objective < best.objective:
                    best, waiting = solution, estimate.suggestions(solution.placement.level > 0)
        if not best and not waiting:
            waiting = estimate.suggestions(graph.useful_top > 0)


class _TypeEstimate:
    """Estimates what a type adds to the objective at each latency target.

    That is the target plus the cost of the type's flows, each at the cheapest site that it reaches in that time.
    """

    def __init__(self, graph: Graph, tuning: AssignmentTuning) -> None:
        self.tuning = tuning
        network = self.network = graph.network
        sites = self.sites = HostSites.of(network, np.flatnonzero(graph.useful_top))
        trees = Trees(network, sites.nodes, lambda kind: graph.of_type[kind].idle_latency)
        radio_slice = frugal_radio(network, np.zeros(network.flow_count), network.flow_sla**2)
        radio = queue_delays(network.flow_size, radio_slice - network.rate)
        self.spent = tuning.target_allowance * (trees.distance + radio[:, None])
        self.spent[np.isinf(compute_headroom(network, sites, np.full(self.spent.shape, np.inf)))] = np.inf
        self.price = transit_cost(trees.total(lambda _: network.toll * network.cost_weight), network.tolled[:, None])
        self.price += network.demand[:, None] * sites.unit_price

    def suggestions(self, on: Flags) -> list[Floats]:
        """The sets of targets to try, given the nodes that are on.

        The first has each type's best target. Each further set changes one type to another good target, the most
        promising first.
        """
        kinds, sites = range(len(self.network.sla)), on[self.sites.nodes]
        good = [self._good_targets(kind, sites) or [(0.0, float(self.network.sla[kind]))] for kind in kinds]
        first = np.array([own[0][1] for own in good])
        others = [
            (value - good[kind][0][0], kind, target)
            for kind in kinds
            for value, target in good[kind][1:] + self._good_targets(kind, np.ones_like(sites))
        ]
        return [first, *(np.where(np.arange(len(first)) == kind, target, first) for _, kind, target in sorted(others))]

    def _good_targets(self, kind: int, sites: Flags) -> list[tuple[float, float]]:
        """The estimate's local minima, as (value, target), the best first."""
        network, flows = self.network, self.network.flow_type == kind
        spent, price, sla = self.spent[flows][:, sites], self.price[flows][:, sites], float(network.sla[kind])
        if (least := float(spent.min(axis=1).max())) >= sla:
            return []
        targets = np.geomspace(least * 1.01, max(sla, least * 1.01), self.tuning.target_steps)
        size = network.shared_size[flows, None] * min(np.count_nonzero(sites), network.sharers[kind])
        unit_price = np.maximum(self.sites.unit_price[sites], 1e-300)
        values = np.array(
            [
                target + (price + unit_price * headrooms_for(size, target - spent)).min(axis=1).sum()
                for target in targets
            ]
        )
        padded = np.pad(values, 1, constant_values=np.inf)
        lowest = (values < padded[:-2]) & (values <= padded[2:])
        return sorted(zip(values[lowest].tolist(), np.minimum(targets[lowest], sla).tolist(), strict=True))
