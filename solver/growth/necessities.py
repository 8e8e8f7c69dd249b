"""Proves that a period must own at least one of some offers, because a radio is too small or every host too far."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from solver.bound.facility import TUNING as BOUND
from solver.growth.catalogue import NOTHING, Owned
from solver.growth.equipment import Equipment
from solver.model.growth import Requirement
from solver.problem.arrays import Flags, Floats, Ints
from solver.problem.clock import Clock
from solver.problem.equations import headrooms_for, queue_delay
from solver.problem.graph import Graph

_FLOWS_PER_FAILURE = 4
"""The flows that one failure strands mostly need the same offers, so only a few are looked into at a time."""


class Necessities:
    """Collects, for one period, the sets of offers of which it is proven to need at least one."""

    def __init__(self, equipment: Equipment, graph: Graph) -> None:
        self.equipment, self.graph, self.network = equipment, graph, equipment.network
        self.catalogue, self.period = equipment.catalogue, equipment.period
        self.sets: dict[Owned, Requirement] = {}
        """Each set of offers, with what the period lacks if it owns none of them."""
        self._checked: set[bytes] = set()
        network = self.network
        processing = queue_delay(network.processing_size, np.full(network.flow_count, network.top.max(initial=0.0)))
        allowed = network.flow_sla * (1 + 2 * BOUND.tolerance) - processing
        self._add_radios(network.by_ingress(headrooms_for(network.flow_size, allowed - graph.least_link_latency)))
        spare = (network.radio - network.by_ingress(network.measured))[network.flow_ingress]
        self._time = allowed - queue_delay(network.flow_size, spare)
        """The most time that each flow can spend on links."""

    def lacking(self, owned: Owned) -> Requirement | None:
        """What the period is known to lack with these offers: traffic, cover or peaks. None if nothing is known."""
        lacks = {requirement for offers, requirement in self.sets.items() if offers.isdisjoint(owned)}
        return "traffic" if "traffic" in lacks else min(lacks, default=None)

    def learn(self, owned: Owned, clock: Clock) -> None:
        """Adds sets for the flows that these offers leave *stranded*: with no host in time, even over idle links.

        A protected flow is checked after each failure too. The search first supposes that every laid link has its best
        upgrade, since that gives smaller sets.
        """
        quicker = owned.union(*(self.catalogue.of_asset[link] for link in self.equipment.laid_links(owned)))
        for each in quicker, owned:
            known = len(self.sets)
            self._add_stranded(each, clock)
            if len(self.sets) > known:
                return

    def _add(self, offers: Owned, requirement: Requirement) -> None:
        if offers and self.sets.get(offers) != "traffic":
            self.sets[offers] = requirement

    def _add_radios(self, headroom: Floats) -> None:
        """Adds a set for each radio that is too small today: the offers that make it large enough."""
        network, catalogue, today = self.network, self.catalogue, self.equipment.under(NOTHING).radio
        beyond = network.by_ingress(np.maximum(self.equipment.radio_peaks, network.rate) + network.minimum_headroom)
        has_radio_peaks = network.by_ingress(np.maximum(self.equipment.radio_peaks - network.rate, 0.0)) > 0
        needs: dict[Requirement, Floats] = {
            "traffic": network.by_ingress(network.measured) + headroom,
            "peaks": np.maximum(network.traffic + headroom, np.where(has_radio_peaks, beyond, 0.0)) * (1 - 1e-3),
        }
        for requirement, need in needs.items():
            least = np.minimum(need, network.radio) * (1 - BOUND.tolerance)
            for ingress in np.flatnonzero(least > today).tolist():
                offers, gbps = catalogue.of_asset[self.equipment.radios[ingress]], least[ingress] * network.rate_unit
                self._add(frozenset(offer for offer in offers if catalogue.offers[offer].gbps[0] >= gbps), requirement)

    def _add_stranded(self, owned: Owned, clock: Clock) -> None:
        network, now = self.network, self.equipment.under(owned)
        if (key := now.bandwidth.tobytes() + (now.top > 0).tobytes()) in self._checked:
            return
        for kind, allowed, flows in self._groups():
            length, may_host = now.arc_latency(kind, 0.0), allowed & (now.top > 0)
            for failure in [None, *range(len(network.failures) if network.protected[kind] else 0)]:
                if clock.expired():
                    return
                lost_nodes, lost_arcs = self._taken_by(failure)
                after = np.where(lost_arcs, np.inf, length)
                late = self.graph.of_type[kind].latency_to(may_host & ~lost_nodes, after)[network.flow_node[flows]]
                stranded = flows[(late > self._time[flows]) & ~lost_nodes[network.flow_node[flows]]].tolist()
                if failure is not None:
                    covered = (
                        flow for flow in stranded if (network.flow_id[flow], failure) not in self.equipment.exposures
                    )
                    stranded = list(covered)[:_FLOWS_PER_FAILURE]
                for flow in stranded:
                    offers = self._rescuing(flow, owned, allowed & ~lost_nodes, after)
                    self._add(
                        offers, "cover" if failure is not None else "traffic" if network.measured[flow] else "peaks"
                    )
                if stranded and failure is None:
                    break
        self._checked.add(key)

    def _rescuing(self, flow: int, owned: Owned, allowed: Flags, length: Floats) -> Owned:
        """The offers of which one is needed for a stranded flow to reach a host in time.

        Any route that is in time runs over today's arcs up to its first new thing, which is a quicker arc or a new
        host. So the set has the offers for all such first things.
        """
        network, equipment, graph = self.network, self.equipment, self.graph.of_flow(flow)
        adjacency, hosts = graph.adjacency, allowed & (network.top > 0)
        best = np.where(np.isfinite(length), graph.idle_latency, np.inf)
        there = graph.cheapest_from(int(network.flow_node[flow]), length).distance
        arcs = there[adjacency.near] + best + graph.latency_to(hosts, best)[adjacency.far] <= self._time[flow]
        assets = [equipment.links[arc] for arc in np.flatnonzero(arcs & (best < length))]
        assets += [equipment.nodes[node] for node in np.flatnonzero(hosts & (there <= self._time[flow]))]
        return frozenset(offer for asset in assets for offer in self.catalogue.raising(self.period, asset, owned))

    def _groups(self) -> Iterator[tuple[int, Flags, Ints]]:
        """Each type, with a set of nodes that may host it, and the flows that have that rule."""
        network, groups = self.network, defaultdict[tuple[int, frozenset[int] | None], list[int]](list)
        for flow, kind in enumerate(network.flow_type.tolist()):
            groups[kind, network.pins.get(flow)].append(flow)
        for (kind, nodes), flows in groups.items():
            everywhere = np.arange(network.node_count)
            yield kind, np.isin(everywhere, everywhere if nodes is None else list(nodes)), np.array(flows)

    def _taken_by(self, failure: int | None) -> tuple[Flags, Flags]:
        if failure is None:
            return np.zeros(self.network.node_count, bool), np.zeros(len(self.network.tail), bool)
        return self.network.failures.taken_by(failure)
