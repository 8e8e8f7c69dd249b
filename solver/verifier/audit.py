"""The rules that a plan's levels, slices, shares and paths must keep while nothing fails."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from solver.model.errors import quote
from solver.model.plan import Backup, Flow, Piece, Plan
from solver.model.snapshot import MaxUtilisation, Node, Snapshot
from solver.verifier.losses import Losses

TOLERANCE = 1e-6
"""The error that the verifier allows on a limit. It is relative for limits above 1, and absolute below."""

FlowKey = tuple[str, str]
Hop = tuple[str, str]
Queue = tuple[str, ...]


def exceeds(value: float, limit: float) -> bool:
    """True if a value is above a limit by more than the verifier's tolerance."""
    return value > limit + TOLERANCE * max(1.0, limit)


def flow_name(key: FlowKey) -> str:
    """Names a flow for a message, as in `flow "video" at "harbour"`."""
    return f"flow {quote(key[1])} at {quote(key[0])}"


def link_name(hop: Hop) -> str:
    """Names one direction of a link for a message, as in `link from "a" to "b"`."""
    return f"link from {quote(hop[0])} to {quote(hop[1])}"


def _wait(size: float, spare: float) -> float:
    return size / spare if spare > 0 else math.inf


class Audit:
    """Checks a plan's decisions under the given rates, with nothing failed.

    Each check yields its faults as sentences.
    """

    def __init__(self, snapshot: Snapshot, plan: Plan, rates: dict[FlowKey, float]) -> None:
        self.snapshot, self.plan, self.rates = snapshot, plan, rates
        self.nodes: dict[str, Node] = defaultdict(lambda: _ORDINARY_NODE, {node.id: node for node in snapshot.nodes})
        self.links = {ends: link for link in snapshot.links if link.up for ends in link.directions}
        self.losses = Losses(snapshot)
        self.pins = {(pin.ingress, pin.traffic_type): pin.nodes for pin in snapshot.pins}
        self.kinds = {kind.id: kind for kind in snapshot.traffic_types}
        self.hosts = {kind.id: set(kind.hosts) for kind in snapshot.traffic_types if kind.hosts is not None}
        self.levels = {node.id: node.capacity_gbps for node in plan.nodes}
        self.flows = {key: flow for flow in plan.flows if (key := (flow.ingress, flow.traffic_type)) in rates}
        self.load: dict[Hop, float] = defaultdict(float)
        self.spare_compute: dict[Queue, float] = defaultdict(float)
        for key, flow in self.flows.items():
            for piece in flow.pieces:
                self.spare_compute[self.queue(key, piece.node)] += piece.compute_gbps - self._work(key, piece)
                for hop in self.hops(key, piece.path):
                    self.load[hop] += piece.share * rates[key]
        for flow in plan.flows:  # A pool keeps the part of a flow that has fallen silent.
            if (key := (flow.ingress, flow.traffic_type)) not in rates and key[1] in self.kinds:
                for piece in flow.pieces:
                    self.spare_compute[self.queue(key, piece.node)] += piece.compute_gbps

    def queue(self, key: FlowKey, node: str) -> Queue:
        """The compute queue of a flow's piece on this node: its type's pool, or its own slice."""
        return (node, key[1]) if self.kinds[key[1]].pooled else (node, *key)

    def surplus(self) -> Iterator[str]:
        """Finds flows and nodes that the plan lists twice, or that the snapshot has no use for."""
        for key, count in Counter((flow.ingress, flow.traffic_type) for flow in self.plan.flows).items():
            if count > 1 or key not in self.rates:
                yield f"{flow_name(key)}: is listed twice" if count > 1 else f"{flow_name(key)}: is not in the snapshot"
        pieces = [piece for flow in self.plan.flows for piece in flow.pieces]
        busy = {piece.node for piece in pieces} | {backup.node for piece in pieces for backup in piece.backups or ()}
        for name, count in Counter(node.id for node in self.plan.nodes).items():
            if count > 1 or name not in busy:
                yield f"node {quote(name)}: " + ("is listed twice" if count > 1 else "is on with nothing to process")

    def misreported_pools(self) -> Iterator[str]:
        """Finds pools whose size is not the sum of their pieces' parts."""
        parts: dict[tuple[str, str], float] = defaultdict(float)
        for key, flow in self.flows.items():
            for piece in flow.pieces if self.kinds[key[1]].pooled else ():
                parts[piece.node, key[1]] += piece.compute_gbps
        listed = self.plan.pools()
        for node, kind in sorted(parts.keys() | listed.keys()):
            size, total = listed.get((node, kind), 0.0), parts.get((node, kind), 0.0)
            if not math.isclose(size, total, rel_tol=TOLERANCE):
                yield f"pool of {quote(kind)} on {quote(node)}: reports {size:g} Gb/s, but its pieces have {total:g}"

    def structure(self) -> Iterator[str]:
        """Checks the flows' shares and paths, the levels and the capacities.

        Latencies are defined only once these hold.
        """
        for key in sorted(self.rates.keys() - self.flows.keys()):
            yield f"{flow_name(key)}: is missing from the plan"
        for key, flow in self.flows.items():
            yield from (f"{flow_name(key)}: {fault}" for fault in self._flow_faults(key, flow))
        yield from self._level_faults()
        yield from self._capacity_faults()

    def latencies(self) -> dict[FlowKey, float]:
        return {key: self.latency(key, flow) for key, flow in self.flows.items()}

    def breaches(self, latencies: dict[FlowKey, float]) -> Iterator[str]:
        for key, latency in latencies.items():
            if exceeds(latency, sla := self.kinds[key[1]].max_latency_ms):
                yield f"{flow_name(key)}: its latency of {latency:.7g} ms breaks the SLA of {sla:g} ms"

    def above_caps(self) -> Iterator[str]:
        caps = self.snapshot.max_utilisation or MaxUtilisation()
        busy: dict[str, float] = defaultdict(float)
        for key, flow in self.flows.items():
            for piece in flow.pieces:
                busy[piece.node] += self._work(key, piece)
        for name, load in busy.items():
            if caps.nodes and exceeds(load, caps.nodes * self.levels[name]):
                yield f"node {quote(name)}: its utilisation of {load / self.levels[name]:.7g} is above the cap"
        for hop, load in self.load.items():
            if caps.links and exceeds(load, caps.links * (bandwidth := self.links[hop].bandwidth_gbps)):
                yield f"{link_name(hop)}: its utilisation of {load / bandwidth:.7g} is above the cap"

    def cost(self) -> float:
        """Recomputes the plan's cost. A link that is down carries nothing, and so costs nothing."""
        compute, links = self.snapshot.compute, self.links
        total = sum(load * links[hop].unit_cost for hop, load in self.load.items() if hop in links)
        for name, level in self.levels.items():
            node = self.nodes[name]
            total += compute.fixed_cost if node.fixed_cost is None else node.fixed_cost
            total += level * (compute.unit_cost if node.unit_cost is None else node.unit_cost)
        return total

    def hops(self, key: FlowKey, path: list[str]) -> Iterator[Hop]:
        """The link directions that a path loads. It is written from the ingress, whichever way the traffic goes."""
        return pairwise(path[::-1] if self.kinds[key[1]].direction == "downlink" else path)

    def size(self, key: FlowKey) -> float:
        """Returns a flow's message size times its percentile's factor (k·m).

        A queue's delay is this over its headroom.
        """
        kind = self.kinds[key[1]]
        return self.snapshot.message_size(kind) * (-math.log(1 - kind.percentile / 100) if kind.percentile else 1)

    def _work(self, key: FlowKey, piece: Piece) -> float:
        return self.kinds[key[1]].compute_factor * piece.share * self.rates[key]

    def latency(self, key: FlowKey, flow: Flow) -> float:
        kind, size = self.kinds[key[1]], self.size(key)

        def after_radio(piece: Piece) -> float:
            latency = _wait(kind.compute_factor * size, self.spare_compute[self.queue(key, piece.node)])
            for hop in self.hops(key, piece.path):
                latency += _wait(size, self.links[hop].bandwidth_gbps - self.load[hop]) + self.links[hop].delay_ms
            return latency

        radio = _wait(size, flow.slice_gbps - self.rates[key])
        return kind.fixed_latency_ms + radio + max(map(after_radio, flow.pieces))

    def _flow_faults(self, key: FlowKey, flow: Flow) -> Iterator[str]:
        rate = self.rates[key]
        if flow.slice_gbps <= rate:
            yield f"its radio slice of {flow.slice_gbps:g} Gb/s does not exceed its rate of {rate:g}"
        if abs(sum(piece.share for piece in flow.pieces) - 1) > TOLERANCE:
            yield "its shares do not sum to 1"
        if len({piece.node for piece in flow.pieces}) < len(flow.pieces):
            yield "it has two pieces on one node"
        if len(flow.pieces) > 1 and not self.kinds[key[1]].split:
            yield "it is split, but its type may not be"
        for piece in flow.pieces:
            if piece.share <= 0 or piece.compute_gbps < 0 or self.spare_compute[self.queue(key, piece.node)] <= 0:
                queue = "pool" if self.kinds[key[1]].pooled else "compute slice"
                yield f"its piece on {quote(piece.node)} is empty or overloads its {queue}"
            yield from self.route_faults(key, piece)

    def route_faults(self, key: FlowKey, route: Piece | Backup) -> Iterator[str]:
        """Checks that a piece or backup has a path without loops, over nodes that are up, to an allowed host."""
        path = route.path
        if not path or (path[0], path[-1]) != (key[0], route.node) or len(set(path)) < len(path):
            yield f"its path to {quote(route.node)} is no simple path from the ingress to that node"
        yield from (f"it uses {quote(name)}, which is down" for name in path if not self.nodes[name].up)
        yield from (
            f"it crosses {quote(name)}, which takes no transit" for name in path[1:-1] if not self.nodes[name].transit
        )
        if key in self.pins and route.node not in self.pins[key]:
            yield f"its pin does not allow {quote(route.node)}"
        if key[1] in self.hosts and route.node not in self.hosts[key[1]]:
            yield f"its type's hosts do not include {quote(route.node)}"

    def _level_faults(self) -> Iterator[str]:
        compute = self.snapshot.compute
        for name, level in self.levels.items():
            own = self.nodes[name].levels_gbps
            if all(abs(level - allowed) >= 1e-9 for allowed in (compute.levels_gbps if own is None else own)):
                yield f"node {quote(name)}: {level:g} Gb/s is not one of its levels"
        if compute.budget_gbps is not None and exceeds(total := sum(self.levels.values()), compute.budget_gbps):
            yield f"the levels add up to {total:g} Gb/s, above the budget of {compute.budget_gbps:g}"

    def _capacity_faults(self) -> Iterator[str]:
        radio: dict[str, float] = defaultdict(float)
        compute: dict[str, float] = defaultdict(float)
        for flow in self.flows.values():
            radio[flow.ingress] += flow.slice_gbps
            for piece in flow.pieces:
                compute[piece.node] += piece.compute_gbps
        for ingress in self.snapshot.ingresses:
            if exceeds(radio[ingress.node], ingress.capacity_gbps):
                yield f"ingress {quote(ingress.node)}: its slices exceed its radio capacity"
        for name, total in compute.items():
            if name not in self.levels or exceeds(total, self.levels[name]):
                yield f"node {quote(name)}: its slices exceed its level"
        for hop, load in self.load.items():
            if hop not in self.links or load >= self.links[hop].bandwidth_gbps:
                state = "is saturated" if hop in self.links else "is missing or down"
                yield f"{link_name(hop)}: {state}"


_ORDINARY_NODE = Node(id="any")
