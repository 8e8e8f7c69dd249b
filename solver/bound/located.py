"""The located bound: a cone program in which each flow must go to some host, and is charged for the path there.

Each flow is a mixture of modes: whole on one of its nearest hosts, whole on some farther host, or split. A mode with
the weight x, and w of the flow's time for links and processing, needs the headroom s·x² / (w − x × link latency). At x
= 1 that is the true need, and in between it is the convex hull of the choice (the perspective function).

- A whole flow's link latency is that of the quickest path under its own load alone.
- A split flow needs one headroom for each piece. What leaves the ingress is spread evenly over its links, which are all
  as wide as the widest.
- A host with a piece has at least its lowest level, and no host has more than its highest.

The bound is Clarabel's dual objective, less what its residual could be worth. If no plan is found, the program is also
tried on the hardest ingresses alone, which can prove that a network of any size has none. `solver.bound` has the
notation.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice, tee
from typing import NamedTuple

import numpy as np

from solver.allocation.conic import Affine, ConicProgram
from solver.bound.pooled import PooledBound, most_capacity
from solver.problem.arrays import Floats, Ints, least_by, most_by, total_by
from solver.problem.clock import Clock
from solver.problem.equations import headroom_for, queue_delay
from solver.problem.graph import Graph, TypeGraph
from solver.problem.network import Network, Path

_SAFETY = 1e-6
"""Limits are loosened and the bound is lowered by this share, so that rounding cannot make the bound false."""
_SPLITS = (1, 1), (1, 2), (0, 2), (0, 3)
"""How many pieces stay at the ingress, and how many leave it. The last stands for all with three or more that leave."""
_MOST_STEPS = 400
"""The search for a flow's nearest hosts visits at most this many nodes."""
_Walk = Iterator[tuple[int, float, Path]]


def _near_host_count(network: Network) -> int:
    """How many of a flow's nearest hosts get a mode of their own. It keeps the program at about 900 such modes."""
    return min(max(900 // network.flow_count, 4), 30)


def located_bound_seconds(network: Network) -> float:
    """An estimate of the time that `located_bound` takes on this network."""
    return 0.02 + 7e-5 * network.flow_count * (_near_host_count(network) + 10) + 1e-5 * len(network.tail)


@dataclass(frozen=True, eq=False)
class LocatedBound:
    """The located bound, with its dual values. The packing bound starts from those."""

    bound: float
    """Infinite if the relaxation has no solution, and zero if Clarabel did not finish."""
    service: Floats
    """What each flow adds to the objective, apart from its radio."""
    weight: Floats
    """μ: what a unit of each flow's latency adds."""
    price: float
    """The worth of a unit of compute that may be on any host."""
    budget_price: float
    """The worth of one more unit of budget."""


class FlowsOutsideCore(NamedTuple):
    """The flows outside a core, which share its compute and its types' latencies. See `solver.bound.core`."""

    weight: Floats
    """The sum of their weights μ, by type."""
    demand: float
    processing_size: float
    """(Σ √(μ × size))²: their weighted processing latency is at least this over their headroom in all."""
    radio_latency: float
    """The least weighted latency that they can have on their radios."""


def located_bound(
    graph: Graph, pooled: PooledBound, clock: Clock, outside: FlowsOutsideCore | None = None
) -> LocatedBound:
    """Solve the located bound's cone program. `pooled` only sets the scale of its variables."""
    network, hosts, relaxation = graph.network, _nearest_hosts(graph), _Relaxation(graph, pooled)
    presence = relaxation.add_whole_flows(hosts) + relaxation.add_split_flows(hosts)
    expected = pooled.type_latency + most_by(network.flow_type, graph.least_link_latency, len(network.sla))
    slowest = relaxation.add_radio(expected)
    latency = slowest.total() * network.latency_weight
    if outside:
        latency += relaxation.add_outside(outside, pooled.price) - (slowest * outside.weight).total()
    objective = latency + relaxation.add_capacity(hosts, presence)
    scale = max(pooled.bound, float(expected.sum()))
    answer = relaxation.program.minimise(objective / scale, clock, rough=True)
    bound = math.inf if answer.infeasible else max(0.0, (answer.lower_bound - _SAFETY) * scale)
    service, weight, price, budget_price = (answer.duals[row] * scale / unit for row, unit in relaxation.priced)
    return LocatedBound(bound, service, weight, float(price[0]), float(budget_price[0]))


@dataclass(frozen=True, eq=False)
class _Hosts:
    """Where flows may go: an entry for each flow and near host, and one with node −1 for all farther hosts."""

    flow: Ints
    node: Ints
    idle_latency: Floats
    loaded_latency: Floats
    """With the whole flow on the path. Infinite if it does not fit."""


def _nearest_hosts(graph: Graph) -> _Hosts:
    network, width = graph.network, _near_host_count(graph.network)
    entries = []
    for ingress, source in enumerate(network.ingress_node.tolist()):
        walks: dict[TypeGraph, _Walk] = {each: islice(each.nearest(source), _MOST_STEPS) for each in graph.groups}
        for flow in network.flows_of(ingress):
            links = graph.of_flow(flow)
            walks[links], walk = tee(walks[links])
            entries += [(flow, *host) for host in _first_hosts(graph, flow, walk, width)]
    flows, nodes, idle = (np.array(column) for column in zip(*entries, strict=True))
    loaded = np.empty(len(flows))
    for flow in range(network.flow_count):
        own = np.flatnonzero(flows == flow)
        latency = graph.of_flow(flow).loaded_latency_from(int(network.flow_node[flow]), float(network.rate[flow]))
        elsewhere = graph.useful_top > 0
        elsewhere[nodes[own][nodes[own] >= 0]] = False
        loaded[own] = np.where(nodes[own] >= 0, latency[nodes[own]], latency[elsewhere].min(initial=np.inf))
    return _Hosts(flows, nodes, idle, loaded)


def _first_hosts(graph: Graph, flow: int, walk: _Walk, width: int) -> list[tuple[int, float]]:
    """The `width` nearest hosts with their idle latency, and node −1 for all others if there may be more."""
    hosts: list[tuple[int, float]] = []
    for steps, (node, latency, _) in enumerate(walk, 1):
        if graph.network.may_host(flow, node):
            if len(hosts) == width:
                return [*hosts, (-1, latency)]
            hosts.append((node, latency))
        if steps == _MOST_STEPS:
            hosts.append((-1, max(latency, graph.least_link_latency[flow])))
    return hosts


class _Relaxation:
    """Builds the cone program, and keeps sums over the modes by flow and by node.

    The last node stands for compute that may be on any host.
    """

    def __init__(self, graph: Graph, pooled: PooledBound) -> None:
        network = self.network = graph.network
        self.graph, self.program = graph, ConicProgram()
        root = np.sqrt(pooled.weight * network.flow_size)
        self.radio_scale = root * (network.radio_slack / network.by_ingress(root))[network.flow_ingress]
        slowest = pooled.type_latency[network.flow_type]
        quickest = queue_delay(network.shared_size, np.full(network.flow_count, graph.useful_top.max()))
        self.time_scale = np.maximum(slowest - queue_delay(network.flow_size, self.radio_scale), quickest)
        self.time_scale += graph.least_link_latency
        self.weight = self.time = Affine.of(np.zeros(network.flow_count))
        self.use = Affine.of(np.zeros(network.node_count + 1))
        self.priced: list[tuple[Affine, Floats | float]] = []
        """The rows whose dual values `LocatedBound` reports, in its order, each with its unit."""

    def price(self, constrain: Callable[[Affine], None], values: Affine, unit: Floats | float) -> None:
        """Add a constraint whose dual value is to be reported."""
        constrain(row := values / unit)
        self.priced.append((row, unit))

    def add_mode(self, flow: Ints) -> tuple[Affine, Affine]:
        """Add one more mode to each of these flows, and return its weight x and its time w."""
        weight, time = self.program.amounts(np.ones(len(flow))), self.program.variables(self.time_scale[flow])
        self.weight += weight.total_by(flow, self.network.flow_count)
        self.time += time.total_by(flow, self.network.flow_count)
        return weight, time

    def headroom(self, flow: Ints, weight: Affine, time: Affine) -> Affine:
        size = self.network.shared_size[flow]
        scale = headroom_for(size, self.time_scale[flow])
        headroom = self.program.variables(scale)
        self.program.queues(size, time, headroom, scale, weight)
        return headroom

    def occupy(self, node: Ints, amount: Affine) -> None:
        size = self.network.node_count + 1
        self.use += amount.total_by(node % size, size)

    def add_whole_flows(self, hosts: _Hosts) -> Affine:
        """Add the modes in which a flow is whole on one host, and return the weight of each entry of `hosts`."""
        network = self.network
        fits = (hosts.node < 0) | (network.top[hosts.node] > network.demand[hosts.flow])
        entries = np.flatnonzero(fits & (hosts.loaded_latency < network.flow_sla[hosts.flow]))
        flow, node = hosts.flow[entries], hosts.node[entries]
        weight, time = self.add_mode(flow)
        use = weight * network.demand[flow] + self.headroom(flow, weight, time - weight * hosts.loaded_latency[entries])
        top = np.where(node < 0, self.graph.useful_top.max(), network.top[node])
        self.program.nonnegative(weight - use / top)
        self.occupy(node, use)
        return weight.total_by(entries, len(hosts.flow))

    def add_split_flows(self, hosts: _Hosts) -> Affine:
        """Add the modes in which a flow is split, and return a least weight for the piece at each entry of `hosts`.

        Only the headroom at the ingress is tied to a node.
        """
        network, program, count = self.network, self.program, self.network.flow_count
        at_home = hosts.node == network.flow_node[hosts.flow]
        away = np.flatnonzero(~at_home)
        nearest = least_by(hosts.flow[away], hosts.idle_latency[away], count)
        has_home = np.bincount(hosts.flow[at_home], minlength=count) > 0
        exits, widest, shortest_delay = np.zeros((3, count))
        for graph, flows in self.graph.groups.items():
            near, source = graph.adjacency.near, network.flow_node[flows]
            exits[flows] = np.diff(graph.adjacency.first)[source]
            widest[flows] = most_by(near, network.bandwidth, network.node_count)[source]
            shortest_delay[flows] = least_by(near, network.delay, network.node_count)[source]

        leaving = slowest_links = staying = Affine.of(np.zeros(count))
        for local, remote in _SPLITS:
            flow = np.flatnonzero(np.isfinite(nearest) & (has_home | (not local)))
            weight, time = self.add_mode(flow)
            source, demand, catch_all = network.flow_node[flow], network.demand[flow], (local, remote) == _SPLITS[-1]
            stays = program.amounts(np.ones(len(flow))) * np.where(has_home[flow], float(local or catch_all), 0.0)
            leaves = weight - stays
            program.nonnegative(leaves)
            lanes = exits[flow] if catch_all else np.minimum(exits[flow], remote)
            links = program.variables(nearest[flow])
            spare = weight * widest[flow] - leaves * (network.rate[flow] / lanes)
            program.queues(network.flow_size[flow], links - weight * shortest_delay[flow], spare, widest[flow], weight)
            program.nonnegative((links - weight * nearest[flow]) / nearest[flow])
            headroom = self.headroom(flow, weight, time - links)
            if remote > 1:
                headroom += self.headroom(flow, weight, time - weight * nearest[flow]) * (remote - 1.0)
            if not catch_all:
                program.nonnegative(weight * float(remote) - (headroom + leaves * demand) / self.graph.useful_top.max())
            self.occupy(np.full(len(flow), -1), headroom)
            self.occupy(source, stays * demand + self.headroom(flow, weight, time) if local else stays * demand)
            leaving += leaves.total_by(flow, count)
            staying += (weight if local else stays).total_by(flow, count)
            slowest_links += links.total_by(flow, count)

        flow = hosts.flow[away]
        share = program.amounts(np.ones(len(away)))
        can_leave = np.flatnonzero(np.isfinite(nearest))
        program.zero((share.total_by(flow, count) - leaving)[can_leave])
        mean_links = (share * hosts.idle_latency[away]).total_by(flow, count)
        program.nonnegative((slowest_links - mean_links)[can_leave] / nearest[can_leave])
        self.occupy(hosts.node[away], share * network.demand[flow])
        home = np.flatnonzero(at_home)
        return share.total_by(away, len(hosts.flow)) + staying[hosts.flow[home]].total_by(home, len(hosts.flow))

    def add_radio(self, expected: Floats) -> Affine:
        """Add the radio queues and the SLAs, and return each type's latency."""
        network, program = self.network, self.program
        headroom = program.variables(self.radio_scale)
        latency = program.variables(queue_delay(network.flow_size, self.radio_scale))
        program.queues(network.flow_size, latency, headroom, self.radio_scale)
        program.nonnegative(1 - headroom.total_by(network.flow_ingress, len(network.radio)) / network.radio_slack)
        slowest = program.variables(expected)
        program.nonnegative(1 + _SAFETY - slowest / network.sla)
        self.price(program.zero, self.weight - 1.0, 1.0)
        self.price(program.nonnegative, slowest[network.flow_type] - latency - self.time, expected[network.flow_type])
        return slowest

    def add_outside(self, outside: FlowsOutsideCore, price: float) -> Affine:
        """Add the flows outside a core as one queue, and return their weighted latency."""
        scale = np.sqrt([outside.processing_size / price])
        headroom, latency = self.program.variables(scale), self.program.variables(price * scale)
        self.program.queues(outside.processing_size, latency, headroom, scale)
        self.occupy(np.array([-1]), headroom + outside.demand)
        return latency + outside.radio_latency

    def add_capacity(self, hosts: _Hosts, presence: Affine) -> Affine:
        """Add the hosts' capacities, and return their cost. A node with a piece has at least its lowest level."""
        network, program, top = self.network, self.program, self.graph.useful_top
        named = np.flatnonzero(hosts.node >= 0)
        nodes, position = np.unique(hosts.node[named], return_inverse=True)
        capacity, on = program.variables(top[nodes]), program.variables(np.ones(len(nodes)))
        program.nonnegative(1 - on)
        program.nonnegative(on[position] - presence[named])
        program.nonnegative(on - capacity / top[nodes])
        program.nonnegative(capacity / np.array([network.levels[node][0] for node in nodes]) - on)
        program.nonnegative((capacity - self.use[nodes]) / top[nodes])
        others = np.setdiff1d(np.flatnonzero(top), nodes)
        prices, group = np.unique(network.unit_price[others], return_inverse=True)
        supply = np.minimum(total_by(group, top[others], len(prices)), network.budget)
        pooled = program.amounts(supply)
        program.nonnegative(1 - pooled / supply)
        total, most = capacity.total() + pooled.total(), most_capacity(network, top)
        scale = max(float(network.demand.sum()), float(top[top > 0].min()))
        self.price(program.nonnegative, total - self.use.total(), scale)
        self.price(program.nonnegative, most - total, max(scale, most))
        return (capacity * network.unit_price[nodes]).total() + (pooled * prices).total()
