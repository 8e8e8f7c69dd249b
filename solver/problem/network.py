"""The solvers' view of a snapshot: arrays that are sorted by id and scaled to suit them."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from solver.problem.arrays import Flags, Floats, Ints, total_by
from solver.problem.equations import compute_for, headroom_for, link_delay
from solver.problem.failures import Failures

Path = tuple[int, ...]
"""The arcs that a piece loads, in order from its ingress to its host. Empty for a piece that stays at its ingress."""


class Adjacency(NamedTuple):
    """The arcs as a path meets them on its way from the ingress. A downlink path walks each against its direction."""

    near: Ints
    """For each arc, the end that a path comes from. `far` has the end that it goes to."""
    far: Ints
    arcs: Ints
    """All arcs, sorted by their near end, then their far end."""
    first: Ints
    """Node i is the near end of `arcs[first[i]:first[i + 1]]`."""

    def leaving(self, node: int) -> Ints:
        """Returns the arcs by which a path can leave this node."""
        return self.arcs[self.first[node] : self.first[node + 1]]


@dataclass(frozen=True, eq=False)
class Network:
    """The nodes, links and flows that are up in a snapshot, as arrays in scaled units.

    Everything is sorted by id, so the order of the snapshot's lists has no effect. The fields come in groups, whose
    arrays are indexed by node, by arc, by traffic type, by ingress and by flow. A flow has two rates: `measured`, and
    the `rate` that is planned for, which is higher where it has a reserve.

    A *cost* is in the snapshot's own money. A *price* is a cost times `cost_weight`: what it adds to the objective.
    """

    rate_unit: float
    """The Gb/s in one unit of every rate and capacity here."""
    time_unit: float
    """The ms in one unit of every time here."""
    objective_unit: float
    """An objective here, times this, is the objective that a plan reports."""
    latency_weight: float
    """The weight of latency in the objective: 1, or 0 where the objective is the cost alone."""
    cost_weight: float
    budget: float
    """The most that all levels may add up to. It is infinite if there is no budget."""

    node_ids: list[str]
    levels: list[tuple[float, ...]]
    """Each node's levels, in ascending order. A node that cannot host has none."""
    level_table: Floats
    """The levels as a table, with a row for each node. Short rows are padded with infinity."""
    cost: Floats
    """What each node costs at each of its levels, laid out like `level_table`."""
    node_limit: float
    """The share of its level that a node's load may reach."""
    transit: Flags

    tail: Ints
    """The node at which each arc starts. An arc is one direction of a link. Arcs are sorted by tail, then head."""
    head: Ints
    bandwidth: Floats
    limit: Floats
    """The most load that an arc may have."""
    delay: Floats
    toll: Floats
    """The cost of a unit of load on each arc."""
    failures: Failures

    type_ids: list[str]
    """The ids of the traffic types that have flows. Other types are left out."""
    sla: Floats
    """The time that the SLA leaves for queues and links, once the fixed latency is taken off."""
    fixed_latency: Floats
    """Each type's fixed latency. No decision changes it, so the engines leave it out of every latency and objective."""
    percentiles: list[float | None]
    """The percentile of each type's SLA. Only reports read it, since `size` already includes its factor."""
    size: Floats
    """Each type's message size times its percentile's factor (k·m). A queue's delay is this over its headroom."""
    work: Floats
    """Each type's compute factor (f): the compute that a unit of rate takes."""
    downlink: Flags
    whole: Flags
    """The types whose flows may not be split."""
    pooled: Flags
    """The types whose pieces on one node share one compute queue."""
    sharers: Floats
    """For each type, the most pieces that can share one compute queue: 1 or, if it is pooled, its number of flows."""
    protected: Flags
    priority: Ints | None
    """Each type's priority, or None if no type of the snapshot gives one."""

    ingress_node: Ints
    """The node of each ingress that has flows. Other ingresses are left out."""
    radio: Floats
    """Each ingress's radio capacity."""

    flow_id: Ints
    """Each flow's number in the network that was read. It stays the same where other flows are left out."""
    flow_ingress: Ints
    flow_type: Ints
    rate: Floats
    """The rate that each flow is planned for. The SLAs must hold at these rates."""
    measured: Floats
    """Each flow's measured rate, which tolls and the caps on utilisation count.

    It is at most `rate`, and zero for a flow that has only a peak.
    """
    pins: dict[int, frozenset[int]]
    """The only nodes that may host a flow, for each flow that has such a rule."""

    def with_rates(self, rate: Floats) -> Self:
        """Returns the network with the same flows at other rates, both planned and measured."""
        return replace(self, rate=rate, measured=rate)

    def at(self, rate: Floats) -> Self:
        """Returns the network planned for these rates, and serving no more than them.

        Flows with no rate are left out.
        """
        return replace(self.serving(rate), measured=np.minimum(self.measured, rate)[rate > 0])

    def with_margin(self, share: float) -> Self:
        """Returns the network planned for at least this share above each measured rate."""
        return replace(self, rate=np.maximum(self.rate, self.measured * (1 + share)))

    def part(self, flows: Ints) -> Self:
        """Returns the network with only these flows."""
        return self.at(self.rate * np.isin(np.arange(self.flow_count), flows))

    def serving(self, rate: Floats) -> Self:
        """Returns the network at these rates, with no reserves.

        Flows with no rate are left out, and the rest keep their order.
        """
        flows = np.flatnonzero(rate)
        ingresses, flow_ingress = np.unique(self.flow_ingress[flows], return_inverse=True)
        kinds, flow_type = np.unique(self.flow_type[flows], return_inverse=True)
        return replace(
            self,
            type_ids=[self.type_ids[kind] for kind in kinds],
            sla=self.sla[kinds],
            fixed_latency=self.fixed_latency[kinds],
            percentiles=[self.percentiles[kind] for kind in kinds],
            size=self.size[kinds],
            work=self.work[kinds],
            downlink=self.downlink[kinds],
            whole=self.whole[kinds],
            pooled=self.pooled[kinds],
            sharers=self.sharers[kinds],
            protected=self.protected[kinds],
            priority=None if self.priority is None else self.priority[kinds],
            ingress_node=self.ingress_node[ingresses],
            radio=self.radio[ingresses],
            flow_id=self.flow_id[flows],
            flow_ingress=flow_ingress,
            flow_type=flow_type,
            rate=rate[flows],
            measured=rate[flows],
            pins={new: self.pins[old] for new, old in enumerate(flows.tolist()) if old in self.pins},
        )

    @cached_property
    def has_reserves(self) -> bool:
        """True if some flow is planned for more than its measured rate."""
        return bool(np.any(self.rate > self.measured))

    @cached_property
    def unreserved(self) -> Self:
        """The same flows at the measured rates, at which a plan's figures are reported."""
        return self.with_rates(self.measured) if self.has_reserves else self

    @cached_property
    def relaxed(self) -> Self:
        """A relaxation for bounds, in which planned and measured rates are equal.

        Every solution is valid there, and no dearer.
        """
        return self._counting(float((self.measured / self.rate).min())) if self.has_reserves else self

    @cached_property
    def restricted(self) -> Self:
        """A restriction for planners, in which planned and measured rates are equal.

        What keeps its caps keeps the true ones.
        """
        if not self.has_reserves:
            return self
        toll = self.toll * (self.measured.sum() / self.rate.sum())
        return replace(self._counting(float((self.measured / self.rate).max())), toll=toll)

    def _counting(self, share: float) -> Self:
        """Returns the network with its caps and tolls scaled as if this share of every planned rate were measured."""
        stretch = 1 / max(share, 1e-100)
        limit, node_limit = np.minimum(self.bandwidth, self.limit * stretch), min(1.0, self.node_limit * stretch)
        return replace(self, measured=self.rate, limit=limit, node_limit=node_limit, toll=self.toll * share)

    def taken_from(self, other: "Network", per_flow: Floats) -> Floats:
        """Reorders values for another network's flows into this network's order.

        A flow that the other lacks gets zero.
        """
        size = max(self.flow_id.max(initial=0), other.flow_id.max(initial=0)) + 1
        return total_by(other.flow_id, per_flow, int(size))[self.flow_id]

    def topology_digest(self) -> str:
        """Returns a plan's `topology`, by which the next solve sees that the network has changed.

        It changes with nodes, links, shared risks, prices, the budget, and whether any type is protected, unsplit or
        pooled.
        """
        scalars = self.budget, self.rate_unit, self.node_limit, self.latency_weight * self.cost_weight
        digest = hashlib.blake2b(repr((self.node_ids, self.levels, scalars)).encode(), digest_size=8)
        for values in self.cost, self.transit, self.tail, self.head, self.bandwidth, self.limit, self.delay, self.toll:
            digest.update(values.tobytes())
        for feature, types in (b"protected", self.protected), (b"whole", self.whole), (b"pooled", self.pooled):
            if types.any():
                digest.update(feature)
        if self.failures.members and self.protected.any():
            digest.update(repr(self.failures.members).encode())
        return digest.hexdigest()

    @property
    def node_count(self) -> int:
        return len(self.node_ids)

    @property
    def flow_count(self) -> int:
        return len(self.rate)

    @property
    def fixed_objective(self) -> float:
        """What the fixed latencies add to the objective of a plan that has all these types."""
        return self.latency_weight * float(self.fixed_latency.sum())

    @cached_property
    def top(self) -> Floats:
        """Each node's highest level, or zero where it cannot host."""
        return np.array([levels[-1] if levels else 0.0 for levels in self.levels])

    @cached_property
    def price(self) -> Floats:
        """What each node adds to the objective at each of its levels, laid out like `level_table`."""
        return self.cost * self.cost_weight

    @cached_property
    def unit_cost(self) -> Floats:
        """The least that a unit of capacity costs on each node, at any of its levels. Zero where it cannot host."""
        each = np.where(np.isfinite(self.level_table), self.cost / self.level_table, np.inf).min(axis=1)
        return np.where(self.top > 0, each, 0.0)

    @cached_property
    def unit_price(self) -> Floats:
        return self.unit_cost * self.cost_weight

    def cost_at(self, level: Floats) -> Floats:
        """What each node costs at one of its own levels, or at zero."""
        costs: Floats = (self.cost * (self.level_table == level[:, None])).sum(axis=1)
        return costs

    @cached_property
    def flow_node(self) -> Ints:
        """The node at which each flow enters."""
        return self.ingress_node[self.flow_ingress]

    @cached_property
    def flow_sla(self) -> Floats:
        return self.sla[self.flow_type]

    @cached_property
    def flow_tier(self) -> Ints:
        """0 for the flows of the highest priority, 1 for those of the next, and so on."""
        priority = np.zeros(len(self.sla), np.int64) if self.priority is None else self.priority
        return np.unique(-priority, return_inverse=True)[1][self.flow_type]

    @cached_property
    def flow_whole(self) -> Flags:
        return self.whole[self.flow_type]

    @cached_property
    def has_pools(self) -> bool:
        return bool(self.pooled.any())

    @cached_property
    def flow_pooled(self) -> Flags:
        return self.pooled[self.flow_type]

    @cached_property
    def flow_protected(self) -> Flags:
        return self.protected[self.flow_type]

    @cached_property
    def flow_size(self) -> Floats:
        """Each flow's `size`, which holds in its radio slice and on links."""
        return self.size[self.flow_type]

    @cached_property
    def flow_work(self) -> Floats:
        return self.work[self.flow_type]

    @cached_property
    def processing_size(self) -> Floats:
        """Each flow's `size` in a compute slice, which is scaled by its compute factor."""
        return compute_for(self.flow_work, self.flow_size)

    @cached_property
    def shared_work(self) -> Floats:
        """Each type's compute factor divided by the most pieces that can share one queue.

        It lets a bound treat a pool as separate slices. That is a relaxation: with an even part of the pool's headroom,
        a piece at this factor is just as quick, and no node holds more than it does with the pool.
        """
        return self.work / self.sharers

    @cached_property
    def shared_size(self) -> Floats:
        """Each flow's `size` in a compute slice, at the factor `shared_work`."""
        return compute_for(self.shared_work[self.flow_type], self.flow_size)

    @cached_property
    def demand(self) -> Floats:
        """The compute that each flow's rate takes, before any headroom."""
        return compute_for(self.flow_work, self.rate)

    @cached_property
    def tolled(self) -> Floats:
        """The measured rates, on which tolls are paid. None is quite zero, so that an infinite toll stays infinite."""
        return np.maximum(self.measured, 1e-200)

    @cached_property
    def measured_demand(self) -> Floats:
        return compute_for(self.flow_work, self.measured)

    @cached_property
    def move_share(self) -> Floats:
        """Each flow's part of the price of moving all flows: a quarter is by the flow, the rest by the Gb/s."""
        return (1 / self.flow_count + 3 * self.rate / float(self.rate.sum())) / 4

    @cached_property
    def minimum_headroom(self) -> Floats:
        """The headroom that each flow needs on a radio or a link even if nothing else takes any time."""
        return headroom_for(self.flow_size, self.flow_sla)

    @cached_property
    def flow_keys(self) -> list[tuple[str, str]]:
        """(ingress id, type id) of each flow."""
        pairs = zip(self.flow_node.tolist(), self.flow_type.tolist(), strict=True)
        return [(self.node_ids[node], self.type_ids[kind]) for node, kind in pairs]

    @cached_property
    def first_flow(self) -> Ints:
        """Ingress k has the flows from `first_flow[k]` up to `first_flow[k + 1]`."""
        return np.searchsorted(self.flow_ingress, np.arange(len(self.radio) + 1))

    @cached_property
    def traffic(self) -> Floats:
        """The sum of the planned rates at each ingress."""
        return self.by_ingress(self.rate)

    @cached_property
    def radio_slack(self) -> Floats:
        """Each ingress's radio capacity less its planned traffic: the headroom that its flows share."""
        return self.radio - self.traffic

    def idle_latency(self, size: Floats | float, arcs: Ints | list[int] | slice = slice(None)) -> Floats:
        """The latency of these arcs, or of all, with no load."""
        return link_delay(size, self.bandwidth[arcs], self.delay[arcs])

    def arc_latency(self, kind: int, load: Floats | float) -> Floats:
        """The time that a message of this type takes on each arc, under these loads."""
        return link_delay(float(self.size[kind]), self.bandwidth - load, self.delay)

    def adjacency(self, kind: int) -> Adjacency:
        """Returns the arcs as the paths of this traffic type meet them."""
        return self._downlink_adjacency if self.downlink[kind] else self._uplink_adjacency

    def nodes_on(self, flow: int, path: Path) -> list[int]:
        """Returns the nodes on a flow's path, from its ingress to the host."""
        far = self.adjacency(self.flow_type[flow]).far
        return [int(self.flow_node[flow]), *far[list(path)].tolist()]

    def host_of(self, flow: int, path: Path) -> int:
        """Returns the node at which a flow's path ends."""
        return int(self.adjacency(self.flow_type[flow]).far[path[-1]] if path else self.flow_node[flow])

    def path_through(self, flow: int, names: list[str]) -> Path | None:
        """Turns node ids, as a plan lists them, into a flow's path. Returns None unless the flow may take that path."""
        nodes = [self.node_number.get(name, -1) for name in names]
        if not nodes or nodes[0] != self.flow_node[flow] or len(set(nodes)) < len(nodes):
            return None
        near, far = nodes[:-1], nodes[1:]
        hops = zip(far, near, strict=True) if self.downlink[self.flow_type[flow]] else zip(near, far, strict=True)
        path = tuple([self._arc_number.get(hop, -1) for hop in hops])
        is_allowed = -1 not in path and self._without_transit.isdisjoint(nodes[1:-1]) and self.may_host(flow, nodes[-1])
        return path if is_allowed else None

    @cached_property
    def node_number(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.node_ids)}

    @cached_property
    def _arc_number(self) -> dict[tuple[int, int], int]:
        return {ends: arc for arc, ends in enumerate(zip(self.tail.tolist(), self.head.tolist(), strict=True))}

    @cached_property
    def _without_transit(self) -> set[int]:
        return set(np.flatnonzero(~self.transit).tolist())

    def flows_of(self, ingress: int) -> range:
        return range(self.first_flow[ingress], self.first_flow[ingress + 1])

    def by_ingress(self, per_flow: Floats) -> Floats:
        """Sums a value of each flow for each ingress."""
        return total_by(self.flow_ingress, per_flow, len(self.radio))

    def by_tier(self, per_flow: Floats) -> Floats:
        """Sums a value of each flow for each priority, from the highest."""
        return total_by(self.flow_tier, per_flow, 0)

    def may_host(self, flow: int, node: int) -> bool:
        """True if the node has compute, and the flow's pin and its type's hosts allow it."""
        return bool(self.levels[node]) and (flow not in self.pins or node in self.pins[flow])

    @cached_property
    def _uplink_adjacency(self) -> Adjacency:
        return self._adjacency(self.tail, self.head)

    @cached_property
    def _downlink_adjacency(self) -> Adjacency:
        return self._adjacency(self.head, self.tail)

    def _adjacency(self, near: Ints, far: Ints) -> Adjacency:
        arcs = np.argsort(near, kind="stable")
        return Adjacency(near, far, arcs, np.searchsorted(near[arcs], np.arange(self.node_count + 1)))
