"""The cone program that bounds a layout: what is decided counts exactly, and what is open counts at its best."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from solver.allocation.conic import Affine, ConicProgram
from solver.bound.layouts.layout import ANYWHERE, Layout, LayoutBranching, LayoutHost
from solver.problem.arrays import Floats, Ints
from solver.problem.clock import Clock
from solver.problem.equations import headroom_for, queue_delay, transit_cost
from solver.problem.graph import Graph

_SAFETY = 1e-6


class LayoutBound(NamedTuple):
    """A lower bound on the objective of every plan that a layout can become."""

    bound: float
    """+∞ if the layout has no plan, and −∞ if Clarabel could not tell."""
    total: float
    """The total of the levels in the relaxation's solution."""


class _RemainingPath(NamedTuple):
    """The least latency and toll of the undecided rest of a path."""

    latency: float
    toll: float
    widest: float
    """The highest bandwidth among the arcs that the path could take next. Zero if it may need none."""


class LayoutRelaxation:
    """Computes the lower bound of each layout of one network."""

    def __init__(self, graph: Graph, branching: LayoutBranching, type_latency: Floats, scale: float) -> None:
        """`type_latency` and `scale` only scale the variables and the objective, so estimates will do."""
        self.graph, self.network, self.branching = graph, graph.network, branching
        self.type_latency, self.scale = type_latency, scale
        self._remaining_path, self._level_range = cache(self._find_remaining_path), cache(self._find_level_range)

    def solve(self, layout: Layout, clock: Clock) -> LayoutBound:
        network, program = self.network, ConicProgram()
        flow, host = np.array([piece[:2] for piece in layout.pieces]).T
        ends = [network.nodes_on(piece.flow, piece.path)[-1] for piece in layout.pieces]
        rests = [
            self._remaining_path(int(flow[at]), end, self.branching.nodes_for(layout, at))
            for at, end in enumerate(ends)
        ]
        if any(rest.latency == math.inf for rest in rests):
            return LayoutBound(math.inf, 0.0)
        share = program.amounts(np.ones(len(flow)))
        program.zero(share.total_by(flow, network.flow_count) - 1.0)
        links, tolls = self._add_links(program, layout, rests, share * network.rate[flow])

        slowest, expected = program.variables(self.type_latency), self.type_latency[network.flow_type] / 2
        program.nonnegative(1 + _SAFETY - slowest / network.sla)
        scale = headroom_for(network.flow_size, expected)
        radio_headroom, radio = program.variables(scale), program.variables(expected)
        program.queues(network.flow_size, radio, radio_headroom, scale)
        program.nonnegative(1 - radio_headroom.total_by(network.flow_ingress, len(network.radio)) / network.radio_slack)

        size = network.shared_size[flow]
        scale = headroom_for(size, expected[flow])
        headroom = program.variables(scale)
        program.queues(size, (slowest[network.flow_type] - radio)[flow] - links, headroom, scale)
        total, price = self._add_hosts(program, layout, host, share * network.demand[flow], headroom)
        answer = program.minimise((slowest.total() * network.latency_weight + price + tolls) / self.scale, clock)
        bound = math.inf if answer.infeasible else (answer.lower_bound - _SAFETY) * self.scale
        return LayoutBound(bound, float(answer[total][0]))

    def _add_links(
        self, program: ConicProgram, layout: Layout, rests: list[_RemainingPath], rate: Affine
    ) -> tuple[Affine, Affine]:
        """Add the links' queues, and return each piece's latency on links and the tolls.

        Beyond its path so far, a piece loads one arc of its own.
        """
        network, pieces = self.network, layout.pieces
        size, (latency, toll, widest) = network.flow_size[[piece.flow for piece in pieces]], np.transpose(rests)
        owner, hop = np.array([(at, arc) for at, each in enumerate(pieces) for arc in each.path], int).reshape(-1, 2).T
        going = np.flatnonzero((widest > 0) & [piece.host != ANYWHERE for piece in pieces])
        np.add.at(latency, owner, network.delay[hop])
        np.add.at(toll, owner, network.toll[hop])
        latency[going] -= queue_delay(size[going], widest[going])

        arcs, queue = np.unique(hop, return_inverse=True)
        owner, queue = np.append(owner, going), np.append(queue, len(arcs) + np.arange(len(going)))
        bandwidth = np.append(network.bandwidth[arcs], widest[going])
        load, queueing = rate[owner].total_by(queue, len(bandwidth)), program.variables(queue_delay(1.0, bandwidth))
        program.queues(1.0, queueing, bandwidth - load, bandwidth)
        program.nonnegative(1 + _SAFETY - load / np.append(network.limit[arcs], widest[going]))
        tolls = (rate * transit_cost(toll, np.full(len(toll), network.cost_weight))).total()
        return queueing[queue].total_by(owner, len(pieces)) * size + latency, tolls

    def _add_hosts(
        self, program: ConicProgram, layout: Layout, host: Ints, load: Affine, headroom: Affine
    ) -> tuple[Affine, Affine]:
        """Add the hosts, and return the total of their levels and its price.

        Pieces that may be anywhere have a host of any size.
        """
        used, place = np.unique(host, return_inverse=True)
        anywhere = 0.0, layout.totals[1], float(self.network.unit_price[self.graph.useful_top > 0].min())
        terms = [anywhere if each == ANYWHERE else self._level_range(layout.hosts[each]) for each in used.tolist()]
        low, high, unit_price = np.transpose(terms)
        level, scale = _between(program, low, high), np.where(used == ANYWHERE, np.inf, high)
        use = (load + headroom).total_by(place, len(used))
        decided, most = np.flatnonzero(used != ANYWHERE), layout.totals[1]
        program.nonnegative(((level - use) / scale)[decided])
        if self.network.node_limit < 1:
            cap = self.network.node_limit * (1 + _SAFETY)
            program.nonnegative(((level * cap - load.total_by(place, len(used))) / scale)[decided])
        total = level.total()
        program.nonnegative((total - use.total()) / most)
        program.nonnegative((total - layout.totals[0] * (1 - _SAFETY)) / most)
        program.nonnegative(1 + _SAFETY - total / most)
        return total, (level * unit_price).total()

    def _find_level_range(self, host: LayoutHost) -> tuple[float, float, float]:
        """A host's lowest level, its highest level, and its least price for a unit."""
        table, price = self.network.level_table[list(host.nodes)], self.network.price[list(host.nodes)]
        offered = table == host.level if host.level else np.isfinite(table)
        return table[offered].min(), table[offered].max(), (price[offered] / table[offered]).min()

    def _find_remaining_path(self, flow: int, start: int, nodes: frozenset[int]) -> _RemainingPath:
        network, links = self.network, self.graph.of_flow(flow)
        if start in nodes:
            return _RemainingPath(0.0, 0.0, 0.0)
        latency, toll = (
            links.cheapest_from(start, length).distance[list(nodes)].min(initial=math.inf)
            for length in (links.idle_latency, network.toll)
        )
        return _RemainingPath(latency, toll, network.bandwidth[links.adjacency.leaving(start)].max(initial=0.0))


def _between(program: ConicProgram, low: Floats, high: Floats) -> Affine:
    free = np.flatnonzero(high > low)
    part = program.amounts(np.ones(len(free)))
    program.nonnegative(1 - part)
    return (part * (high - low)[free]).total_by(free, len(low)) + low
