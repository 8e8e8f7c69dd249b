"""The kinds of change that may give a snapshot a plan, each in any strength."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from solver.bound.pooled import level_step
from solver.diagnosis.proofs import Cause, listing
from solver.graph import Graph
from solver.model.errors import quote
from solver.model.plan import Fix, Plan, Reason
from solver.model.snapshot import MAX_LEVELS, Link, Snapshot
from solver.network import Ints

Remedy = Callable[[float], Fix]
"""Takes a strength: about the share by which something is raised."""
_NEAR_HOSTS = 3


def rounded_up(value: float, digits: int = 3) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return float(f"{math.ceil(value / step - 1e-9) * step:.{digits}g}")


def link_ends(link: Link) -> dict[str, Any]:
    return {"source": link.source, "target": link.target}


def link_names(links: list[Link]) -> str:
    return ("the link " if len(links) == 1 else "the links ") + listing(
        f"{link.source}–{link.target}" for link in links
    )


@dataclass(frozen=True, eq=False)
class Remedies:
    """For one cause."""

    snapshot: Snapshot
    graph: Graph
    cause: Cause

    def __iter__(self) -> Iterator[Remedy]:
        """The most direct first."""
        by_reason: dict[Reason, list[Remedy]] = {
            "unreachable": [self.compute],
            "pins": [self.unpin, self.compute],
            "radio_capacity": [self.radio, self.tightest_sla, self.every_sla],
            "compute_capacity": [self.compute, self.tightest_sla, self.every_sla],
            "compute_budget": [self.budget, self.tightest_sla, self.every_sla],
            "link_capacity": [self.bandwidth, self.compute],
        }
        general = [self.tightest_sla, self.budget, self.compute, self.bandwidth, self.radio, self.every_sla]
        return iter(by_reason.get(self.cause.reason, general))

    def budget(self, strength: float) -> Fix:
        network = self.graph.network
        least = min(ladder[0] for ladder in network.levels if ladder)
        budget = (max(network.budget, network.rate.sum()) * (1 + strength)) * network.rate_unit
        step = level_step(network) * network.rate_unit
        budget = max(budget, least * network.rate_unit)
        budget = float(f"{math.ceil(budget / step) * step:.12g}") if step else rounded_up(budget)
        return Fix(
            description=f"Raise the compute budget to {budget:g} Gb/s", change={"compute": {"budget_gbps": budget}}
        )

    def radio(self, strength: float) -> Fix:
        network = self.graph.network
        headroom = network.by_ingress(1 / network.sla[network.flow_type])
        wanted = (network.traffic + np.maximum(headroom, network.radio_slack) * (1 + strength)) * network.rate_unit
        raised = {
            network.node_ids[network.ingress_node[ingress]]: rounded_up(wanted[ingress], 4)
            for ingress in np.unique(network.flow_ingress[self.cause.flows])
        }
        return Fix(
            description=f"Raise the radio capacity at {listing(raised)} to {_amounts(raised, 'Gb/s')}",
            change={"ingresses": [{"node": node, "capacity_gbps": value} for node, value in raised.items()]},
        )

    def tightest_sla(self, strength: float) -> Fix:
        kinds = np.unique(self.graph.network.flow_type[self.cause.flows])
        return self._loosen(kinds[[np.argmin(self.graph.network.sla[kinds])]], strength)

    def every_sla(self, strength: float) -> Fix:
        return self._loosen(np.unique(self.graph.network.flow_type[self.cause.flows]), strength)

    def compute(self, strength: float) -> Fix:
        """A higher level on the nodes in the way, or else at the ingresses themselves."""
        network, flows = self.graph.network, self.cause.flows
        nodes = self.cause.nodes[network.top[self.cause.nodes] > 0]
        sources = np.unique(network.flow_node[flows])
        if self.cause.reason != "pins" or not len(nodes):
            nodes = sources
        traffic = np.bincount(network.flow_node[flows], network.rate[flows], network.node_count)
        base = np.where(network.top > 0, network.top, traffic) * network.rate_unit
        raised = {network.node_ids[node]: rounded_up(base[node] * (1 + strength), 2) for node in nodes}
        kept = [[level * network.rate_unit for level in network.levels[node][1 - MAX_LEVELS :]] for node in nodes]
        entries = zip(raised.items(), kept, strict=True)
        return Fix(
            description=f"Give {listing(raised)} a compute level of {_amounts(raised, 'Gb/s')}",
            change={"nodes": [{"id": node, "levels_gbps": [*levels, top]} for (node, top), levels in entries]},
        )

    def bandwidth(self, strength: float) -> Fix:
        """On the bottleneck, or else on the ways to each ingress's nearest hosts."""
        network, arcs = self.graph.network, set(self.cause.arcs.tolist())
        for source in () if arcs else np.unique(network.flow_node[self.cause.flows]).tolist():
            paths = (path for node, _, path in self.graph.nearest(source) if path and network.top[node])
            arcs.update(*islice(paths, _NEAR_HOSTS))
        ends = {(network.node_ids[network.tail[arc]], network.node_ids[network.head[arc]]) for arc in arcs}
        links = [link for link in self.snapshot.links if not ends.isdisjoint(link.directions)]
        least = rounded_up(min((link.bandwidth_gbps for link in links), default=1.0) * (1 + strength), 2)
        links = sorted((link for link in links if link.bandwidth_gbps < least), key=lambda link: link.directions[0])
        return Fix(
            description=f"Raise the bandwidth of {link_names(links)} to {least:g} Gb/s",
            change={"links": [link_ends(link) | {"bandwidth_gbps": least} for link in links]},
        )

    def unpin(self, strength: float) -> Fix:
        """The largest flows first, and more of them with more strength."""
        network = self.graph.network
        flows = sorted(self.cause.flows.tolist(), key=lambda flow: -network.rate[flow])
        freed = [network.flow_keys[flow] for flow in flows[: math.ceil(len(flows) * strength)]]
        keys = set(freed)
        pins = sorted(self.snapshot.pins, key=lambda pin: (pin.ingress, pin.traffic_type))
        kinds, places = listing(kind for _, kind in freed), listing(ingress for ingress, _ in freed)
        return Fix(
            description=f"Remove the pin of {kinds} at {places}",
            change={"pins": [pin.to_dict() for pin in pins if (pin.ingress, pin.traffic_type) not in keys]},
        )

    def _loosen(self, kinds: Ints, strength: float) -> Fix:
        network = self.graph.network
        slas = {
            network.type_ids[kind]: rounded_up(network.sla[kind] * network.time_unit * (1 + strength)) for kind in kinds
        }
        return Fix(
            description=f"Loosen the SLA of {listing(slas)} to {_amounts(slas, 'ms')}",
            change={"traffic_types": [{"id": kind, "max_latency_ms": sla} for kind, sla in slas.items()]},
        )


def admit_less(partial: Plan, strength: float) -> Fix:
    """What a partial plan serves, with each cut deeper by this share."""
    served = {(flow.ingress, flow.traffic_type): flow.rate_gbps for flow in partial.flows}
    rates: dict[str, dict[str, float]] = {}
    total = 0.0
    for cut in partial.unserved:
        had = served.get((cut.ingress, cut.traffic_type), 0.0)
        left = had - strength * min(cut.rate_gbps, had)
        rate = rates.setdefault(cut.ingress, {})[cut.traffic_type] = (
            float(f"{left * (1 - 5e-5):.5g}") if left > 0 else 0.0
        )
        total += had + cut.rate_gbps - rate
    first = partial.unserved[0]
    detail = f"{quote(first.traffic_type)} " if len(partial.unserved) == 1 else ""
    return Fix(
        description=f"Admit {total:.3g} Gb/s less {detail}traffic at {listing(rates)}",
        change={"ingresses": [{"node": node, "traffic_gbps": traffic} for node, traffic in rates.items()]},
    )


def _amounts(values: dict[str, float], unit: str) -> str:
    low, high = min(values.values()), max(values.values())
    return f"{low:g} {unit}" if low == high else f"between {low:g} and {high:g} {unit}"
