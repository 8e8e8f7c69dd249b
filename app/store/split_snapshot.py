"""A snapshot in the two parts in which a network keeps it, so that a report of rates rewrites only the small one."""

from collections.abc import Iterable
from typing import Self

from pydantic_core import from_json, to_json

from app.store.paged_list import Entry
from app.store.topology import Ends, Topology
from solver.model.snapshot import Snapshot


class SplitSnapshot:
    """A snapshot in two parts: `topology` has the nodes and links, and `traffic` has all other fields."""

    def __init__(self, topology: Topology, traffic: Entry) -> None:
        self.topology, self._traffic = topology, traffic
        self.ingresses: dict[str, Entry] = {ingress["node"]: ingress for ingress in traffic["ingresses"]}

    @classmethod
    def of(cls, snapshot: Entry) -> Self:
        """Split a valid snapshot, which is given as JSON data."""
        traffic = {field: value for field, value in snapshot.items() if field not in ("nodes", "links")}
        return cls(Topology.of(snapshot.get("nodes"), snapshot["links"]), traffic)

    def whole(self) -> Snapshot:
        """Parse the whole snapshot, which takes seconds for a large one."""
        return Snapshot.model_validate(from_json(self.to_json()))

    def has_node(self, name: str) -> bool:
        return name in self.ingresses or self.topology.has_node(name)

    def excerpt(self, nodes: Iterable[str], links: Iterable[Ends], ingresses: Iterable[str]) -> Snapshot:
        """Return a small snapshot with only these nodes, links and ingresses, as far as they exist.

        It also has the nodes that they refer to, and all of the snapshot's other fields.
        """
        entering = {name: self.ingresses[name] for name in ingresses if name in self.ingresses}
        pins = [pin for pin in self._traffic.get("pins", ()) if pin["ingress"] in entering]
        names = {*nodes, *entering, *(name for pin in pins for name in pin["nodes"])}
        names.update(name for kind in self._traffic["traffic_types"] for name in kind.get("hosts", ()))
        found = (link for ends in links for link in self.topology.links_between(*ends))
        lists = {
            "nodes": [self.topology.node(name) for name in names],
            "links": list({(link["source"], link["target"]): link for link in found}.values()),
            "ingresses": list(entering.values()),
            "pins": pins,
        }
        return Snapshot.model_validate(self._traffic | lists)

    def take(self, excerpt: Snapshot, nodes: Iterable[str]) -> None:
        """Write a changed excerpt back: its links, its ingresses, its time, and the nodes named in `nodes`."""
        listed = {node.id: node for node in excerpt.nodes}
        for name in nodes:
            self.topology.put_node(listed[name].to_dict())
        for link in excerpt.links:
            self.topology.put_link(link.to_dict())
        self.ingresses |= {ingress.node: ingress.to_dict() for ingress in excerpt.ingresses}
        self._traffic |= excerpt.model_dump(mode="json", include={"observed_at"})

    def traffic_json(self) -> bytes:
        return to_json(self._traffic | {"ingresses": list(self.ingresses.values())})

    def to_json(self) -> bytes:
        """The whole snapshot."""
        return b"{%s,%s" % (self.topology.to_fields(), self.traffic_json().removeprefix(b"{"))
