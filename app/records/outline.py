"""A plan laid out by ingress, so that the part of it around some nodes can be read without the rest."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import pairwise

from pydantic_core import from_json, to_json

from solver.model.plan import Flow, Plan


def outline_of(plan: Plan) -> str:
    """Write a plan in the form that `Outline` reads.

    JSON lines: the levels, with each ingress's nodes and numbered links; then each ingress's flows.
    """
    by_ingress: dict[str, list[Flow]] = defaultdict(list)
    for flow in plan.flows:
        by_ingress[flow.ingress].append(flow)
    numbers: dict[frozenset[str], int] = {}
    uses = {}
    for ingress, flows in by_ingress.items():
        paths = [piece.path for flow in flows for piece in flow.pieces]
        links = {numbers.setdefault(frozenset(hop), len(numbers)) for path in paths for hop in pairwise(path)}
        uses[ingress] = {name for path in paths for name in path}, links
    head: dict[str, object] = {"levels": {node.id: node.capacity_gbps for node in plan.nodes}, "uses": uses}
    head["has_pools"] = bool(plan.pools())
    lines = (to_json(flows) for flows in by_ingress.values())
    return b"\n".join([to_json(head), *lines]).decode()


class Outline:
    """A stored plan of which parts can be read, so that a small change in telemetry is checked quickly."""

    def __init__(self, text: bytes) -> None:
        first, *lines = text.split(b"\n")
        head = from_json(first)
        self._levels: dict[str, float] = head["levels"]
        self._uses: dict[str, tuple[list[str], list[int]]] = head["uses"]
        self._has_pools: bool = head.get("has_pools", False)
        self._flows = dict(zip(self._uses, lines, strict=True))

    def around(self, places: Collection[str] | None) -> Iterator[Plan]:
        """Yield ever larger parts of the plan to check, after a change at the nodes `places`, or anywhere for None.

        The plan still holds if and only if every part does. Slices are reserved, so flows meet only on links. A change
        can alter the latency of the flows that visit its places, and of those that share a link with them. To judge
        those takes every flow on their links in turn. Flows at the rim of a part see too little load, which can only
        help them. So the first part, which is small, is enough to find most breaches.

        A pool joins flows from all over the network, so a plan with pools is judged whole.
        """
        if places is None or self._has_pools:
            yield self._part(self._uses, self._levels)
            return
        near = self._visiting(set(places))
        yield self._part(near, places)
        if (far := self._sharing(self._sharing(near))) != near:
            yield self._part(far, places)

    def reserves(self, ingress: str) -> dict[str, float]:
        """The rates in Gb/s that the plan reserves at an ingress, by type. It holds for all of them at once."""
        flows = from_json(self._flows.get(ingress, b"[]"))
        return {flow["traffic_type"]: flow.get("reserved_gbps") or flow["rate_gbps"] for flow in flows}

    def _part(self, ingresses: Collection[str], places: Collection[str]) -> Plan:
        nodes = {*places, *(n for name in ingresses for n in self._uses[name][0])}
        levels = [{"id": name, "capacity_gbps": self._levels[name]} for name in nodes if name in self._levels]
        flows = [flow for name in ingresses for flow in from_json(self._flows[name])]
        return Plan.model_validate({"status": "feasible", "nodes": levels, "flows": flows})

    def _visiting(self, places: set[str]) -> set[str]:
        return {name for name, (nodes, _) in self._uses.items() if not places.isdisjoint(nodes)}

    def _sharing(self, ingresses: set[str]) -> set[str]:
        used = {link for name in ingresses for link in self._uses[name][1]}
        return ingresses | {name for name, (_, links) in self._uses.items() if not used.isdisjoint(links)}
