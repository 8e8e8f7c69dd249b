"""The solvers' view of a snapshot: arrays that are sorted by id and scaled to suit them."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from solver.model.fields import NO_TRAFFIC_GBPS
from solver.model.snapshot import Snapshot

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Path = tuple[int, ...]
"""The arcs from an ingress to a host. Empty for a piece that stays at its ingress."""

_TYPICAL_TOP_LEVEL = 40.0


@dataclass(frozen=True, eq=False)
class Network:
    """What is up in a snapshot. Everything is sorted by id, so the order of the snapshot's lists has no effect.

    One unit of rate is `rate_unit` Gb/s, a power of two near 1/40 of a typical top level, so converting is exact.
    One unit of time, and of objective, is `time_unit` ms, chosen so that a queue adds 1 / (capacity − load).
    """

    rate_unit: float
    time_unit: float
    budget: float

    node_ids: list[str]
    levels: list[tuple[float, ...]]
    """Ascending. Empty where a node cannot host."""
    unit_cost: Floats
    price: Floats
    """w·κ: what one unit of capacity adds to the objective."""
    transit: Flags

    tail: Ints
    """An arc is one direction of a link. Arcs are sorted by tail, then head."""
    head: Ints
    bandwidth: Floats
    delay: Floats

    type_ids: list[str]
    """Only the types that have flows."""
    sla: Floats

    ingress_node: Ints
    """Only the ingresses that have flows."""
    radio: Floats

    flow_ingress: Ints
    flow_type: Ints
    rate: Floats
    pins: dict[int, frozenset[int]]

    @classmethod
    def of(cls, snapshot: Snapshot) -> Self:
        compute = snapshot.compute
        listed = {node.id: node for node in snapshot.nodes}
        names = sorted(snapshot.node_ids() - {node.id for node in snapshot.nodes if not node.up})
        index = {name: position for position, name in enumerate(names)}
        nodes = [listed.get(name) for name in names]
        offers = [
            tuple(compute.levels_gbps if not node or node.levels_gbps is None else node.levels_gbps) for node in nodes
        ]
        tops = [top for offer in offers if (top := max(offer, default=0.0)) > NO_TRAFFIC_GBPS]
        rate_unit = 2.0 ** round(math.log2(float(np.median(tops))) - math.log2(_TYPICAL_TOP_LEVEL)) if tops else 1.0
        time_unit = snapshot.message_size_mbit / rate_unit
        ladders = {
            offer: tuple(sorted({level / rate_unit for level in offer if level > NO_TRAFFIC_GBPS}))
            for offer in set(offers)
        }
        unit_cost = np.array(
            [compute.unit_cost if not node or node.unit_cost is None else node.unit_cost for node in nodes], float
        )
        arcs = np.array(
            sorted(
                (index[tail], index[head], link.bandwidth_gbps, link.delay_ms)
                for link in snapshot.links
                if link.up and link.bandwidth_gbps > NO_TRAFFIC_GBPS and link.source in index and link.target in index
                for tail, head in link.directions
            ),
            float,
        ).reshape(-1, 4)

        rates = dict(sorted(snapshot.flow_rates().items()))
        entries = {name: position for position, name in enumerate(sorted({name for name, _ in rates}))}
        kinds = {name: position for position, name in enumerate(sorted({name for _, name in rates}))}
        sla = {kind.id: kind.max_latency_ms for kind in snapshot.traffic_types}
        radio = {ingress.node: ingress.capacity_gbps for ingress in snapshot.ingresses}
        pins = {(pin.ingress, pin.traffic_type): pin.nodes for pin in snapshot.pins}
        return cls(
            rate_unit=rate_unit,
            time_unit=time_unit,
            budget=compute.budget_gbps / rate_unit,
            node_ids=names,
            levels=[ladders[offer] for offer in offers],
            unit_cost=unit_cost,
            price=unit_cost * snapshot.cost_weight * rate_unit / time_unit,
            transit=np.array([not node or node.transit for node in nodes], bool),
            tail=arcs[:, 0].astype(np.int64),
            head=arcs[:, 1].astype(np.int64),
            bandwidth=arcs[:, 2] / rate_unit,
            delay=arcs[:, 3] / time_unit,
            type_ids=list(kinds),
            sla=np.array([sla[name] for name in kinds], float) / time_unit,
            ingress_node=np.array([index[name] for name in entries], np.int64),
            radio=np.array([radio[name] for name in entries], float) / rate_unit,
            flow_ingress=np.array([entries[name] for name, _ in rates], np.int64),
            flow_type=np.array([kinds[name] for _, name in rates], np.int64),
            rate=np.array(list(rates.values()), float) / rate_unit,
            pins={
                flow: frozenset(index[name] for name in pins[key] if name in index)
                for flow, key in enumerate(rates)
                if key in pins
            },
        )

    def with_rates(self, rate: Floats) -> Self:
        """The same flows at other rates."""
        return replace(self, rate=rate)

    def serving(self, rate: Floats) -> Self:
        """At other rates, less the flows whose rate is zero. Those that remain keep their order."""
        flows = np.flatnonzero(rate)
        ingresses, flow_ingress = np.unique(self.flow_ingress[flows], return_inverse=True)
        kinds, flow_type = np.unique(self.flow_type[flows], return_inverse=True)
        return replace(
            self,
            type_ids=[self.type_ids[kind] for kind in kinds],
            sla=self.sla[kinds],
            ingress_node=self.ingress_node[ingresses],
            radio=self.radio[ingresses],
            flow_ingress=flow_ingress,
            flow_type=flow_type,
            rate=rate[flows],
            pins={new: self.pins[old] for new, old in enumerate(flows.tolist()) if old in self.pins},
        )

    def rates_in(self, other: "Network") -> Floats:
        """The rate that each of these flows has in another network, or zero."""
        rates = dict(zip(other.flow_keys, other.rate.tolist(), strict=True))
        return np.array([rates.get(key, 0.0) for key in self.flow_keys])

    def topology_digest(self) -> str:
        """Changes with the nodes, links, prices and budget, but not with the traffic."""
        digest = hashlib.blake2b(
            repr((self.node_ids, self.levels, self.budget, self.rate_unit)).encode(), digest_size=8
        )
        for values in self.price, self.transit, self.tail, self.head, self.bandwidth, self.delay:
            digest.update(values.tobytes())
        return digest.hexdigest()

    @property
    def node_count(self) -> int:
        return len(self.node_ids)

    @property
    def flow_count(self) -> int:
        return len(self.rate)

    @cached_property
    def top(self) -> Floats:
        """D_max of each node: zero where it cannot host."""
        return np.array([levels[-1] if levels else 0.0 for levels in self.levels])

    @cached_property
    def flow_node(self) -> Ints:
        return self.ingress_node[self.flow_ingress]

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
    def first_arc(self) -> Ints:
        """Node i has the outgoing arcs from `first_arc[i]` up to `first_arc[i + 1]`."""
        return np.searchsorted(self.tail, np.arange(self.node_count + 1))

    @cached_property
    def traffic(self) -> Floats:
        """Σλ of each ingress."""
        return self.by_ingress(self.rate)

    @cached_property
    def radio_slack(self) -> Floats:
        return self.radio - self.traffic

    @cached_property
    def idle_latency(self) -> Floats:
        """The latency of each arc with no load."""
        return 1 / self.bandwidth + self.delay

    def flows_of(self, ingress: int) -> range:
        return range(self.first_flow[ingress], self.first_flow[ingress + 1])

    def arcs_from(self, node: int) -> range:
        return range(self.first_arc[node], self.first_arc[node + 1])

    def by_ingress(self, per_flow: Floats) -> Floats:
        return total_by(self.flow_ingress, per_flow, len(self.radio))

    def may_host(self, flow: int, node: int) -> bool:
        return bool(self.levels[node]) and (flow not in self.pins or node in self.pins[flow])


def total_by(group: Ints, values: Floats, size: int) -> Floats:
    """The sum of the values in each of `size` groups."""
    return np.bincount(group, values, size).astype(np.float64, copy=False)


def most_by(group: Ints, values: Floats, size: int) -> Floats:
    """The largest of the values in each of `size` groups, or zero."""
    result = np.zeros(size)
    np.maximum.at(result, group, values)
    return result
