"""Words the cures for an exposed flow as an engineer would, each with its change to the snapshot."""

from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise
from typing import Any

from solver.bound.proofs import listing
from solver.diagnosis.exposure.detours import PossibleDetour
from solver.diagnosis.exposure.proofs import ExposureProver
from solver.diagnosis.exposure.search import BackupSearch
from solver.diagnosis.exposure.sizing import DetourNeeds
from solver.diagnosis.remedies import link_names, node_and_link_names, rounded_up
from solver.model.errors import quote
from solver.model.plan import Cure, Failure
from solver.model.snapshot import MAX_LEVELS, Link, Snapshot
from solver.problem.network import Network, Path
from solver.problem.reading import read_network_at_peaks

_MOST_REPEATED = 100
"""The most pins or hosts that a cure's change may list. Beyond that, the cure has only its words.

A change replaces the whole list of pins or of a type's hosts, so each flow's cure would have to repeat it.
"""

Change = dict[str, Any]
Edit = tuple[str, Change | None]
"""One part of a cure: its words, and its change if that can be written."""


class CureWriter:
    """Writes the cures for one snapshot."""

    def __init__(self, snapshot: Snapshot, network: Network) -> None:
        self._snapshot, self._network = snapshot, network
        self._nodes = {node.id: node for node in snapshot.nodes}
        self._kinds = {kind.id: kind for kind in snapshot.traffic_types}
        self._pins = {(pin.ingress, pin.traffic_type): pin for pin in snapshot.pins}
        self._links: dict[str, dict[str, list[Link]]] = {}
        for link in snapshot.links:
            for one, other in (link.source, link.target), (link.target, link.source):
                self._links.setdefault(one, {}).setdefault(other, []).append(link)

    def linked_to(self, node: int) -> set[int]:
        """The nodes that have a link to this node, even one that is down."""
        number = self._network.node_number
        return {number[name] for name in self._links[self._network.node_ids[node]] if name in number}

    def for_detour(self, flow: int, detour: PossibleDetour, needs: DetourNeeds) -> Cure | None:
        """The cure that supplies all that a detour lacks, or None if it lacks nothing."""
        network, (ingress, kind) = self._network, self._network.flow_keys[flow]
        edits: list[Edit] = []
        if link := detour.new_link:
            to, gbps = network.node_ids[link.to], rounded_up(link.bandwidth * network.rate_unit)
            delay = rounded_up(link.delay * network.time_unit)
            words = f"add a second link from {quote(ingress)}, such as {gbps:g} Gb/s to {quote(to)}"
            if delay:
                words += f" at {delay:g} ms"
            new_link = {"source": ingress, "target": to, "bandwidth_gbps": gbps, "delay_ms": delay}
            edits.append((words, {"links": [new_link]}))
        edits += self._permissions(ingress, kind, network.node_ids[detour.host])
        if needs.sla:
            sla = rounded_up(needs.sla * network.time_unit, 2)
            change = {"traffic_types": [{"id": kind, "max_latency_ms": sla}]}
            edits.append((f"relax the SLA of {quote(kind)} to {sla:g} ms", change))
        edits += (self._widening(arc, bandwidth) for arc, bandwidth in needs.bandwidths.items())
        if needs.level:
            edits.append(self._new_level(detour.host, needs.level))
        if needs.budget:
            budget = rounded_up(needs.budget * network.rate_unit)
            edits.append((f"raise the compute budget to {budget:g} Gb/s", {"compute": {"budget_gbps": budget}}))
        return _cure(edits) if edits else None

    def outside_risks(self, flow: int, paths: list[Path], risks: list[str]) -> Cure:
        """The cure that takes the nodes and links of the flow's own paths out of these shared risks."""
        routes = [self._names_on(self._network, flow, path) for path in paths]
        nodes = [self._nodes[name] for name in dict.fromkeys(n for own in routes for n in own) if name in self._nodes]
        hops = dict.fromkeys(tuple(sorted(hop)) for route in routes for hop in pairwise(route))
        links = [link for one, other in hops for link in self._links[one][other]]

        def others(own: list[str] | None) -> Change | None:
            kept = [risk for risk in own or () if risk not in risks]
            return {"risks": kept} if len(kept) < len(own or ()) else None

        change = _without_empty(
            nodes=[{"id": node.id} | kept for node in nodes if (kept := others(node.risks))],
            links=[_ends(link) | kept for link in links if (kept := others(link.risks))],
        )
        noun = "risks" if len(risks) > 1 else "risk"
        words = f"separate {_parts(change)} from the shared {noun} {listing(risks)}"
        words += f", or add a path that avoids the {noun}"
        return _cure([(words, change)])

    def by_restoring(self, flow: int, paths: list[Path], failures: list[Failure]) -> Cure | None:
        """The cure that brings back what is down on detours round these failures, or None unless each then has one."""
        if not self._restored:
            return None
        search, numbers = self._restored
        network, prover = search.network, ExposureProver(search, numbers[self._network.flow_keys[flow]])
        ingress = int(network.flow_node[prover.flow])
        own = (network.path_through(prover.flow, self._names_on(self._network, flow, path)) for path in paths)
        met = dict.fromkeys(failure for path in own for failure in network.failures.cutting(ingress, path or ()))
        names = {repr(failure) for failure in failures}
        waiting = [failure for failure in met if repr(network.failures.name(failure)) in names]
        nodes: dict[str, Change] = {}
        links: dict[tuple[str, str], Change] = {}
        while waiting:
            if not (route := prover.whole_route(waiting[-1])):
                return None
            visited = self._names_on(network, prover.flow, route.path)
            nodes |= {name: {"id": name, "up": True} for name in visited if name not in self._network.node_number}
            for link in (self._link_of(network, arc) for arc in route.path):
                if not link.up:
                    links[link.source, link.target] = _ends(link) | {"up": True}
            cutting = set(network.failures.cutting(ingress, route.path))
            waiting = [failure for failure in waiting if failure in cutting]
        change = _without_empty(nodes=[*nodes.values()], links=[*links.values()])
        return _cure([(f"bring {_parts(change)} back into service", change)]) if change else None

    @cached_property
    def _restored(self) -> tuple[BackupSearch, dict[tuple[str, str], int]] | None:
        """The network with everything up, and its flows' numbers. None if nothing is down."""
        snapshot, up = self._snapshot, {"up": True}
        if all(node.up for node in snapshot.nodes) and all(link.up for link in snapshot.links):
            return None
        nodes = [node if node.up else node.model_copy(update=up) for node in snapshot.nodes]
        links = [link if link.up else link.model_copy(update=up) for link in snapshot.links]
        network = read_network_at_peaks(snapshot.model_copy(update={"nodes": nodes, "links": links})).unreserved
        return BackupSearch(network), {key: flow for flow, key in enumerate(network.flow_keys)}

    def _permissions(self, ingress: str, kind: str, host: str) -> Iterable[Edit]:
        """Yields the edits to the type's hosts and the flow's pin that would let this node host the flow."""
        hosts, pin = self._kinds[kind].hosts, self._pins.get((ingress, kind))
        if hosts is not None and host not in hosts:
            change = {"traffic_types": [{"id": kind, "hosts": [*hosts, host]}]} if len(hosts) < _MOST_REPEATED else None
            yield f"add {quote(host)} to the hosts of {quote(kind)}", change
        if pin and host not in pin.nodes:
            pins = self._snapshot.pins if len(self._pins) <= _MOST_REPEATED else []
            wider = [each.model_dump() | ({"nodes": [*pin.nodes, host]} if each is pin else {}) for each in pins]
            words = f"add {quote(host)} to the pin of {quote(kind)} at {quote(ingress)}"
            yield words, {"pins": wider} if wider else None

    def _widening(self, arc: int, bandwidth: float) -> Edit:
        link, gbps = self._link_of(self._network, arc), rounded_up(bandwidth * self._network.rate_unit, 2)
        words = f"widen {link_names([(link.source, link.target)])} to {gbps:g} Gb/s"
        return words, {"links": [_ends(link) | {"bandwidth_gbps": gbps}]}

    def _new_level(self, node: int, level: float) -> Edit:
        network = self._network
        name, gbps = network.node_ids[node], rounded_up(level * network.rate_unit)
        levels = [step * network.rate_unit for step in network.levels[node][-(MAX_LEVELS - 1) :]]
        where = f"give {quote(name)}" if levels else f"build a second site, such as at {quote(name)}, with"
        return f"{where} a compute level of {gbps:g} Gb/s", {"nodes": [{"id": name, "levels_gbps": [*levels, gbps]}]}

    def _link_of(self, network: Network, arc: int) -> Link:
        tail, head = network.node_ids[network.tail[arc]], network.node_ids[network.head[arc]]
        return next(link for link in self._links[tail][head] if (tail, head) in link.directions)

    @staticmethod
    def _names_on(network: Network, flow: int, path: Path) -> list[str]:
        return [network.node_ids[node] for node in network.nodes_on(flow, path)]


def _ends(link: Link) -> Change:
    return {"source": link.source, "target": link.target}


def _without_empty(**lists: list[Change]) -> Change:
    return {name: entries for name, entries in lists.items() if entries}


def _parts(change: Change) -> str:
    """The nodes and links that a change names."""
    nodes = [node["id"] for node in change.get("nodes", ())]
    links = [(link["source"], link["target"]) for link in change.get("links", ())]
    return node_and_link_names(nodes, links)


def _cure(edits: list[Edit]) -> Cure:
    """Joins edits into one cure. It has a change only if every edit has one."""
    *first, last = (words for words, _ in edits)
    text, merged = f"{', '.join(first)}, and {last}" if first else last, Change()
    for _, change in edits:
        for name, value in (change or {}).items():
            if name == "traffic_types" and name in merged:
                merged[name] = [merged[name][0] | value[0]]
            else:
                merged[name] = merged[name] + value if name in merged else value
    is_whole = all(change for _, change in edits)
    return Cure(description=text[0].upper() + text[1:], change=merged if is_whole else None)
