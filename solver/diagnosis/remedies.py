"""The remedies: the kinds of change that may give a snapshot a plan, where each may help, and how each is worded."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any, Literal

import numpy as np

from solver.bound.pooled import level_step
from solver.bound.proofs import Cause, ingress_ids, listing
from solver.model.errors import quote
from solver.model.fields import LEAST_POSITIVE
from solver.model.plan import Fix, Reason
from solver.model.snapshot import MAX_LEVELS, Snapshot
from solver.problem.arrays import Floats
from solver.problem.equations import compute_for
from solver.problem.graph import Graph
from solver.problem.network import Network

Remedy = Literal[
    "restore", "duplex", "unpin", "hosts", "split", "budget", "radio", "sla", "size", "cap", "compute", "bandwidth"
]
Place = tuple[str, ...]
"""The id of a node or a type, the ends of a link, the ingress and type of a pin, a type and a host, or a cap's name.

Empty for what the whole snapshot has one of: the budget, or the message size.
"""

REMEDIES: dict[Reason, list[Remedy]] = {
    "unreachable": ["restore", "duplex", "compute"],
    "pins": ["restore", "hosts", "unpin", "duplex", "cap", "size", "compute"],
    "radio_capacity": ["radio", "size", "sla"],
    "compute_capacity": ["restore", "split", "cap", "compute", "size", "sla", "radio"],
    "compute_budget": ["restore", "cap", "budget", "size", "sla", "radio"],
    "link_capacity": ["restore", "hosts", "cap", "bandwidth", "size", "unpin", "compute", "sla"],
    "latency": ["restore", "hosts", "unpin", "split", "cap", "sla", "size", "compute", "bandwidth", "radio"],
    "not_found": [
        "restore",
        "hosts",
        "unpin",
        "split",
        "cap",
        "budget",
        "bandwidth",
        "compute",
        "sla",
        "size",
        "radio",
    ],
}
"""The remedies to try for each reason, the most direct first."""
SWITCHES: tuple[Remedy, ...] = "restore", "duplex", "unpin", "hosts", "split"
"""The remedies that are either applied or not, and have no strength."""
_NEAR_HOSTS = 3
"""The number of nearest hosts that a remedy opens up for each flow."""


class Remedies:
    """Finds where each remedy may help in one snapshot, and writes it as a `Fix`.

    Places are ids and not numbers, so those found in a changed copy of the snapshot also apply to this one.
    """

    def __init__(self, snapshot: Snapshot, graph: Graph) -> None:
        self.snapshot, self.network = snapshot, graph.network
        self.links = {(link.source, link.target): link for link in snapshot.links}
        self.kinds = {kind.id: kind for kind in snapshot.traffic_types}
        self.sla = {kind.id: kind.max_latency_ms for kind in snapshot.traffic_types}
        self.pins = {(pin.ingress, pin.traffic_type): pin.nodes for pin in snapshot.pins}
        self.caps = snapshot.max_utilisation.model_dump() if snapshot.max_utilisation else {}
        self.ingresses = {ingress.node: ingress for ingress in snapshot.ingresses}
        self._ingress_at = {self.network.node_ids[node]: at for at, node in enumerate(self.network.ingress_node)}
        self.levels = {node.id: node.levels_gbps for node in snapshot.nodes if node.levels_gbps is not None}

    def places(self, remedy: Remedy, graph: Graph, cause: Cause) -> list[Place]:
        """Where the remedy may help with this cause, the most promising first."""
        network, flows = graph.network, cause.flows
        match remedy:
            case "restore":
                nodes = [(node.id,) for node in self.snapshot.nodes if not node.up]
                return [*sorted(nodes), *sorted(ends for ends, link in self.links.items() if not link.up)]
            case "unpin":
                largest = flows[np.argsort(-network.rate[flows], kind="stable")].tolist()
                return [network.flow_keys[flow] for flow in largest if network.flow_keys[flow] in self.pins]
            case "duplex":
                return self._one_way_links(graph, cause)
            case "hosts":
                return self._barred_hosts(graph, cause)
            case "split":
                return sorted({(network.flow_keys[flow][1],) for flow in flows[network.flow_whole[flows]]})
            case "cap":
                return [(name,) for name, cap in self.caps.items() if cap < 1]
            case "size":
                kinds = {network.flow_keys[flow][1] for flow in flows}
                return sorted({(kind,) if self.kinds[kind].message_size_mbit else () for kind in kinds})
            case "budget":
                return [()] if network.budget < math.inf else []
            case "radio":
                return [(name,) for name in ingress_ids(network, flows)]
            case "sla":
                return sorted({(network.flow_keys[flow][1],) for flow in flows}, key=lambda p: (self.sla[p[0]], p))
            case "compute":
                sites = np.union1d(cause.nodes, network.flow_node[flows])
                names = (network.node_ids[node] for node in sites[np.argsort(network.top[sites] == 0, kind="stable")])
                waypoints = self.snapshot.waypoints()
                return [(name,) for name in names if name not in waypoints]
            case "bandwidth":
                return self._links_in_the_way(graph, cause)

    def fix(self, remedy: Remedy, places: Sequence[Place], strength: float) -> Fix:
        """Writes a remedy at these places as a fix. A strength of 0.5 raises the quantity by about half."""
        places, factor = sorted(places), 1 + strength
        match remedy:
            case "restore":
                return _restore(places)
            case "unpin":
                return self._unpin(places)
            case "duplex":
                return _duplex(places)
            case "hosts":
                return self._hosts(places)
            case "split":
                return _split(places)
            case "cap":
                return self._cap(places, factor)
            case "size":
                return self._size(places, factor)
            case "budget":
                return self._budget(factor)
            case "radio":
                return self._radio(places, factor)
            case "sla":
                return self._sla(places, factor)
            case "compute":
                return self._compute(places, factor)
            case "bandwidth":
                return self._bandwidth(places, factor)

    def radios_of(self, gbps: dict[Place, float]) -> Fix:
        """The fix that gives these ingresses these radio capacities."""
        return Fix(
            description=f"Raise the radio capacity at {listing(node for (node,) in gbps)} to {_amounts(gbps, 'Gb/s')}",
            change={"ingresses": [{"node": node, "capacity_gbps": value} for (node,), value in gbps.items()]},
        )

    def bandwidths_of(self, gbps: dict[Place, float]) -> Fix:
        """The fix that gives these links these bandwidths."""
        links = [{"source": source, "target": target, "bandwidth_gbps": own} for (source, target), own in gbps.items()]
        description = f"Raise the bandwidth of {link_names(list(gbps))} to {_amounts(gbps, 'Gb/s')}"
        return Fix(description=description, change={"links": links})

    def top_levels_of(self, gbps: dict[Place, float]) -> Fix:
        """The fix that gives each of these nodes one more compute level."""
        nodes = [{"id": node, "levels_gbps": [*self._levels_of(node), top]} for (node,), top in gbps.items()]
        description = f"Give {listing(node for (node,) in gbps)} a compute level of {_amounts(gbps, 'Gb/s')}"
        return Fix(description=description, change={"nodes": nodes})

    def budget_of(self, gbps: float) -> Fix:
        """The fix that sets the compute budget."""
        return Fix(description=f"Raise the compute budget to {gbps:g} Gb/s", change={"compute": {"budget_gbps": gbps}})

    def _links_in_the_way(self, graph: Graph, cause: Cause) -> list[Place]:
        """The links on the paths to each ingress's nearest other hosts, and then those that the proof names."""
        network, arcs = graph.network, []
        for links, source in dict.fromkeys((graph.of_flow(flow), int(network.flow_node[flow])) for flow in cause.flows):
            paths = (path for node, _, path in links.nearest(source) if path and network.top[node])
            arcs += [(rank, arc) for rank, path in enumerate(islice(paths, _NEAR_HOSTS)) for arc in path]
        ordered = [arc for _, arc in sorted(arcs)] + cause.arcs.tolist()
        pairs = ((network.node_ids[network.tail[arc]], network.node_ids[network.head[arc]]) for arc in ordered)
        return list(dict.fromkeys(ends if ends in self.links else ends[::-1] for ends in pairs))

    def _one_way_links(self, graph: Graph, cause: Cause) -> list[Place]:
        """The one-way links that have no link back, first those at the ingresses that the cause names."""
        sites = set(ingress_ids(graph.network, cause.flows))
        links = [
            ends for ends, link in self.links.items() if link.directed and link.up and ends[::-1] not in self.links
        ]
        return sorted(links, key=lambda ends: (sites.isdisjoint(ends), ends))

    def _barred_hosts(self, graph: Graph, cause: Cause) -> list[Place]:
        """The nearest hosts that each flow could use if its type's `hosts` allowed them."""
        network, found = graph.network, []
        for flow in cause.flows.tolist():
            key = network.flow_keys[flow]
            if self.kinds[key[1]].hosts is not None:
                nearest = (node for node, _, _ in graph.of_flow(flow).nearest(int(network.flow_node[flow])))
                barred = (network.node_ids[at] for at in nearest if network.top[at] and not network.may_host(flow, at))
                usable = (name for name in barred if name in self.pins.get(key, [name]))
                found += [(rank, key[1], name) for rank, name in enumerate(islice(usable, _NEAR_HOSTS))]
        return list(dict.fromkeys((kind, name) for _, kind, name in sorted(found)))

    def _at(self, node: str, per_flow: Floats) -> float:
        """The sum over the flows that enter at a node, in Gb/s."""
        flows = self.network.flows_of(self._ingress_at[node]) if node in self._ingress_at else ()
        return math.fsum(per_flow[flow] for flow in flows) * self.network.rate_unit

    def _unpin(self, places: list[Place]) -> Fix:
        freed = set(places)
        pins = sorted(self.snapshot.pins, key=lambda pin: (pin.ingress, pin.traffic_type))
        kinds, ingresses = listing(kind for _, kind in places), listing(ingress for ingress, _ in places)
        return Fix(
            description=f"Remove the pin of {kinds} at {ingresses}",
            change={"pins": [pin.to_dict() for pin in pins if (pin.ingress, pin.traffic_type) not in freed]},
        )

    def _hosts(self, places: list[Place]) -> Fix:
        hosts = {kind: set(self.kinds[kind].hosts or ()) for kind, _ in places}
        for kind, node in places:
            hosts[kind].add(node)
        return Fix(
            description=f"Add {listing(node for _, node in places)} to the hosts of {listing(hosts)}",
            change={"traffic_types": [{"id": kind, "hosts": sorted(nodes)} for kind, nodes in hosts.items()]},
        )

    def _cap(self, places: list[Place], factor: float) -> Fix:
        caps = {name: min(rounded_up(self.caps[name] * factor, 2), 1.0) for (name,) in places}
        raised = " and ".join(f"of {name} to {100 * cap:g}%" for name, cap in caps.items())
        return Fix(description=f"Raise the cap on the utilisation {raised}", change={"max_utilisation": caps})

    def _size(self, places: list[Place], factor: float) -> Fix:
        def smaller(size: float) -> float:
            return max(-rounded_up(-size / factor, 2), LEAST_POSITIVE)

        own = {place[0]: smaller(self.snapshot.message_size(self.kinds[place[0]])) for place in places if place}
        change: dict[str, Any] = {}
        lowered = []
        if () in places:
            change["message_size_mbit"] = smaller(self.snapshot.message_size_mbit)
            lowered.append(f"to {message_size(change['message_size_mbit'])}")
        if own:
            change["traffic_types"] = [{"id": kind, "message_size_mbit": size} for kind, size in own.items()]
            lowered += [f"of {quote(kind)} to {message_size(size)}" for kind, size in own.items()]
        return Fix(description=f"Lower the message size {' and that '.join(lowered)}", change=change)

    def _budget(self, factor: float) -> Fix:
        network = self.network
        least = min((ladder[0] for ladder in network.levels if ladder), default=0.0)
        budget = max(max(network.budget, network.demand.sum()) * factor, least) * network.rate_unit
        step = level_step(network) * network.rate_unit
        budget = float(f"{math.ceil(budget / step) * step:.12g}") if step else rounded_up(budget)
        return self.budget_of(budget)

    def _radio(self, places: list[Place], factor: float) -> Fix:
        raised: dict[Place, float] = {}
        for (node,) in places:
            traffic, headroom = self._at(node, self.network.rate), self._at(node, self.network.minimum_headroom)
            spare = max(headroom, self.ingresses[node].capacity_gbps - traffic)
            raised[node,] = rounded_up(traffic + spare * factor, 4)
        return self.radios_of(raised)

    def _sla(self, places: list[Place], factor: float) -> Fix:
        slas = {kind: rounded_up(max(self.sla[kind], self.kinds[kind].fixed_latency_ms) * factor) for (kind,) in places}
        return Fix(
            description=f"Loosen the SLA of {listing(slas)} to {_amounts(slas, 'ms')}",
            change={"traffic_types": [{"id": kind, "max_latency_ms": sla} for kind, sla in slas.items()]},
        )

    def _compute(self, places: list[Place], factor: float) -> Fix:
        """A level above a host's top one, or a first one, for the traffic that enters there."""
        network, tops = self.network, dict[Place, float]()
        need = compute_for(network.flow_work, network.rate + network.minimum_headroom)
        for (node,) in places:
            tops[node,] = rounded_up(max(self._levels_of(node), default=self._at(node, need)) * factor)
        return self.top_levels_of(tops)

    def _levels_of(self, node: str) -> list[float]:
        """A node's levels, less the lowest if it has no room for one more."""
        return sorted(set(self.levels.get(node, self.snapshot.compute.levels_gbps)) - {0})[1 - MAX_LEVELS :]

    def _bandwidth(self, places: list[Place], factor: float) -> Fix:
        """Raises the thinnest of these links by the factor, and the others to match it."""
        widths = {ends: self.links[ends[0], ends[1]].bandwidth_gbps for ends in places}
        useful = self.network.minimum_headroom.min() * self.network.rate_unit
        least = rounded_up(max(min(widths.values()), useful) * factor, 2)
        thin = {ends: least for ends, width in widths.items() if width < least}
        return self.bandwidths_of(thin)


def admit_less(network: Network, served: Floats, strength: float) -> Fix:
    """The fix that lowers the traffic to the `served` rates, with each cut deeper by the share `strength`."""
    rates: dict[str, dict[str, float]] = {}
    less: dict[str, float] = defaultdict(float)
    for flow in np.flatnonzero(served < network.rate).tolist():
        ingress, kind = network.flow_keys[flow]
        had, offered = float(served[flow]) * network.rate_unit, float(network.rate[flow]) * network.rate_unit
        left = had - strength * (offered - had)
        rates.setdefault(ingress, {})[kind] = -rounded_up(-left, 4) if left > 0 else 0.0
        less[kind] += offered - rates[ingress][kind]
    largest = sorted(less, key=lambda kind: (-less[kind], kind))
    shares = ", ".join(f"{rounded_up(less[kind]):g} Gb/s of {quote(kind)}" for kind in largest)
    what = f"traffic at {listing(rates)}"
    what = f"{quote(largest[0])} {what}" if len(less) == 1 else f"{what}: {shares}"
    return Fix(
        description=f"Admit {rounded_up(sum(less.values())):g} Gb/s less {what}",
        change={"ingresses": [{"node": node, "traffic_gbps": traffic} for node, traffic in rates.items()]},
    )


def combined(first: Fix, second: Fix) -> Fix:
    """Joins the fixes of two different remedies into one."""
    change = first.change | second.change
    for field in first.change.keys() & second.change.keys():
        entries: dict[tuple[Any, ...], dict[str, Any]] = {}
        for entry in first.change[field] + second.change[field]:
            entries.setdefault(tuple(map(entry.get, ("id", "source", "target"))), {}).update(entry)
        change[field] = list(entries.values())
    then = second.description[0].lower() + second.description[1:]
    return Fix(description=f"{first.description}, and {then}", change=change)


def message_size(mbit: float) -> str:
    """Words a message size in Mbit and also in bytes, in which people know it."""
    size = mbit * 125_000
    unit, factor = ("MB", 1e6) if size >= 1e6 else ("kB", 1e3) if size >= 1e4 else ("bytes", 1.0)
    return f"{mbit:g} Mbit ({float(f'{size / factor:.4g}'):,g} {unit})"


def _duplex(places: list[Place]) -> Fix:
    return Fix(
        description=f"Let {link_names(places)} carry traffic both ways",
        change={"links": [{"source": source, "target": target, "directed": False} for source, target in places]},
    )


def _split(places: list[Place]) -> Fix:
    return Fix(
        description=f"Let the flows of {listing(kind for (kind,) in places)} be split",
        change={"traffic_types": [{"id": kind, "split": True} for (kind,) in places]},
    )


def _restore(places: list[Place]) -> Fix:
    nodes, links = [place[0] for place in places if len(place) == 1], [place for place in places if len(place) == 2]
    change = {
        "nodes": [{"id": node, "up": True} for node in nodes],
        "links": [{"source": source, "target": target, "up": True} for source, target in links],
    }
    return Fix(
        description=f"Restore {node_and_link_names(nodes, links)}",
        change={key: value for key, value in change.items() if value},
    )


def rounded_up(value: float, digits: int = 3) -> float:
    """Rounds up to this many significant digits."""
    if not 1e-300 < abs(value) < math.inf:
        return value
    step = 10.0 ** (math.floor(math.log10(abs(value))) - digits + 1)
    return float(f"{math.ceil(value / step - 1e-9) * step:.{digits}g}")


def link_names(links: Sequence[Sequence[str]]) -> str:
    """Words a list of links, each given by its two ends, for a message."""
    return ("the link " if len(links) == 1 else "the links ") + listing(map("–".join, links))


def node_and_link_names(nodes: Sequence[str], links: Sequence[Sequence[str]]) -> str:
    """Words some nodes and some links for a message. Either list may be empty."""
    names = [listing(nodes)] if nodes else []
    if links:
        names.append(link_names(links))
    return " and ".join(names)


def _amounts(values: Mapping[Any, float], unit: str) -> str:
    low, high = min(values.values(), default=0.0), max(values.values(), default=0.0)
    return f"{low:g} {unit}" if low == high else f"between {low:g} and {high:g} {unit}"
