"""Sizes a plan's levels and compute queues anew for the traffic that really came. Its hosts and paths stay."""

import math
from dataclasses import dataclass

import numpy as np

from app.studies.baseline.cuts import Cuts
from app.studies.baseline.period import CountedSlots
from app.studies.baseline.prices import SlotPrices
from app.studies.baseline.routing import PlanArrays
from solver import Plan, Snapshot
from solver.problem.arrays import Floats, Ints
from solver.verifier.audit import exceeds

_MOST_TRIALS = 40
"""The most raises of a level that are tried, and the most lowerings. A large network has too many to try all."""


@dataclass(frozen=True)
class Baseline:
    """A single plan that is held through the whole period, with its costs and its breaches."""

    routing: PlanArrays
    levels: Floats
    capacities: Floats
    """The capacities of its compute slices and pools. These and `levels` replace those of `routing.plan`."""
    costs: Floats
    """Its cost by slot and type. Its nodes stay on, and it pays transit for the traffic that came."""
    breaches: Ints
    """How many breaches each type has over the period."""

    @property
    def exposed_flows(self) -> int:
        return sum(bool(flow.exposed_to) for flow in self.routing.plan.flows)


class BaselineSizing:
    """Finds the lowest levels with which a plan's hosts and paths keep within the breach risks over a period.

    `planned` is the snapshot that the plan was made for. It has the prices, and the rates at which caps hold.
    """

    def __init__(self, period: CountedSlots, planned: Snapshot, plan: Plan) -> None:
        self.period, self.planned = period, planned
        self.routing = routing = PlanArrays(period.snapshot, plan, period.keys)
        self._needs = routing.needs(period.rates)
        self.held_up: Ints = self._breaches_by_flow(np.full(routing.queue_count, np.finfo(float).max))
        """By flow, the breaches that no compute could prevent: those of radios and links."""
        allowed = np.maximum(period.allowed - period.by_type(self.held_up), 0)
        self._cuts = Cuts(np.where(np.isfinite(self._needs), self._needs, 0.0), routing.queue, routing.kind, allowed)
        self._node = np.zeros(routing.queue_count, np.int64)
        self._node[routing.queue] = routing.node
        own = {node.id: node.levels_gbps for node in planned.nodes if node.levels_gbps is not None}
        self._choices = [sorted(set(own.get(node.id, planned.compute.levels_gbps)) - {0}) for node in plan.nodes]

    def _passes(self, levels: Floats) -> bool:
        return bool(np.all(self._breaches(levels) <= self.period.allowed))

    def cheapest(self) -> Baseline | None:
        """Raise levels until the plan passes, then lower them while it does. Return None if it never passes."""
        levels = self.routing.levels if self._passes(self.routing.levels) else self._raised(self.routing.levels)
        if levels is None:
            return None
        levels = self._lowered(levels)
        costs = self.routing.costs_over(self.period, levels)
        return Baseline(self.routing, levels, self._shared_out(levels), costs, self._breaches(levels))

    def _raised(self, levels: Floats) -> Floats | None:
        budget, levels = self.planned.compute.budget_gbps, levels.copy()
        for _ in range(_MOST_TRIALS):
            higher = np.array([_next_above(*each) for each in zip(self._choices, levels.tolist(), strict=True)])
            short = np.bincount(self._node, self._cuts.capacities(self._node, levels), len(levels)) - levels
            may_rise = np.isfinite(higher) & (levels.sum() + higher - levels <= (budget or math.inf))
            # A node that fits only by using up the breaches may be what leaves none for a node that cannot rise.
            uncut = np.bincount(self._node, self._cuts.capacities(self._node, levels + np.inf), len(levels)) - levels
            if not (may_rise := may_rise & (uncut > 0)).any():
                return None
            node = max(np.flatnonzero(may_rise).tolist(), key=lambda at: (max(short[at], 0.0), uncut[at]))
            levels[node] = higher[node]
            if self._passes(levels):
                return levels
        return None

    def _lowered(self, levels: Floats) -> Floats:
        """Lower levels while the plan passes, the largest saving first. A protected plan keeps them for its backups."""
        nodes, prices = self.routing.plan.nodes, SlotPrices(self.planned, self.planned)
        is_protected = any(kind.protected for kind in self.planned.traffic_types)
        cap = (self.planned.max_utilisation and self.planned.max_utilisation.nodes) or 1.0
        lowest = [node.capacity_gbps if is_protected else (node.load_gbps or 0.0) / cap for node in nodes]
        unit_cost, open_nodes = [prices.of_node(node.id)[1] for node in nodes], set(range(len(nodes)))
        for _ in range(_MOST_TRIALS):
            below = {at: _next_below(self._choices[at], levels[at]) for at in sorted(open_nodes)}
            savings = {at: (levels[at] - low) * unit_cost[at] for at, low in below.items() if low and low >= lowest[at]}
            if not savings:
                break
            node, lower = max(savings, key=savings.__getitem__), levels.copy()
            lower[node] = below[node]
            if self._passes(lower):
                levels = lower
            else:
                open_nodes.remove(node)
        return levels

    def _shared_out(self, levels: Floats) -> Floats:
        """The queues' capacities, which fill each node's level."""
        least = self._cuts.capacities(self._node, levels)
        total = np.bincount(self._node, least, len(levels))[self._node]
        return np.asarray(np.divide(least * levels[self._node], total, out=np.zeros(len(least)), where=total > 0))

    def _breaches(self, levels: Floats) -> Ints:
        return self.period.by_type(self._breaches_by_flow(self._shared_out(levels)))

    def _breaches_by_flow(self, capacities: Floats) -> Ints:
        return np.asarray(self.routing.breached(self.period.rates, self._needs, capacities).sum(axis=0))


def _next_above(choices: list[float], level: float) -> float:
    return next((choice for choice in choices if exceeds(choice, level)), math.inf)


def _next_below(choices: list[float], level: float) -> float:
    return next((choice for choice in reversed(choices) if exceeds(level, choice)), 0.0)
